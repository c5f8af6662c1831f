// The plant's language and unit of temperature. The server translates the twin's sentences, and the page its own.

import display from "../display.js";

export const { language, decimal_mark: decimalMark } = display;
export const inFahrenheit = display.temperature_unit === "degF";

const catalogue = new Map(Object.entries(display.catalogue));

/** `english` in the plant's language, with each `{name}` in it replaced from `values`. */
export const _ = (english, values = {}) =>
  (catalogue.get(english) ?? english).replace(/\{(\w+)\}/g, (placeholder, name) => values[name] ?? placeholder);

/** A name such as `wetter-feed` as a heading. */
export const words = (name) => _(name.replace(/[-_]/g, " ")).replace(/^./, (letter) => letter.toUpperCase());

const TIME_UNITS = [_("d"), _("h"), _("min"), _("s")].join("|");
const BEFORE_UNIT = new RegExp(`(?<=\\d) (?=°|[\\p{L}·]+/|(?:${TIME_UNITS})(?!\\p{L}))`, "gu");

/** One of the twin's sentences, in which no line ends between a number and its unit. */
export const unbroken = (sentence) => sentence?.replace(BEFORE_UNIT, "\u00a0");

/** Digits that JavaScript wrote, with the language's decimal mark and a true minus sign. */
export const local = (digits) => String(digits).replace(".", decimalMark).replace("-", "−");

document.documentElement.lang = language;
