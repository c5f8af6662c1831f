"""Ticks at a fixed period. The monotonic clock moves the model; the system clock only stamps the record."""

import logging
import math
import threading
import time
from collections.abc import Callable

from drivers.errors import InputError
from drivers.fieldbus import Snapshot
from drytwin.live.line import Line
from drytwin.live.memory import return_free_memory

_LEAST_POLL_S = 0.04
_SOLVE_PATIENCE_S = 3.0  # however fast an emulated plant runs
_FIRST_POLL_S = 3.0
_LOOK_UP_S = 0.25  # on Windows a longer wait would not end at Ctrl+C
_SAME_RUN_S = 3600.0
_TICKS_BETWEEN_TRIMS = 20
_LONGEST_STOP_S = 180.0  # that a clean stop waits for hot product to leave; a slower machine is not waited for

log = logging.getLogger(__name__)


class SystemClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def wall(self) -> float:
        return time.time()

    def wait(self, event: threading.Event, seconds: float) -> None:
        event.wait(min(seconds, _LOOK_UP_S))


class Pace:
    """It follows the speed that emulated devices announce, or `asked_speed` on those. Real devices run at 1."""

    def __init__(self, line: Line, asked_speed: float | None = None, clock: SystemClock | None = None) -> None:
        self._line, self._asked, self._clock = line, asked_speed, clock or SystemClock()
        self._period_s = line.twin.plant.period_s
        self.speed = 1.0
        self._anchor = 0.0, 0.0  # on a sped-up plant: an epoch, and the monotonic time when it held
        self._at = self._due = 0.0  # the monotonic times of the last tick, and at which it was due
        self._wake = threading.Event()
        self._stops = 0  # that were asked for

    def hurry(self) -> None:
        """An operator should not wait through a long period for an action to show."""
        if self._period_s / self.speed > 1:
            self._wake.set()

    def stop(self) -> None:
        """Safe in a signal handler. A second call ends the wait for hot product to leave the belt."""
        self._stops += 1

    def run(self, duration_s: float = math.inf) -> None:
        """Until `stop` or the end of `duration_s`, and then for as long as a safe handing back needs."""
        line, clock = self._line, self._clock
        self._follow(line.fieldbus.refresh(_FIRST_POLL_S))
        self._at = self._due = clock.monotonic()
        resumed = line.last_epoch is not None and line.twin.tracker.belief is not None
        if not self._stops:
            seconds = max(self._epoch(self._at) - (line.last_epoch or 0), 0) if resumed else self._period_s
            self._follow(line.tick(self._epoch(self._at), seconds))
        self._tick_on(duration_s, lambda: self._stops > 0)
        stops, wait_s = self._stops, line.begin_stop()
        if 0 < wait_s <= _LONGEST_STOP_S * self.speed:
            log.warning("Waiting up to %.0f s for hot product to leave. Ctrl+C stops at once.", wait_s / self.speed)
            self._tick_on(wait_s, lambda: self._stops > stops or not line.twin.supervisor.settling)

    def _tick_on(self, duration_s: float, ended: Callable[[], bool]) -> None:
        clock, passed_s = self._clock, 0.0
        while passed_s < duration_s * (1 - 1e-9):
            interval_s, before = self._period_s / self.speed, self._at
            due = before + interval_s if before >= self._due else min(self._due, before + interval_s)
            while (now := clock.monotonic()) < due and not ended() and not self._wake.is_set():
                clock.wait(self._wake, due - now)
            if ended():
                return
            self._wake.clear()
            self._due = due + max(math.floor((now - due) / interval_s), 0) * interval_s  # late ticks are skipped
            self._at = min(now, self._due)
            seconds = round((self._at - before) * self.speed, 6)
            self._follow(self._line.tick(self._epoch(self._at), seconds))
            passed_s += seconds
            if self._line.twin.sequence % _TICKS_BETWEEN_TRIMS == 0:
                return_free_memory()

    def _epoch(self, at: float) -> float:
        if self.speed == 1:
            return self._clock.wall() - (self._clock.monotonic() - at)
        return self._anchor[0] + (at - self._anchor[1]) * self.speed

    def _follow(self, snapshot: Snapshot) -> None:
        speed = self.speed
        if snapshot.emulated_speed is not None:
            speed = self._asked or snapshot.emulated_speed
        elif all(device.connected for device in snapshot.devices.values()):
            if self._asked not in (None, 1):
                raise InputError("--speed is refused on real devices: it needs every device to be `drytwin emulate`.")
            speed = 1.0
        if speed != self.speed:
            self._change_to(speed)

    def _change_to(self, speed: float) -> None:
        line, now, wall = self._line, self._clock.monotonic(), self._clock.wall()
        epoch = line.state["epoch"] if line.state else max(wall, (line.last_epoch or 0) + self._period_s)
        before = line.record.recall("pace")
        if line.state is None and line.twin.tracker.belief and before and before["speed"] == speed:
            since_s = (before["epoch"] + (wall - before["wall"]) * speed) - (line.last_epoch or 0)
            epoch = (line.last_epoch or 0) + since_s if 0 < since_s < _SAME_RUN_S * speed else epoch
        self.speed, self._anchor = speed, (epoch, now)
        with line.lock:
            line.record.remember("pace", {"epoch": epoch, "wall": wall, "speed": speed})
            line.twin.planning.patience_s = max(line.twin.plant.plan_every_s, _SOLVE_PATIENCE_S * speed)
        line.fieldbus.interval_s = max(self._period_s / speed / 2, _LEAST_POLL_S)
