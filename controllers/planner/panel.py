"""What the planner remembers of the actuators from plan to plan."""

import numpy as np

from controllers.planner.model import Levers
from twin.spec import Array

_LEARNING = 0.1  # the share of an actuator's offset that is taken up with each plan


class Panel:
    """`home` is where people last put each setpoint, and `offsets` how far each actuator runs above its setpoint."""

    def __init__(self, levers: Levers, every_s: float, present: Array) -> None:
        self._levers, self._left = levers, np.exp(-every_s / np.maximum(levers.lags_s, 1e-9))
        self.home, self.offsets = np.clip(present, 0, 1), np.zeros(len(present))
        self._expected, self._offered, self._seen = present, present[None], 0

    def see(self, present: Array, measured: Array) -> bool:
        """True if a setpoint has gone where no plan sent it."""
        levers, slack = self._levers, self._levers.dead_bands + 1e-3
        moved = (present < self._offered.min(axis=0) - slack) | (present > self._offered.max(axis=0) + slack)
        self.home = np.where(moved, np.clip(present, 0, 1), self.home)
        self._expected = present + (self._expected - present) * self._left
        settled = np.abs(present - self._offered[0]) < levers.moves / 4
        self._seen += 1
        offsets = np.clip(measured - self._expected, -levers.moves, levers.moves)
        self.offsets += max(_LEARNING, 1 / self._seen) * settled * (offsets - self.offsets)
        return bool(moved.any())

    def offer(self, present: Array, move: Array, advice: Array) -> None:
        self._offered = np.array([present, move, advice])
