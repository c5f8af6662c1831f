"""From the filter's arrays to the estimates of a tick's state."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from drytwin.state import Estimate
from twin.spec import Array


class EstimateRow(Mapping[str, Estimate]):
    """An `Estimate` is built only when it is asked for. A replay writes the arrays as they are."""

    def __init__(self, column: Mapping[str, int], means: Array, sds: Array) -> None:
        self._column, self.means, self.sds = column, means, sds

    @classmethod
    def unknown(cls, count: int) -> "EstimateRow":
        """Before the model has started, it has no entry."""
        return cls({}, *np.full((2, count), np.nan))

    def built(self) -> dict[str, Estimate]:
        return dict(zip(self._column, map(estimate, self.means.tolist(), self.sds.tolist()), strict=False))

    def __getitem__(self, name: str) -> Estimate:
        return estimate(self.means.item(at := self._column[name]), self.sds.item(at))

    def __iter__(self) -> Iterator[str]:
        return iter(self._column)

    def __len__(self) -> int:
        return len(self._column)


def estimate(value: float, sd: float) -> Estimate:
    return {"value": value, "sd": sd} if math.isfinite(value + sd) else {"value": None, "sd": None}
