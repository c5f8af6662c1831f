"""A recorded log as the plant behind the emulated devices."""

import math
from collections.abc import Collection, Mapping

from drivers.logs import Run

GAP_READINGS = 10  # a sensor that misses this many readings has no value
EPSILON_S = 1e-6


class Recorded:
    """Each signal shows its latest reading, so nothing is known before its time. The log is streamed.

    Those in `held` keep a value until the log gives another, as setpoints that are logged on change do.
    Those in `sampled` show for one step only, so that one lab result is not taken for many.
    """

    def __init__(
        self,
        run: Run,
        held: Collection[str] = (),
        sampled: Collection[str] = (),
        start: float | None = None,
        end: float | None = None,
    ) -> None:
        self._now = run.start if start is None else max(start, run.start)
        self.duration_s = (run.end if end is None else min(end, run.end)) - self._now
        self._rows = run.rows(end=end)
        self._next = next(self._rows, None)
        self._life_s = _lives(run) | dict.fromkeys(held, math.inf) | dict.fromkeys(sampled, 0.0)
        self._latest: dict[str, tuple[float, float]] = dict.fromkeys(run.signals, (-math.inf, math.nan))
        self._step_began = self._now - 2 * EPSILON_S
        self._catch_up()

    def advance(self, seconds: float, setpoints: Mapping[str, float]) -> None:
        """What happened cannot be changed, so the setpoints are not used."""
        self._step_began = self._now
        self._now += seconds
        self._catch_up()

    def sensors(self) -> dict[str, float]:
        return {
            name: value if time > self._step_began + EPSILON_S or self._now - time < self._life_s[name] else math.nan
            for name, (time, value) in self._latest.items()
        }

    def _catch_up(self) -> None:
        while self._next is not None and self._next.time <= self._now + EPSILON_S:
            self._latest |= {name: (self._next.time, value) for name, value in self._next.values.items()}
            self._next = next(self._rows, None)


def _lives(run: Run) -> dict[str, float]:
    """How long a reading of each signal stays on show."""
    lives = dict.fromkeys(run.signals, 0.0)
    for source in run.sources:
        summary = source.log.summary
        for tap in source.taps:
            if extent := summary.extents.get(tap.column):
                usual_s = (summary.interval or 0) * summary.times / max(extent.count, 1)
                lives[tap.signal] = max(lives[tap.signal], GAP_READINGS * usual_s)
    return lives
