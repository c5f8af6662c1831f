// What must be legible from across the room: the verdict, the headline estimate and the other key figures.

import { h } from "../core/dom.js";
import { isOut, keyEstimates, runsBlind, standing, STANDING_TEXT } from "../core/judgement.js";
import { isLive, plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { duration } from "../core/time.js";
import { gauge } from "./gauge.js";

export function verdict() {
  const [kind, text] = judge();
  const countdowns = isLive() ? (plant.view.forecast?.countdowns ?? []) : [];
  return [
    h("strong", { class: kind }, text),
    isLive() && runsBlind() && h("span", { class: "bad" }, "✕ No sensor corrects the model"),
    h("div", { class: "countdowns" }, countdowns.map(countdown)),
  ];
}

function judge() {
  if (!isLive()) return ["bad", "✕ Product state unknown"];
  if (!Object.keys(plant.state.estimates).length) return ["bad", "✕ No estimate: the model lacks its inputs"];
  const judged = Object.keys(plant.state.goal.limits).map((name) => [name, standing(name)]);
  const out = judged.filter(([, found]) => isOut(found));
  if (out.length) {
    const more = out.length > 1 ? `, and ${out.length - 1} more` : "";
    return ["abnormal", `⚠ Out of limits: ${quantity(out[0][0]).label} ${out[0][1]}${more}`];
  }
  if (judged.some(([, found]) => found === "unknown")) return ["bad", "✕ Not every limit can be checked"];
  return ["", judged.some(([, found]) => found !== "free") ? "✓ Product within limits" : "No limits set"];
}

export const countdownTime = ({ seconds }) =>
  seconds === null ? "not within the forecast" : seconds <= 0 ? "now" : `in ${duration(seconds)}`;

const countdown = (each) => h("div", { class: "pair" }, h("small", null, each.text), h("b", null, countdownTime(each)));

export const tiles = () => keyEstimates().map((name, index) => tile(name, index === 0));

function tile(name, isHeadline) {
  const q = quantity(name);
  const estimate = plant.state.estimates[name];
  const found = standing(name);
  const truth = plant.showTruth ? plant.view.truth?.[name] : null;
  return h(
    "section",
    { class: `card tile ${isHeadline ? "headline" : ""} ${isOut(found) ? "out" : found}`, "aria-label": q.label },
    h("h2", null, q.label),
    h("div", { class: "figure" }, h("b", { class: "estimated value" }, q.number(estimate?.value)), h("span", { class: "unit" }, q.unit)),
    h(
      "div",
      { class: "margin" },
      h("span", { class: "value" }, found === "unknown" ? "✕ No estimate" : q.margin(estimate)),
      STANDING_TEXT[found] && h("b", { class: isOut(found) && "abnormal" }, STANDING_TEXT[found]),
    ),
    h("div", { class: "tags" }, h("span", null, q.calibrated ? "estimated" : "estimated, uncalibrated"), truth != null && h("span", { class: "truth" }, `● true ${q.text(truth)}`)),
    gauge(name, truth),
  );
}
