// Draws lanes over one time axis with plotly.
// A scene is `{ lanes, start, end, series, events, now, forecast, whatIf, backdrop, zoomable }`.

import { describeEvent } from "../core/events.js";
import { _, decimalMark } from "../core/language.js";
import { plant } from "../core/plant.js";
import { MARKS, quantity } from "../core/quantities.js";
import { colour, rem } from "../core/theme.js";
import { zoneOffset } from "../core/time.js";
import { groupOf, nameOf } from "./past.js";
import { valueRange } from "./range.js";
import { laneTraces, plain } from "./traces.js";

const EVENT_SYMBOLS = {
  alarm: "triangle-up",
  mode: "square",
  goal: "circle",
  batch: "triangle-right",
  sample: "diamond",
  twin: "circle-open",
};
const TICK_FORMATS = [
  { dtickrange: [null, 59000], value: "%H:%M:%S" },
  { dtickrange: [59001, 7200000], value: "%H:%M" },
  { dtickrange: [7200001, 86399000], value: _("%a %H:%M") },
  { dtickrange: [86399001, null], value: _("%a %d %b") },
];

let library;

/** Loaded on first use, so that the figures never wait for it. A failed load is tried again. */
export function loadPlotly() {
  library ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      script.remove();
      library = undefined;
      resolve(null);
    };
    document.head.append(script);
  });
  return library;
}

export function drawChart(element, scene) {
  // One offset for the whole axis keeps it running forwards through a change to or from summer time.
  const offset = zoneOffset(scene.end);
  const x = (epoch) => new Date((epoch + offset) * 1000).toISOString().slice(0, -1);
  const size = Math.max(0.8 * rem(), 12);
  const isNarrow = element.clientWidth < 45 * size;
  const margin = { l: 5.8 * size, r: (isNarrow ? 3 : 9.4) * size, t: 0, b: 1.9 * size };
  const height = element.clientHeight - margin.b;
  const layout = {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { ...margin, autoexpand: false },
    font: { family: getComputedStyle(element).fontFamily, size, color: colour("soft") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: colour("well"),
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("ink"), size } },
    dragmode: scene.zoomable ? "zoom" : false,
    showlegend: true,
    separators: `${decimalMark}\u00a0`,
    xaxis: {
      type: "date",
      range: [x(scene.start), x(scene.end)],
      anchor: "y",
      gridcolor: colour("grid"),
      tickformatstops: TICK_FORMATS,
      hoverformat: `${_("{year}-{month}-{day}", { year: "%Y", month: "%m", day: "%d" })} %H:%M:%S`,
      tickangle: 0,
      nticks: Math.floor(element.clientWidth / (9 * size)),
      fixedrange: !scene.zoomable,
    },
    yaxis: {
      domain: [0, (1.3 * size) / height],
      range: [-1, 1],
      tickvals: [0],
      ticktext: [`${_("Events")}\u00a0\u00a0`],
      showgrid: false,
      zeroline: false,
      fixedrange: true,
    },
    shapes: [],
    annotations: [],
  };
  const traces = [eventTrace(scene.events, x)];

  // Plotly gives a legend that starts left of the plot only half of the width.
  const legendWidth = isNarrow ? element.clientWidth / 2 : element.clientWidth - margin.l - margin.r;
  const keyed = new Set();
  const lanes = scene.lanes.map((keys, index) => {
    // A kind of line that an upper lane has explained needs no second key.
    const own = laneTraces(keys, scene, x).map((trace) => ({ showlegend: !keyed.has(trace.name), ...trace }));
    for (const { name } of own) keyed.add(name);
    const legendRoom = ((0.6 + 1.5 * legendRows(own, legendWidth, size)) * size) / height;
    return { keys, own, legendRoom, weight: groupOf(keys[0]) === "setpoints" ? 0.6 : index === 0 ? 1.6 : 1 };
  });
  const total = (part) => lanes.reduce((sum, lane) => sum + lane[part], 0);
  const perWeight = Math.max(1 - (1.9 * size) / height - total("legendRoom"), 0.1) / total("weight");
  let top = 1;
  lanes.forEach(({ keys, own, legendRoom, weight }, index) => {
    const number = index + 2;
    const domain = [Math.max(top - legendRoom - weight * perWeight, 0), top - legendRoom];
    const q = quantity(nameOf(keys[0]));
    const marks = groupOf(keys[0]) === "estimates" ? goalMarks(q, isNarrow) : [];
    const range = valueRange(
      [...own, ...marks].flatMap(({ y }) => y),
      q,
    );
    const pixels = (domain[1] - domain[0]) * height;
    layout[`yaxis${number}`] = {
      domain,
      range,
      anchor: "x",
      ticksuffix: ` ${plain(q.unit)} `,
      gridcolor: colour("grid"),
      zeroline: false,
      fixedrange: true,
      ...ticks(range, pixels / (1.35 * size)),
    };
    layout[`legend${number}`] = {
      orientation: "h",
      x: isNarrow ? -margin.l / (element.clientWidth - margin.l - margin.r) : 0,
      y: domain[1],
      yanchor: "bottom",
      bgcolor: "rgba(0,0,0,0)",
      font: { color: colour("ink") },
      itemclick: false,
      itemdoubleclick: false,
      traceorder: "normal",
    };
    // An empty lane keeps its axis and says that it is empty.
    const lines = own.length
      ? own
      : [
          {
            x: [null],
            y: [null],
            mode: "none",
            name: plain(_("{name}: nothing recorded in this range", { name: q.label })),
          },
        ];
    traces.push(...lines.map((trace) => ({ ...trace, yaxis: `y${number}`, legend: `legend${number}` })));
    addMarks(layout, marks, `y${number}`, ((range[1] - range[0]) * 1.1 * size) / pixels);
    if (scene.now < scene.end)
      layout.shapes.push({
        type: "line",
        x0: x(scene.now),
        x1: x(scene.now),
        yref: "paper",
        y0: domain[0],
        y1: domain[1],
        line: { color: colour("soft"), width: 1 },
      });
    top = domain[0];
  });
  element.axisOffset = offset;
  return window.Plotly.react(element, traces, layout, {
    displayModeBar: false,
    doubleClick: false,
    showTips: false,
    showAxisRangeEntryBoxes: false,
  });
}

