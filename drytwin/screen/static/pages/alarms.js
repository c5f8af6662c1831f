// The alarms that stand, their history, and the audit trail.

import { get } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { describeEvent } from "../core/events.js";
import { changed, plant } from "../core/plant.js";
import { polled } from "../core/polled.js";
import { words } from "../core/quantities.js";
import { dateTime, duration } from "../core/time.js";
import { button, card, note, row, table } from "../core/widgets.js";
import { acknowledgeButton, priorityMark, sortedAlarms } from "../parts/alarm.js";

const PAGE = 200;
const LISTS = {
  "Alarm history": ["alarm", "clear", "acknowledge"],
  "Setpoint changes": ["write"],
  "Other actions": ["mode", "goal", "proposal", "batch", "sample", "twin"],
};

export function alarmsPage() {
  let list = Object.keys(LISTS)[0];
  let end = null;
  const history = polled(() => get("events", { kind: LISTS[list], end, limit: PAGE }));
  const element = h("div", { class: "alarms" });

  const open = (name, until) => () => {
    [list, end] = [name, until];
    history.expire();
    changed();
  };

  function update() {
    const events = history.latest() ?? [];
    const lists = Object.keys(LISTS).map((name) =>
      button(name, open(name, null), { "aria-pressed": String(name === list) }),
    );
    const paging = [
      button("Latest", open(list, null), { disabled: end === null }),
      button("Older", open(list, events[0]?.epoch), { disabled: events.length < PAGE }),
    ];
    show(
      element,
      card("Alarms", null, h("div", { class: "scrolls", tabindex: 0 }, standingAlarms())),
      h(
        "section",
        { class: "card", "aria-label": "History" },
        h("div", { class: "toolbar" }, h("div", { class: "segments" }, lists), h("div", { class: "buttons" }, paging)),
        h(
          "div",
          { class: "scrolls", tabindex: 0, "data-key": `${list} ${end}` },
          events.length ? historyTable(events) : note("Nothing recorded."),
        ),
      ),
    );
  }
  return { element, update, opened: history.expire };
}

function standingAlarms() {
  const rows = sortedAlarms().map((alarm) =>
    row(
      [
        priorityMark(alarm),
        [
          dateTime(alarm.since),
          note(alarm.active ? `active for ${duration(plant.state.epoch - alarm.since)}` : "cleared"),
        ],
        h("b", null, alarm.cause),
        alarm.action,
        alarm.acknowledged ? "✓ Acknowledged" : acknowledgeButton(alarm),
      ],
      { "data-key": alarm.id },
    ),
  );
  return rows.length ? table(["Priority", "Since", "Cause", "What to do", ""], rows) : note("No alarms.");
}

function historyTable(events) {
  const cells = (event) => [
    dateTime(event.epoch),
    event.kind === "alarm" ? priorityMark({ priority: event.new }) : words(event.kind),
    describeEvent(event),
    event.who,
  ];
  return table(["Time", "Kind", "What", "Who"], events.map(cells).reverse(), { class: "log" });
}
