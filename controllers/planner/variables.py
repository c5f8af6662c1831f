"""The variables of the control problem, scaled so that their weights mean the same on every machine.

A manipulated variable is a share of its actuator's range. A controlled variable is counted in units that matter about
as much as a kelvin does; industrial MPC calls such a unit the equal concern error.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controllers import goals
from controllers.planner.sqp import PlanFailed
from controllers.spec import Goal, Limit, Travel
from controllers.verdict import log_dose_sd
from twin.process import Output, Process, columns, with_settings
from twin.spec import Array

Aim = Literal["hold", "energy", "pace"]

_CRAWL = 1e-3  # of its range, the least for a belt's speed: a stopped belt has no steady state
# The square root of what moving over a whole range costs. What sets the plant's output moves last.
_STIFFNESS, _OUTPUT_STIFFNESS = 6.0, 24.0
_OFFSET_GAIN, _DISTURBANCE_GAIN, _NOISE_GAIN = 0.1, 0.15, 0.05  # of first-order filters, per plan
_JUMP = 4.5  # times a disturbance's usual change: more is a real step, and is followed at once
_ON_STEP = 1e-4  # of a range
_BAND_UNITS = 10  # between two limits
_SHARE = 0.02  # of its own value, for an estimate that has no other scale
_DOSE = 0.1  # of a reaction's dose, by the logarithm
_NEARLY = 1e-12
_COOL_UNITS = 2.0  # of the back-off from an upper temperature limit: on a continuous machine they outrank the targets
_BURNING, _SPOILING = 3e4, 3e3  # what a unit beyond a limit costs


class ManipulatedVariables:
    """The actuators that the planner may move. All but `lows` and `spans` are in shares of the range."""

    def __init__(self, process: Process, actuators: Mapping[str, Travel]) -> None:
        travels = {name: travel for name, travel in actuators.items() if travel.by == "twin"}
        self.names, self.travels = list(travels), list(travels.values())
        self.columns = [columns(process.inputs)[name] for name in self.names]
        self.lows = np.array([travel.min for travel in self.travels])
        self.spans = np.array([travel.max - travel.min for travel in self.travels])
        self.moves = np.array([travel.move for travel in self.travels]) / self.spans
        self.dead_bands = np.array([travel.dead_band for travel in self.travels]) / self.spans
        self.lags_s = np.array([travel.lag_s for travel in self.travels])
        self.recipe = self.shares(np.array([travel.recipe for travel in self.travels]))
        self.stages = {
            index: (np.sort(travel.steps) - travel.min) / (travel.max - travel.min)
            for index, travel in enumerate(self.travels)
            if travel.steps
        }
        self.staged = np.array([bool(travel.steps) for travel in self.travels], bool)
        inputs = [process.inputs[column] for column in self.columns]
        self.sets_output = sets_output = np.array([each.paces or each.role == "feed" for each in inputs], bool)
        self.least = self.shares(np.array([each.low for each in inputs])) + _CRAWL * sets_output  # that the model takes
        self.stiffness = np.where(sets_output, _OUTPUT_STIFFNESS, _STIFFNESS)

    def shares(self, values: Array) -> Array:
        return np.asarray((values - self.lows) / self.spans)

    def values(self, shares: Array) -> Array:
        return np.asarray(self.lows + shares * self.spans)

    def nearest(self, shares: Array) -> Array:
        """With each staged actuator at its nearest step."""
        nearest = shares.copy()
        for index, stages in self.stages.items():
            nearest[index] = stages[np.abs(stages - shares[index]).argmin()]
        return nearest

    def neighbours(self, index: int, share: float) -> tuple[float, float]:
        """The steps below and above, the nearer first. They are the same if `share` is on a step."""
        stages = self.stages[index]
        below = stages[max(np.searchsorted(stages, share + _ON_STEP) - 1, 0)]
        above = stages[min(np.searchsorted(stages, share - _ON_STEP), len(stages) - 1)]
        return (below, above) if share - below <= above - share else (above, below)

    def named(self, shares: Array, present: Mapping[str, float] | None = None) -> dict[str, float]:
        """Free of rounding errors, so that a setpoint that stays is the very same number."""
        named = {}
        for name, travel, value in zip(self.names, self.travels, self.values(shares).tolist(), strict=True):
            now = (present or {}).get(name, np.inf)
            stays = abs(value - now) < 1e-9 * (travel.max - travel.min)
            named[name] = now if stays else travel.nearest(float(f"{value:.12g}"))
        return named


class ActuatorMemory:
    """`offsets` is how far each actuator runs above its setpoint, and `preferred` where people last put each one."""

    def __init__(self, manipulated: ManipulatedVariables, every_s: float, present: Array) -> None:
        self._manipulated, self._decay = manipulated, np.exp(-every_s / np.maximum(manipulated.lags_s, 1e-9))
        self.preferred, self.offsets = np.clip(present, 0, 1), np.zeros(len(present))
        self._expected, self._count = present, 0
        self.offered = present[None]  # by the last plan: the setpoints that it started from, its move and its advice

    def update(self, present: Array, measured: Array) -> bool:
        """True if a setpoint has gone where no plan sent it."""
        moves, slack = self._manipulated.moves, self._manipulated.dead_bands + 1e-3
        moved = (present < self.offered.min(axis=0) - slack) | (present > self.offered.max(axis=0) + slack)
        self.preferred = np.where(moved, np.clip(present, 0, 1), self.preferred)
        self._expected = present + (self._expected - present) * self._decay
        settled = np.abs(present - self.offered[0]) < moves / 4
        self._count += 1
        offsets = np.clip(measured - self._expected, -moves, moves)
        self.offsets = self.offsets + max(_OFFSET_GAIN, 1 / self._count) * settled * (offsets - self.offsets)
        return bool(moved.any())


class MeasuredDisturbances:
    """The inputs that the planner cannot move. One noisy reading must not be taken to last for the whole horizon."""

    def __init__(self, process: Process, manipulated: ManipulatedVariables) -> None:
        self._process, self._manipulated = process, manipulated
        self._humidities = [column for column, each in enumerate(process.inputs) if each.humidity_of]
        self._level = np.full(len(process.inputs), np.nan)
        self._noise, self._count = np.zeros(len(process.inputs)), 0

    def smoothed(self, inputs: Array) -> Array:
        """Readings are compared as they would be at the recipe's settings, since humidity follows the air."""
        process, manipulated = self._process, self._manipulated
        seen = with_settings(process, inputs, manipulated.names, manipulated.values(manipulated.recipe))
        level = np.where(np.isnan(self._level), seen, self._level)
        change, self._count = np.fmax(np.abs(seen - level), 0), self._count + 1
        jumped = change > _JUMP * self._noise
        counted = np.where(jumped & (self._noise > 0), _JUMP * self._noise, change)
        self._noise += (counted - self._noise) * max(_NOISE_GAIN, 1 / self._count)
        self._level = np.where(jumped, seen, level + _DISTURBANCE_GAIN * (seen - level))
        if (seen[self._humidities] == 100).any():  # saturated at the recipe's temperature, so the way back is lost
            return inputs
        return with_settings(process, self._level, manipulated.names, inputs[manipulated.columns])


