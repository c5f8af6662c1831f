// A line of the audit trail, in words.

import { plant } from "./plant.js";
import { quantity, words } from "./quantities.js";
import { dateTime } from "./time.js";

/** A lab result's event gives the time of its sample as `taken ISO-8601`. */
export const takenAt = ({ epoch, why }) => Date.parse(why.replace(/^taken /, "")) / 1000 || epoch;

export function describeEvent(event) {
  const { kind, subject, old, new: fresh } = event;
  const why = kind === "sample" ? `taken ${dateTime(takenAt(event))}` : event.why;
  const isQuantity = subject in plant.description.labels;
  const value = (given) => (typeof given === "number" && isQuantity ? quantity(subject).text(given) : given);
  const change = [old, fresh]
    .filter((given) => given !== null && given !== "")
    .map(value)
    .join(" → ");
  const reason = why ? ` (${why})` : "";
  const cause = why || subject;
  const TEXTS = {
    alarm: cause,
    clear: `Cleared: ${cause}`,
    acknowledge: `Acknowledged: ${cause}`,
    batch: `Batch ${fresh}: ${why}`,
    twin: `${subject === plant.description.name ? "Twin" : words(subject)} ${change}${reason}`,
    mode: `Mode: ${change}${reason}`,
    proposal: `Proposal ${change}${reason}`,
  };
  return TEXTS[kind] ?? `${isQuantity ? quantity(subject).label : words(subject || kind)}: ${change}${reason}`;
}
