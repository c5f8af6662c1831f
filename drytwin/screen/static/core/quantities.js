// From the product's units to what people read, and back. drytwin/text/quantities.py does the same for sentences.

import { Problem } from "./api.js";
import { _, decimalMark, inFahrenheit, local, words } from "./language.js";
import { plant } from "./plant.js";
import { duration } from "./time.js";

export const UNKNOWN = "– –";

const same = (value) => value;
const scaled = (factor, zero = 0) => ({
  shown: (value) => value * factor + zero,
  stored: (value) => Number(((value - zero) / factor).toPrecision(14)), // so that 248 °F is exactly 120 °C
});
const UNITS = {
  degC: inFahrenheit ? { text: "°F", decimals: 1, ...scaled(1.8, 32) } : { text: "°C", spread: "K", decimals: 1 },
  K: inFahrenheit ? { text: "°F", decimals: 1, ...scaled(1.8) } : { text: "K", decimals: 1 },
  "kg/kg": {
    text: _("% w.b."),
    decimals: 1,
    shown: (dry) => (100 * dry) / (1 + dry),
    stored: (wet) => wet / (100 - wet),
  },
  fraction: { text: "%", decimals: 1, ...scaled(100) },
  "%": { text: "%", decimals: 1 },
  m: { text: _("mm"), decimals: 1, ...scaled(1000) },
  s: { text: _("s"), decimals: 0 },
  "mg/g": { text: _("mg/g"), decimals: 2 },
};
const MINUTES = { text: _("min"), decimals: 1, ...scaled(1 / 60) }; // for a time that can be set to ten minutes or more
const POSSIBLE = { "kg/kg": { min: 0 }, fraction: { min: 0, max: 1 } }; // for what is not an estimate
const MOST_PLACES = 5;

/** How to name, convert and print the estimate, signal or constant `name`. */
export function quantity(name, ownUnit = "") {
  const { labels, possible, actuators } = plant.description;
  const label = labels[name] ?? { text: words(name), unit: ownUnit, calibrated: true };
  const form = label.unit === "s" && actuators[name]?.max >= 600 ? MINUTES : UNITS[label.unit];
  const {
    text: unit = _(label.unit.replace("m2", "m²").replace("m3", "m³")),
    spread = unit,
    decimals,
    shown = same,
    stored = same,
  } = form ?? {};
  // Only a constant can be so small that it needs an exponent. For anything else, that is zero.
  const places = (value) =>
    decimals ?? Math.min(threeFigures(value), name in plant.state.constants ? Infinity : MOST_PLACES);
  const number = (value) => (value == null ? UNKNOWN : fixed(shown(value), places(shown(value))));
  const { min = -Infinity, max = Infinity } = possible[name] ?? POSSIBLE[label.unit] ?? {};
  // An estimate beyond an end, as condensation is for evaporation, shows that this end does not hold.
  const band = ({ value, sd }) => [
    Math.max(value - 2 * (sd ?? 0), value < min ? -Infinity : min),
    Math.min(value + 2 * (sd ?? 0), value > max ? Infinity : max),
  ];
  const isClipped = ({ value, sd }) => band({ value, sd }).some((end) => end === min || end === max);
  const range = (estimate) => {
    const [from, to] = band(estimate).map(shown);
    const digits = to - from >= 10 ? 0 : places(to);
    const least = 10 ** -digits; // never "0 to 0", which would claim certainty
    const ends = from === shown(min) ? [from, Math.max(to, from + least)] : [Math.min(from, to - least), to];
    const [low, high] = ends.map((end) => trimmed(fixed(end, digits)));
    return _("{low} to {high}", { low, high }).replaceAll(" ", "\u00a0");
  };
  const margin = ({ value, sd }) => {
    const [half, usual] = [shown(value + 2 * sd) - shown(value), places(shown(value))];
    const digits = half >= 10 ? 0 : usual > MOST_PLACES ? places(half) : usual;
    return fixed(Math.max(half, 10 ** -usual), digits); // never "± 0.0", which would claim certainty
  };
  return {
    name,
    label: label.text,
    calibrated: label.calibrated,
    isTemperature: label.unit === "degC",
    unit,
    shown,
    stored,
    number,
    band,
    text(value) {
      if (value == null) return UNKNOWN;
      return form === UNITS.s && value >= 600 ? duration(value) : withUnit(number(value), unit);
    },
    /** For a target or a limit, which needs no padding with zeros. */
    brief: (value, named = unit) => withUnit(trimmed(number(value)), named),
    /** Where ± would reach the impossible, the range that is left. */
    margin(estimate) {
      if (estimate?.value == null || !estimate.sd) return "";
      return isClipped(estimate) ? withUnit(range(estimate), unit) : withUnit(`±\u00a0${margin(estimate)}`, spread);
    },
    /** The value as a form field holds it. */
    typed: (value) => (value == null ? "" : local(Number(shown(value).toPrecision(4)))),
    /** What was typed, with every digit of it. */
    echo: (text) => withUnit(local(tidy(text).replace(",", ".")), unit),
    parse(text) {
      const typed = parseNumber(text, label.text);
      if (label.unit === "kg/kg" && !(typed >= 0 && typed < 100)) {
        throw new Problem(_("{name}: a moisture on wet basis lies between 0 and 100 %.", { name: label.text }));
      }
      return stored(typed);
    },
  };
}

const withUnit = (number, unit) => (unit ? `${number}\u00a0${unit}` : number);
const trimmed = (number) => number.replace(/[.,]0+$/, "");
const threeFigures = (value) => (value ? Math.max(2 - Math.floor(Math.log10(Math.abs(value))), 0) : 0);

function fixed(value, places) {
  if (places <= MOST_PLACES) return local((Number(value.toFixed(places)) || 0).toFixed(places));
  const [digits, power] = value.toExponential(2).split("e");
  return `${local(digits)}×10${String(Number(power)).replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻")}`;
}

const tidy = (text) => text.normalize("NFKC").trim().replace("−", "-");

function parseNumber(given, name) {
  const text = tidy(given);
  if (!text) throw new Problem(_("{name}: enter a number.", { name }));
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) {
    throw new Problem(_("{name}: “{text}” is not a number. Write it like 12.5 or 12,5.", { name, text }));
  }
  if (decimalMark !== "," && /^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    const ways = { name, text, whole: text.replace(",", ""), decimal: text.replace(",", ".") };
    throw new Problem(_("{name}: “{text}” can be read two ways. Write {whole} or {decimal}.", ways));
  }
  return Number(text.replace(",", "."));
}

export function limitsText(name, { min, max }) {
  const { number, text } = quantity(name);
  if (min != null && max != null) return _("{low} to {high}", { low: number(min), high: text(max) });
  if (min != null) return _("at least {limit}", { limit: text(min) });
  return max != null ? _("at most {limit}", { limit: text(max) }) : _("none");
}

/** In whole percent, and never a certainty. */
export const chanceText = (chance) => `${Math.min(Math.max(Math.round(100 * chance), 1), 99)}\u00a0%`;

/** The words beside a mark of the goal. */
export const MARKS = {
  min: (value) => _("min {value}", { value }),
  target: (value) => _("target {value}", { value }),
  max: (value) => _("max {value}", { value }),
};
