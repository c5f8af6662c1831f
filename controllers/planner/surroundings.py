"""The inputs that the planner cannot move. One noisy reading of them must not be taken to last for the whole plan."""

import numpy as np

from controllers.planner.model import Levers
from twin.process import Process, with_settings
from twin.spec import Array

_LEARNING = 0.15  # the share of a reading's surprise that is taken up with each plan
_NOISE_LEARNING = 0.05
_JUMP = 4.5  # times the usual surprise: more is a real change, and is followed at once


class Surroundings:
    def __init__(self, process: Process, levers: Levers) -> None:
        self._process, self._levers = process, levers
        self._level: Array | None = None
        self._usual, self._count = np.zeros(len(process.inputs)), 0

    def smoothed(self, inputs: Array) -> Array:
        """Readings are compared as they would be at the recipe's settings, since humidity follows the air."""
        process, levers = self._process, self._levers
        seen = with_settings(process, inputs, levers.names, levers.values(levers.recipe))
        level = seen if self._level is None else np.where(np.isnan(self._level), seen, self._level)
        surprise, self._count = np.nan_to_num(np.abs(seen - level)), self._count + 1
        jumped = surprise > _JUMP * self._usual
        counted = np.where(jumped & (self._usual > 0), _JUMP * self._usual, surprise)
        self._usual += (counted - self._usual) * max(_NOISE_LEARNING, 1 / self._count)
        self._level = np.where(jumped, seen, level + _LEARNING * (seen - level))
        if (seen == 100).any():  # saturated at the recipe's temperature, so the way back is lost
            return inputs
        return with_settings(process, self._level, levers.names, inputs[levers.columns])
