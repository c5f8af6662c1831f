"""What belongs to one run and not to the plant: its start, its feed, and the drift of its constants."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from twin.constants import Constant
from twin.spec import Array

KNOTS = 60  # in the time in which a drift forgets, and at most in one stretch


@dataclass(frozen=True)
class _Path:
    column: int
    knots: Array
    centred: bool  # its mean over the run is the plant's constant, and so not its own

    def through(self, values: Array, times: Array) -> Array:
        """`[time, member]`, from `values[member, knot]`."""
        if self.centred:
            values = values - values.mean(axis=1, keepdims=True)
        return np.column_stack([np.interp(times, self.knots, member) for member in values])


class Nuisance:
    """Deviations that run straight from knot to knot, under the filter's own law of drift.

    `whitening` turns their values into independent surprises, and `scales` are their usual sizes.
    """

    def __init__(self, constants: Sequence[Constant], start: float, end: float, fresh: bool) -> None:
        self.paths: list[_Path] = []
        blocks, scales = [np.zeros((0, 0))], []
        for column, constant in enumerate(constants):
            drifts = bool(constant.drift_sd) and not constant.held
            count = min(math.ceil((end - start) / constant.drift_s * KNOTS), KNOTS) + 1 if drifts else 1
            spread = max(constant.sd * constant.per_run, constant.drift_sd * drifts)
            if spread:
                self.paths.append(_Path(column, np.linspace(start, end, count), not constant.per_run))
                first = constant.sd if fresh and constant.per_run and constant.sd else spread
                blocks.append(_whitening(constant, first, count, end - start))
                scales += [spread] * count
        self.whitening: Array = block_diag(*blocks)
        self.scales = np.array(scales)
        self.columns = [path.column for path in self.paths]
        self._ends = np.cumsum([len(path.knots) for path in self.paths], dtype=int)

    def at(self, values: Array, times: Array) -> Array:
        """`[time, member, path]`, from `values[member, knot]`."""
        found = np.empty((len(times), len(values), len(self.paths)))
        for index, (path, own) in enumerate(zip(self.paths, np.split(values, self._ends, axis=1), strict=False)):
            found[..., index] = path.through(own, times)
        return found


def _whitening(constant: Constant, first_sd: float, count: int, seconds: float) -> Array:
    kept = math.exp(-seconds / max(count - 1, 1) / constant.drift_s)
    sds = np.append(first_sd, np.full(count - 1, constant.drift_sd * math.sqrt(max(1 - kept**2, 1e-12))))
    return np.asarray((np.eye(count) - kept * np.eye(count, k=-1)) / sds[:, None])
