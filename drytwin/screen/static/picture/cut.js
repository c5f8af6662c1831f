// A cut through the particle, layer or stack, and its temperature from core to surface as a curve.

import { svg } from "../core/dom.js";
import { circle, extent, innerBoundaries, length, line, steps, strip, text, valueAt } from "./drawing.js";
import { degrees, wetBasis } from "./scale.js";

const RINGS = 24;
const LEAST_SPAN_K = 2; // so that a hundredth of a kelvin does not look like a cliff

export function cut({ kind, shape, cut: profile, machine }, colour, width, height, em) {
  const side = shape === "slab" && !machine ? width * 0.42 : Math.min(height - 4, width * 0.36);
  const body = shape === "slab" ? strip(profile, colour, { x: 2, y: 2, width: side - 4, height: height - 4 }, true) : disc(profile, colour, side / 2 + 1, height / 2, side / 2);
  const inner = kind === "tray" || (kind === "body" && shape === "slab") ? "Bottom" : "Core";
  return [body, curve(profile, [inner, inner === "Bottom" ? "Top" : "Surface"], side + 0.8 * em, width - 4, height, em)];
}

function disc(profile, colour, x, y, radius) {
  return svg(
    "g",
    { class: "coloured" },
    steps(RINGS).map((ring) => circle(x, y, radius * (1 - ring / RINGS), { fill: colour(valueAt(profile, 1 - (ring + 0.5) / RINGS)) })),
    innerBoundaries(profile).map((share) => circle(x, y, radius * share, { class: "boundary" })),
    circle(x, y, radius, { class: "outline" }),
  );
}

function curve(profile, names, left, right, height, em) {
  const wet = profile.moisture && height > 6.5 * em && right - left > 11.5 * em;
  const [top, bottom] = [0.3 * em, height - (wet ? 3.7 : 2.6) * em];
  const [least, most] = [Math.min(...profile.temperature), Math.max(...profile.temperature)];
  const span = Math.max(most - least, LEAST_SPAN_K) * 1.2;
  const x = (share) => left + share * (right - left);
  const y = (temperature) => (top + bottom) / 2 - ((temperature - (least + most) / 2) / span) * (bottom - top);
  const points = profile.position_m.map((position, index) => `${x(position / extent(profile))},${y(profile.temperature[index])}`);
  const ends = names.map((name, share) => {
    const anchor = share ? "end" : "start";
    return [
      circle(x(share), y(valueAt(profile, share)), 3, { class: "dot" }),
      text(x(share), bottom + 1.1 * em, name, anchor, "soft"),
      text(x(share), bottom + 2.3 * em, `≈ ${degrees(valueAt(profile, share))}`, anchor, "figure"),
      wet && text(x(share), bottom + 3.4 * em, wetBasis(valueAt(profile, share, profile.moisture)), anchor, "soft"),
    ];
  });
  return [
    line(left, bottom, right, bottom, "axis"),
    [0, ...innerBoundaries(profile), 1].map((share) => line(x(share), top, x(share), bottom, "grid")),
    svg("polyline", { points: points.join(" "), class: "curve" }),
    right - left > 12 * em && text(x(0.5), bottom + 1.1 * em, length(extent(profile)), "middle", "soft"),
    ends,
  ];
}
