"""A twin wired to its devices and its record. The caller keeps the time."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from controllers.alarms import Condition
from controllers.guard import Order
from drivers.errors import InputError
from drivers.fieldbus import Fieldbus, Snapshot, Written
from drivers.wiring import Wiring
from drytwin.live.event_log import log_event
from drytwin.live.origin import claim
from drytwin.live.resume import keep, resume, save_belief
from drytwin.live.scada import Scada
from drytwin.notifications.notifier import Notifier
from drytwin.plantfile import Plant
from drytwin.record import FILE_NAME, Record
from drytwin.state import State
from drytwin.telemetry.publisher import Publisher
from drytwin.text.messages import Duration, say
from drytwin.tick import Twin

_WRITE_PATIENCE_S = 10.0
_BROKER_PATIENCE = 30  # periods
_DATABASE_PATIENCE = 5


class Line:
    """`lock` guards the twin, and is notified after each tick."""

    def __init__(
        self,
        twin: Twin,
        fieldbus: Fieldbus,
        record: Record,
        publisher: Publisher | None,
        notifier: Notifier,
        last: State | None,
    ) -> None:
        self.twin, self.fieldbus, self.record, self._publisher = twin, fieldbus, record, publisher
        self._notifier = notifier
        self._last, self.last_epoch = last, last["epoch"] if last else None  # of the run before
        self.state: State | None = None
        self.scada: Scada | None = None
        self.first_batch: str | None = None  # the name of one to start with the first tick
        self.lock = threading.Condition()
        self._dropped = record.dropped_undelivered
        # Beyond the next tick, but over before the plant's watchdog trips.
        self._repeat_s = (twin.plant.period_s + twin.plant.watchdog_s) / 2
        self._writes: list[tuple[Order, Future[Written]]] = []

    def tick(self, epoch: float, seconds: float) -> Snapshot:
        with self.lock:
            twin = self.twin
            self._confirm()  # first, so that the snapshot is no older than what they confirm
            snapshot = self.fieldbus.snapshot()
            if self.state is None:
                self._announce(epoch, seconds, snapshot)
            late_s = self._late_s(seconds, snapshot)
            read = snapshot.signals, snapshot.setpoints, snapshot.devices
            tick = twin.tick(epoch, seconds, *read, self._troubles(), late_s)
            if snapshot.emulated_speed:
                tick.state["emulated"] = True
            self.fieldbus.permit_repeats(twin.supervisor.repeatable(), self._repeat_s)
            self.record.append(tick.state, tick.events)
            self._writes += [(order, self.fieldbus.write(order.name, order.value)) for order in tick.orders]
            if tick.beat:
                self.fieldbus.beat(twin.sequence)
            keep(twin, self.record, tick.state)
            if self._publisher:
                self._publisher.notify(tick.state)
            self._notifier.notify(tick.state)
            if self.scada:
                self.scada.notify(tick.state)
            self.state = tick.state
            self.lock.notify_all()
        for event in tick.events:
            log_event(event)
        return snapshot

    def settle(self) -> None:
        """Wait for the writes under way."""
        wait([written for _, written in self._writes], _WRITE_PATIENCE_S)

    def begin_stop(self) -> float:
        """Returns how many more seconds of ticks the product on the belt may need, before `stop` can hand back."""
        with self.lock:
            self.twin.supervisor.begin_stop()
            return self.twin.supervisor.wait_before_stop_s()

    def stop(self) -> None:
        """Hand back one setpoint after the other, and only then let the heartbeat end."""
        with self.lock:
            twin = self.twin
            self.settle()
            self._confirm()
            twin.supervisor.begin_stop()
            for count, (name, value) in enumerate(twin.supervisor.to_hand_back().items(), 1):
                self.fieldbus.beat(twin.sequence + count)
                orders = twin.supervisor.audited(twin.operator.guard.hand_back(name, value))
                self._writes += [(order, self.fieldbus.write(order.name, order.value)) for order in orders]
                self.settle()
                self._confirm()
            if self.state is not None:
                twin.operator.note("twin", "twin", twin.plant.name, None, "stopped", twin.supervisor.how_it_stopped())
                keep(twin, self.record, self.state)
                save_belief(twin, self.record)
            for event in twin.take_events():
                self.record.note(event)
                log_event(event)

    def _announce(self, epoch: float, seconds: float, snapshot: Snapshot) -> None:
        operator, resumed = self.twin.operator, self.twin.tracker.belief is not None
        operator.epoch = epoch
        how = say("resumed after {time}", time=Duration(seconds)) if resumed else say("anew")
        operator.note("twin", "twin", self.twin.plant.name, None, "started", how)
        self.twin.supervisor.trip(say("the twin was restarted"), taken_over=not self._is_as_left(seconds, snapshot))
        if self.first_batch:
            operator.start_batch(self.first_batch, "twin")

    def _late_s(self, seconds: float, snapshot: Snapshot) -> float:
        """Of this tick or of the polls, in the plant's time. Less than half a period does no harm."""
        period_s = self.twin.plant.period_s
        late_s = max(seconds - period_s, snapshot.lag_s * (snapshot.emulated_speed or 1))
        return late_s if self.state and late_s > period_s / 2 else 0.0

    def _is_as_left(self, seconds: float, snapshot: Snapshot) -> bool:
        """Whether a crash has left a move standing: neither a person nor the plant's watchdog has taken over since."""
        plant, left = self.twin.plant, self._last["setpoints"] if self._last else {}
        return seconds < plant.watchdog_s and all(
            (before := left.get(name)) is not None and abs(now.value - before) <= plant.actuators[name].move
            for name, now in snapshot.setpoints.items()
        )

    def _confirm(self) -> None:
        for order, future in [each for each in self._writes if each[1].done()]:
            self._writes.remove((order, future))
            written = future.result()
            if written.sent:
                self.twin.confirm(order, written.ok, written.read_back, written.cause)
            else:
                self.twin.operator.guard.unsent(order)
                self.twin.operator.note("twin", "twin", order.name, None, "not sent", say("the twin was too late"))

    def _troubles(self) -> dict[str, Condition]:
        found = {}
        if fault := self.record.fault:
            cause = say("The record cannot be written: {fault}", fault=say(fault))
            found["record"] = Condition("high", cause, say("Free space on the disk. Control goes on."))
        if (dropped := self.record.lost + self.record.dropped_undelivered) > self._dropped:
            count = dropped - self._dropped
            cause = say("Ticks were dropped for want of space before they reached the database: {count}", count=count)
            action = say("Bring the bridge back, free the disk, or raise record.size_mb.")
            found["dropped"] = Condition("medium", cause, action)
            self._dropped = dropped
        if self._publisher and (fault := self._publisher.fault):
            action = say("Check the broker and the network. The record keeps every tick until they are back.")
            cause = say("Nothing is published: {fault}", fault=say(fault))
            found["mqtt"] = Condition("low", cause, action, _BROKER_PATIENCE * self.twin.plant.period_s)
        for name, fault in self._notifier.faults.items():
            cause = say("Notifications do not reach {recipient}: {fault}", recipient=name, fault=fault)
            action = say("Check the address and the network. The messages are sent again until they arrive.")
            found[f"notify:{name}"] = Condition("low", cause, action, _BROKER_PATIENCE * self.twin.plant.period_s)
        if self._publisher and (fault := self._publisher.storage_fault):
            action = say("Check the database and the bridge. The record keeps every tick until they are back.")
            cause = say("Nothing is stored in the database: {fault}", fault=say(fault))
            found["database"] = Condition("medium", cause, action, _DATABASE_PATIENCE * self.twin.plant.period_s)
        return found | (self.scada.conditions() if self.scada else {})


