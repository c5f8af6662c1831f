"""Takes the noise out of the inputs. It never reached the product, and would teach the filter to damp the input.

Smoothing away what did reach the product teaches the opposite. So where the sensors see an input at once, its gain
rises until successive residuals are uncorrelated, as those of the best gain are.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from twin.process import Input
from twin.spec import Array

_LEAST_GAIN = 0.04  # the share, per period, that a reading has in its smoothed value
_ADAPTATION = 0.002  # of the gain per reading, times the residuals' correlation
_FORGETTING = 0.01  # of their variance, per reading
_REAL_CHANGE_SD = 4.5  # a larger change is taken whole
_LEAST_VARIANCE = 0.01  # of the stated one


@dataclass
class _Channel:
    """Residuals are in the input's standard deviations."""

    gain: float = _LEAST_GAIN
    residual: float = 0.0
    variance: float = 1.0

    def adapt(self, residual: float) -> None:
        self.variance = max(self.variance + _FORGETTING * (residual**2 - self.variance), _LEAST_VARIANCE)
        self.gain = min(max(self.gain + _ADAPTATION * residual * self.residual / self.variance, _LEAST_GAIN), 1.0)
        self.residual = residual


class InputSmoothing:
    """`sds` is the noise of the inputs that have one stated."""

    def __init__(self, inputs: Sequence[Input], sds: Mapping[str, float], period_s: float) -> None:
        self._noisy = [(column, each, sds[each.name]) for column, each in enumerate(inputs) if each.name in sds]
        self._period_s = period_s
        self.jumped: list[str] = []  # the inputs whose last change was taken whole
        self.restore({})

    def saved(self) -> dict[str, Any]:
        return {name: asdict(channel) for name, channel in self._channels.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._channels = {each.name: _Channel(**saved.get(each.name, {})) for _, each, _ in self._noisy}

    def smoothed(self, before: Array, inputs: Array, seconds: float) -> Array:
        """`before` are the smoothed inputs of `seconds` ago."""
        smoothed, earlier, self.jumped = inputs.tolist(), before.tolist(), []
        for column, each, sd in self._noisy:
            if math.isnan(change := smoothed[column] - earlier[column]):
                continue
            channel, size = self._channels[each.name], min(abs(change) / (_REAL_CHANGE_SD * sd), 1)
            if not each.seen_late:
                channel.adapt(change / sd if size < 1 else 0.0)
            smoothed[column] -= max(1 - channel.gain * seconds / self._period_s - size**4, 0) * change
            self.jumped += [each.name] * (size == 1)
        return np.array(smoothed)
