// The objective, targets, limits and recipe, and the forms that change them.

import { Problem } from "../core/api.js";
import { act, confirmed, handler } from "../core/dialogs.js";
import { h, show } from "../core/dom.js";
import { mayAct, plant } from "../core/plant.js";
import { limitsText, quantity, words } from "../core/quantities.js";
import { button, card, field, numberInput, options, table } from "../core/widgets.js";
import { changesTable } from "./proposals.js";

const OBJECTIVES = { hold: "Hold the target" };
const objectiveText = (objective) => OBJECTIVES[objective] ?? words(objective);

export function goalCard() {
  const form = h("form", { onsubmit: handler(() => submit()) });
  const buttons = h("div", { class: "buttons" });
  let submit, filledFrom;

  function fill() {
    const { goal } = plant.state;
    filledFrom = JSON.stringify(goal);
    const objective = h(
      "select",
      null,
      options(plant.description.objectives.map((each) => [each, objectiveText(each)])),
    );
    objective.value = goal.objective;
    const rows = [...new Set([...Object.keys(goal.targets), ...Object.keys(goal.limits)])].map((name) =>
      goalRow(name, goal),
    );
    form.replaceChildren();
    show(
      form,
      objective.length > 0 && field("Objective", objective),
      table(
        ["", "Min", "Target", "Max", ""],
        rows.map(({ cells }) => cells),
        { class: "goal" },
      ),
      buttons,
    );
    submit = () => changeGoal(goal, objective.value || goal.objective, rows);
  }

  function update() {
    if (JSON.stringify(plant.state.goal) !== filledFrom) fill();
    show(buttons, button("Undo", fill), h("button", { class: "primary", disabled: !mayAct() }, "Change…"));
  }
  return { element: card("Targets and limits", null, form), update };
}

function goalRow(name, goal) {
  const q = quantity(name);
  const old = { min: null, max: null, ...goal.limits[name], target: goal.targets[name] ?? null };
  const inputs = Object.fromEntries(
    ["min", "target", "max"].map((kind) => [
      kind,
      numberInput({ "aria-label": `${q.label} ${kind}`, value: q.typed(old[kind]) }),
    ]),
  );
  // An untouched field keeps its exact value, not the rounded one that it shows.
  const read = (kind) => {
    const { value, defaultValue } = inputs[kind];
    if (value === defaultValue) return old[kind];
    return kind !== "target" && !value.trim() ? null : q.parse(value);
  };
  return {
    name,
    q,
    old,
    read,
    cells: [
      q.label,
      inputs.min,
      old.target !== null && inputs.target,
      inputs.max,
      h("span", { class: "unit" }, q.unit),
    ],
  };
}

async function changeGoal(goal, objective, rows) {
  const change = { objective: objective === goal.objective ? null : objective, targets: {}, limits: {} };
  const summary = change.objective ? [["Objective", objectiveText(goal.objective), objectiveText(objective)]] : [];
  for (const { name, q, old, read } of rows) {
    const [min, target, max] = ["min", "target", "max"].map(read);
    if (target !== old.target) {
      change.targets[name] = target;
      summary.push([`${q.label}, target`, q.text(old.target), q.text(target)]);
    }
    if (min !== old.min || max !== old.max) {
      change.limits[name] = { min, max };
      summary.push([`${q.label}, limits`, limitsText(name, old), limitsText(name, { min, max })]);
    }
  }
  if (!summary.length) throw new Problem("Nothing was changed.");
  if (await confirmed("Change the goal?", "Change", table(["", "Now", "New"], summary, { class: "numbers" })))
    await act("goal", change, "Goal changed.");
}

export function recipeCard() {
  const { recipes } = plant.description;
  const element = h("section", { class: "card", "aria-label": "Recipe", hidden: !Object.keys(recipes).length });
  const choose = (name) =>
    handler(async () => {
      const changes = Object.entries(recipes[name]).map(([signal, proposed]) => ({
        signal,
        now: plant.state.setpoints[signal] ?? plant.state.goal.targets[signal],
        proposed,
      }));
      if (await confirmed(`Change to the recipe “${name}”?`, "Change", changesTable(changes, "Recipe")))
        await act("recipe", { name }, "Recipe changed.");
    });
  const each = (name) =>
    button(name, choose(name), { "aria-pressed": String(name === plant.state.goal.recipe), disabled: !mayAct() });
  return {
    element,
    update: () =>
      show(element, h("h2", null, "Recipe"), h("div", { class: "segments" }, Object.keys(recipes).map(each))),
  };
}
