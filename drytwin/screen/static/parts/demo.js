// The demo's disturbances, and the switch for its simulated truth.

import { act, handler } from "../core/dialogs.js";
import { h } from "../core/dom.js";
import { changed, mayAct, plant } from "../core/plant.js";
import { words } from "../core/quantities.js";
import { button } from "../core/widgets.js";

const toggle = (text, on, onclick, disabled) => button(text, onclick, { "aria-pressed": String(on), disabled });

export function demoButtons() {
  const { description, view } = plant;
  if (!description.disturbances.length && !view.truth) return null;
  return [
    h("small", null, "Demo"),
    description.disturbances.map((name) => {
      const active = !view.disturbances.includes(name);
      const done = `${words(name)} is ${active ? "on" : "off"} in the simulated plant.`;
      return toggle(
        words(name),
        !active,
        handler(() => act("disturbances", { name, active }, done)),
        !mayAct(),
      );
    }),
    toggle("Truth", plant.showTruth, switchTruth),
  ];
}

function switchTruth() {
  plant.showTruth = !plant.showTruth;
  changed();
}
