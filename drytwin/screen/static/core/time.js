// Times in the browser's zone. "Now" is always the twin's, which runs fast in the demo.

import { Problem } from "./api.js";

/** Seconds by which the browser's zone is ahead of UTC at `epoch`. */
export const zoneOffset = (epoch) => -new Date(epoch * 1000).getTimezoneOffset() * 60;

/** As a datetime-local input holds it. */
export const localIso = (epoch) => new Date((epoch + zoneOffset(epoch)) * 1000).toISOString().slice(0, 19);

export const dateTime = (epoch) => localIso(epoch).replace("T", " ");
export const clock = (epoch) => localIso(epoch).slice(11);

export function parseTime(input, what) {
  const epoch = new Date(input.value).getTime() / 1000;
  if (Number.isNaN(epoch)) throw new Problem(`${what}: enter a date and a time.`);
  return epoch;
}

export function parseRange(from, to) {
  const range = { start: parseTime(from, "From"), end: parseTime(to, "To") };
  if (range.end <= range.start) throw new Problem("“To” must be later than “From”.");
  return range;
}

export function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  if (whole < 120) return `${whole}\u00a0s`;
  const minutes = Math.round(whole / 60);
  if (minutes < 60) return `${minutes}\u00a0min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)}\u00a0h${minutes % 60 ? ` ${minutes % 60}\u00a0min` : ""}`;
  const hours = Math.round(minutes / 60);
  return `${Math.floor(hours / 24)}\u00a0d${hours % 24 ? ` ${hours % 24}\u00a0h` : ""}`;
}
