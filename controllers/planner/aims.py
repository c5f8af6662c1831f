"""A goal as numbers. Each estimate is counted in units that matter about as much as a kelvin does."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from controllers.planner.plan import PlanFailed
from controllers.spec import Goal, Limit
from twin.process import Output, Process, columns
from twin.spec import Array

Aim = Literal["hold", "energy", "pace"]

_BAND_UNITS = 10  # between two limits
_SHARE = 0.02  # of its own value, for an estimate that has no other scale
_DOSE = 0.1  # of a reaction's dose, by the logarithm
_NEARLY = 1e-12
_BURNING, _SPOILING = 3e4, 3e3  # what a unit beyond a limit costs


@dataclass(frozen=True)
class Gauge:
    """A reaction is read by the logarithm of its dose, in which it is nearly linear and its error normal."""

    output: Output
    column: int
    unit: float

    def read(self, values: Array | float) -> Array:
        if self.output.span is None:
            return np.asarray(values / self.unit)
        start, end = self.output.span
        left = np.clip((values - end) / (start - end), _NEARLY, 1 - _NEARLY)
        return np.asarray(np.log(-np.log(left)) * np.sign(end - start) / _DOSE)

    def spread(self, value: float, sd: float) -> float:
        """A standard deviation in this gauge's units."""
        if self.output.span is None:
            return sd / self.unit
        sides = [
            side for side in (value - 2 * sd, value + 2 * sd) if min(self.output.span) < side < max(self.output.span)
        ]
        return min([1 / _DOSE, *(abs(float(self.read(side) - self.read(value))) / 2 for side in sides)])

    def sd(self, value: float, spread: float) -> float:
        """The way back from `spread`, at another value."""
        if self.output.span is None:
            return spread * self.unit
        start, end = self.output.span
        left = min(max((value - end) / (start - end), _NEARLY), 1 - _NEARLY)
        wider = max(abs(left ** np.exp(side * 2 * spread * _DOSE) - left) for side in (-1, 1))
        return float(abs(start - end) * wider / 2)


@dataclass(frozen=True)
class Bound:
    name: str
    value: float
    sign: int  # 1 for a maximum
    final: bool  # a batch starts beyond it, so it holds only at the end


class Aims:
    """`fresh` is a batch's outputs at its start. `values` and `sds` are the estimates now, which set the margins."""

    def __init__(self, process: Process, goal: Goal, fresh: Array, values: Array, sds: Array, margin_sd: float) -> None:
        column = columns(process.outputs)
        if unknown := [name for name in (*goal.targets, *goal.limits) if name not in column]:
            raise PlanFailed(f"the model has no estimate '{unknown[0]}'")
        self.gauges = {
            name: Gauge(process.outputs[column[name]], column[name], _unit(process.outputs[column[name]], goal))
            for name in (*goal.targets, *goal.limits)
        }
        self.spreads = np.array([each.spread(values[each.column], sds[each.column]) for each in self.gauges.values()])
        self.aim: Aim = _aim(process, goal)
        self.ends = not process.continuous and self.aim != "hold" and bool(goal.targets)
        ranging = process.continuous and self.aim != "hold"
        self.targets = {
            name: value for name, value in goal.targets.items() if not (ranging and _band(goal.limits.get(name)))
        }
        self._aimed = np.array([self.gauges[name].read(value) for name, value in self.targets.items()])
        self._ways = np.sign(self.errors(fresh))
        self.bounds = [
            Bound(name, value, sign, self.ends and self._grows_into(name, value, sign, fresh))
            for name, limit in goal.limits.items()
            for sign, value in ((1, limit.max), (-1, limit.min))
            if value is not None
        ]
        self._levels = np.array([self.gauges[bound.name].read(bound.value) for bound in self.bounds])
        self._signs = np.array([bound.sign for bound in self.bounds])
        self.final = np.array([bound.final for bound in self.bounds], bool)
        limits = [goal.limits[bound.name] for bound in self.bounds]
        self._watched = [list(self.gauges).index(bound.name) for bound in self.bounds]
        self._kept_sds = np.array([margin_sd if limit.margin_sd is None else limit.margin_sd for limit in limits])
        self._fixed, self._room = np.reshape(list(map(self._margin, self.bounds, limits)), (-1, 2)).T
        self.margins = self.possible(self.wanted(self.spreads))
        burning = [bound.sign > 0 and self.gauges[bound.name].output.unit == "degC" for bound in self.bounds]
        self.ranks = np.where(burning, _BURNING, _SPOILING)
        self.firm = np.where(burning, self.possible(self._fixed), 0)  # of a margin: moves treat it as the limit

    def wanted(self, spreads: Array) -> Array:
        """The margins for these spreads. The last axis is by gauge, and then by bound."""
        return np.asarray(spreads[..., self._watched] * self._kept_sds + self._fixed)

    def possible(self, margins: Array) -> Array:
        """Shrunk where they would leave no room between two limits, or exclude the target."""
        return np.asarray(np.minimum(margins, self._room))

    def errors(self, outputs: Array) -> Array:
        """How far above each target. The last axis is by output, and then by target."""
        return self.read(list(self.targets), outputs) - self._aimed

    def excess(self, outputs: Array) -> Array:
        """How far beyond each bound."""
        return np.asarray(self._signs * (self.read([bound.name for bound in self.bounds], outputs) - self._levels))

    def gap(self, outputs: Array) -> Array:
        """How far a batch has still to go to the farthest of its targets."""
        return np.asarray((self._ways * self.errors(outputs)).max(axis=-1))

    def read(self, names: list[str], outputs: Array) -> Array:
        read = np.empty((*outputs.shape[:-1], len(names)))
        for place, name in enumerate(names):
            read[..., place] = self.gauges[name].read(outputs[..., self.gauges[name].column])
        return read

    def _grows_into(self, name: str, value: float, sign: int, fresh: Array) -> bool:
        gauge = self.gauges[name]
        return (name in self.targets or gauge.output.unit != "degC") and sign * (fresh[gauge.column] - value) > 0

    def _margin(self, bound: Bound, limit: Limit) -> tuple[float, float]:
        """Its fixed part, and the room that there is for all of it."""
        gauge, room = self.gauges[bound.name], np.inf
        if limit.min is not None and limit.max is not None:
            room = float(gauge.read(limit.max) - gauge.read(limit.min)) / 2
        if bound.name in self.targets:
            room = min(room, abs(float(gauge.read(self.targets[bound.name]) - gauge.read(bound.value))))
        return abs(float(gauge.read(bound.value - bound.sign * limit.margin) - gauge.read(bound.value))), room


def _aim(process: Process, goal: Goal) -> Aim:
    if goal.objective == "least-energy" and "power" in columns(process.outputs):
        return "energy"
    return "pace" if goal.objective != "hold" and (process.continuous or goal.targets) else "hold"


def _band(limit: Limit | None) -> float:
    return 0.0 if limit is None or limit.min is None or limit.max is None else limit.max - limit.min


def _unit(output: Output, goal: Goal) -> float:
    limit = goal.limits.get(output.name, Limit())
    if output.unit == "degC":
        return min(_band(limit) / _BAND_UNITS or 1.0, 1.0)
    named = (goal.targets.get(output.name), limit.max, limit.min)
    return _band(limit) / _BAND_UNITS or _SHARE * abs(next((value for value in named if value), 0.05))
