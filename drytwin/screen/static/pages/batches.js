// Batches, lab samples and reports.

import { documentAddress, get } from "../core/api.js";
import { act, confirmed, handler } from "../core/dialogs.js";
import { h, show } from "../core/dom.js";
import { mayAct, plant } from "../core/plant.js";
import { polled } from "../core/polled.js";
import { dateTime, duration, localIso, parseRange } from "../core/time.js";
import { button, card, field, note, row, table, timeInput } from "../core/widgets.js";
import { labCard } from "../parts/lab.js";

const SHIFT_S = 8 * 3600;
const MOST_LISTED = 200;

export function batchesPage() {
  const batches = polled(() => get("batches"));
  const [running, lab, shift] = [runningBatch(batches.expire), labCard(), shiftReport()];
  const list = h("div");
  const element = h(
    "div",
    { class: "columns two" },
    h("div", null, running.element, lab.element),
    h("div", null, shift.element, card("Batch reports", null, list)),
  );

  function update() {
    running.update();
    lab.update();
    const rows = (batches.latest() ?? []).slice(-MOST_LISTED).reverse().map(batchRow);
    show(list, rows.length ? table(["Batch", "Started", "Lasted", ""], rows) : note("No batch has been recorded."));
  }
  return { element, update, opened: shift.fill };
}

function batchRow({ id, name, started, ended }) {
  const link = (text, path) =>
    h("a", { class: "button", href: documentAddress(path, { batch: id }), target: "_blank" }, text);
  const links = h("div", { class: "buttons" }, link("Report", "report"), link("CSV", "api/export"));
  return row(
    [
      h("span", { class: "typed" }, name),
      dateTime(started),
      ended === null ? "running" : duration(ended - started),
      links,
    ],
    { "data-key": id },
  );
}

function runningBatch(onChanged) {
  const name = h("input", { maxlength: 80, required: true, autocomplete: "off" });
  const [status, buttons] = [h("p"), h("div", { class: "buttons" })];

  async function start() {
    const effect = !plant.description.continuous && h("p", null, "The model starts anew, with fresh product.");
    if (!(await confirmed(`Start the batch “${name.value.trim()}”?`, "Start", effect))) return;
    await act("batch/start", { name: name.value }, "Batch started.");
    name.value = "";
    onChanged();
  }

  async function end() {
    if (!(await confirmed(`End the batch “${plant.state.batch.name}”?`, "End"))) return;
    await act("batch/end", {}, "Batch ended.");
    onChanged();
  }

  function update() {
    const { batch } = plant.state;
    show(
      status,
      batch
        ? [
            h("b", { class: "typed" }, batch.name),
            ` has run since ${dateTime(batch.started)}. End it before you start the next.`,
          ]
        : "No batch is running.",
    );
    show(
      buttons,
      button("End batch…", handler(end), { disabled: !batch || !mayAct() }),
      h("button", { class: "primary", disabled: Boolean(batch) || !mayAct() }, "Start batch…"),
    );
  }
  return {
    element: card("Batch", null, status, h("form", { onsubmit: handler(start) }, field("New batch", name), buttons)),
    update,
  };
}

function shiftReport() {
  const [from, to] = [timeInput(), timeInput()];
  const open = (path, query) =>
    handler(() => window.open(documentAddress(path, { ...parseRange(from, to), ...query }), "_blank"));
  const buttons = h(
    "div",
    { class: "buttons" },
    button("Events CSV", open("api/export", { events: true })),
    button("CSV", open("api/export")),
    h("button", { class: "primary" }, "Report"),
  );
  const form = h("form", { onsubmit: open("report") }, field("From", from), field("To", to), buttons);
  const fill = () =>
    ([from.value, to.value] = [localIso(plant.state.epoch - SHIFT_S), localIso(plant.state.epoch + 1)]);
  return { element: card("Shift report", null, form), fill };
}
