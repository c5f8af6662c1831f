// One alarm's mark and its acknowledgement. Priority shows as shape, word and colour together.

import { act, handler } from "../core/dialogs.js";
import { h } from "../core/dom.js";
import { mayAct, plant } from "../core/plant.js";
import { words } from "../core/quantities.js";
import { button } from "../core/widgets.js";

const SHAPES = { high: "■", medium: "▲", low: "◆" };
const rank = (alarm) => Object.keys(SHAPES).indexOf(alarm.priority);

/** Active before cleared, then by priority, the unacknowledged first, the newest first. */
export const sortedAlarms = () =>
  [...plant.state.alarms].sort(
    (a, b) => b.active - a.active || rank(a) - rank(b) || a.acknowledged - b.acknowledged || b.since - a.since,
  );

export const priorityMark = ({ priority, active = false, acknowledged = true }) =>
  h(
    "span",
    { class: `priority ${priority} ${active ? "active" : ""} ${acknowledged ? "" : "new"}` },
    h("i", { "aria-hidden": "true" }, SHAPES[priority]),
    words(priority),
  );

export const acknowledgeButton = (alarm) =>
  button(
    "Acknowledge",
    handler(() => act("alarms/acknowledge", { id: alarm.id }, "Alarm acknowledged.")),
    {
      "data-key": alarm.id,
      disabled: !mayAct(),
    },
  );
