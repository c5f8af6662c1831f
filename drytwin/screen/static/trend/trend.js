// A chart that keeps itself loaded: from the record at first, and then from the ticks as they arrive.

import { ignoreProblem } from "../core/api.js";
import { h } from "../core/dom.js";
import { isLive, plant } from "../core/plant.js";
import { theme } from "../core/theme.js";
import { drawChart, loadPlotly, zoomedRange } from "./chart.js";
import { lanesFor } from "./lanes.js";
import { appendState, loadEvents, loadSeries, POINTS } from "./past.js";

const EVENTS_EVERY_MS = 4000;
const ASLEEP_MS = 8000; // without an update for this long, ticks were missed
const REDRAW_EVERY_MS = 900;
const RETRY_MS = 3000;

/** The time that a live chart looks back by default: some hundred ticks, or the batch so far. */
export function usualSpan() {
  const { continuous, period_s } = plant.description;
  const { batch, epoch } = plant.state;
  const least = 600 * period_s;
  const doublings = continuous || !batch ? 0 : Math.ceil(Math.log2(Math.max((epoch - batch.started) / least, 1)));
  return least * 2 ** doublings;
}

/**
 * `update` takes `{ keys, span }` for a live chart or `{ keys, range }` for a past one,
 * and optionally `backdrop` (a batch and the `shift` that aligns it), `whatIf` (a forecast)
 * and `unplotted` (more keys to keep loaded, for `series`).
 */
export function trend(label, onZoom) {
  const element = h("div", { class: "chart", role: "img", "aria-label": label });
  let loaded = null;
  let loading = false;
  let wanted, drawn;
  let [lastUpdate, lastEvents, lastDraw, lastFailure] = [-Infinity, -Infinity, -Infinity, -Infinity];

  const identity = ({ keys, unplotted, span, range, backdrop }) =>
    JSON.stringify([keys, unplotted, span, range, backdrop]);

  async function load(request) {
    const { start, end } = request.range ?? { start: plant.state.epoch - request.span };
    const lanes = lanesFor(request.keys);
    loading = true;
    try {
      const [series, events, backdrop, ready] = await Promise.all([
        loadSeries(
          [...new Set([...lanes.flat(), ...(request.unplotted ?? [])])],
          start,
          end ?? plant.state.epoch + request.span,
        ),
        loadEvents(start, end),
        request.backdrop && loadBackdrop(request.backdrop, lanes),
        loadPlotly(),
      ]);
      if (ready)
        loaded = {
          identity: identity(request),
          lanes,
          series,
          events,
          backdrop,
          epoch: plant.state.epoch,
          appended: 0,
        };
      else lastFailure = performance.now();
      lastUpdate = lastEvents = performance.now();
      lastDraw = -Infinity;
    } catch (error) {
      lastFailure = performance.now();
      ignoreProblem(error);
    } finally {
      loading = false;
    }
    if (element.isConnected) update(wanted);
  }

  function follow({ span }, now) {
    const { state } = plant;
    if (now - lastUpdate > ASLEEP_MS || state.epoch < loaded.epoch || loaded.appended > POINTS || !isLive())
      loaded.outdated = true;
    lastUpdate = now;
    if (loaded.outdated) return;
    if (state.epoch > loaded.epoch) loaded.appended += 1;
    loaded.epoch = state.epoch;
    appendState(loaded.series, state);
    if (now - lastEvents < EVENTS_EVERY_MS) return;
    lastEvents = now;
    const target = loaded;
    loadEvents(state.epoch - span).then((events) => (target.events = events), ignoreProblem);
  }

  function update(request) {
    wanted = request;
    const now = performance.now();
    const current = loaded?.identity === identity(request);
    if (current && !request.range) follow(request, now);
    if ((!current || loaded.outdated) && !loading && plant.lostSince === null && now - lastFailure > RETRY_MS) {
      if (!current || isLive()) load(request);
    }
    element.setAttribute("aria-busy", String(!current));
    if (current && !document.hidden) draw(request, now);
  }

  function draw(request, now) {
    const { state, view, showTruth } = plant;
    const looks = JSON.stringify([
      theme(),
      element.clientWidth,
      element.clientHeight,
      showTruth,
      state.goal,
      request.whatIf,
    ]);
    const content = request.range ? "" : JSON.stringify([state.sequence, loaded.events.length, view.forecast]);
    const isNew = drawn?.loaded !== loaded || drawn.looks !== looks;
    if (!isNew && (drawn.content === content || now - lastDraw < REDRAW_EVERY_MS)) return;
    const isFirst = !drawn;
    [drawn, lastDraw] = [{ loaded, looks, content }, now];
    drawChart(element, { ...loaded, ...(request.range ?? liveRange(request, loaded)), zoomable: Boolean(onZoom) });
    if (isFirst && onZoom) element.on("plotly_relayout", (change) => onZoom(zoomedRange(element, change)));
  }

  const series = () =>
    Object.fromEntries(
      Object.entries(loaded?.series ?? {}).map(([key, points]) => [
        key,
        points.filter(({ time }) => time >= plant.state.epoch - wanted.span),
      ]),
    );

  return { element, update, series };
}

function liveRange({ span, whatIf, backdrop }, { series }) {
  const { state, view } = plant;
  const now = state.epoch;
  const horizon =
    Math.max((whatIf ?? view.forecast)?.epoch.at(-1) ?? now, backdrop ? backdrop.ended + backdrop.shift : now) - now;
  // A twin that has just started fills the chart with what it has.
  const recorded = now - (Object.values(series)[0]?.[0]?.time ?? now);
  const back = Math.min(span, Math.max(recorded, span / 10));
  const room = plant.description.continuous ? Math.min(1.5 * back, span / 2) : 4 * back;
  return {
    start: now - back,
    end: now + Math.min(horizon, whatIf || backdrop ? Infinity : room),
    now,
    forecast: view.forecast,
    whatIf,
  };
}

async function loadBackdrop({ started, ended, shift }, lanes) {
  const series = await loadSeries(
    lanes.map(([key]) => key),
    started,
    ended,
  );
  for (const point of Object.values(series).flat()) point.time += shift;
  return series;
}