@dataclass(frozen=True)
class VariableScale:
    """Of one controlled variable. A reaction is read by the logarithm of its dose, in which its error is normal."""

    output: Output
    column: int
    unit: float

    def read(self, values: Array | float) -> Array:
        if self.output.span is None:
            return np.asarray(values / self.unit)
        start, end = self.output.span
        left = np.minimum(np.maximum((values - end) / (start - end), _NEARLY), 1 - _NEARLY)
        return np.asarray(np.log(-np.log(left)) * np.sign(end - start) / _DOSE)

    def scaled_sd(self, value: float, sd: float) -> float:
        return log_dose_sd(value, sd, self.output.span) / _DOSE if self.output.span else sd / self.unit

    def sd(self, value: float, scaled_sd: float) -> float:
        """The way back from `scaled_sd`, at another value."""
        if self.output.span is None:
            return scaled_sd * self.unit
        start, end = self.output.span
        left = min(max((value - end) / (start - end), _NEARLY), 1 - _NEARLY)
        wider = max(abs(left ** np.exp(side * 2 * scaled_sd * _DOSE) - left) for side in (-1, 1))
        return float(abs(start - end) * wider / 2)


class ControlledVariables:
    """A goal as setpoints and soft constraints, each constraint with its back-off, `margin_sd` σ + `margin`.

    `fresh` holds a batch's outputs at its start. `values` and `sds` are the estimates now.
    """

    def __init__(self, process: Process, goal: Goal, fresh: Array, values: Array, sds: Array, margin_sd: float) -> None:
        self.stated, goal = {*goal.targets, *goal.limits}, _with_parts(process, goal)
        column, names = columns(process.outputs), list(dict.fromkeys([*goal.targets, *goal.limits]))
        if unknown := [name for name in names if name not in column]:
            raise PlanFailed(f"the model has no estimate '{unknown[0]}'")
        outputs = {name: process.outputs[column[name]] for name in names}
        self.scales = {
            name: VariableScale(output, column[name], _unit(output, goal)) for name, output in outputs.items()
        }
        self.sds = np.array([each.scaled_sd(values[each.column], sds[each.column]) for each in self.scales.values()])
        self.ends, self.aim = goals.ends(process, goal), _aim(process, goal)
        ranging = process.continuous and self.aim != "hold"
        self.targets = {
            name: value for name, value in goal.targets.items() if not (ranging and _band(goal.limits.get(name)))
        }
        self._setpoints = np.array([self.scales[name].read(value) for name, value in self.targets.items()])
        self._directions = np.array([goals.direction(fresh[column[name]], aim) for name, aim in self.targets.items()])

        self.constraints = sides = sorted(goals.sides(goal), key=lambda side: (names.index(side.name), -side.sign))
        self.constrained = [names.index(side.name) for side in sides]  # the variable of each
        self.signs = np.array([side.sign for side in sides])
        self._levels = np.array([self.scales[side.name].read(side.value) for side in sides])
        terminal = [side.applies_at_the_end(process, goal, fresh[column[side.name]]) for side in sides]
        self.terminal = np.array(terminal, bool)
        limits = [goal.limits[side.name] for side in sides]
        self._margin_sds = np.array([margin_sd if limit.margin_sd is None else limit.margin_sd for limit in limits])
        self._fixed, self._room = np.reshape(list(map(self._margin, sides, limits)), (-1, 2)).T
        self.back_offs = self.possible(self.wanted(self.sds))
        self.burning = np.array([side.burns(outputs[side.name]) for side in sides], bool)
        self.penalties = np.where(self.burning, _BURNING, _SPOILING)
        self.firm = self.burning * self.possible(self._fixed)  # of a back-off: moves treat this part as the limit
        self.cool = self.burning * np.minimum(self.back_offs, _COOL_UNITS) * process.continuous

    def wanted(self, sds: Array) -> Array:
        """`[..., constraint]`: the back-offs for `sds[..., variable]`."""
        return np.asarray(sds[..., self.constrained] * self._margin_sds + self._fixed)

    def possible(self, back_offs: Array) -> Array:
        """Shrunk where they would leave no room between two limits, or exclude the target."""
        return np.asarray(np.minimum(back_offs, self._room))

    def errors(self, outputs: Array) -> Array:
        """`[..., target]`: how far `outputs[..., output]` lie above each."""
        return self.read(list(self.targets), outputs) - self._setpoints

    def excess(self, outputs: Array) -> Array:
        """`[..., constraint]`: how far they lie beyond each."""
        return np.asarray(self.signs * (self.read([side.name for side in self.constraints], outputs) - self._levels))

    def remaining(self, outputs: Array) -> Array:
        """How far a batch has still to go to the farthest of its targets."""
        return np.asarray((-self._directions * self.errors(outputs)).max(axis=-1))

    def read(self, names: list[str], outputs: Array) -> Array:
        read = np.empty((*outputs.shape[:-1], len(names)))
        for place, name in enumerate(names):
            read[..., place] = self.scales[name].read(outputs[..., self.scales[name].column])
        return read

    def _margin(self, side: goals.Side, limit: Limit) -> tuple[float, float]:
        """The fixed part of a back-off, and the room that there is for all of it."""
        read, room = self.scales[side.name].read, np.inf
        if limit.min is not None and limit.max is not None:
            room = float(read(limit.max) - read(limit.min)) / 2
        if side.name in self.targets:
            room = min(room, abs(float(read(self.targets[side.name]) - read(side.value))))
        return abs(float(read(side.value - side.sign * limit.margin) - read(side.value))), room


