// The sensors and setpoints as the devices report them.

import { h } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { measured } from "./values.js";

export function readingList(shownElsewhere = []) {
  const { readings } = plant.state;
  const hidden = [...plant.description.lab_signals, ...shownElsewhere];
  const item = (name) =>
    h("div", null, h("dt", null, quantity(name).label), h("dd", null, measured(name, readings[name])));
  return h(
    "dl",
    { class: "readings" },
    Object.keys(readings)
      .filter((name) => !hidden.includes(name))
      .map(item),
  );
}
