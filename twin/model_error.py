"""What a model leaves out, and how that grows away from the conditions at which it was calibrated."""

from collections.abc import Mapping

import numpy as np

from twin.causes import Cause
from twin.process import Process
from twin.spec import Array

Ranges = Mapping[str, tuple[float, float]]

_USUAL = {"degC": 0.1, "kg/kg": 0.0005}  # assumed
# A calibration is assumed to tell as much of a range this wide, however steady the input was.
_LEAST_WIDTH = {"degC": 10.0, "%": 10.0}
_LEAST_LOG_WIDTH = 0.2  # of any other input, which counts by its logarithm
_NEAR_ZERO = 0.01  # of a range's upper end, added before the logarithm is taken
_WORTH_A_WARNING = 0.2  # widths


class ModelError:
    """`stated` holds standard deviations by output, and `ranges` the lowest and highest calibrated value by input."""

    def __init__(self, process: Process, stated: Mapping[str, float], ranges: Ranges) -> None:
        self._sds = np.array([stated.get(o.name, o.model_error or _USUAL.get(o.unit, 0.0)) for o in process.outputs])
        self._columns = [column for column, each in enumerate(process.inputs) if each.name in ranges]
        self._inputs, self._ranges = [process.inputs[column] for column in self._columns], ranges
        self._linear = np.array([each.unit in _LEAST_WIDTH or each.low < 0 for each in self._inputs], bool)
        ends = np.array([ranges[each.name] for each in self._inputs]).reshape(-1, 2).T
        self._shift = _NEAR_ZERO * np.abs(ends[1]) + 1e-12
        self._low, self._high = self._scaled(ends)
        least = [_LEAST_WIDTH.get(each.unit, _LEAST_LOG_WIDTH) for each in self._inputs]
        self._widths = np.maximum(self._high - self._low, least)

    def sds(self, inputs: Array) -> Array:
        """Per output, at one row of inputs."""
        return self._sds * self.widening(inputs) if self._columns else self._sds

    def widening(self, inputs: Array) -> Array:
        """1 within the ranges, and 1 more for each width of a range by which `inputs[..., input]` lie outside them."""
        return np.asarray(1 + np.linalg.norm(self._beyond(inputs), axis=-1))

    def warnings(self, inputs: Array) -> list[str]:
        if not self._columns:
            return []
        outside = (each for each, far in zip(self._inputs, self._beyond(inputs), strict=True) if far > _WORTH_A_WARNING)
        ends = ((each, *self._ranges[each.name]) for each in outside)
        return [Cause("not_calibrated", name=each.name, low=low, high=high, unit=each.unit) for each, low, high in ends]

    def _beyond(self, inputs: Array) -> Array:
        scaled = self._scaled(inputs[..., self._columns])
        return np.asarray(np.fmax(np.maximum(self._low - scaled, scaled - self._high), 0) / self._widths)

    def _scaled(self, values: Array) -> Array:
        return np.where(self._linear, values, np.log(np.abs(values) + self._shift))
