"""The second half of a tick: from a belief and what is wrong to a mode, a proposal and the guard's orders."""

import math
from collections.abc import Mapping

from controllers.alarms import Condition
from controllers.guard import Order
from controllers.handover import Handover, TrustedSettings
from drivers.fieldbus.snapshot import DeviceHealth
from drytwin.plantfile import Plant
from drytwin.state import Signal
from drytwin.text.messages import Name, joined, say
from drytwin.tick.conditions import DIVERGED, DONE, LIMIT, SENSOR_FAULT, TRIP, Findings
from drytwin.tick.lateness import Lateness
from drytwin.tick.operator_state import TWIN, OperatorState
from drytwin.tick.planning import Planning, Premises
from drytwin.tick.tracker import Tracker

_FAILED_PLANS = 3  # in a row, before automatic is given up
# A belt has stopped below this share of its least speed or, failing that, of its usual speed, or else below this speed.
_CRAWL, _CREEP, _CRAWL_M_S = 0.25, 0.02, 2e-4
_BATCH_PASSAGE_PLANS = 24  # what stands in for a residence time in a batch
_SETTLING_PASSAGES = 3  # after which a setpoint that could not be moved is moved only against overheating
_SUSPICIONS = ("drift", SENSOR_FAULT)  # alarms under which no settings earn trust


