"""What is wrong at a tick: the alarms' conditions, and what rules out automatic.

A high alarm needs an answer now, because product burns or nobody is watching it. A medium one needs an answer within
minutes, and a low one when it is convenient. docs/alarms.md lists them all.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

from controllers.alarms import Condition, Priority
from controllers.goals import Side, ends, sides
from controllers.spec import Goal
from controllers.verdict import SURE
from drivers.fieldbus.snapshot import DeviceHealth
from drivers.reading import GOOD
from drytwin.plantfile import Plant
from drytwin.state import NO_SAMPLE, Estimate, Signal
from drytwin.text.messages import Amount, Name, say
from drytwin.tick.operator_state import OperatorState
from drytwin.tick.tracker import Tracker
from drytwin.tick.validation import FROZEN, IMPLAUSIBLE, OUTLIER
from twin.causes import Cause
from twin.process import Process, units_of

# Kinds of alarm, as the record has them.
DIVERGED, DONE, SENSOR_FAULT, LIMIT, TRIP = "filter", "done", "doubt", "limit", "automatic"
PATIENCE = 3  # ticks for which a reading may be missing or gated
_MOMENT_PERIODS = 15  # the filter may lay a disturbance to the wrong constant for so long
_DEAD_BAND_SD = 0.25  # by which an estimate must be back inside its limit
_LIKELY_SD = NormalDist().inv_cdf(SURE)

_REMEDIES = {
    FROZEN: say("Its value has stopped changing. Check the sensor and its transmitter."),
    IMPLAUSIBLE: say("Its value is outside the possible range. Check the sensor, its wiring and its unit."),
    OUTLIER: say("It disagrees with the model and the other sensors. Check that it is clean and aimed at the product."),
}
_ANY_REMEDY = say("Check the sensor and its wiring. The estimate goes on without it.")


@dataclass
class Findings:
    conditions: dict[str, Condition] = field(default_factory=dict)
    hindrances: list[str] = field(default_factory=list)  # each completes "while ..."
    model_only: bool = False  # sensors should correct the model, and none of them works
    limits_at_end: list[str] = field(default_factory=list)  # estimates outside a limit that does not apply yet

    def add(self, alarm_id: str, condition: Condition, hindrance: str | None = None) -> None:
        self.conditions[alarm_id] = condition
        self.hindrances += [hindrance] if hindrance else []


class Inspector:
    def __init__(self, plant: Plant, process: Process) -> None:
        self._plant, self._delay_s = plant, (PATIENCE - 0.5) * plant.period_s
        self._units = units_of(process)
        self._needed = {
            name for name, spec in plant.signals.items() if spec.use == "filter" and not spec.from_lab(name)
        }
        self._needed |= set(plant.actuators)
        self._sensors = {sensor.name for sensor in plant.sensors(process) if not sensor.lab}
        self._bad_ticks: dict[str, int] = {}
        self._unlikely_ticks = 0
        self.started = -math.inf  # the epoch at which the filter last started anew

    def instruments(
        self,
        findings: Findings,
        signals: Mapping[str, Signal],
        setpoints: Mapping[str, str],
        devices: Mapping[str, DeviceHealth],
    ) -> None:
        """`setpoints` holds the quality of each. A dead device stands for all its signals."""
        plant = self._plant
        bad = {
            name: signal["quality"] for name, signal in signals.items() if signal["quality"] not in (GOOD, NO_SAMPLE)
        }
        owners = {name: plant.signals.get(name, plant.actuators.get(name)) for name in bad}
        for name, quality in setpoints.items():
            if quality != GOOD and name not in bad:
                bad[name], owners[name] = quality, plant.actuators[name]
        self._bad_ticks = {name: self._bad_ticks.get(name, 0) + 1 for name in bad}
        findings.model_only = bool(self._sensors) and all(self._is_lasting(name, bad) for name in self._sensors)
        device_of = {name: owner.device for name, owner in owners.items() if owner}
        for name, health in devices.items():
            if not health.connected or not health.remote:
                self._device(findings, name, health, {each for each in bad if device_of.get(each) == name})
        for name, quality in bad.items():
            device, said = device_of.get(name), self._name(name)
            lasting = name in self._needed and self._is_lasting(name, bad)
            if device and device in devices and not devices[device].connected:
                hindrance = say("{device} does not answer, so the {name} is stale", device=device, name=Name(name))
                findings.hindrances += [hindrance] * lasting
            elif device or name in self._needed:
                needed = name in self._needed
                condition = Condition(
                    "medium" if needed else "low",
                    say("{Name}: {quality}", name=said, quality=say(quality)),
                    _REMEDIES.get(quality, _ANY_REMEDY),
                    self._delay_s,
                    explains=(TRIP, DIVERGED) * needed + (LIMIT,) * (findings.model_only and name in self._sensors),
                )
                hindrance = say("the {name} is not usable ({quality})", name=Name(name), quality=say(quality))
                findings.add(f"signal:{name}", condition, hindrance if lasting else None)

    def product(
        self, findings: Findings, estimates: Mapping[str, Estimate], tracker: Tracker, operator: OperatorState
    ) -> None:
        """Call it last: its advice depends on the mode and the proposal of this tick."""
        # Until the first product that it has watched leaves a belt, a new filter's estimate is mostly its prior.
        margin_sd = _LIKELY_SD if self._is_young(tracker, operator.epoch) else 0.0
        for limit in sides(operator.goal) if estimates else ():
            name, value, sd = limit.name, estimates[limit.name]["value"], estimates[limit.name]["sd"]
            alarm_id = f"{LIMIT}:{name}:{'above' if limit.sign > 0 else 'below'}"
            if value is None or sd is None:
                continue
            leeway_sd = -_DEAD_BAND_SD if operator.board.is_active(alarm_id) else margin_sd
            if not limit.broken(value - limit.sign * leeway_sd * sd):
                continue
            if DONE not in findings.conditions and _waits_for_the_end(limit, tracker, operator.goal):
                findings.limits_at_end.append(name)
                continue
            # Heat spoils product for good and can start a fire. Product outside another limit can be set aside.
            burns = limit.sign > 0 and self._units[name] == "degC"
            cause, action = self._breach(limit, findings.model_only), _advice(operator, findings.model_only)
            findings.add(alarm_id, Condition("high" if burns else "medium", cause, action, self._delay_s))

    def sensor_faults(self, findings: Findings, tracker: Tracker, active: Callable[[str], bool]) -> None:
        """Where the filter suspects an instrument."""
        for name in tracker.outlying_labs():
            action = say("Check its unit and time. One such result is left out: if it is right, enter it again.")
            cause = say("The last {name} lies far from the estimate", name=Name(name))
            findings.add(f"{SENSOR_FAULT}:{name}", Condition("medium", cause, action))
        for name in tracker.estimates.overbright(tracker.belief) if tracker.belief else ():
            alarm_id = f"{SENSOR_FAULT}:{name}"
            cause = say("the {name} is higher than any lamp's could be", name=Name(name))
            action = say(
                "A pyrometer probably reads too high, and the product is colder than shown. Check it by a probe."
            )
            delay_s = _MOMENT_PERIODS * self._plant.period_s
            condition = Condition("high", say("{Cause}", cause=cause), action, delay_s, (TRIP, DIVERGED, LIMIT))
            findings.add(alarm_id, condition, cause if active(alarm_id) else None)

    def model(self, findings: Findings, tracker: Tracker, goal: Goal) -> None:
        if tracker.belief is None:
            findings.hindrances.append(say("the twin has no estimate"))
        elif found := self._lasting(tracker.estimates.divergence(tracker.belief)):
            action = say("Do not rely on the estimate. Check the sensors and the emitters; if all is well, calibrate.")
            cause = say("The filter diverges: {cause}", cause=say(found))
            condition = Condition("high", cause, action, explains=(TRIP, LIMIT, "planner"))
            findings.add(DIVERGED, condition, say("the filter diverges ({cause})", cause=say(found)))
        if ends(tracker.process, goal) and tracker.has_reached(goal.targets):
            action = say("This is an estimate: mind its band, or test a sample. Then unload it and end the batch.")
            findings.add(DONE, Condition("medium", say("The batch has reached its target"), action))

    @property
    def wary(self) -> bool:
        """Whether a constant is unlikely, even if not yet for long enough."""
        return self._unlikely_ticks > 0

    def _lasting(self, divergence: Cause | None) -> Cause | None:
        """The filter's first answer to a step overshoots, so a constant may be unlikely for a moment."""
        unlikely = divergence is not None and divergence.kind == "unlikely_constant"
        self._unlikely_ticks = (self._unlikely_ticks + 1) * unlikely
        return None if 0 < self._unlikely_ticks < _MOMENT_PERIODS else divergence

    def _device(self, findings: Findings, name: str, health: DeviceHealth, lost: set[str]) -> None:
        """`lost` holds its signals and setpoints that cannot be read."""
        why = say(str(health.cause))
        if not health.connected:
            priority: Priority = "high" if lost & self._needed else "low"
            cause = say("No answer from {device}: {cause}", device=name, cause=why)
            action = say("Check its power and its cable. The twin reconnects by itself.")
            explains = (TRIP, LIMIT, DIVERGED, "write", "planner") if lost & self._needed else ()
            findings.add(f"device:{name}", Condition(priority, cause, action, self._delay_s, explains))
        elif any(actuator.device == name for actuator in self._plant.actuators.values()):
            cause = say("{device} takes no setpoints: {cause}", device=name, cause=why)
            action = say("If the twin should set it, switch it to remote at its panel.")
            hindrance = say("{device} is not in remote mode ({cause})", device=name, cause=why)
            findings.add(f"local:{name}", Condition("low", cause, action, self._delay_s, (TRIP, "write")), hindrance)

    def _is_young(self, tracker: Tracker, epoch: float) -> bool:
        if self.started == -math.inf or tracker.belief is None:
            return False
        if not 0 <= epoch - self.started < tracker.process.residence_s(tracker.belief.inputs) < math.inf:
            self.started = -math.inf
        return self.started != -math.inf

    def _is_lasting(self, name: str, bad: Mapping[str, str]) -> bool:
        return name in bad and (self._bad_ticks[name] > PATIENCE or bad[name] == FROZEN)

    def _breach(self, limit: Side, model_only: bool) -> str:
        name, bound = self._name(limit.name), Amount(limit.value, self._units[limit.name])
        if limit.sign > 0:
            cause = say("{Name} is above {limit}", name=name, limit=bound)
        else:
            cause = say("{Name} is below {limit}", name=name, limit=bound)
        return say("{cause}, by the model alone", cause=cause) if model_only else cause

    def _name(self, name: str) -> Name:
        return Name(name, self._plant.labels.get(name))


