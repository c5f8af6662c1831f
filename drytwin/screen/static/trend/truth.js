// The demo's simulated truth is not recorded, so the page collects it while it is open.

import { onChange, plant } from "../core/plant.js";

const MOST_KEPT = 4000;

let kept = [];

onChange(() => {
  const { state, view } = plant;
  if (!view?.truth || !state || kept.at(-1)?.time === state.epoch) return;
  if (kept.at(-1)?.time > state.epoch) kept = [];
  if (kept.length >= MOST_KEPT) kept = kept.filter((_, index) => index % 2 || index > MOST_KEPT / 2);
  kept.push({ time: state.epoch, values: view.truth });
});

export const truthOf = (name) =>
  kept.filter(({ values }) => values[name] != null).map(({ time, values }) => ({ time, mean: values[name] }));
