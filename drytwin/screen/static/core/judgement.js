// Where an estimate stands against its limits.

import { plant } from "./plant.js";
import { quantity } from "./quantities.js";

/** `high` or `low` outside the limits, `near` when only the band reaches one, else `within`, `free` or `unknown`. */
export function standing(name, estimate = plant.state.estimates[name]) {
  const { min, max } = plant.state.goal.limits[name] ?? {};
  if (estimate?.value == null) return "unknown";
  if (min == null && max == null) return "free";
  if (estimate.value > (max ?? Infinity)) return "high";
  if (estimate.value < (min ?? -Infinity)) return "low";
  const [low, high] = quantity(name).band(estimate);
  return high > (max ?? Infinity) || low < (min ?? -Infinity) ? "near" : "within";
}

export const isOut = (found) => found === "high" || found === "low";

export const STANDING_TEXT = { high: "▲ High", low: "▼ Low", near: "Near limit" };

/** The estimates that the goal names, then the others that the plant shows at a glance. */
export function keyEstimates() {
  const { headline, overview } = plant.description;
  const { targets, limits } = plant.state.goal;
  return [...new Set([headline, ...Object.keys(targets), ...Object.keys(limits), ...overview])];
}

/** True when sensors are meant to correct the model and none of them works. */
export function runsBlind() {
  const { measures, lab_signals, actuators } = plant.description;
  const sensors = Object.keys(measures).filter((name) => !lab_signals.includes(name) && !(name in actuators));
  return sensors.length > 0 && sensors.every((name) => plant.state.readings[name]?.quality !== "good");
}
