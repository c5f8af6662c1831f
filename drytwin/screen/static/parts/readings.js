// The sensors and setpoints as the devices report them.

import { h } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { measured } from "./values.js";

/** Bad readings come first, so that they never hide below the fold. */
export function readingList() {
  const { readings } = plant.state;
  const isGood = (name) => readings[name].quality === "good";
  const names = Object.keys(readings).filter((name) => !plant.description.lab_signals.includes(name));
  names.sort((a, b) => isGood(a) - isGood(b));
  return h(
    "dl",
    { class: "readings" },
    names.map((name) => h("div", null, h("dt", null, quantity(name).label), h("dd", null, measured(name, readings[name])))),
  );
}
