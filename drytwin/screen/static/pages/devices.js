// Device health, every signal's quality, and the model's own state.

import { h, show } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { quantity, UNKNOWN } from "../core/quantities.js";
import { card, note, table } from "../core/widgets.js";
import { readingList } from "../parts/readings.js";
import { estimated, starred, UNCALIBRATED } from "../parts/values.js";

export function devicesPage() {
  const element = h("div", { class: "columns" });
  const update = () =>
    show(
      element,
      h("div", null, card("Devices", null, devices()), card("Signals", null, readingList({ withSetpoints: true }))),
      h("div", null, card("Estimates", null, estimates(plant.state.estimates))),
      h(
        "div",
        null,
        card("Tracked constants", null, estimates(plant.state.constants)),
        card("Limits of the model", null, caveats()),
      ),
    );
  return { element, update };
}

function devices() {
  const rows = Object.entries(plant.state.devices).map(([name, { connected, remote, cause, latency_s }]) => [
    name,
    [
      !connected
        ? h("span", { class: "bad" }, "✕ No connection")
        : remote
          ? h("span", { class: "value" }, "Connected")
          : h("b", { class: "abnormal" }, "⚠ Local mode"),
      cause && note(cause),
    ],
    h(
      "span",
      { class: "value" },
      connected && latency_s !== null ? `${Math.round(latency_s * 1000)}\u00a0ms` : UNKNOWN,
    ),
  ]);
  return rows.length ? table(["Device", "State", "Reply time"], rows) : note("This plant has no devices.");
}

function estimates(found) {
  const names = Object.keys(found);
  if (!names.length) return note("None.");
  return [
    table(
      ["Quantity", "Estimate"],
      names.map((name) => [starred(name), estimated(name, found[name])]),
      { class: "numbers" },
    ),
    names.some((name) => !quantity(name).calibrated) && note(UNCALIBRATED),
  ];
}

function caveats() {
  const items = [...plant.state.warnings.map((text) => `⚠ ${text}`), ...plant.description.caveats];
  return items.length ? items.map((text) => h("p", null, text)) : note("None stated.");
}
