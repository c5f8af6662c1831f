"""The twin of one plant."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from controllers.alarms import Condition
from controllers.guard import Order
from controllers.planner import Planner
from controllers.verdict import Verdict, verdict
from drivers.fieldbus.snapshot import DeviceHealth
from drivers.reading import Reading
from drytwin import state as record
from drytwin.plantfile import Plant
from drytwin.reports.ratios import RATIOS, Flow, throughput_of
from drytwin.state import Estimate, Event, Signal, State
from drytwin.text.messages import Name, joined, say
from drytwin.text.plans import sentences
from drytwin.tick import serialisation
from drytwin.tick.conditions import DIVERGED, Findings, Inspector, likely
from drytwin.tick.diagnosis import Diagnosis
from drytwin.tick.lab_results import LabResults
from drytwin.tick.off_delay import OffDelay
from drytwin.tick.operator_state import TWIN, OperatorState
from drytwin.tick.planning import Planning
from drytwin.tick.supervisor import Supervisor
from drytwin.tick.tracker import Tracker
from drytwin.tick.validation import OUTLIER, SignalValidation
from twin.sensors import LateSample

_LOST_PERIODS = 300
_WARNING_TICKS = 7  # between two looks at the model's range
_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Tick:
    """Write each order, and answer it with `Twin.confirm`. `beat` says whether the heartbeat goes on."""

    state: State
    events: list[Event]
    orders: list[Order]
    beat: bool


class _Step(NamedTuple):
    seconds: float
    fresh: bool
    readings: dict[str, Signal]
    samples: list[LateSample]
    estimates: dict[str, Estimate]
    held: dict[str, float]
    devices: Mapping[str, DeviceHealth]
    findings: Findings


class Twin:
    """With an `executor`, plans are solved beside the ticks. `plan_every_s` replaces the plant's own."""

    def __init__(self, plant: Plant, executor: Executor | None = None, plan_every_s: float | None = None) -> None:
        self.plant, self.tracker = plant, Tracker(plant)
        self.process = process = self.tracker.process
        self.validation, self._inspector = SignalValidation(plant, process), Inspector(plant, process)
        self.operator = OperatorState(plant, process)
        control, every_s = plant.timed_control(process), self.operator.guard.every_s
        planner = Planner(self.tracker.estimates, plant.actuators, control, every_s, sentences)
        self.planning = Planning(planner, plan_every_s or every_s, executor)
        self.supervisor = Supervisor(plant, self.tracker, self.operator, self.planning)
        self.desk, self.screening, self.steering = self.operator, self.validation, self.supervisor  # as released
        self.sequence, self.flow = 0, Flow()
        self._verdict: Verdict | None = None
        self._last: _Step
        self._off_delay, self._diagnosis = OffDelay(), Diagnosis(plant, self.tracker)
        self._lab = LabResults(plant, self.tracker, self.validation, self.operator)
        self._beating, self._sound, self._lost_s = False, False, 0.0

    def enter_sample(self, signal: str, value: float, taken: float, who: str) -> Event:
        """A lab result, and the epoch at which its sample was taken. After the next tick, its event has the outcome."""
        return self._lab.enter(signal, value, taken, who)

    def tick(
        self,
        epoch: float,
        seconds: float,
        signals: Mapping[str, Reading],
        setpoints: Mapping[str, Reading],
        devices: Mapping[str, DeviceHealth] | None = None,
        troubles: Mapping[str, Condition] | None = None,
        late_s: float = 0.0,
    ) -> Tick:
        """`step`, with the state and the events that it leads to."""
        orders = self.step(epoch, seconds, signals, setpoints, devices, troubles, late_s)
        return Tick(self.state(), self.take_events(), orders, self._beating)

    def step(
        self,
        epoch: float,
        seconds: float,
        signals: Mapping[str, Reading],
        setpoints: Mapping[str, Reading],
        devices: Mapping[str, DeviceHealth] | None = None,
        troubles: Mapping[str, Condition] | None = None,
        late_s: float = 0.0,
    ) -> list[Order]:
        """Validate, estimate, plan and guard, `seconds` after the last step and `late_s` after this one was due.

        `troubles` are further alarms, such as a full disk. Answer each order with `confirm`.
        """
        operator, tracker, devices = self.operator, self.tracker, devices or {}
        checked = self.validation.check(seconds, {**setpoints, **signals})
        readings, samples, fresh = self._estimate(epoch, seconds, *checked)
        estimates = tracker.outputs()

        findings = Findings(dict(troubles or {}))
        self._inspector.instruments(
            findings, readings, {name: each.quality for name, each in setpoints.items()}, devices
        )
        self._check_filter(seconds, findings)
        self._diagnosis.add_alarms(findings)
        if tracker.startled and operator.modes.actual == "automatic":
            self.planning.hurry()
        held = {name: reading.value for name, reading in setpoints.items() if reading.good}
        orders = self.supervisor.step(seconds, held, readings, devices, findings, late_s)
        if fresh:
            self._inspector.started = epoch
        self._inspector.product(findings, estimates, tracker, operator)

        operator.update_alarms(findings.conditions, seconds)
        # Once begun it goes on, or a switch to observe would make the plant fall back.
        self._beating |= operator.modes.actual != "observe"
        self._last = _Step(seconds, fresh, readings, samples, estimates, held, devices, findings)
        return orders

    def advise(
        self, epoch: float, seconds: float, values: Mapping[str, float], held: Mapping[str, float]
    ) -> tuple[dict[str, Signal], list[LateSample], bool]:
        """`step` for a replay, in which nothing is written and nobody is alarmed, but for the filter's own faults.

        Returns the checked readings, the lab results, and whether the filter started anew.
        """
        found = self._estimate(epoch, seconds, *self.validation.check_values(seconds, values, {}))
        belief, diverged = self.tracker.belief, False
        if not (self._sound and belief and belief.behind_s):  # else no reading has moved the constants since
            self._check_filter(seconds, findings := Findings())
            if findings.conditions or not self.operator.board.calm:
                self.operator.update_alarms(findings.conditions, seconds)
            self._sound = self.operator.board.calm and not self._inspector.wary
            diverged = DIVERGED in findings.conditions
        self.supervisor.advise(seconds, held, found[0], diverged)
        self.take_events()
        return found

    def _estimate(
        self, epoch: float, seconds: float, readings: dict[str, Signal], samples: list[LateSample]
    ) -> tuple[dict[str, Signal], list[LateSample], bool]:
        operator, tracker = self.operator, self.tracker
        operator.epoch, self.sequence = epoch, self.sequence + 1
        samples += self._lab.typed(seconds)
        fresh = tracker.step(seconds, readings, samples, operator.restart_model)
        operator.restart_model = False
        if samples:
            self._lab.account(samples)
        for name in tracker.rejected():
            if name in readings and readings[name]["value"] is not None:
                readings[name]["quality"] = OUTLIER
        return readings, samples, fresh

    def state(self) -> State:
        """After a step. It is built only for those who ask."""
        operator, tracker = self.operator, self.tracker
        seconds, fresh, readings, samples, estimates, held, devices, findings = self._last
        lost = DIVERGED in findings.conditions
        chance = None if lost else serialisation.chance(operator, tracker, estimates, findings.limits_at_end)
        state = State(
            plant=self.plant.name,
            sequence=self.sequence,
            time=_iso(operator.epoch),
            epoch=operator.epoch,
            step_s=seconds,
            fresh=fresh,
            readings=readings,
            samples=[record.Sample(signal=each.sensor, value=each.value, age_s=each.age_s) for each in samples],
            estimates=estimates,
            constants=tracker.constants(),
            warnings=self.warnings(fresh),
            setpoints={name: held.get(name) for name in self.plant.actuators},
            mode=serialisation.modes(operator, self.supervisor.settling),
            goal=serialisation.goal(operator),
            proposals=serialisation.proposals(operator),
            alarms=serialisation.alarms(operator),
            devices=serialisation.health(devices),
            batch=operator.batch,
            period_s=self.plant.period_s,
            residence_s=self._residence_s(),
            model_only=findings.model_only,
            limits_at_end=findings.limits_at_end,
            chance=chance,
            verdict="uncertain" if lost else None if chance is None else verdict(chance, self._verdict),
            late_s=self.supervisor.lateness.seconds,
        )
        self._verdict = state["verdict"]
        self.flow.follow(state)
        if self.flow.is_trickle(throughput_of(state)):
            state["estimates"] = estimates | {name: Estimate(value=None, sd=None) for name in RATIOS.keys() & estimates}
        if withheld := operator.proposals.withheld:
            state["no_proposal"] = {"text": withheld}
        if advice := self._diagnosis.sample_advice(self.sequence, operator.goal, estimates):
            state["sample_advice"] = advice
        state["wording"] = serialisation.wording_of(state)
        return state

    def confirm(self, order: Order, ok: bool, read_back: float, cause: str | None = None) -> None:
        """The answer to an order: whether the device took it, and the value that it now holds (NaN if unknown)."""
        self.operator.guard.confirm(order, ok, read_back, cause)

    def _residence_s(self) -> float | None:
        seconds = self.process.residence_s(self.tracker.belief.inputs) if self.tracker.belief else math.inf
        return float(seconds) if math.isfinite(seconds) else None

    def warnings(self, fresh: bool, steady: bool = True) -> list[str]:
        """Unless they are `steady`, a warning shows only in the ticks that look for it."""
        tracker = self.tracker
        if tracker.belief is None:
            missing = joined(map(Name, tracker.missing_inputs()), ", ") or say("its next start")
            return [say("The model is waiting for {missing}.", missing=missing)]
        spikes = [say("A spike in the {name} was left out.", name=Name(name)) for name in tracker.spikes.taken_back]
        # A warning that stands is checked at every tick, or the checks could keep missing the parcels that cause it.
        due = fresh or (steady and self._off_delay.standing) or self.sequence % _WARNING_TICKS == 0
        found = tracker.estimates.warnings(tracker.belief) if due else []
        found = (found and likely(found, tracker.output_row())) + spikes
        return self._off_delay.shown(found, fresh) if steady else found

    def _check_filter(self, seconds: float, findings: Findings) -> None:
        """A belt or drum has no next batch that would give a lost filter a new start, so it gets one here."""
        self._inspector.model(findings, self.tracker, self.operator.goal)
        self._inspector.sensor_faults(findings, self.tracker, self.operator.board.is_active)
        diverged = DIVERGED in findings.conditions
        self._lost_s = self._lost_s + seconds if diverged and self.process.continuous else 0.0
        if self._lost_s >= _LOST_PERIODS * self.plant.period_s:
            self._lost_s, self.operator.restart_model = 0.0, True
            self.operator.note("twin", TWIN, "filter", "diverged", "restarted", say("it has not found its way back"))

    def take_events(self) -> list[Event]:
        """The audit trail's entries since they were last taken."""
        events, self.operator.events = self.operator.events, []
        return events


def _iso(epoch: float) -> str:
    return (_ZERO + timedelta(seconds=epoch)).isoformat(timespec="milliseconds")