def likely(warnings: Iterable[str], estimates: Mapping[str, Estimate]) -> list[str]:
    """A warning that bears an estimate's name says that this ratio is above 1. It is given only if that is likely."""

    def is_likely(ratio: Estimate | None) -> bool:
        if ratio is None or ratio["value"] is None or not ratio["sd"]:
            return True
        value = ratio["value"]
        return value > 1 and math.log(value) * value / ratio["sd"] >= _LIKELY_SD  # as a log-normal

    return [each for each in warnings if is_likely(estimates.get(each.kind) if isinstance(each, Cause) else None)]


def _waits_for_the_end(limit: Side, tracker: Tracker, goal: Goal) -> bool:
    if tracker.belief is None or not ends(tracker.process, goal):
        return False
    return limit.applies_at_the_end(tracker.process, goal, tracker.at_the_start(tracker.belief)[limit.name])


def _advice(operator: OperatorState, model_only: bool) -> str:
    """What to do about product outside a limit. It names only what the operator can do just now."""
    if model_only:
        return say("No sensor confirms this. Check the product by a probe or a sample.")
    if not operator.guard.outlets:
        return say("Set this product aside, and correct its conditions.")
    if operator.modes.actual == "observe":
        return say("Correct the settings at the plant's panels, and set this product aside.")
    if operator.modes.actual == "automatic":
        return say("The twin is correcting the settings. Set this product aside, and check the feed if this lasts.")
    if operator.proposals.pending:
        return say("Accept the proposal or correct the settings, and set this product aside.")
    if operator.guard.busy:
        return say("New settings are on their way. Set this product aside.")
    return say("Set this product aside. If it does not come back, correct the settings on the Control page.")
