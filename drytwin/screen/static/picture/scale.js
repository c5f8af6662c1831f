// The colours of the temperature picture, and their legend.

import { h } from "../core/dom.js";
import { quantity } from "../core/quantities.js";

const RAMP = [
  [52, 94, 158],
  [127, 174, 205],
  [236, 226, 184],
  [233, 163, 84],
  [176, 66, 40],
];

let range = null;

/** The range follows the temperatures in round steps, and rarely, so that a colour keeps its meaning. */
export function temperatureScale(temperatures) {
  const [least, most] = [Math.min(...temperatures), Math.max(...temperatures)];
  const step = most - least > 40 ? 20 : 5;
  const fitted = [Math.floor((least - 1) / step) * step, Math.ceil((most + 1) / step) * step];
  if (!range || range[1] - range[0] > 3 * (fitted[1] - fitted[0])) range = fitted;
  if (least < range[0] || most > range[1]) range = [Math.min(range[0], fitted[0]), Math.max(range[1], fitted[1])];
  const [low, high] = range;
  return { low, high, colour: (temperature) => shade((temperature - low) / (high - low)) };
}

function shade(share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return `rgb(${from.map((part, index) => Math.round(part + (to[index] - part) * (place % 1)))})`;
}

export const legend = ({ low, high }) =>
  h(
    "small",
    { class: "legend" },
    `${low}\u00a0°C`,
    h("i", { style: `background:linear-gradient(to right,${RAMP.map((stop) => `rgb(${stop})`)})` }),
    `${high}\u00a0°C`,
  );

export const degrees = (temperature) => quantity("core_temperature").text(temperature);
export const wetBasis = (moisture) => quantity("moisture").text(moisture);
