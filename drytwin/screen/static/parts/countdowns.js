// The time to a target or to a limit, with the setpoints held as they are.

import { h } from "../core/dom.js";
import { isUndecided } from "../core/judgement.js";
import { _, unbroken } from "../core/language.js";
import { plant } from "../core/plant.js";
import { duration } from "../core/time.js";
import { note } from "../core/widgets.js";

export const countdownTime = ({ seconds }) =>
  seconds === null
    ? _("not within the forecast")
    : seconds <= 0
      ? _("now")
      : _("in {time}", { time: duration(seconds) });

/** The target, and the limit that comes first. */
export function countdowns() {
  const wait = ({ seconds }) => seconds ?? Number.MAX_VALUE;
  // In automatic the settings do not stay, so a limit matters only if the planner cannot keep it.
  const automatic = plant.state.mode.actual === "automatic";
  const matters = (each) => !automatic || each.kind === "target" || (each.unavoidable && each.seconds !== null);
  // A limit that only may be passed already is left to its tile.
  const isOpen = ({ kind, seconds }) => kind === "limit" && seconds === 0 && isUndecided(plant.state);
  const all = (plant.view.forecast?.countdowns ?? [])
    .filter((each) => matters(each) && !isOpen(each))
    .sort((a, b) => wait(a) - wait(b));
  const [target, limit] = ["target", "limit"].map((wanted) => all.find(({ kind }) => kind === wanted));
  const line = (each) =>
    h(
      "p",
      { class: each.seconds === null && "distant" },
      h("span", null, unbroken(each.text)),
      h("b", { class: "value" }, countdownTime(each)),
    );
  const ends = target?.seconds > 0 && plant.state.goal.objective !== "hold";
  const unreached = ends ? _("No limit is reached before then.") : _("No limit is reached within the forecast.");
  // On a belt that is the normal state, which needs no words.
  const clear = !plant.description.continuous && h("p", null, unreached);
  const helpless = automatic && limit && h("p", { class: "helpless" }, _("Automatic cannot keep this limit."));
  const ahead = limit && (limit.seconds === null ? clear : line(limit));
  const lines = [target && line(target), ahead, helpless].filter(Boolean);
  return lines.length ? [note(_("If the settings stay as they are:")), lines] : [];
}
