// A line of the audit trail, in words.

import { plant } from "./plant.js";
import { quantity, words } from "./quantities.js";

export function describeEvent({ kind, subject, old, new: fresh, why }) {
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
    mode: `Mode: ${change}${reason}`,
    proposal: `Proposal ${change}${reason}`,
  };
  return TEXTS[kind] ?? `${isQuantity ? quantity(subject).label : words(subject || kind)}: ${change}${reason}`;
}
