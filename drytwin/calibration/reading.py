"""From a run's rows to what a fit takes, screened as the live twin screens them."""

import hashlib
import math
from array import array
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from drivers.errors import InputError
from drivers.logs import Run
from drivers.reading import Reading
from drytwin.plantfile import Plant
from drytwin.replays.ticks import run_up_s, through_log
from drytwin.tick.validation import FROZEN, IMPLAUSIBLE, SignalValidation
from twin.calibration.curves import Curve
from twin.calibration.fronts import without_fronts
from twin.calibration.instrumented import Instrumented
from twin.calibration.recording import Readings, Recording
from twin.calibration.stretch import Stretch, stretches
from twin.sensors import Sensor
from twin.spec import Array

MOST_TIMES = 500_000


@dataclass(frozen=True)
class Window:
    """--from, --to and --anew, which mean what they mean to a replay."""

    start: str | None
    end: str | None
    anew: bool

    def ends(self, run: Run) -> tuple[float, float]:
        first = -math.inf if self.start is None else run.parse_time(self.start)
        return first, math.inf if self.end is None else run.parse_time(self.end)


@dataclass(frozen=True)
class ReadRun:
    name: str
    start: float  # on the log's own clock, from which the stretches' times count
    span: str
    digest: str  # of its readings
    stretches: list[Stretch]
    notes: list[str]
    source: Run


def read(plant: Plant, model: Instrumented, window: Window, job: tuple[int, Run]) -> ReadRun:
    number, run = job
    first, last = window.ends(run)
    recording, start, notes = _recording(plant, model, run, first, last, run_up_s(plant, window.anew))
    settled = without_fronts(model, recording)
    found = stretches(model, settled, number, plant.period_s)
    logged, offered = (sum(len(own.times) for own in each.readings) for each in (recording, settled))
    used = sum(stretch.averaging.shape[1] for stretch in found)
    if not used:
        raise InputError(
            f"{run.name} has no reading that the model can be compared with. "
            "Name a probe's column with --map, such as --map core_temperature=COLUMN."
        )
    if offered < logged:
        notes.append(f"{run.name}: samples that were taken just as the feed changed are left out ({logged - offered}).")
    if used < offered:
        notes.append(
            f"{run.name}: {offered - used} of {offered} readings are left out, since their sensor saw no product "
            "whose whole way is in the log. That is usual at the start of a log."
        )
    digest = hashlib.sha256(b"".join(own.values.tobytes() for own in recording.readings)).hexdigest()[:12]
    ends = run.format_time(max(start, first)), run.format_time(start + recording.times[-1])
    span = " to ".join(ends) + ("" if run.dated else " s")
    return ReadRun(run.name, start, span, digest, found, [*run.notes(), *notes], run)


def replayed(plant: Plant, window: Window, job: tuple[ReadRun, list[Curve]]) -> list[Curve]:
    """A run's curves with `saved` as `replay` gives it, which differs only if the filter has sensors.

    A batch's own sensors keep the model without the filter, which says more of it.
    """
    run, curves = job
    model = run.stretches[0].model
    scored = [curve for curve in curves if curve.sensor in model.probes or model.process.continuous]
    if not scored or all(curve.sensor in model.probes for curve in curves):
        return curves
    first, last = (None if math.isinf(end) else end for end in window.ends(run.source))
    rows = array("d")
    for moment in through_log(plant, run.source, first, last, window.anew, False):
        estimates = (moment.estimates.get(curve.sensor.output) for curve in scored)
        rows.extend(
            [moment.time - run.start, *(math.nan if not e or e["value"] is None else e["value"] for e in estimates)]
        )
    times, *columns = np.array(rows).reshape(-1, 1 + len(scored)).T
    saved = {}
    for curve, values in zip(scored, columns, strict=True):
        if (known := np.isfinite(values)).any():
            saved[curve.sensor] = np.interp(
                curve.times, times[known], _lagged(times[known], values[known], curve.sensor)
            )
    return [replace(curve, saved=saved.get(curve.sensor, curve.saved)) for curve in curves]


def _lagged(times: Array, values: Array, sensor: Sensor) -> Array:
    for row in range(1, len(times) if sensor.lag_s else 0):
        values[row] += sensor.lag_s / (sensor.lag_s + times[row] - times[row - 1]) * (values[row - 1] - values[row])
    return values


def _recording(
    plant: Plant, model: Instrumented, run: Run, first: float, last: float, run_up: float
) -> tuple[Recording, float, list[str]]:
    """It starts, as a replay does, once every input that the model needs has been read."""
    screening, held = SignalValidation(plant, model.process), {each.name: each.default for each in model.process.inputs}
    times, inputs, readings = array("d"), array("d"), {sensor.name: array("d") for sensor in model.sensors}
    refused: Counter[tuple[str, str]] = Counter()
    before, first_readings = math.inf, [names for names in plant.input_sources(model.process) if names[1:]]
    for time, values in run.rows(first - run_up, last):
        given = {name: Reading(value, time) for name, value in values.items()}
        screening.forget_samples()
        signals, samples = screening.check(max(time - before, 0), given)
        before = time
        for name, signal in signals.items():
            if signal["quality"] in (FROZEN, IMPLAUSIBLE):
                refused[name, signal["quality"]] += 1
            elif signal["value"] is not None and name in held:
                held[name] = signal["value"]
            elif signal["value"] is not None and name in readings and time >= first:
                readings[name].extend((time, signal["value"]))
        for name, *others in first_readings:
            if math.isnan(held[name] or 0):
                found = [signals[other]["value"] for other in others if other in signals]
                found += [sample.value for sample in samples if sample.sensor in others]
                held[name] = next((value for value in found if value and value > 0), math.nan)
        for sample in samples:
            if time - sample.age_s >= first:
                readings[sample.sensor].extend((time - sample.age_s, sample.value))
        if None not in held.values():
            times.append(time)
            inputs.extend(value for value in held.values() if value is not None)
        if len(times) > MOST_TIMES:
            raise InputError(f"{run.name} has over {MOST_TIMES} times. Choose a part of it with --from and --to.")
    if len(times) < 2 or times[-2] < first:
        raise InputError(_too_short(run, [name for name, value in held.items() if value is None], math.isinf(before)))
    ranges = np.array([(each.low, each.high) for each in model.process.inputs]).T
    pairs = (np.array(own).reshape(-1, 2).T for own in readings.values())
    recording = Recording(
        np.array(times) - times[0],
        np.array(inputs).reshape(len(times), -1).clip(*ranges),
        tuple(Readings(when - times[0], what) for when, what in pairs),
    )
    notes = [f"{run.name}: {count} readings of {name} are left out as {why}." for (name, why), count in refused.items()]
    return recording, times[0], notes


def _too_short(run: Run, unread: list[str], no_rows: bool) -> str:
    if unread and not no_rows:
        return f"{run.name} has no good reading of {', '.join(unread)}. Check its column, unit, min and max."
    span = f"{run.format_time(run.start)} to {run.format_time(run.end)}"
    return f"{run.name} has fewer than two rows to fit. It runs from {span}; check --from and --to."
