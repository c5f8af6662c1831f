// The line under the header: the verdict on the product, and a lost connection or else the cause that matters most.

import { h } from "../core/dom.js";
import { _, unbroken } from "../core/language.js";
import { isLive, plant } from "../core/plant.js";
import { clock } from "../core/time.js";
import { acknowledgeButton, alarmGroups, priorityMark, shelvedAlarms } from "./alarm.js";
import { verdict } from "./verdict.js";

export const message = (cause, action) =>
  h("div", { class: "message" }, h("b", null, unbroken(cause)), h("span", null, action));
export const outage = (cause, action) =>
  h("div", { class: "line outage" }, h("span", { class: "cross", "aria-hidden": "true" }, "✕"), message(cause, action));

export const banner = () => [plant.state && verdict(plant.state, isLive()), alarmLine()];

/** The priority that the sound should have now. A twin that is gone raises no alarm, so the page does. */
export function unansweredPriority() {
  if (!plant.state) return null;
  if (!isLive()) return "medium";
  return alarmGroups().find(({ active, waiting }) => active && waiting.some((alarm) => alarm.active))?.priority;
}

function alarmLine() {
  const { lostSince, health, state } = plant;
  const old = state
    ? _("The values below are from {time}. Use the plant’s own panels.", { time: clock(state.epoch) })
    : "";
  if (lostSince !== null)
    return outage(_("No connection to the twin"), `${old} ${_("The screen reconnects by itself.")}`);
  if (health?.status === "stalled") return outage(_("The twin has stopped calculating"), old);
  if (!state) return null;

  const [groups, shelved] = [alarmGroups(), shelvedAlarms().length];
  const first = groups.find(({ active, acknowledged }) => active && !acknowledged) ?? groups[0];
  const counts = [
    first?.consequences.length > 0 && _("Consequences: {count}", { count: first.consequences.length }),
    groups.length > 1 && _("Other alarms: {count}", { count: groups.length - 1 }),
    shelved > 0 && _("Shelved: {count}", { count: shelved }),
  ].filter(Boolean);
  const lines = counts.map((text) => h("small", null, text));
  const more = lines.length > 0 && h("a", { href: "#alarms", class: "pair" }, lines);
  if (!first) return h("div", { class: "line quiet" }, h("span", { class: "message" }, _("No alarms")), more);
  return h(
    "div",
    { class: `line ${first.active ? first.priority : ""}` },
    priorityMark(first),
    message(first.cause, first.active ? first.action : _("This alarm has cleared.")),
    more,
    !first.acknowledged && acknowledgeButton(first),
  );
}
