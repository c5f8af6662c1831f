// Which series share a lane of the chart.

import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { groupOf, nameOf } from "./past.js";

export const estimateKey = (name) => `estimates.${name}`;

/**
 * Lists of keys. An estimate has a lane of its own and brings the sensors that measure it;
 * setpoints of one unit share one.
 */
export function lanesFor(keys) {
  const { measures, lab_signals } = plant.description;
  const lanes = new Map();
  const add = (lane, key) => lanes.set(lane, [...new Set([...(lanes.get(lane) ?? []), key])]);
  for (const key of keys) {
    const name = nameOf(key);
    if (groupOf(key) === "setpoints") add(`setpoints ${quantity(name).unit}`, key);
    else if (groupOf(key) === "readings" && keys.includes(estimateKey(measures[name])))
      add(estimateKey(measures[name]), key);
    else add(key, key);
    if (groupOf(key) !== "estimates") continue;
    for (const [signal, estimate] of Object.entries(measures)) {
      if (estimate === name && !lab_signals.includes(signal)) add(key, `readings.${signal}`);
    }
  }
  return [...lanes.values()].map((lane) =>
    lane.sort((a, b) => (groupOf(b) === "estimates") - (groupOf(a) === "estimates")),
  );
}

/** The headline, and the estimate that the goal or the plant ranks next. */
export function leadingEstimates() {
  const { headline, overview } = plant.description;
  const { targets, limits } = plant.state.goal;
  const moisture = overview.filter((name) => name === "moisture");
  return [...new Set([headline, ...Object.keys(targets), ...moisture, ...Object.keys(limits)])].slice(0, 2);
}

export const setpointKeys = () => Object.keys(plant.state.setpoints).map((name) => `setpoints.${name}`);
