"""The twin's latest state as JSON, serialised once however many screens ask."""

import asyncio
import math
import time
from collections.abc import Callable

from pydantic_core import to_json

from drytwin.state import State
from drytwin.station import Station, View

LOOK_EVERY_S = 0.5
MISSED_TICKS = 3
LEAST_PATIENCE_S = 10.0


def as_json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")


class Feed:
    """For the server's event loop only."""

    def __init__(self, station: Station, clock: Callable[[], float] = time.monotonic) -> None:
        self._station, self._clock = station, clock
        self._state: State | None = None
        self._state_json = b"null"
        self._ticked = clock()
        self._view: View | None = None
        self._view_json = b"null"
        self._viewed = -math.inf

    async def watch(self) -> None:
        """Note when ticks arrive even while nobody asks, so that their age is true."""
        while True:
            self.state_json()
            await asyncio.sleep(LOOK_EVERY_S)

    def state_json(self) -> bytes | None:
        state = self._station.state()
        if state is None:
            return None
        if state is not self._state:
            if self._state is None or state["sequence"] != self._state["sequence"]:
                self._ticked = self._clock()
            self._state, self._state_json = state, as_json(state)
        return self._state_json

    def health(self) -> dict[str, object]:
        """`ok` while ticks arrive, `starting` before the first, and otherwise `stalled`."""
        if self.state_json() is None:
            return {"status": "starting", "tick_age_s": None}
        age = self._clock() - self._ticked
        period = self._station.description["period_s"] / self._recent_view()["speed"]
        late = age > max(MISSED_TICKS * period, LEAST_PATIENCE_S)
        return {"status": "stalled" if late else "ok", "tick_age_s": round(age, 1)}

    def live_json(self) -> bytes:
        health = as_json(self.health())
        self._recent_view()
        return b'{"health":%b,"state":%b,"view":%b}' % (health, self._state_json, self._view_json)

    def forget_view(self) -> None:
        self._viewed = -math.inf

    def _recent_view(self) -> View:
        if self._view is None or self._clock() - self._viewed >= LOOK_EVERY_S:
            view, self._viewed = self._station.view(), self._clock()
            if view != self._view:
                self._view, self._view_json = view, as_json(view)
        return self._view
