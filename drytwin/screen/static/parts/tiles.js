// The headline estimate and the other key figures, each against its limits or with its recent course.

import { h } from "../core/dom.js";
import { isOut, keyEstimates, standing, STANDING_TEXT } from "../core/judgement.js";
import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { estimateKey } from "../trend/lanes.js";
import { gauge } from "./gauge.js";
import { sparkline } from "./sparkline.js";

/** `series` holds the recent points of each estimate. */
export const tiles = (series) =>
  keyEstimates().map((name, index) => tile(name, index === 0, series[estimateKey(name)] ?? []));

function tile(name, isHeadline, recent) {
  const q = quantity(name);
  const estimate = plant.state.estimates[name];
  const found = standing(name);
  const truth = plant.showTruth ? plant.view.truth?.[name] : null;
  const kind = isOut(found) ? "out" : found;
  return h(
    "section",
    { class: `card tile ${isHeadline ? "headline" : ""} ${kind}`, "aria-label": q.label },
    h("h2", null, q.label, isHeadline && h("small", null, "estimated")),
    h(
      "div",
      { class: "figure" },
      h("b", { class: "estimated value" }, q.number(estimate?.value)),
      h("span", { class: "unit" }, q.unit),
    ),
    h(
      "div",
      { class: "details" },
      h("span", { class: "margin value" }, found === "unknown" ? "✕ No estimate" : q.margin(estimate)),
      h("b", { class: `standing ${isOut(found) ? "abnormal" : ""}` }, STANDING_TEXT[found]),
      h("small", null, !q.calibrated && "uncalibrated"),
      h("small", { class: "truth" }, truth != null && `● true ${q.text(truth)}`),
    ),
    gauge(name, truth) ?? sparkline(name, recent),
  );
}
