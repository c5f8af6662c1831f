// Part of the record that a page lists, fetched again while the page is open.

import { ignoreProblem } from "./api.js";
import { changed, plant } from "./plant.js";

const EVERY_MS = 3000;

/** `latest()` gives what `load` last gave, or null before that; `expire()` has it loaded anew. */
export function polled(load) {
  let value = null;
  let due = -Infinity;
  let round = 0;

  async function reload() {
    const number = ++round;
    due = Infinity;
    try {
      const found = await load();
      if (number === round) value = found;
    } catch (error) {
      ignoreProblem(error);
    }
    if (number === round) due = performance.now() + EVERY_MS;
    changed();
  }

  return {
    latest() {
      if (performance.now() >= due && plant.lostSince === null) reload();
      return value;
    },
    expire: reload,
  };
}