@contextmanager
def open_line(
    plant: Plant, folder: Path, wiring: Wiring, anew: bool = False, simulated: bool = False
) -> Iterator[Line]:
    """`simulated` is for the demo."""
    with ExitStack() as stack:
        notifier = stack.enter_context(Notifier(plant, simulated))
        folder.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(folder / "twin.lock").acquire(timeout=0))
        except Timeout as error:
            raise InputError(
                f"Another twin is running on {folder}. Stop it first: two must not drive one plant."
            ) from error
        record = stack.enter_context(Record(folder / FILE_NAME, plant.record))
        planner = ThreadPoolExecutor(1, "planner")
        stack.callback(planner.shutdown, wait=False, cancel_futures=True)
        twin = Twin(plant, planner)
        last = resume(twin, record, anew)
        claim(record, simulated)
        if last and not anew:
            notifier.notify(last)  # so that an alarm that has ended meanwhile is reported as cleared
        publisher = None
        if plant.mqtt:
            publisher = stack.enter_context(
                Publisher(record.path, plant.name, plant.mqtt, bool(plant.influxdb), simulated)
            )
        line = Line(twin, stack.enter_context(Fieldbus(wiring, plant.period_s / 2)), record, publisher, notifier, last)
        line.scada = stack.enter_context(Scada(plant, twin.tracker.process, line.fieldbus, simulated))
        stack.callback(line.stop)
        yield line
