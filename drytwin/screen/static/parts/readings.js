// The sensors and setpoints as the devices report them.

import { h } from "../core/dom.js";
import { _ } from "../core/language.js";
import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { measured, setpoint } from "./values.js";

/** Without `withSetpoints`, only an actuator that has no sensor shows its setpoint, and faults are brief. */
export function readingList({ shownElsewhere = [], withSetpoints = false }) {
  const { readings } = plant.state;
  const hidden = [...plant.description.lab_signals, ...shownElsewhere];
  const item = (name) =>
    h("div", null, h("dt", null, quantity(name).label), h("dd", null, values(name, withSetpoints)));
  return h(
    "dl",
    { class: "readings" },
    Object.keys(readings)
      .filter((name) => !hidden.includes(name))
      .map(item),
  );
}

function values(name, withSetpoints) {
  const { actuators, unmeasured } = plant.description;
  const reading = plant.state.readings[name];
  const setTo = h("small", null, `${_("set to")} `.replaceAll(" ", "\u00a0"), setpoint(name));
  if (unmeasured.includes(name) && reading.quality === "good") return setTo;
  return [withSetpoints && name in actuators && [setTo, " "], measured(name, reading, !withSetpoints)];
}
