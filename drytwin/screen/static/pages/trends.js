// Any quantity over any range of the record, with an earlier batch behind it.

import { documentAddress, get } from "../core/api.js";
import { handler } from "../core/dialogs.js";
import { h, show } from "../core/dom.js";
import { _ } from "../core/language.js";
import { changed, plant } from "../core/plant.js";
import { polled } from "../core/polled.js";
import { quantity } from "../core/quantities.js";
import { dateTime, duration, localIso, parseRange } from "../core/time.js";
import { button, field, note, options, timeInput } from "../core/widgets.js";
import { estimateKey, lanesFor, leadingEstimates, setpointKeys } from "../trend/lanes.js";
import { trend, usualSpan } from "../trend/trend.js";

const SPANS = [600, 3600, 8 * 3600, 86400, 7 * 86400];
const GROUPS = {
  estimates: _("Estimated"),
  setpoints: _("Setpoints"),
  readings: _("Measured"),
  constants: _("Tracked constants"),
};
const MOST_SERIES = 16;

export function trendsPage() {
  let keys = [...leadingEstimates().map(estimateKey), ...setpointKeys()].slice(0, MOST_SERIES);
  let period = { span: SPANS.find((span) => span >= usualSpan()) ?? SPANS.at(-1) };

  const batches = polled(() => get("batches"));
  const [from, to] = [timeInput(), timeInput()];
  const earlier = h("select", { onchange: changed });
  const spans = h("div", { class: "segments", role: "group", "aria-label": _("Up to now") });
  const links = h("div", { class: "buttons" });
  const choices = h("div", { class: "scrolls" });
  const chart = trend(_("Trends"), (range) => range && choose({ range }));
  const showRange = handler(() => choose({ range: parseRange(from, to) }));
  const element = h(
    "div",
    { class: "trends" },
    h(
      "form",
      { class: "toolbar", onsubmit: showRange },
      spans,
      field(_("From"), from),
      field(_("To"), to),
      h("button", null, _("Show")),
    ),
    h("section", { class: "card plot" }, h("div", { class: "scrolls" }, chart.element)),
    h("aside", { class: "card" }, field(_("Earlier batch as a backdrop"), earlier), choices, links),
  );

  const shownRange = () => period.range ?? { start: plant.state.epoch - period.span, end: plant.state.epoch };

  function fillRange() {
    [from.value, to.value] = [localIso(shownRange().start), localIso(shownRange().end)];
  }

  function choose(chosen) {
    period = chosen;
    fillRange();
    changed();
  }

  function toggle(key) {
    keys = keys.includes(key) ? keys.filter((each) => each !== key) : [...keys, key];
    changed();
  }

  /** The earlier batch starts where the latest batch of the range does, or else where the range does. */
  function backdrop(all) {
    const chosen = all.find(({ id }) => id === earlier.value);
    if (!chosen) return null;
    const { start, end } = shownRange();
    const front = all.findLast(({ started, ended }) => started <= end && (ended ?? Infinity) > start);
    const origin = front?.started ?? period.range?.start ?? (period.origin ??= start);
    return { started: chosen.started, ended: chosen.ended, shift: origin - chosen.started };
  }

  function choice(key, name) {
    const chosen = keys.includes(key);
    const disabled = chosen ? keys.length === 1 : keys.length >= MOST_SERIES;
    return h(
      "label",
      { class: "choice", "data-key": key },
      h("input", { type: "checkbox", checked: chosen, disabled, onclick: () => toggle(key) }),
      quantity(name).label,
    );
  }

  function update() {
    const all = batches.latest() ?? [];
    const ended = all.filter((batch) => batch.ended !== null && !batch.expired).reverse();
    show(
      earlier,
      options([["", _("None")], ...ended.map(({ id, name, started }) => [id, `${name} (${dateTime(started)})`])]).map(
        keyedByValue,
      ),
    );
    show(
      spans,
      SPANS.map((span) =>
        button(duration(span).replace("\u00a0", " "), () => choose({ span }), {
          "aria-pressed": String(span === period.span),
        }),
      ),
    );
    show(
      choices,
      Object.entries(GROUPS).map(([group, title]) => {
        const names = Object.keys(plant.state[group]).filter((name) => !plant.description.lab_signals.includes(name));
        return names.length > 0 && [h("h2", null, title), names.map((name) => choice(`${group}.${name}`, name))];
      }),
      note(
        _("Bands are two standard deviations. Target and limits are the present ones. Drag across the chart to zoom."),
      ),
    );
    const range = { start: Math.floor(shownRange().start), end: Math.ceil(shownRange().end) };
    show(
      links,
      h("a", { class: "button", href: documentAddress("report", range), target: "_blank" }, _("Report")),
      h("a", { class: "button", href: documentAddress("api/export", range), target: "_blank" }, "CSV"),
    );
    chart.element.style.minHeight = `${lanesFor(keys).length * 6.5}rem`;
    chart.update({ keys, span: period.span, range: period.range, backdrop: backdrop(all) });
  }

  return { element, update, opened: fillRange };
}

function keyedByValue(option) {
  option.dataset.key = option.value;
  return option;
}
