// What the twin proposes, with accept and reject.

import { act, confirmed, handler } from "../core/dialogs.js";
import { h } from "../core/dom.js";
import { keyEstimates } from "../core/judgement.js";
import { _, unbroken } from "../core/language.js";
import { mayAct, plant } from "../core/plant.js";
import { chanceText, quantity } from "../core/quantities.js";
import { duration } from "../core/time.js";
import { button, note, table } from "../core/widgets.js";
import { latestReason } from "./activity.js";
import { asForecast, breaches, limitCheck } from "./limit-check.js";
import { changeMode, tripText } from "./mode.js";
import { estimated, starred, UNCALIBRATED } from "./values.js";

const IDLE = {
  observe: _("The twin only watches. Change the mode to get proposals."),
  advise: _("No change is proposed."),
  automatic: _("The twin sets the setpoints by itself."),
};

export function proposals() {
  const { proposals: offered, mode } = plant.state;
  const tripped = mode.requested !== mode.actual;
  const hasActuators = Object.keys(plant.description.actuators).length > 0;
  const idle = () =>
    onTheWay() ??
    note(
      hasActuators
        ? (unbroken(plant.state.no_proposal?.text) ?? IDLE[mode.actual])
        : _("This plant has no setpoint for the twin to move."),
    );
  return [
    h("h2", null, _("Proposal"), offered.length > 0 && mode.actual === "advise" && h("small", null, age(offered[0]))),
    tripped &&
      h(
        "div",
        { class: "caution trip" },
        h("span", null, tripText(mode)),
        button(_("Re-arm"), changeMode, { disabled: !mayAct() }),
      ),
    mode.settling && h("p", null, _("The twin is taking the setpoints to safe values.")),
    offered.length ? offered.map(proposal) : !mode.settling && idle(),
    mode.actual === "automatic" && h("p", null, latestReason()),
  ];
}

/** A proposal keeps the figures of the moment when it was made, while the forecast moves on. */
function age({ expires }) {
  const left = expires - plant.state.epoch;
  const times = { age: duration(plant.description.proposal_s - left), left: duration(left) };
  return _("as of {age} ago · expires in {left}", times);
}

function onTheWay() {
  const changes = Object.entries(plant.view.on_the_way ?? {}).map(([signal, proposed]) => ({
    signal,
    now: plant.state.setpoints[signal],
    proposed,
  }));
  if (!changes.length) return null;
  return [
    h("p", null, _("The settings are on their way, at the rate that the guard allows.")),
    changesTable(changes, _("Going to")),
  ];
}

export function changesTable(changes, heading) {
  const rows = changes.map(({ signal, now, proposed }) => {
    const q = quantity(signal);
    const arrow = now == null || proposed === now ? "" : proposed > now ? "↑\u00a0" : "↓\u00a0";
    return [q.label, q.text(now), h("b", null, arrow + q.text(proposed))];
  });
  return table([_("Setting"), _("Set now"), heading], rows, { class: "numbers" });
}

/** A proposal that breaks a limit needs a confirmation. Others show their effect in full, so one press is enough. */
async function accept(offer) {
  const [forecast, { limits }] = [asForecast(offer.predicted), plant.state.goal];
  if (breaches(forecast, limits).some(({ isBroken }) => isBroken)) {
    const check = limitCheck(forecast, limits, _("With these settings, the forecast breaks a limit."));
    if (!(await confirmed(_("Accept this proposal?"), _("Accept"), changesTable(offer.changes, _("Proposed")), check)))
      return;
  }
  await act("proposals/accept", { id: offer.id }, _("Proposal accepted."));
}

function chances({ chance, chance_now }) {
  if (chance == null) return null;
  const [proposed, now] = [chance, chance_now].map(chanceText);
  const text =
    chance_now == null || now === proposed ? proposed : _("{proposed}, against {now} as set now", { proposed, now });
  return h("p", { class: "chance" }, _("Chance of being within limits: {chance}", { chance: text }));
}

function proposal(offer) {
  const { id, changes, predicted, binding, feasible, reason } = offer;
  const names = keyEstimates().filter((name) => predicted[name]);
  const answer = (text, work, kind) =>
    button(text, handler(work), { class: kind, "data-key": id, disabled: !mayAct() });
  return h(
    "article",
    null,
    h(
      "div",
      { class: "scrolls", tabindex: 0, "data-more": _("Scroll for more") },
      !feasible && h("p", { class: "caution" }, `⚠ ${_("No setting keeps every limit. This one breaks them least.")}`),
      plant.state.model_only && h("p", { class: "caution" }, `⚠ ${_("No sensor corrects the estimates")}`),
      changesTable(changes, _("Proposed")), // first, so that it is in sight whenever Accept is
      chances(offer),
      h("p", null, unbroken(reason)),
      table(
        [_("Effect"), _("Predicted")],
        names.map((name) => [starred(name), estimated(name, predicted[name])]),
        { class: "numbers" },
      ),
      binding && note(_("Limit that binds: {binding}", { binding: unbroken(binding) })),
      names.some((name) => !quantity(name).calibrated) && note(UNCALIBRATED),
    ),
    plant.state.mode.actual === "advise" &&
      h(
        "div",
        { class: "buttons" },
        answer(_("Reject"), () => act("proposals/reject", { id }, _("Proposal rejected."))),
        answer(_("Accept"), () => accept(offer), "primary"),
      ),
  );
}
