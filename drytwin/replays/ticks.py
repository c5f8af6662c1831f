"""The ticks that a log gives, each with the readings that it may be scored against."""

import math
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple, TypedDict, TypeVar

from drivers.logs import Row, Run
from drivers.reading import Reading
from drytwin.plantfile import Plant
from drytwin.record import History
from drytwin.state import NO_SAMPLE, Proposal, Sample, Signal, State
from drytwin.tick import Twin
from drytwin.tick.conditions import DIVERGED, SENSOR_FAULT
from drytwin.tick.estimate_row import EstimateRow
from drytwin.tick.serialisation import proposals
from drytwin.tick.tracker import Tracker
from drytwin.tick.validation import SignalValidation

_FAULTS = (DIVERGED, SENSOR_FAULT)
_BLOCK = 64
_RUN_UP_PERIODS = 1800  # by then a continuous machine has forgotten what came before

Item = TypeVar("Item")


class BriefState(TypedDict):
    """The part of a tick's `State` that a replay reads. Building the rest would cost a tenth of its time."""

    step_s: float
    readings: dict[str, Signal]
    samples: list[Sample]
    warnings: list[str]
    proposals: list[Proposal]


class Moment(NamedTuple):
    time: float
    estimates: EstimateRow
    constants: EstimateRow
    state: BriefState
    faults: list[str]  # the causes of alarms on the filter and the sensors

    @property
    def proposal(self) -> Proposal | None:
        return next(iter(self.state["proposals"]), None)


def run_up_s(plant: Plant, anew: bool) -> float:
    """How long before --from the model starts."""
    return 0 if anew else _RUN_UP_PERIODS * plant.period_s if plant.build().continuous else math.inf


def through_log(
    plant: Plant, run: Run, start: float | None, end: float | None, anew: bool, proposing: bool
) -> Iterator[Moment]:
    """The filter runs up to `start` too, unless `anew`."""
    rows = run.rows(None if start is None else start - run_up_s(plant, anew), end)
    moments = through_rows(plant, rows, run.signals, proposing)
    return moments if start is None else (moment for moment in moments if moment.time >= start)


def through_rows(plant: Plant, rows: Iterable[Row], present: Collection[str], proposing: bool) -> Iterator[Moment]:
    """One tick for each row. Nothing is ever written, since no device is attached."""
    twin = Twin(plant, plan_every_s=plant.proposal_s)
    twin.operator.request_mode("advise" if proposing and plant.actuators else "observe", "replay")
    logged = {name: math.nan for name in plant.actuators if name in present}
    tracker, alarms = twin.tracker, twin.operator.board.alarms
    held: dict[str, float] = {}
    before: float | None = None
    constants = tracker.constant_row()
    for time, values in chain.from_iterable(blocks(rows)):
        held |= {name: values[name] for name in logged if math.isfinite(values.get(name, math.nan))}
        seconds, before = 0.0 if before is None else time - before, time
        twin.validation.forget_samples()
        readings, samples, fresh = twin.advise(time, seconds, logged | values, held)
        if not (tracker.belief and tracker.belief.behind_s):  # else no reading has moved them
            constants = tracker.constant_row()
        state: BriefState = {
            "step_s": seconds,
            "readings": readings,
            "samples": [Sample(signal=each.sensor, value=each.value, age_s=each.age_s) for each in samples],
            "warnings": twin.warnings(fresh, steady=False),
            "proposals": proposals(twin.operator),
        }
        faults = [alarm.cause for alarm in alarms.values() if alarm.id.startswith(_FAULTS)]
        yield Moment(time, tracker.output_row(), constants, state, faults)


def blocks(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Each stage of a replay does many rows at a time, so that its code stays in the processor's cache."""
    source = iter(items)
    while block := list(islice(source, _BLOCK)):
        yield block


def through_record(plant: Plant, history: History, start: float | None, end: float | None) -> Iterator[Moment]:
    """Tick for tick as the live twin went, with its batches, restarts and late lab results."""
    tracker, after = Tracker(plant), None
    span, checkpoint = history.span(), history.earliest_checkpoint()
    if span and span.first > 1 and checkpoint and tracker.restore(checkpoint.blob):  # retention has cut its beginning
        after = checkpoint.sequence
    last = span.last if span else 0
    screening = SignalValidation(plant, tracker.process)
    labs = [sensor.name for sensor in plant.sensors(tracker.process, "score") if sensor.lab]
    for state in history.states(after_sequence=after):
        if state["sequence"] > last:
            return
        tracker.repeat(state)
        _sample_registers(state, labs, screening)
        if (start is None or state["epoch"] >= start) and (end is None or state["epoch"] <= end):
            faults = [alarm["cause"] for alarm in state["alarms"] if alarm["id"].startswith(_FAULTS)]
            yield Moment(state["epoch"], tracker.output_row(), tracker.constant_row(), state, faults)


def _sample_registers(state: State, labs: list[str], screening: SignalValidation) -> None:
    """A lab signal that was only monitored is recorded as its register stood, tick after tick."""
    shown = {name: each for name in labs if (each := state["readings"].get(name)) and each["quality"] != NO_SAMPLE}
    if not shown:
        return
    readings = {
        name: Reading(math.nan if each["value"] is None else each["value"], state["epoch"], each["quality"])
        for name, each in shown.items()
    }
    signals, samples = screening.check(state["step_s"], readings)
    state["readings"] |= {name: signals[name] for name in shown}
    state["samples"] += [Sample(signal=each.sensor, value=each.value, age_s=each.age_s) for each in samples]
