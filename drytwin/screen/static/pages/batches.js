// Batches with their details, notes and sign-off; lab samples; and reports.

import { documentAddress, get } from "../core/api.js";
import { act, confirmed, handler } from "../core/dialogs.js";
import { h, show } from "../core/dom.js";
import { actor } from "../core/events.js";
import { _ } from "../core/language.js";
import { mayAct, maySupervise, plant } from "../core/plant.js";
import { polled } from "../core/polled.js";
import { dateTime, duration, localIso, parseRange } from "../core/time.js";
import { button, card, field, note, options, row, table, timeInput } from "../core/widgets.js";
import { labCard } from "../parts/lab.js";
import { batchCheck } from "../parts/limit-check.js";

const SHIFT_S = 8 * 3600;
const MOST_LISTED = 200;
const DETAILS = { lot: _("Lot"), product: _("Product"), supplier: _("Supplier") };
const DECISIONS = { released: _("Released"), held: _("On hold"), rejected: _("Rejected") };

const typed = (text) => h("span", { class: "typed" }, text);
const textInput = (attributes) => h("input", { maxlength: 120, autocomplete: "off", ...attributes });
const textArea = (attributes) => h("textarea", { maxlength: 2000, rows: 3, ...attributes });

export function batchesPage() {
  const batches = polled(() => get("batches"));
  const [running, notes, lab, shift] = [runningBatch(batches.expire), notesCard(), labCard(), shiftReport()];
  const list = h("div");
  const element = h(
    "div",
    { class: "columns two" },
    h("div", null, running.element, notes.element, lab.element),
    h("div", null, shift.element, card(_("Batch reports"), null, list)),
  );

  function update() {
    [running, notes, lab].forEach((part) => part.update());
    const latest = (batches.latest() ?? []).slice(-MOST_LISTED).reverse();
    const rows = latest.map((batch) => batchRow(batch, batches.expire));
    const headings = [_("Batch"), _("Started"), _("Sign-off"), ""];
    show(list, rows.length ? table(headings, rows, { class: "batches" }) : note(_("No batch has been recorded.")));
  }
  return { element, update, opened: shift.fill };
}

function batchRow(batch, onChanged) {
  const { id, name, started, ended, details, sign_off: signed, signed_report: isSaved, expired } = batch;
  const link = (text, path) =>
    h("a", { class: "button", href: documentAddress(path, { batch: id }), target: "_blank" }, text);
  // The page keeps a row's buttons while its content changes, so they ask for the batch as it is now.
  const action = (text, work, allowed) =>
    button(
      text,
      handler(async () => {
        await work((await get("batches")).find((each) => each.id === id) ?? batch);
        onChanged();
      }),
      { disabled: !allowed },
    );
  const buttons = h(
    "div",
    { class: "buttons" },
    link(_("Report"), "report"),
    !expired && link("CSV", "api/export"),
    action(_("Details…"), editDetails, mayAct()),
    action(_("Note…"), addNote, mayAct()),
    action(_("Sign off…"), signOff, maySupervise() && ended !== null),
  );
  const below = (content) => h("div", { class: "note" }, content);
  const copy = isSaved
    ? h("a", { href: documentAddress("report/signed", { batch: id }), target: "_blank" }, _("Report as signed"))
    : _("The signed report is not saved yet.");
  return row(
    [
      [typed(name), details && below(typed(Object.values(details).filter(Boolean).join(" · ")))],
      [dateTime(started), below(ended === null ? _("running") : duration(ended - started))],
      signed ? [DECISIONS[signed.decision], below(typed(actor(signed))), below(copy)] : "–",
      buttons,
    ],
    { "data-key": id },
  );
}

/** Asks again, with what was typed, until the twin takes it or the operator cancels. */
async function untilTaken(title, verb, content, send) {
  const refusal = h("p", { class: "failed", role: "alert" });
  while (await confirmed(title, verb, content, refusal)) {
    try {
      return await send();
    } catch (error) {
      if (!error.status) throw error;
      refusal.textContent = error.message;
    }
  }
}

function detailFields(given = {}) {
  const inputs = Object.keys(DETAILS).map((name) => [name, textInput({ value: given[name] ?? "" })]);
  return {
    fields: inputs.map(([name, input]) => field(DETAILS[name], input)),
    values: () => Object.fromEntries(inputs.map(([name, input]) => [name, input.value])),
    clearLot: () => (inputs[0][1].value = ""),
  };
}

function editDetails({ id, name, details }) {
  const { fields, values } = detailFields(details);
  const send = () => act("batch/details", { id, ...values() }, _("The details were saved."));
  return untilTaken(_("Details of the batch “{name}”", { name }), _("Save"), fields, send);
}

