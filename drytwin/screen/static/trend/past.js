// A range of the record, which a live trend extends tick by tick.

import { get } from "../core/api.js";
import { plant } from "../core/plant.js";

export const POINTS = 700;
const MARKED_EVENTS = ["alarm", "mode", "goal", "batch", "sample", "twin"];

export const nameOf = (key) => key.slice(key.indexOf(".") + 1);
export const groupOf = (key) => key.slice(0, key.indexOf("."));

/** By key, a list of `{ time, mean, min, max, sd }`. A point without a mean breaks the line. */
export async function loadSeries(keys, start, end) {
  const found = await get("trend", { name: keys, start, end, points: POINTS });
  return Object.fromEntries(keys.map((key) => [key, withGaps(found[key])]));
}

export const loadEvents = (start, end) => get("events", { kind: MARKED_EVENTS, start, end, limit: 300 });

/** While the twin was off nothing is known, and no line may suggest otherwise. */
function withGaps({ time, mean, min, max, sd }) {
  const spacings = time.slice(1).map((each, index) => each - time[index]);
  const usual = [...spacings].sort((a, b) => a - b)[spacings.length >> 1];
  return time.flatMap((at, index) => {
    const point = { time: at, mean: mean[index], min: min[index], max: max[index], sd: sd[index] };
    return spacings[index] > 5 * Math.max(usual, plant.description.period_s)
      ? [point, exact(at + usual, null)]
      : [point];
  });
}

export const exact = (time, value, sd = null) => ({ time, mean: value, min: value, max: value, sd });

export function appendState(series, state) {
  for (const [key, points] of Object.entries(series)) {
    if (points.at(-1)?.time >= state.epoch) continue;
    const found = state[groupOf(key)][nameOf(key)];
    if (groupOf(key) === "setpoints") points.push(exact(state.epoch, found ?? null));
    else
      points.push(exact(state.epoch, (found?.quality ?? "good") === "good" ? (found?.value ?? null) : null, found?.sd));
  }
}
