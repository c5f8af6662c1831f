// The belt, drum or bed, coloured by the product's core temperature. `em` is the height of a line of text.

import { svg } from "../core/dom.js";
import { circle, extent, innerBoundaries, length, line, rect, steps, strip, text, valueAt } from "./drawing.js";
import { degrees, wetBasis } from "./scale.js";

export const MACHINES = { belt, drum, bed };

function belt(profile, colour, width, height, em) {
  const roller = 0.45 * em;
  const [left, right] = [roller + 2, width - roller - 2];
  const x = (share) => left + share * (right - left);
  const radius = Math.min(Math.max((height - 5.5 * em) / 3, 0.4 * em), 0.85 * em);
  const top = Math.max((height - 2 * radius - 6.2 * em) / 2, 0);
  const deck = Math.min(top + 2.7 * em + 2 * radius, height - 3.3 * em);
  const count = Math.floor((right - left) / (2 * radius + 1));
  const edges = [0, ...innerBoundaries(profile), 1];
  const zones = edges.slice(1).map((end, index) => {
    const [from, to] = [x(edges[index]) + 4, x(end) - 4];
    return [
      rect(from, top + 1, to - from, 1.4 * em, { class: "metal", rx: 3 }),
      text((from + to) / 2, top + 1.05 * em, `Zone ${index + 1}`, "middle", "soft"),
    ];
  });
  const beans = steps(count).map((index) =>
    circle(x((index + 0.5) / count), deck - radius - 1, radius, { fill: colour(valueAt(profile, (index + 0.5) / count)), class: "piece" }),
  );
  return [
    zones,
    svg("g", { class: "coloured" }, beans),
    rect(2, deck, width - 4, 2 * roller, { class: "metal", rx: roller }),
    edges.map((share) => circle(x(share), deck + roller, 0.6 * roller, { class: "hub" })),
    stations(profile, edges, x, deck + 2 * roller + 1.2 * em, em),
  ];
}

function drum(profile, colour, width, height, em) {
  const shell = Math.min(height - 3.4 * em, 6 * em);
  const top = (height - shell - 2.6 * em) / 2;
  const box = { x: 0.6 * em, y: top + 0.3 * em, width: width - 1.2 * em, height: shell - 0.6 * em };
  const x = (share) => box.x + share * box.width;
  return [
    rect(1, top, width - 2, shell, { class: "metal", rx: 0.6 * em }),
    strip(profile, colour, box, false),
    [0.17, 0.83].map((share) => rect(x(share) - 0.25 * em, top - 0.25 * em, 0.5 * em, shell + 0.5 * em, { class: "metal", rx: 2 })),
    stations(profile, [0, 0.5, 1], x, top + shell + 1.3 * em, em),
  ];
}

/** The temperature, and beneath it the place and moisture, at shares of the way from feed to exit. */
function stations(profile, shares, x, y, em) {
  const room = (x(1) - x(0)) / em;
  const shown = shares.length * 7 > room ? [0, 1] : shares;
  return shown.map((share) => {
    const anchor = share === 0 ? "start" : share === 1 ? "end" : "middle";
    const place = share === 0 ? "Feed →" : share === 1 ? "Exit" : length(share * extent(profile));
    const moisture = profile.moisture && room > shown.length * 11 && ` · ${wetBasis(valueAt(profile, share, profile.moisture))}`;
    return [text(x(share), y, `≈ ${degrees(valueAt(profile, share))}`, anchor, "figure"), text(x(share), y + 1.1 * em, [place, moisture], anchor, "soft")];
  });
}

function bed(profile, colour, width, height, em) {
  const labels = (profile.moisture ? 16 : 10) * em;
  const box = { x: 2, y: 0.3 * em, width: Math.max(width - labels, 3 * em), height: height - 2 * em };
  const rows = Math.min(Math.max(Math.floor(box.height / (1.3 * em)), 3), 8);
  const radius = box.height / rows / 2;
  const across = Math.floor(box.width / (2 * radius));
  const pitch = box.width / across;
  const y = (share) => box.y + box.height * (1 - share);
  const pieces = steps(rows).map((row) =>
    steps(across - (row % 2)).map((column) =>
      circle(box.x + pitch * (column + (row % 2 ? 1 : 0.5)), y((row + 0.5) / rows), radius - 0.5, { fill: colour(valueAt(profile, (row + 0.5) / rows)), class: "piece" }),
    ),
  );
  const levels = [["Inlet", 0], ["Middle", 0.5], ["Outlet", 1]].map(([name, share]) => {
    const baseline = y(share) + (share - 0.15) * em;
    const left = box.x + box.width + 0.6 * em;
    return [
      text(left, baseline, name, "start", "soft"),
      text(left + 3.8 * em, baseline, `≈ ${degrees(valueAt(profile, share))}`, "start", "figure"),
      profile.moisture && text(left + 9.4 * em, baseline, wetBasis(valueAt(profile, share, profile.moisture)), "start", "figure"),
    ];
  });
  return [
    svg("g", { class: "coloured" }, pieces),
    rect(box.x, box.y, box.width, box.height, { class: "outline" }),
    line(box.x, y(0) + 3, box.x + box.width, y(0) + 3, "grate"),
    text(box.x + box.width / 2, height - 0.2 * em, `↑ Air ↑ ${length(extent(profile))} deep`, "middle", "soft"),
    levels,
  ];
}
