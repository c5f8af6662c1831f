// The few building blocks that every page shares.

import { h } from "./dom.js";

export const card = (title, attributes, ...children) =>
  h(
    "section",
    { "aria-label": title, ...attributes, class: `card ${attributes?.class ?? ""}` },
    h("h2", null, title),
    children,
  );

export const button = (text, onclick, attributes) => h("button", { type: "button", onclick, ...attributes }, text);

export const note = (text) => h("p", { class: "note" }, text);

export const field = (text, input, unit) =>
  h("label", { class: "field" }, h("span", null, text), input, unit && h("span", { class: "unit" }, unit));

// A number input would drop a decimal comma in some locales.
export const numberInput = (attributes) =>
  h("input", { type: "text", inputmode: "decimal", autocomplete: "off", class: "number", ...attributes });

export const timeInput = () => h("input", { type: "datetime-local", step: 1 });

export const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));

/** `rows` holds arrays of cells, or finished rows. */
export function table(headings, rows, attributes) {
  const head = h(
    "tr",
    null,
    headings.map((text) => h("th", { scope: "col" }, text)),
  );
  const body = rows.map((cells) => (Array.isArray(cells) ? row(cells) : cells));
  return h("table", attributes, h("thead", null, head), h("tbody", null, body));
}

export const row = (cells, attributes) =>
  h(
    "tr",
    attributes,
    cells.map((cell) => h("td", null, cell)),
  );
