// Whether the product is right, in words that can be read from across the room.

import { h } from "../core/dom.js";
import { isOut, presentStanding } from "../core/judgement.js";
import { _ } from "../core/language.js";
import { chanceText, quantity } from "../core/quantities.js";

/** `state` is this line's or another's. */
export function verdict(state, isLive) {
  const [kind, text, detail] = isLive ? judge(state) : ["unknown", `✕ ${_("Product unknown")}`];
  return h("div", { class: `verdict ${kind}` }, h("strong", null, text), detail && h("span", null, detail));
}

function judge(state) {
  const { estimates, goal, model_only, chance, verdict: twins } = state;
  const unknown = (text, detail) => ["unknown", `✕ ${text}`, detail];
  if (!Object.keys(estimates).length) return unknown(_("No estimate"), _("The model lacks its inputs"));
  if (model_only) return unknown(_("Model only"), _("No sensor corrects the estimates"));

  const found = Object.keys(goal.limits).map((name) => [quantity(name).label, presentStanding(name, state)]);
  const those = (test) => found.filter(([, place]) => test(place));
  const [out, missing, near] = [isOut, (place) => place === "unknown", (place) => place === "near"].map(those);
  const odds = chance != null && _("Chance of being within limits: {chance}", { chance: chanceText(chance) });
  // A twin of an earlier release gives no verdict of its own.
  const word = twins ?? (out.length ? "outside" : near.length ? "uncertain" : "within");
  if (word === "outside") return ["out", `⚠ ${_("Out of limits")}`, out.map(breach).join(" · ") || odds];
  if (missing.length && "verdict" in state) return unknown(_("No product"), _("Nothing leaves the machine just now"));
  if (missing.length)
    return unknown(
      _("Limits not checked"),
      _("No estimate: {names}", { names: missing.map(([name]) => name).join(" · ") }),
    );
  if (!those((place) => place !== "free").length) return ["", _("No limits set")];
  if (word === "within") return ["", `✓ ${_("Product within limits")}`, odds];
  const isAlarmed = state.alarms.some(({ id, active }) => active && id.startsWith("limit:"));
  const detail = [
    odds || _("The product may be outside its limits"),
    wantsSample(state) && _("A lab sample would help"),
  ];
  return [isAlarmed ? "out" : "uncertain", `? ${_("Uncertain")}`, detail.filter(Boolean).join(" · ")];
}

/** A high alarm comes first, unless it is one that a sample settles. */
export const wantsSample = ({ sample_advice, alarms }) =>
  Boolean(sample_advice) &&
  !alarms.some(({ active, priority, id }) => active && priority === "high" && !id.startsWith("drift:"));

const breach = ([name, side]) => (side === "high" ? _("{name} high", { name }) : _("{name} low", { name }));
