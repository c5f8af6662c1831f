// Where an estimate stands against its limits.

import { _ } from "./language.js";
import { plant } from "./plant.js";
import { quantity } from "./quantities.js";

/** `high` or `low` outside the limits, `near` when only the band reaches one, else `within`, `free` or `unknown`. */
export function standing(name, estimate = plant.state.estimates[name], limits = plant.state.goal.limits) {
  const { min, max } = limits[name] ?? {};
  if (estimate?.value == null) return "unknown";
  if (min == null && max == null) return "free";
  if (estimate.value > (max ?? Infinity)) return "high";
  if (estimate.value < (min ?? -Infinity)) return "low";
  const [low, high] = quantity(name).band(estimate);
  return high > (max ?? Infinity) || low < (min ?? -Infinity) ? "near" : "within";
}

/** The twin cannot tell whether the limits are kept, and raises no alarm for one. */
export const isUndecided = ({ verdict, alarms }) =>
  verdict === "uncertain" && !alarms.some(({ id, active }) => active && id.startsWith("limit:"));

/**
 * As `standing` for the present, but `later` while a batch is outside a limit that applies only at its end,
 * and `maybe-high` or `maybe-low` while the twin is undecided.
 */
export function presentStanding(name, state = plant.state) {
  if (state.limits_at_end?.includes(name)) return "later";
  const found = standing(name, state.estimates[name] ?? null, state.goal.limits);
  return isOut(found) && isUndecided(state) ? `maybe-${found}` : found;
}

export const isOut = (found) => found === "high" || found === "low";

export const STANDING_TEXT = {
  high: `▲ ${_("Too high")}`,
  low: `▼ ${_("Too low")}`,
  "maybe-high": _("May be high"),
  "maybe-low": _("May be low"),
  near: _("Near limit"),
  later: _("Not yet"),
};

/** The estimates that the goal names, then the others that the plant shows at a glance. */
export function keyEstimates() {
  const { headline, overview } = plant.description;
  const { targets, limits } = plant.state.goal;
  return [...new Set([headline, ...Object.keys(targets), ...Object.keys(limits), ...overview])];
}
