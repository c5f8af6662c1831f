// An estimate and a measurement never look alike: the first is slanted and marked ≈, the second stands in a box.

import { h } from "../core/dom.js";
import { isOut, standing, STANDING_TEXT } from "../core/judgement.js";
import { quantity, UNKNOWN } from "../core/quantities.js";

export function estimated(name, estimate) {
  if (estimate?.value == null) return UNKNOWN;
  const q = quantity(name);
  const found = standing(name, estimate);
  return h(
    "span",
    { class: "with-margin" },
    isOut(found) && h("b", { class: "abnormal" }, STANDING_TEXT[found]),
    h("span", { class: "estimated value" }, q.text(estimate.value)),
    h("small", null, q.margin(estimate)),
  );
}

export function measured(name, reading) {
  if (reading?.quality === "good") return h("span", { class: "measured value" }, quantity(name).text(reading.value));
  return h("span", { class: "bad" }, `✕ ${reading?.quality ?? "no reading"}`);
}

export const UNCALIBRATED = "* rests on uncalibrated constants";

export const starred = (name) => `${quantity(name).label}${quantity(name).calibrated ? "" : "\u00a0*"}`;
