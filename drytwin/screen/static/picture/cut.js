// A cut through the particle or layer, and its temperature from core to surface as a curve.

import { svg } from "../core/dom.js";
import { _ } from "../core/language.js";
import { circle, extent, figure, innerBoundaries, length, line, path, steps, strip, text, valueAt } from "./drawing.js";
import { degrees, temperatureUnit, wetBasis } from "./scale.js";

const RINGS = 32;
const LEAST_SPAN_K = 2; // so that a hundredth of a kelvin does not look like a cliff

/** Without `withBody` there is only the curve, because the body stands beside it as a tray or a stack. */
export function cut({ kind, shape, cut: profile }, withBody, colour, width, height, em) {
  const side = withBody ? Math.min(height - 4, width * 0.33) : 0;
  const axis = temperatureAxis(profile);
  const body = () =>
    shape === "slab"
      ? strip(profile, colour, { x: 1, y: 2, width: side, height: height - 4 })
      : disc(profile, colour, axis, side / 2 + 1, height / 2, side / 2);
  const names = shape === "slab" ? [kind === "tray" ? _("Plate") : _("Bottom"), _("Top")] : [_("Core"), _("Surface")];
  const drawn = withBody ? profile : { ...profile, moisture: null };
  return [
    withBody && body(),
    curve(drawn, names, colour, axis, side + (withBody ? 4.2 : 3.4) * em, width - 4, height, em),
  ];
}

/** Round temperatures, as they are shown, that enclose the profile. */
function temperatureAxis({ temperature }) {
  const [least, most] = [Math.min(...temperature), Math.max(...temperature)].map(temperatureUnit().shown);
  const step = [1, 2, 5, 10, 20, 50, 100, 200].find((each) => 2.5 * each >= most - least) ?? 500;
  const low = Math.floor(Math.min(least, (least + most - LEAST_SPAN_K / 2) / 2) / step) * step;
  const count = Math.max(Math.ceil((most - low) / step), 2);
  return { low, high: low + count * step, step, ticks: steps(count + 1).map((index) => low + index * step) };
}

/** On the belt's wide scale a hot particle is nearly one colour, so isotherms show where its temperature changes. */
function disc(profile, colour, { step }, x, y, radius) {
  const { shown } = temperatureUnit();
  const band = (ring) => Math.floor(shown(valueAt(profile, ring / (4 * RINGS))) / (step / 2));
  const isotherms = steps(4 * RINGS).filter((ring) => ring > 0 && band(ring) !== band(ring - 1));
  return svg(
    "g",
    { class: "coloured" },
    steps(RINGS).map((ring) =>
      circle(x, y, radius * (1 - ring / RINGS), { fill: colour(valueAt(profile, 1 - (ring + 0.5) / RINGS)) }),
    ),
    isotherms.map((ring) => circle(x, y, (radius * ring) / (4 * RINGS), { class: "isotherm" })),
    innerBoundaries(profile).map((share) => circle(x, y, radius * share, { class: "boundary" })),
    circle(x, y, radius, { class: "outline" }),
    line(x, y, x + radius, y, "radius"),
    [x, x + radius].map((at) => circle(at, y, 3, { class: "pin" })),
  );
}

function curve(profile, names, colour, { low, high, ticks }, left, right, height, em) {
  const wet = profile.moisture && height > 9 * em && right - left > 12.5 * em;
  const [top, bottom] = [0.6 * em, height - (wet ? 4.1 : 2.8) * em];
  const x = (share) => left + share * (right - left);
  const { shown, stored, brief } = temperatureUnit();
  const y = (temperature) => bottom - ((shown(temperature) - low) / (high - low)) * (bottom - top);
  const points = profile.position_m.map(
    (position, index) => `${x(position / extent(profile))} ${y(profile.temperature[index])}`,
  );
  const roomy = (bottom - top) / ticks.length > 0.9 * em;
  const ends = names.map((name, share) => {
    const anchor = share ? "end" : "start";
    // In a narrow picture the core's figures start under the axis.
    const at = share || right - left > 11 * em ? x(share) : left - 3 * em;
    return [
      circle(x(share), y(valueAt(profile, share)), 0.28 * em, { class: "dot", fill: colour(valueAt(profile, share)) }),
      text(at, bottom + 1.25 * em, name, anchor, "soft"),
      figure(at, bottom + 2.5 * em, degrees(valueAt(profile, share)), anchor),
      wet && figure(at, bottom + 3.8 * em, wetBasis(valueAt(profile, share, profile.moisture)), anchor, "lesser"),
    ];
  });
  return [
    path(`M${left} ${top}H${right}V${bottom}H${left}Z`, "well"),
    ticks.map((tick) => [
      line(left, y(stored(tick)), right, y(stored(tick)), "grid"),
      (roomy || tick === low || tick === high) &&
        text(left - 0.5 * em, y(stored(tick)) + 0.3 * em, brief(stored(tick)), "end", "tick"),
    ]),
    innerBoundaries(profile).map((share) => line(x(share), top, x(share), bottom, "layer")),
    path(`M${points.join("L")}`, "curve"),
    right - left > (4.6 + 1.05 * Math.max(names[1].length, 7)) * em &&
      text(x(0.5), bottom + 1.25 * em, `← ${length(extent(profile))} →`, "middle", "soft"),
    ends,
  ];
}
