// A line of the audit trail, in words.

import { _, words } from "./language.js";
import { plant } from "./plant.js";
import { quantity } from "./quantities.js";
import { clock, date, dateTime, duration } from "./time.js";

export const KINDS = {
  write: _("Setpoint"),
  mode: _("Mode"),
  goal: _("Goal"),
  proposal: _("Proposal"),
  alarm: _("Alarm"),
  clear: _("Cleared"),
  acknowledge: _("Acknowledged"),
  shelve: _("Shelf"),
  batch: _("Batch"),
  sample: _("Lab sample"),
  twin: _("Twin"),
  detail: _("Lot"),
  note: _("Note"),
  "sign-off": _("Sign-off"),
};

const LIFE = { started: _("The twin started"), stopped: _("The twin stopped") };

// The names under which the twin itself acts. No account can have one of them.
const ACTORS = { twin: _("twin"), guard: _("guard"), panel: _("panel"), "local operator": _("local operator") };
export const actor = ({ who }) =>
  Object.hasOwn(ACTORS, who) ? ACTORS[who] : who.replace(/\(local operator\)$/, `(${ACTORS["local operator"]})`);

/** An old record gives the time of a lab result's sample only as `taken ISO-8601`. */
export const takenAt = ({ epoch, why, taken }) => taken ?? (Date.parse(why.replace(/^taken /, "")) / 1000 || epoch);

const takenText = (event) => (date(takenAt(event)) === date(event.epoch) ? clock : dateTime)(takenAt(event));

export const isDisturbance = ({ kind, subject }) => kind === "twin" && plant.description.disturbances.includes(subject);

export function describeEvent(event) {
  const { kind, subject, old, new: fresh } = event;
  const why = kind === "sample" ? _("taken {time}", { time: takenText(event) }) : event.why;
  const isQuantity = subject in plant.description.labels;
  const isTyped = subject === "recipe" || kind === "detail";
  const value = (given) => {
    if (typeof given === "string") return isTyped ? given : _(given.replaceAll("-", " "));
    return isQuantity ? quantity(subject).text(given) : given;
  };
  const change = [old, fresh]
    .filter((given) => given !== null && given !== "")
    .map(value)
    .join(" → ");
  const reason = why ? ` (${why})` : "";
  const cause = why || subject;
  if (isDisturbance(event)) return switched(subject, fresh === "on");
  const TEXTS = {
    alarm: () => (event.caused_by ? _("Consequence: {cause}", { cause }) : cause),
    clear: () => _("Cleared: {cause}", { cause }),
    acknowledge: () => _("Acknowledged: {cause}", { cause }),
    shelve: () =>
      fresh ? _("Shelved for {time}: {cause}", { cause, time: duration(fresh) }) : _("Unshelved: {cause}", { cause }),
    batch: () =>
      fresh === "started" ? _("Batch started: {name}", { name: why }) : _("Batch ended: {name}", { name: why }),
    twin: () =>
      subject === plant.description.name && Object.hasOwn(LIFE, fresh)
        ? LIFE[fresh] + reason
        : `${subject === plant.description.name ? KINDS.twin : words(subject)}: ${change}${reason}`,
    mode: () => `${KINDS.mode}: ${change}${reason}`,
    proposal: () => `${KINDS.proposal}: ${change}${reason}`,
    note: () => `${KINDS.note}: ${why}`,
    "sign-off": () => `${KINDS["sign-off"]}: ${change}${reason}`,
  };
  return TEXTS[kind]?.() ?? `${isQuantity ? quantity(subject).label : words(subject || kind)}: ${change}${reason}`;
}

// Where the name's own words would not say what happens.
const DISTURBANCES = new Map([
  ["failed-lamp", _("Failed emitter")],
  ["fault-mid-move", _("Sensors fail after an upset")],
  ["operator-samples", _("Take samples")],
]);
export const disturbanceName = (name) => DISTURBANCES.get(name) ?? words(name);

export const switched = (disturbance, on) =>
  on
    ? _("“{name}” was switched on in the simulated plant.", { name: disturbanceName(disturbance) })
    : _("“{name}” was switched off in the simulated plant.", { name: disturbanceName(disturbance) });
