// A bed, a tray or a stack, coloured from the bottom up. `em` is the height of a line of text.

import { svg } from "../core/dom.js";
import { _ } from "../core/language.js";
import { plant } from "../core/plant.js";
import { arrow, circle, extent, figure, length, line, path, rect, steps, strip, text, valueAt } from "./drawing.js";
import { degrees, wetBasis } from "./scale.js";

/** The product's place, which leaves room for the figures to its right. */
function boxOf(profile, width, top, bottom, em) {
  const figures = (profile.moisture ? 19.5 : 12) * em;
  const across = Math.min(Math.max(width - figures, 4 * em), 30 * em);
  return { x: Math.max((width - figures - across) / 2, 0) + 0.4 * em, y: top, width: across, height: bottom - top };
}

export function bed(profile, colour, width, height, em) {
  const box = boxOf(profile, width, 1.2 * em, height - 2.2 * em, em);
  const [right, grate] = [box.x + box.width, box.y + box.height];
  const rows = Math.min(Math.max(Math.round(box.height / (1.3 * em)), 4), 7);
  const radius = box.height / (2 + 1.74 * (rows - 1));
  const across = Math.floor(box.width / (2 * radius));
  const nut = (row, column) =>
    circle(
      box.x + (box.width / across) * (column + (row % 2 ? 1 : 0.5)),
      grate - radius * (1 + 1.74 * row),
      radius - 0.5,
      { fill: colour(valueAt(profile, row / (rows - 1))), class: "piece" },
    );
  const draughts = box.width > 10 * em ? [0.1, 0.25, 0.75, 0.9] : [0.07, 0.93]; // the word stands between them
  const updraught = (y, size) => draughts.map((share) => arrow(box.x + share * box.width, y, -90, size));
  return [
    path(`M${box.x - 3} ${0.4 * em}V${height - 1}H${right + 3}V${0.4 * em}`, "vessel"),
    svg(
      "g",
      { class: "coloured" },
      steps(rows).map((row) => steps(across - (row % 2)).map((column) => nut(row, column))),
    ),
    line(box.x - 3, grate + 2, right + 3, grate + 2, "grate"),
    updraught(height - 0.45 * em, 1.2 * em),
    updraught(0.95 * em, 0.85 * em),
    text(box.x + box.width / 2, height - 0.7 * em, _("Air"), "middle", "soft"),
    levels(profile, [_("Inlet"), _("Middle"), _("Outlet")], box, em),
  ];
}

/** The tray's profile starts under its plate, which is drawn as metal. Its moisture is the same throughout. */
function abovePlate({ position_m, temperature, boundaries_m: [plate = 0] }) {
  const first = position_m.findIndex((position) => position >= plate);
  return {
    position_m: position_m.slice(first).map((position) => position - plate),
    temperature: temperature.slice(first),
    boundaries_m: [],
  };
}

export function tray(whole, colour, width, height, em) {
  const profile = abovePlate(whole);
  const box = boxOf(profile, width, Math.max(0.34 * height, 2.4 * em), height - 1.4 * em, em);
  const [right, floor, rim] = [box.x + box.width, box.y + box.height, box.y - 0.7 * em];
  return [
    (box.width > 18 * em ? [0.04, 0.23, 0.62, 0.81] : [0.1, 0.75]).map((share) =>
      arrow(box.x + share * box.width, rim / 2, 0, 0.15 * box.width),
    ),
    text(box.x + box.width / 2, rim / 2 + 0.3 * em, _("Air"), "middle", "soft"),
    [0.12, 0.88].map((share) =>
      rect(box.x + share * box.width - 0.4 * em, floor, 0.8 * em, 1.3 * em, { class: "metal" }),
    ),
    strip(profile, colour, box),
    path(`M${box.x - 2} ${rim}V${floor + 2}H${right + 2}V${rim}`, "pan"),
    text(
      box.x + box.width / 2,
      height - 0.05 * em,
      _("{length} deep", { length: length(extent(profile)) }),
      "middle",
      "soft",
    ),
    levels(profile, [_("Bottom"), _("Middle"), _("Top")], box, em),
  ];
}

export function stack(profile, colour, width, height, em) {
  const box = boxOf(profile, width, 0.3 * em, height - 0.4 * em, em);
  const face = (side, name) => (plant.description.packaging.includes(side) ? _("Packaging") : name);
  return [
    strip(profile, colour, box),
    line(box.x - 0.4 * em, height - 0.4 * em + 2, box.x + box.width + 0.4 * em, height - 0.4 * em + 2, "pan"),
    levels(profile, [face("bottom", _("Bottom")), _("Middle"), face("top", _("Top"))], box, em),
    text(
      box.x + box.width + 1.3 * em,
      box.y + 0.27 * box.height + 0.5 * em,
      box.height > 8 * em && _("{length} in all", { length: length(extent(profile)) }),
      "start",
      "soft",
    ),
  ];
}

function levels(profile, names, box, em) {
  const left = box.x + box.width + 1.3 * em;
  return names.map((name, index) => {
    const share = index / (names.length - 1);
    const y = box.y + 0.5 * em + (box.height - em) * (1 - share);
    return [
      line(left - 0.9 * em, y, left - 0.3 * em, y, "axis"),
      text(left, y + 0.35 * em, name, "start", "soft"),
      figure(left + 9.9 * em, y + 0.35 * em, degrees(valueAt(profile, share)), "end"),
      profile.moisture &&
        figure(left + 17.6 * em, y + 0.35 * em, wetBasis(valueAt(profile, share, profile.moisture)), "end", "lesser"),
    ];
  });
}
