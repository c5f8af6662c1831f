// A moving pointer with its band, against the target and the limits.

import { h } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";

/** The scale depends on the goal alone, so that the pointer moves and the scale stays. */
function scale(q, marks) {
  const [least, most] = [Math.min(...marks), Math.max(...marks)];
  const room = most > least ? (most - least) / 2 : Math.max(Math.abs(most) * 0.15, q.unit === "°C" ? 8 : 0) || 1;
  const isShare = plant.description.labels[q.name]?.unit === "fraction";
  return [least - room, isShare ? Math.min(most + room, 1) : most + room];
}

export function gauge(name, truth) {
  const { goal, estimates } = plant.state;
  const { min, max } = goal.limits[name] ?? {};
  const target = goal.targets[name];
  const marks = [["min", min], ["target", target], ["max", max]].filter(([, value]) => value != null);
  if (!marks.length) return null;

  const q = quantity(name);
  const [from, to] = scale(q, marks.map(([, value]) => value));
  const at = (value) => Math.min(Math.max((100 * (value - from)) / (to - from), 0), 100);
  const span = (kind, low, high) => h("i", { class: kind, style: `left:${at(low)}%;width:${at(high) - at(low)}%` });
  const point = (kind, value, text) => h("i", { class: kind, style: `left:${at(value)}%` }, text);
  const estimate = estimates[name];
  const pointer = (value) => point("pointer", value, value < from ? "◀" : value > to ? "▶" : "▼");
  return h(
    "div",
    { class: "gauge" },
    h(
      "div",
      { class: "track", "aria-hidden": "true" },
      span("allowed", min ?? from, max ?? to),
      marks.map(([kind, value]) => point(`mark ${kind}`, value)),
      estimate?.value != null && [span("band", ...q.band(estimate)), pointer(estimate.value)],
      truth != null && point("truth", truth),
    ),
    h("div", { class: "marks" }, marks.map(([kind, value]) => h("span", null, `${kind} `, h("b", null, q.text(value))))),
  );
}