def _with_parts(process: Process, goal: Goal) -> Goal:
    """The slope of a maximum shows only its highest part, so a plan would push the others through the limit in turn."""
    parts = {
        part: limit.model_copy(update={"min": None})
        for output in process.outputs
        if (limit := goal.limits.get(output.name)) and limit.max is not None
        for part in output.parts
        if part not in goal.limits
    }
    return goal.model_copy(update={"limits": goal.limits | parts}) if parts else goal


def _aim(process: Process, goal: Goal) -> Aim:
    if goal.objective == "least-energy" and goal.objective in goals.objectives(process):
        return "energy"
    fastest = goal.objective == "most-throughput" and goal.objective in goals.objectives(process)
    return "pace" if fastest or goals.ends(process, goal) else "hold"


def _band(limit: Limit | None) -> float:
    return 0.0 if limit is None or limit.min is None or limit.max is None else limit.max - limit.min


def _unit(output: Output, goal: Goal) -> float:
    limit = goal.limits.get(output.name, Limit())
    if output.unit == "degC":
        return min(_band(limit) / _BAND_UNITS or 1.0, 1.0)
    named = (goal.targets.get(output.name), limit.max, limit.min)
    return _band(limit) / _BAND_UNITS or _SHARE * abs(next((value for value in named if value), 0.05))
