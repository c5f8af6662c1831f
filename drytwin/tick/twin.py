"""The twin of one plant."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from controllers.alarms import Condition
from controllers.guard import Order
from controllers.planner import Planner
from controllers.words import spoken
from drivers.reading import Reading
from drivers.snapshot import DeviceHealth
from drytwin import state as record
from drytwin.plantfile import Plant
from drytwin.state import Event, State
from drytwin.station import Refused
from drytwin.tick import statement
from drytwin.tick.conditions import Findings, Inspector
from drytwin.tick.desk import TWIN, Desk
from drytwin.tick.planning import Planning
from drytwin.tick.screening import OUTLIER, Screening
from drytwin.tick.tracker import Tracker
from twin.sensors import Sample

_FAILED_PLANS = 3  # in a row, before automatic is given up
_CRAWL = 0.25  # of the belt's least speed: below it, the belt has stopped
_CRAWL_M_S = 1e-3
_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Tick:
    """Write each order, and answer it with `Twin.confirm`. `beat` says whether the heartbeat goes on."""

    state: State
    events: list[Event]
    orders: list[Order]
    beat: bool


class Twin:
    """With an `executor`, plans are solved beside the ticks. `plan_every_s` replaces the plant's own."""

    def __init__(self, plant: Plant, executor: Executor | None = None, plan_every_s: float | None = None) -> None:
        self.plant, self.tracker = plant, Tracker(plant)
        self.process = process = self.tracker.process
        self.screening, self._inspector = Screening(plant, process), Inspector(plant, process)
        self.desk = Desk(plant, process)
        planner = Planner(self.tracker.estimates, plant.actuators, plant.control, plant.plan_every_s)
        self.planning = Planning(planner, plan_every_s or plant.plan_every_s, executor)
        self.sequence = 0
        self._entered: list[tuple[str, float, float]] = []
        self._beating = self._stopped = self._done = False
        belt = plant.actuators.get("belt_speed")
        self._crawl = max(_CRAWL * belt.min, _CRAWL_M_S / 10) if belt else _CRAWL_M_S

    def enter_sample(self, signal: str, value: float, taken: float, who: str) -> None:
        """A lab result, and the epoch at which its sample was taken."""
        belief, age_s = self.tracker.belief, self.desk.epoch - taken
        if not any(sensor.lab and sensor.name == signal for sensor in self.tracker.estimator.sensors):
            raise Refused(f"This plant takes no lab result '{signal}'.")
        if not self.screening.plausible(signal, value):
            raise Refused(f"That is no possible value for the {spoken(signal)}.")
        if not age_s > -max(60, 2 * self.plant.period_s):
            raise Refused("The time of this sample lies in the future.")
        reach_s = max(age for age in belief.ages if math.isfinite(age)) if belief else 0
        if belief is None or age_s > min(reach_s + 60, self.tracker.estimator.memory_s):
            raise Refused(f"The twin remembers only the last {reach_s / 60:.0f} minutes, and this sample is older.")
        self._entered.append((signal, value, min(max(age_s, 0), reach_s)))
        self.desk.note("sample", who, signal, None, value, f"taken {_iso(taken)}")

    def tick(
        self,
        epoch: float,
        seconds: float,
        signals: Mapping[str, Reading],
        setpoints: Mapping[str, Reading],
        devices: Mapping[str, DeviceHealth] | None = None,
        troubles: Mapping[str, Condition] | None = None,
    ) -> Tick:
        """`seconds` have passed since the last tick. `troubles` are further alarms, such as a full disk."""
        desk, tracker, devices = self.desk, self.tracker, devices or {}
        desk.epoch, self.sequence = epoch, self.sequence + 1
        readings, samples = self.screening.check(seconds, {**setpoints, **signals})
        samples += [Sample(name, value, age_s + seconds) for name, value, age_s in self._entered]
        fresh = tracker.step(seconds, readings, samples, desk.restart_model)
        self._entered, desk.restart_model = [], False
        for name in tracker.rejected():
            if name in readings and readings[name]["value"] is not None:
                readings[name]["quality"] = OUTLIER
        estimates = tracker.outputs()

        findings = Findings(dict(troubles or {}))
        self._inspector.instruments(
            findings, readings, {name: each.quality for name, each in setpoints.items()}, devices
        )
        self._inspector.product(findings, estimates, desk.goal, desk.board.is_active)
        self._inspect_model(findings)
        if "belt_speed" in readings and (speed := readings["belt_speed"]["value"]) is not None:
            self._stopped = speed < self._crawl
        held = {name: reading.value for name, reading in setpoints.items() if reading.good}
        orders = self._control(seconds, held, devices, findings)

        for alarm in desk.board.update(findings.conditions, seconds, epoch):
            desk.note("alarm" if alarm.active else "clear", TWIN, alarm.id, None, alarm.priority, alarm.cause)
        waiting = [f"The model is waiting for {', '.join(map(spoken, tracker.missing_inputs())) or 'its next start'}."]
        state = State(
            plant=self.plant.name,
            sequence=self.sequence,
            time=_iso(epoch),
            epoch=epoch,
            step_s=seconds,
            fresh=fresh,
            readings=readings,
            samples=[record.Sample(signal=each.sensor, value=each.value, age_s=each.age_s) for each in samples],
            estimates=estimates,
            constants=tracker.constants(),
            warnings=tracker.estimates.warnings(tracker.belief) if tracker.belief else waiting,
            setpoints={name: held.get(name) for name in self.plant.actuators},
            mode=statement.modes(desk),
            goal=statement.goal(desk),
            proposals=statement.proposals(desk),
            alarms=statement.alarms(desk),
            devices=statement.health(devices),
            batch=desk.batch,
        )
        # Once begun it goes on, or a switch to observe would make the plant fall back.
        self._beating |= desk.modes.actual != "observe"
        return Tick(state, self.take_events(), orders, self._beating)

    def confirm(self, order: Order, ok: bool, read_back: float, cause: str | None = None) -> None:
        self.desk.guard.confirm(order, ok, read_back, cause)

    def hand_back(self) -> list[str]:
        """The actuators that a clean stop returns to their usual values: first those whose return cools the product."""
        if self.desk.modes.actual != "automatic" or self._done:
            return []
        outlets = {name: outlet for name, outlet in self.desk.guard.outlets.items() if outlet.travel.by == TWIN}
        return sorted(
            outlets, key=lambda name: (outlets[name].travel.recipe > outlets[name].held) != (name == "belt_speed")
        )

    def audited(self, orders: list[Order]) -> list[Order]:
        for order in orders:
            self.desk.note("write", order.who, order.name, order.old, order.value, order.why)
        return orders

    def take_events(self) -> list[Event]:
        events, self.desk.events = self.desk.events, []
        return events

    def _inspect_model(self, findings: Findings) -> None:
        belief, goal = self.tracker.belief, self.desk.goal
        if belief is None:
            findings.hindrances.append("the twin has no estimate")
        elif cause := self.tracker.estimates.divergence(belief):
            action = "Do not rely on the estimate. Check the sensors and the emitters; if all is well, calibrate."
            findings.add(
                "filter", Condition("high", f"The filter diverges: {cause}", action), f"the filter diverges ({cause})"
            )
        if self.planning.failures >= _FAILED_PLANS:
            cause, action = self.planning.cause, "Set the plant by hand. Check that targets and limits make sense."
            findings.add(
                "planner",
                Condition("medium", f"The planner keeps failing: {cause}", action),
                f"the planner keeps failing ({cause})",
            )
        ends = not self.process.continuous and bool(goal.targets) and goal.objective != "hold"
        self._done = ends and self.tracker.has_reached(goal.targets)
        if self._done:
            findings.add(
                "done", Condition("medium", "The batch has reached its target", "Unload it and end the batch.")
            )

    def _control(
        self, seconds: float, held: Mapping[str, float], devices: Mapping[str, DeviceHealth], findings: Findings
    ) -> list[Order]:
        desk, guard, actuators = self.desk, self.desk.guard, self.plant.actuators
        desk.proposals.age(seconds)
        desk.barred = {name: "its device does not answer" for name in actuators if name not in held}
        for name, actuator in actuators.items():
            if name in held and (health := devices.get(actuator.device or "")) and not health.remote:
                desk.barred[name] = "its device is in local mode"
        reachable = {name: name not in desk.barred and desk.modes.actual != "observe" for name in actuators}
        if self._stopped:
            desk.barred |= {
                name: "the belt stands still" for name, o in guard.outlets.items() if o.fallback is not None
            }
            action = "Check that the emitters are off, and clear the belt before it restarts."
            findings.conditions["belt"] = Condition("high", "The belt has stopped", action)
            findings.hindrances.insert(0, "the belt has stopped")
        for change in self.audited(guard.watch(seconds, held, self._stopped)):
            desk.proposals.withdraw()
            if actuators[change.name].by == TWIN:
                desk.trip(f"the {spoken(change.name)} was changed at the panel")
        for fault in guard.take_faults():
            findings.add(
                "write",
                Condition("high", f"A write failed: {fault}", "Check the device, and its setpoint at the panel."),
            )
            desk.trip(f"a write failed: {fault}")
        desk.hindrance = next(iter(findings.hindrances), None)
        if desk.hindrance:
            desk.trip(desk.hindrance)
        if cause := desk.modes.cause:
            action = "The setpoints stay as they are. Remove the cause, then choose automatic again, or advise."
            findings.add("automatic", Condition("high", f"Left automatic: {cause}", action))
        self._plan(seconds, held, trusted="filter" not in findings.conditions and not self._stopped)
        return self.audited(guard.orders(reachable))

    def _plan(self, seconds: float, held: Mapping[str, float], trusted: bool) -> None:
        desk, mode = self.desk, self.desk.modes.actual
        if not trusted:
            desk.proposals.withdraw()
        known = all(name in held for name in self.plant.actuators)
        wanted = trusted and known and (mode == "automatic" or (mode == "advise" and not desk.guard.busy))
        setpoints = {name: outlet.held for name, outlet in desk.guard.outlets.items()}
        if plan := self.planning.step(seconds, self.tracker.belief if wanted else None, setpoints, desk.goal):
            if mode == "automatic":
                desk.guard.ask(
                    {name: value for name, value in plan.move.items() if self.plant.actuators[name].by == TWIN},
                    TWIN,
                    plan.move_reason,
                )
            else:
                desk.proposals.offer(plan, setpoints)


def _iso(epoch: float) -> str:
    return (_ZERO + timedelta(seconds=epoch)).isoformat(timespec="milliseconds")
