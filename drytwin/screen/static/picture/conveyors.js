// A belt or a drum, with the product coloured by its core temperature. `em` is the height of a line of text.

import { svg } from "../core/dom.js";
import { plant } from "../core/plant.js";
import {
  circle,
  extent,
  figure,
  innerBoundaries,
  instrument,
  length,
  line,
  path,
  rect,
  steps,
  text,
  valueAt,
} from "./drawing.js";
import { degrees, wetBasis } from "./scale.js";

const ROW = 1.45;
const edgesOf = (profile) => [0, ...innerBoundaries(profile), 1];
const ofZone = (stem, zone) => [`${stem}_${zone}`].find((name) => name in plant.state.readings);

/** The signals that stand in the picture of a belt. */
export const beltSignals = (profile) =>
  edgesOf(profile)
    .flatMap((_, zone) => [ofZone("emitter_power", zone), ofZone("surface_temperature", zone)])
    .filter(Boolean);

/** Where the machine lies: a hopper and the rows' names to its left, and the rows beneath it. */
function frame(width, height, em, rows) {
  const [left, right] = [6.4 * em, width - 2.2 * em];
  const floor = height - (rows * ROW + 0.25) * em;
  return { left, right, floor, top: Math.max(floor - 9 * em, 1), x: (share) => left + share * (right - left) };
}

export function belt(profile, colour, width, height, em) {
  const edges = edgesOf(profile);
  const pyrometers = edges.map((_, zone) => ofZone("surface_temperature", zone));
  const rows = [
    coreRow(profile),
    pyrometers.some(Boolean) && [
      "Surface",
      (at, y, _, zone) => pyrometers[zone] && instrument(at, y, pyrometers[zone], em),
    ],
    height > 11 * em && moistureRow(profile),
  ].filter(Boolean);
  const { left, right, floor, top, x } = frame(width, height, em, rows.length);
  const roller = Math.min(0.1 * (floor - top), 0.7 * em);
  const deck = floor - 2 * roller;
  const radius = Math.min(0.115 * (floor - top), (right - left) / 40);
  const count = Math.round((right - left) / (2.3 * radius));
  const hood = { top, bottom: top + Math.min(0.42 * (floor - top), 2.5 * em), rays: deck - 2.4 * radius };
  const bean = (share) =>
    svg("ellipse", {
      cx: x(share),
      cy: deck - radius - 0.5,
      rx: 1.1 * radius,
      ry: radius,
      fill: colour(valueAt(profile, share)),
      class: "piece",
    });
  return [
    hopper(left - 0.2 * em, top, deck - 0.4 * radius, em),
    edges.slice(1).map((end, index) => zone(index + 1, x(edges[index]) + 3, x(end) - 3, hood, em)),
    rect(left - 2.6 * em, deck, right - left + 2.6 * em + roller, 2 * roller, { class: "belt", rx: roller }),
    [left - 2.6 * em + roller, ...edges.slice(1).map(x)].map((at) =>
      circle(at, deck + roller, 0.55 * roller, { class: "hub" }),
    ),
    svg(
      "g",
      { class: "coloured" },
      steps(count).map((index) => bean((index + 0.5) / count)),
    ),
    stations(rows, edges, x, floor, width, em),
  ];
}

/** A hood with its emitters' power, and rays whose length follows that power. */
function zone(number, from, to, { top, bottom, rays }, em) {
  const signal = ofZone("emitter_power", number);
  const reading = plant.state.readings[signal];
  const power = reading?.quality === "good" ? Math.min(Math.max(reading.value / 100, 0), 1) : 0;
  const baseline = (top + bottom) / 2 + 0.3 * em;
  const roomy = to - from > 9.5 * em;
  const lamps = signal ? Math.floor((to - from) / (1.5 * em)) : 0;
  const lamp = (at) => [
    circle(at, bottom, 0.22 * em, { class: "hub" }),
    power > 0.01 &&
      line(at, bottom + 0.4 * em, at, bottom + 0.4 * em + power * Math.max(rays - bottom - 0.4 * em, 2), "ray"),
  ];
  return [
    steps(lamps).map((index) => lamp(from + ((index + 0.5) * (to - from)) / lamps)),
    path(
      `M${from} ${bottom}V${top + 0.5 * em}l${0.5 * em} ${-0.5 * em}H${to - 0.5 * em}l${0.5 * em} ${0.5 * em}V${bottom}Z`,
      "metal",
    ),
    (roomy || !signal) && text(from + 0.7 * em, baseline, `Zone ${number}`, "start", "soft"),
    signal && instrument(roomy ? to - 3.1 * em : (from + to) / 2, baseline, signal, em),
  ];
}

