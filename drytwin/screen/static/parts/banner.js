// The line under the header: the verdict on the product, and a lost connection or else the alarm that matters most.

import { h } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { clock } from "../core/time.js";
import { acknowledgeButton, priorityMark, sortedAlarms } from "./alarm.js";
import { verdict } from "./verdict.js";

const message = (cause, action) => h("div", { class: "message" }, h("b", null, cause), h("span", null, action));
const outage = (cause, action) =>
  h("div", { class: "line outage" }, h("span", { class: "cross", "aria-hidden": "true" }, "✕"), message(cause, action));

export const banner = () => [plant.state && verdict(), alarmLine()];

function alarmLine() {
  const { lostSince, health, state } = plant;
  const old = state ? `The values below are from ${clock(state.epoch)}. Use the plant’s own panels.` : "";
  if (lostSince !== null) return outage("No connection to the twin", `${old} The screen reconnects by itself.`);
  if (health?.status === "stalled") return outage("The twin has stopped calculating", old);
  if (!state) return null;

  const alarms = sortedAlarms();
  if (!alarms.length) return h("div", { class: "line quiet" }, "No alarms");
  const waiting = alarms.filter((alarm) => !alarm.acknowledged);
  const first = waiting.find((alarm) => alarm.active) ?? alarms[0];
  return h(
    "div",
    { class: `line ${first.active ? first.priority : ""}` },
    priorityMark(first),
    message(first.cause, first.active ? first.action : "This alarm has cleared."),
    alarms.length > 1 &&
      h(
        "a",
        { href: "#alarms", class: "pair" },
        h("b", null, `${alarms.length} alarms`),
        h("small", null, `${waiting.length} to acknowledge`),
      ),
    !first.acknowledged && acknowledgeButton(first),
  );
}
