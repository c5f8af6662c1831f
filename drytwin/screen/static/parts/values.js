// An estimate and a measurement never look alike: the first is marked ≈ and has a margin, the second stands on a plate.

import { h } from "../core/dom.js";
import { isOut, presentStanding, standing } from "../core/judgement.js";
import { _ } from "../core/language.js";
import { plant } from "../core/plant.js";
import { quantity, UNKNOWN } from "../core/quantities.js";

const OUT_MARKS = { high: "\u00a0▲", low: "\u00a0▼" };

export function estimated(name, estimate) {
  if (estimate?.value == null) return UNKNOWN;
  const q = quantity(name);
  const found = estimate === plant.state.estimates[name] ? presentStanding(name) : standing(name, estimate);
  return h(
    "span",
    { class: "with-margin" },
    h("span", { class: `estimated value ${isOut(found) ? "abnormal" : ""}` }, q.text(estimate.value), OUT_MARKS[found]),
    h("small", null, q.margin(estimate)),
  );
}

export function measured(name, reading, isBrief = false) {
  if (reading?.quality === "good") return h("span", { class: "measured value" }, quantity(name).text(reading.value));
  return h("span", { class: "bad" }, `✕ ${isBrief ? _("Bad") : reading ? _(reading.quality) : _("no reading")}`);
}

/** What the device holds now. It has no plate, so that it never passes for a measurement. */
export const setpoint = (name) =>
  h("span", { class: "setpoint value" }, quantity(name).text(plant.state.setpoints[name]));

export const UNCALIBRATED = `* ${_("rests on uncalibrated constants")}`;

export const starred = (name) => `${quantity(name).label}${quantity(name).calibrated ? "" : "\u00a0*"}`;