class Supervisor:
    """It decides whether automatic may go on, runs the planner, and passes its moves to the guard.

    When there is nothing sound to plan on, after a trip or over a gap in the feed, it goes to the trusted settings.
    """

    def __init__(self, plant: Plant, tracker: Tracker, operator: OperatorState, planning: Planning) -> None:
        process, self._every_s = tracker.process, operator.guard.every_s
        self._actuators, self._settles = plant.actuators, plant.control.on_trip == "settle"
        self._tracker, self._operator, self._guard, self._planning = tracker, operator, operator.guard, planning
        self._own = [name for name, actuator in plant.actuators.items() if actuator.by == TWIN]
        self._speed = next((each.name for each in process.inputs if each.role == "speed"), "")
        self._crawl = _crawl(plant, tracker, self._speed)
        residence_s = plant.residence_s(process)
        self._passage_s = residence_s if math.isfinite(residence_s) else _BATCH_PASSAGE_PLANS * self._every_s
        self.trusted = TrustedSettings(plant.actuators, self._passage_s)
        self.lateness = Lateness(plant, self._every_s)
        self.at_best: dict[str, float] = {}  # in automatic, where the estimates go if no settings meet the goal
        self._stopped = self._stopping = self._settled = False
        self._trusted_for: object = None
        self._settling_s, self._unchecked_s, self._unwatched_s = 0.0, math.inf, 0.0

    @property
    def settling(self) -> bool:
        return bool(self._operator.settling) and self._settling_s < _SETTLING_PASSAGES * self._passage_s

    def step(
        self,
        seconds: float,
        held: Mapping[str, float],
        readings: Mapping[str, Signal],
        devices: Mapping[str, DeviceHealth],
        findings: Findings,
        late_s: float,
    ) -> list[Order]:
        """`held` has the setpoints that could be read. What the guard and the planner find is added to `findings`."""
        operator, gap = self._operator, self._tracker.gap
        self._watch_speed(readings)
        self.lateness.check(seconds, late_s, self._planning.patience_s, devices, findings)
        local = [name for name, each in self._actuators.items() if name in held and _is_local(devices, each.device)]
        reachable = self._bar(held, local)
        self._supervise(seconds, held, devices, bool(local), findings)
        suspect = gap or findings.hindrances or any(each.startswith(_SUSPICIONS) for each in findings.conditions)
        self.trusted.age(seconds, sound=not suspect)
        self._plan(seconds, held, gap or DIVERGED in findings.conditions)
        self._settle(seconds, gap)
        if self._stopping and not self.settling:  # all is handed back, and the caller may yet go on
            self._stopping = False
            if operator.modes.actual == "automatic":
                operator.request_mode("advise", TWIN)
        if operator.modes.cause:
            findings.add(TRIP, self._trip_alarm(operator.modes.cause))
        return self.audited(self._guard.orders(reachable))

    def advise(self, seconds: float, held: Mapping[str, float], readings: Mapping[str, Signal], diverged: bool) -> None:
        """Of `step`, only what leads to a proposal. Between two plans only a pending one needs watching."""
        self._watch_speed(readings)
        self._unwatched_s += seconds
        if self._operator.proposals.pending or self._planning.due_in(self._unwatched_s):
            seconds, self._unwatched_s = self._unwatched_s, 0.0
            if self._guard.watch(seconds, held, self._stopped):
                self._operator.proposals.withdraw()
            self._plan(seconds, held, self._tracker.gap or diverged)

    def trip(self, cause: str, taken_over: bool = False) -> None:
        """End automatic. Unless a person has `taken_over`, the setpoints go on to the trusted settings."""
        operator = self._operator
        if operator.modes.actual == "automatic":
            destination = operator.settling if self._stopping else self.trusted.settings if self._settles else {}
            operator.trip(cause)
            operator.settling, self._settled = destination, False
            self._settling_s, self._unchecked_s = 0.0, math.inf
        if taken_over and operator.settling:
            operator.hold_still()

    def begin_stop(self) -> None:
        """From automatic, head for the usual settings. A finished batch is not warmed again."""
        operator = self._operator
        if not self._stopping and operator.modes.actual == "automatic" and not operator.board.is_active(DONE):
            operator.settling = {name: self._actuators[name].recipe for name in self._own}
            self._settling_s, self._unchecked_s = 0.0, math.inf
        self._stopping = True
        self.trusted.forget()

    def wait_before_stop_s(self) -> float:
        """How long it may take at most until the product that holds up the handing back has left; 0 if none does."""
        handover = self._handover()
        if handover is None or not handover.process.continuous or self.to_hand_back() == self._unsettled():
            return 0.0
        return handover.horizon_s if handover.bearable({**self._held(), **self._unsettled()}) else 0.0

    def to_hand_back(self) -> dict[str, float]:
        """The last setpoints of a clean stop, in their order: first those that cool the product."""
        return self._safe(self._unsettled())

    def how_it_stopped(self) -> str:
        if not (left := self._unsettled()):
            return say("a clean stop")
        names = joined(map(Name, left), "; ")
        return say("a clean stop, but these were left as they are, so that nothing overheats: {names}", names=names)

    def repeatable(self) -> dict[str, float]:
        """The highest value that a driver may send again to each actuator."""
        if self._operator.modes.actual == "observe":
            return {}
        return {
            name: outlet.fallback + 2 * outlet.slack if self._stopped and outlet.fallback is not None else math.inf
            for name, outlet in self._guard.outlets.items()
        }

    def audited(self, orders: list[Order]) -> list[Order]:
        for order in orders:
            self._operator.note("write", order.who, order.name, order.old, order.value, say(order.why))
        return orders

    def _watch_speed(self, readings: Mapping[str, Signal]) -> None:
        if self._speed in readings and (speed := readings[self._speed]["value"]) is not None:
            self._stopped = speed < self._crawl

    def _bar(self, held: Mapping[str, float], local: list[str]) -> dict[str, bool]:
        """Note what cannot be moved. Returns which actuators the guard can reach."""
        operator = self._operator
        operator.barred = {name: say("its device does not answer") for name in self._actuators if name not in held}
        operator.barred |= {name: say("its device is in local mode") for name in local}
        writing = operator.modes.actual != "observe"
        reachable = {name: writing and name not in operator.barred for name in self._actuators}
        for name, outlet in self._guard.outlets.items():
            if self._stopped and outlet.fallback is not None:
                operator.barred[name] = say("the belt stands still")
        return reachable

    def _supervise(
        self,
        seconds: float,
        held: Mapping[str, float],
        devices: Mapping[str, DeviceHealth],
        local: bool,
        findings: Findings,
    ) -> None:
        operator, late = self._operator, self.lateness
        if self._stopped:
            action = say("Check that the heat is off, and clear the belt before it restarts.")
            explains = (TRIP, LIMIT, DIVERGED, SENSOR_FAULT, "planner", "feed")
            findings.add("belt", Condition("high", say("The belt has stopped"), action, explains=explains))
            findings.hindrances.insert(0, say("the belt has stopped"))
        if self._planning.failures >= _FAILED_PLANS and not self._planning.broken:
            late.hinder(findings)
        elif self._planning.failures >= _FAILED_PLANS:
            cause = say("the planner keeps failing ({cause})", cause=self._planning.cause)
            action = say("Set the plant by hand. Check that targets and limits make sense.")
            findings.add("planner", Condition("medium", say("{Cause}", cause=cause), action, explains=(TRIP,)), cause)
        for change in self.audited(self._guard.watch(seconds, held, self._stopped)):
            operator.proposals.withdraw()
            if change.name in self._own:
                cause = say("the {name} was changed at the panel", name=Name(change.name))
                if (
                    (health := devices.get(self._actuators[change.name].device or ""))
                    and health.remote
                    and health.cause
                ):
                    cause = say("the {name} has changed ({cause})", name=Name(change.name), cause=say(health.cause))
                self.trip(late.explaining(cause), taken_over=True)
        for fault in self._guard.take_faults():
            cause = say("a write failed: {fault}", fault=say(fault))
            action = say("Check the device, and its setpoint at the panel.")
            findings.add("write", Condition("high", say("{Cause}", cause=cause), action, explains=(TRIP,)))
            self.trip(cause)
        operator.hindrance = next(iter(findings.hindrances), None)
        if operator.hindrance:
            self.trip(late.explaining(operator.hindrance) if local else operator.hindrance, local or self._stopped)

    def _plan(self, seconds: float, held: Mapping[str, float], blind: bool) -> None:
        operator, guard, mode = self._operator, self._guard, self._operator.modes.actual
        operator.proposals.age(seconds)
        if blind := blind or self._stopped:
            operator.proposals.withdraw()
        possible = not (blind or self.settling or self._stopping) and held.keys() >= self._actuators.keys()
        writing = any(outlet.under_way for outlet in guard.outlets.values())
        wanted = possible and (not writing if mode == "automatic" else mode == "advise" and not guard.busy)
        setpoints = {name: outlet.held for name, outlet in guard.outlets.items()}
        premises = Premises(setpoints, operator.goal, moving=mode == "automatic")
        plan = self._planning.step(seconds, self._tracker.belief if wanted else None, premises)
        if plan or mode != "automatic" or not possible or self._planning.broken:
            self.lateness.planned()
        if mode != "automatic":
            self.at_best = {}
            self.trusted.forget()
            if plan:
                operator.proposals.offer(plan, setpoints)
        elif plan:
            self.at_best = {} if plan.feasible else {name: value for name, (value, _) in plan.predicted.items()}
            guard.ask(plan.move, TWIN, plan.move_reason)
            question = operator.goal, [value for name, value in setpoints.items() if name not in self._own]
            if question != self._trusted_for:
                self.trusted.forget()
            self._trusted_for = question
            self.trusted.offer(plan.advice, setpoints, plan.chance_now or 0.0)
        elif wanted and self._planning.solving:
            guard.drop(TWIN)  # the rest of the last move would change the setpoints under the solver

    def _settle(self, seconds: float, gap: bool) -> None:
        """Once in each control period, ask for the setpoints that may go to their destination by now."""
        operator = self._operator
        self._settling_s, self._unchecked_s = self._settling_s + seconds, self._unchecked_s + seconds
        bridging = gap and operator.modes.actual == "automatic" and not self._stopping
        if not (bridging or operator.settling) or self._unchecked_s < self._every_s:
            return
        self._unchecked_s = 0.0
        if bridging:
            why = say("To keep the last trusted settings while the feed has a gap.")
            self._guard.drop(TWIN)
            self._guard.ask(self._safe(self._unsettled(self.trusted.settings)), TWIN, why)
        elif self._unsettled() or operator.settling.keys() & operator.barred.keys():
            usual, trusted = say("To hand back the usual settings."), say("To settle at the last trusted settings.")
            safe = self._safe(self._unsettled(), needed_only=not self.settling)
            self._guard.ask(safe, TWIN, usual if self._stopping else trusted)
        else:
            self._settled = not any(self._guard.outlets[name].refused for name in operator.settling)
            operator.settling = {}

    def _unsettled(self, destination: Mapping[str, float] | None = None) -> dict[str, float]:
        """What is still to be written, and can be. A device that has refused a write is left alone."""
        held, outlets = self._held(), self._guard.outlets
        return {
            name: value
            for name, value in (self._operator.settling if destination is None else destination).items()
            if name in held and name not in self._operator.barred and not outlets[name].refused
            if abs(value - held[name]) > outlets[name].slack
        }

    def _held(self) -> dict[str, float]:
        return {name: outlet.held for name, outlet in self._guard.outlets.items() if math.isfinite(outlet.held)}

    def _safe(self, wanted: Mapping[str, float], needed_only: bool = False) -> dict[str, float]:
        handover = self._handover() if wanted else None
        return handover.safe(self._held(), wanted, needed_only) if handover else dict(wanted)

    def _handover(self) -> Handover | None:
        if (belief := self._tracker.belief) is None:
            return None
        process, member = self._tracker.process, self._tracker.estimates.member(belief)
        residence_s = process.residence_s(member[2][0])
        return Handover(process, self._operator.goal, *member, min(1.1 * residence_s, 2 * self._passage_s))

    def _trip_alarm(self, why: str) -> Condition:
        if self.settling:
            cause = say("Left automatic: {cause}. The twin is ramping to its last trusted settings", cause=why)
        elif self._settled:
            cause = say("Left automatic: {cause}. The twin has gone back to its last trusted settings", cause=why)
        else:
            cause = say("Left automatic: {cause}. The twin moves nothing more", cause=why)
        action = say("Check that the settings are safe. Remove the cause, then choose automatic again, or advise.")
        return Condition("medium", cause, action)


def _is_local(devices: Mapping[str, DeviceHealth], device: str | None) -> bool:
    return device in devices and not devices[device or ""].remote


def _crawl(plant: Plant, tracker: Tracker, speed: str) -> float:
    """The speed below which the machine stands still."""
    if (drive := plant.actuators.get(speed)) and drive.min > 0:
        return _CRAWL * drive.min
    names = [each.name for each in tracker.process.inputs]
    usual = dict(zip(names, plant.usual_inputs(tracker.process).tolist(), strict=True)).get(speed, 0.0)
    return _CREEP * usual if usual > 0 else _CRAWL_M_S