export function drum(profile, colour, width, height, em) {
  const rows = [coreRow(profile), moistureRow(profile)].filter(Boolean);
  const { left, right, floor, top, x } = frame(width, height, em, rows.length);
  const [upper, lower] = [top + 0.3 * em, floor - 0.8 * em];
  const radius = (lower - upper) / 20;
  const count = Math.round((right - left) / (2 * radius));
  const seed = (share, layer) =>
    circle(x(share), lower - radius * (1.1 + 1.75 * layer), radius, {
      fill: colour(valueAt(profile, share)),
      class: "piece",
    });
  const ring = (at) => [
    rect(at - 0.3 * em, top, 0.6 * em, lower - upper + 0.6 * em, { class: "metal", rx: 2 }),
    rect(at - 0.7 * em, lower + 0.3 * em, 1.4 * em, 0.5 * em, { class: "hub", rx: 2 }),
  ];
  return [
    hopper(left, top, lower - 3 * radius, em),
    [0.22, 0.78].map(x).map(ring),
    rect(left - 2, upper, right - left + 4, lower - upper, { class: "vessel", rx: 3 }),
    steps(12).map((flight) => line(x((flight + 0.2) / 12), lower, x((flight + 0.8) / 12), upper, "flight")),
    svg(
      "g",
      { class: "coloured" },
      steps(5).map((layer) =>
        steps(count - (layer % 2)).map((index) => seed((index + (layer % 2 ? 1 : 0.5)) / count, layer)),
      ),
    ),
    path(
      `M${right + 2} ${top}h${1.3 * em}V${floor - 0.6 * em}l${-0.3 * em} ${0.6 * em}h${-0.7 * em}l${-0.3 * em} ${-0.6 * em}Z`,
      "metal",
    ),
    text(
      x(0.5),
      upper + 0.28 * (lower - upper) + 0.2 * em,
      `${length(extent(profile))} from feed to exit →`,
      "middle",
      "soft halo",
    ),
    stations(rows, [0, 1 / 3, 2 / 3, 1], x, floor, width, em),
  ];
}

const hopper = (right, top, bottom, em) => [
  path(
    `M${right - 4.4 * em} ${top}H${right}V${bottom}h${-1.4 * em}L${right - 4.4 * em} ${top + 0.45 * (bottom - top)}Z`,
    "metal",
  ),
  text(right - 2.1 * em, top + 1.25 * em, "Feed", "middle", "soft"),
];

const coreRow = (profile) => ["Core", (at, y, share) => figure(at, y, degrees(valueAt(profile, share)))];
const moistureRow = (profile) =>
  profile.moisture && [
    "Moisture",
    (at, y, share) => figure(at, y, wetBasis(valueAt(profile, share, profile.moisture)), "middle", "lesser"),
  ];

/** A table whose columns stand under their places on the machine. A narrow one keeps only the feed and the exit. */
function stations(rows, shares, x, floor, width, em) {
  const crowded = shares.some((share, index) => index > 0 && x(share) - x(shares[index - 1]) < 6 * em);
  const place = (share) => Math.min(Math.max(x(share), 7 * em), width - 2.9 * em);
  return rows.map(([name, cell], row) => {
    const y = floor + (row + 0.9) * ROW * em;
    const cells = shares.map(
      (share, index) => (!crowded || share === 0 || share === 1) && cell(place(share), y, share, index),
    );
    return [text(0, y, name, "start", "soft"), cells];
  });
}