function addNote({ id, name }) {
  const text = textArea();
  const send = () => act("notes", { batch: id, text: text.value }, _("The note was saved."));
  return untilTaken(_("A note on the batch “{name}”", { name }), _("Save"), field(_("Note"), text), send);
}

function signOff({ id, name }) {
  const decision = h(
    "select",
    null,
    options([["held", DECISIONS.held], ...Object.entries(DECISIONS).filter(([key]) => key !== "held")]),
  );
  const [remark, signer] = [textArea(), textInput()];
  const report = h(
    "a",
    { href: documentAddress("report", { batch: id }), target: "_blank" },
    _("Read the report first."),
  );
  const content = [
    h("p", null, report, " ", _("A sign-off stays in the audit trail and cannot be deleted.")),
    field(_("Decision"), decision),
    field(_("Remark"), remark),
    plant.session.accounts ? h("p", null, _("You sign as {name}.", plant.session)) : field(_("Your name"), signer),
  ];
  const signature = () => ({ id, decision: decision.value, remark: remark.value, name: signer.value });
  const send = () => act("batch/sign-off", signature(), _("The batch was signed off."));
  return untilTaken(_("Sign off the batch “{name}”?", { name }), _("Sign off"), content, send);
}

function runningBatch(onChanged) {
  const [name, details] = [textInput({ maxlength: 80, required: true }), detailFields()];
  const [status, buttons] = [h("p"), h("div", { class: "buttons" })];

  async function start() {
    const effect = !plant.description.continuous && h("p", null, _("The model starts anew, with fresh product."));
    if (!(await confirmed(_("Start the batch “{name}”?", { name: name.value.trim() }), _("Start the batch"), effect)))
      return;
    await act("batch/start", { name: name.value }, _("Batch started."));
    name.value = "";
    if (Object.values(details.values()).some(Boolean))
      await act("batch/details", details.values(), _("Batch started."));
    details.clearLot();
    onChanged();
  }

  async function end() {
    if (!(await confirmed(_("End the batch “{name}”?", plant.state.batch), _("End the batch"), batchCheck()))) return;
    await act("batch/end", {}, _("Batch ended."));
    onChanged();
  }

  function update() {
    const { batch } = plant.state;
    const since =
      batch && _("has run since {time}. End it before you start the next.", { time: dateTime(batch.started) });
    show(status, batch ? [h("b", { class: "typed" }, batch.name), " ", since] : _("No batch is running."));
    show(
      buttons,
      button(_("End batch…"), handler(end), { disabled: !batch || !mayAct() }),
      h("button", { class: "primary", disabled: Boolean(batch) || !mayAct() }, _("Start batch…")),
    );
  }
  const form = h("form", { onsubmit: handler(start) }, field(_("New batch"), name), details.fields, buttons);
  return { element: card(_("Batch"), null, status, form), update };
}

function notesCard() {
  const latest = polled(() => get("events", { kind: "note", limit: 5 }));
  const [text, submit, list] = [
    textArea({ required: true }),
    h("button", { class: "primary" }, _("Add note")),
    h("div"),
  ];

  async function add() {
    await act("notes", { text: text.value }, _("The note was saved."));
    text.value = "";
    latest.expire();
  }

  function update() {
    submit.disabled = !mayAct();
    const rows = (latest.latest() ?? []).map((event) => [dateTime(event.epoch), typed(event.why), actor(event)]);
    show(list, rows.length > 0 && table([_("Time"), _("Note"), _("Who")], rows.reverse()));
  }
  const form = h(
    "form",
    { onsubmit: handler(add) },
    field(_("New note"), text),
    h("div", { class: "buttons" }, submit),
  );
  return { element: card(_("Notes"), null, form, list), update };
}

function shiftReport() {
  const [from, to] = [timeInput(), timeInput()];
  const open = (path, query) =>
    handler(() => window.open(documentAddress(path, { ...parseRange(from, to), ...query }), "_blank"));
  const buttons = h(
    "div",
    { class: "buttons" },
    button(_("Events CSV"), open("api/export", { events: true })),
    button("CSV", open("api/export")),
    h("button", { class: "primary" }, _("Report")),
  );
  const form = h("form", { onsubmit: open("report") }, field(_("From"), from), field(_("To"), to), buttons);
  const fill = () =>
    ([from.value, to.value] = [localIso(plant.state.epoch - SHIFT_S), localIso(plant.state.epoch + 1)]);
  return { element: card(_("Shift report"), null, form), fill };
}
