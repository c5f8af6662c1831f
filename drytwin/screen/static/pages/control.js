// What-if, setpoints, targets and recipe.

import { h } from "../core/dom.js";
import { goalCard, recipeCard } from "../parts/goal.js";
import { whatIf } from "../parts/what-if.js";

export function controlPage() {
  const [trial, goal, recipe] = [whatIf(), goalCard(), recipeCard()];
  const element = h(
    "div",
    { class: "control" },
    h("div", { class: "scrolls" }, trial.form, goal.element, recipe.element),
    trial.result,
    trial.chart,
  );
  return { element, update: () => [goal, recipe, trial].forEach((part) => part.update()) };
}