/** The range, as epochs, to which a plotly relayout event zoomed. */
export function zoomedRange(element, change) {
  const [start, end] = [0, 1].map(
    (side) => Date.parse(`${`${change[`xaxis.range[${side}]`]}`.replace(" ", "T")}Z`) / 1000 - element.axisOffset,
  );
  return end - start >= 1 ? { start, end } : null;
}

const ruler = document.createElement("canvas").getContext("2d");

/** Plotly sets a legend that is too long for one row in columns of equal width. */
function legendRows(traces, room, size) {
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  const widths = traces.filter(({ showlegend }) => showlegend).map(({ name }) => ruler.measureText(name).width + 50);
  if (widths.reduce((sum, width) => sum + width, 0) <= room) return 1;
  return Math.ceil(widths.length / Math.max(Math.floor(room / Math.max(...widths)), 1));
}

function goalMarks(q, isNarrow) {
  const { targets, limits } = plant.state.goal;
  const marks = [
    ["min", limits[q.name]?.min],
    ["target", targets[q.name]],
    ["max", limits[q.name]?.max],
  ];
  return marks
    .filter(([, value]) => value != null)
    .map(([kind, value]) => ({
      kind,
      y: q.shown(value),
      text: isNarrow ? q.brief(value, "") : MARKS[kind](q.brief(value)),
    }));
}

function addMarks(layout, marks, yref, lineHeight) {
  const middle = (marks.length - 1) / 2;
  const centre = marks.reduce((sum, { y }) => sum + y, 0) / marks.length;
  const crowded = marks.some(({ y }, index) => index > 0 && y - marks[index - 1].y < lineHeight);
  marks.forEach(({ kind, y, text }, index) => {
    const line =
      kind === "target"
        ? { color: colour("soft"), width: 1, dash: "10px,5px" }
        : { color: colour("limit"), width: 1.5 };
    layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line });
    layout.annotations.push({
      xref: "paper",
      x: 1,
      xanchor: "left",
      xshift: 4,
      yref,
      y: crowded ? centre + (index - middle) * lineHeight : y,
      text: plain(text),
      showarrow: false,
    });
  });
}

/** At least two round values, and otherwise no more than `room` or six. */
function ticks([low, high], room) {
  const decade = 10 ** Math.floor(Math.log10(high - low));
  const count = (step) => Math.floor(high / step) - Math.ceil(low / step) + 1;
  const steps = [5, 2, 1, 0.5, 0.2].map((factor) => factor * decade).filter((step) => count(step) >= 2);
  const fitting = steps.findLast((step) => (high - low) / step <= Math.min(room, 6));
  const step = fitting ?? steps[0];
  const tickformat = step < 1e-5 ? ".2e" : `.${Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0)}f`;
  return { tick0: Math.ceil(low / step) * step, dtick: fitting ?? step * (count(step) - 1), tickformat };
}

const eventTrace = (events, x) => ({
  x: [null, ...events.map(({ epoch }) => x(epoch))],
  y: [null, ...events.map(() => 0)],
  text: ["", ...events.map((event) => plain(describeEvent(event)))],
  hovertemplate: "%{text}<extra></extra>",
  mode: "markers",
  cliponaxis: false,
  marker: {
    size: 10,
    symbol: ["circle", ...events.map(({ kind }) => EVENT_SYMBOLS[kind])],
    color: ["", ...events].map((event) => colour(event.kind === "alarm" ? event.new : "soft") || colour("soft")),
  },
  showlegend: false,
});
