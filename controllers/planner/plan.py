"""What the planner hands back. Its causes are data, which the application turns into sentences."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from controllers.planner.target import BACK_OFF_GIVEN, OperatingPoint, SteadyStateTarget
from controllers.planner.variables import Aim, ControlledVariables

_SATURATED = 1e-3  # of its range


@dataclass(frozen=True)
class Plan:
    """Settings are by actuator, in the product's units. The three texts come from the planner's `wording`."""

    move: dict[str, float]  # what automatic mode writes now
    move_reason: str
    advice: dict[str, float]  # what an operator can accept once and leave
    reason: str
    predicted: dict[str, tuple[float, float]]  # under `advice`, each with a standard deviation
    binding: str | None
    feasible: bool
    done: bool
    chance: float | None = None  # that the product keeps all its limits under `advice`
    chance_now: float | None = None  # and under the present settings
    cautious: bool = False  # the advice stops short of the best, which might spoil good product


class Level(NamedTuple):
    """A target, one side of a limit, or one end of an actuator's range. `expected` is what the model gives there."""

    name: str
    unit: str
    kind: Literal["target", "min", "max"]
    value: float
    expected: float


class Explanation(NamedTuple):
    """Why a plan is as it is."""

    aim: Aim
    ends: bool  # a batch that is done at its targets
    horizon_s: float | None  # None for a continuous machine
    targets: list[Level]
    shortfall: Level | None  # what no settings can meet
    fault: Level | None  # the weightiest thing that the present settings miss or come too near
    stays: bool  # the advice is to change nothing
    cautious: bool  # the advice stops short of the best, which might spoil good product
    chance: float  # that the product keeps its limits under the advice
    seconds: float  # that a batch takes under the advice
    costs: tuple[float, float, str]  # the objective's figure at present and under the advice, and its unit
    # What stops anything better: one limit or both sides of it, or else the horizon, or else actuators at their ends.
    active: list[Level]
    out_of_time: bool
    saturated: list[Level]


def explain(
    target: SteadyStateTarget,
    best: OperatingPoint,
    advice: OperatingPoint,
    present: OperatingPoint,
    cautious: bool = False,
) -> Explanation:
    controlled, model = target.controlled, target.model
    kept = [index for index in best.active if best.worst[index] <= 0]
    active = [_limit(target, best, index) for index in kept[:2]]
    active = [level for level in active if level.name == active[0].name]
    out_of_time = controlled.ends and controlled.aim == "energy" and best.seconds > 0.99 * target.horizon_s
    manipulated = model.manipulated
    saturated = [
        Level(name, model.process.inputs[column].unit, "max" if share > 0.5 else "min", value, value)
        for name, column, share, value in zip(
            manipulated.names, manipulated.columns, best.settings, manipulated.values(best.settings), strict=True
        )
        if not _SATURATED < share < 1 - _SATURATED and (controlled.aim != "hold" or not best.feasible)
    ]
    return Explanation(
        controlled.aim,
        controlled.ends,
        None if model.process.continuous else target.horizon_s,
        _targets(target, best),
        None if best.feasible else _broken(target, best) or _farthest(target, best),
        _fault(target, best, present),
        np.array_equal(advice.settings, present.settings),
        cautious,
        advice.chance,
        advice.seconds,
        _costs(target, present, advice),
        active or [_limit(target, best, index) for index in best.active[: 0 if saturated else 1]],
        out_of_time and best.feasible,
        saturated,
    )


def predicted(controlled: ControlledVariables, point: OperatingPoint) -> dict[str, tuple[float, float]]:
    """Values and standard deviations. An estimate that has only a limit is given where it comes nearest to it."""
    found = {name: point.result[scale.column] for name, scale in controlled.scales.items()}
    for index in np.argsort(point.worst):
        if (name := controlled.constraints[index].name) not in controlled.targets:
            found[name] = point.extremes[index]
    pairs = zip(controlled.scales.items(), point.sds.tolist(), strict=True)
    return {
        name: (float(found[name]), scale.sd(found[name], sd))
        for (name, scale), sd in pairs
        if name in controlled.stated
    }


def _limit(target: SteadyStateTarget, point: OperatingPoint, index: int) -> Level:
    side = target.controlled.constraints[index]
    unit = target.controlled.scales[side.name].output.unit
    return Level(side.name, unit, side.side, side.value, float(point.extremes[index]))


def _targets(target: SteadyStateTarget, point: OperatingPoint) -> list[Level]:
    scales = target.controlled.scales
    return [
        Level(name, scales[name].output.unit, "target", value, float(point.result[scales[name].column]))
        for name, value in target.controlled.targets.items()
    ]


def _broken(target: SteadyStateTarget, point: OperatingPoint) -> Level | None:
    weights = (point.worst > 0) * target.controlled.penalties
    return _limit(target, point, int(weights.argmax())) if weights.any() else None


def _farthest(target: SteadyStateTarget, point: OperatingPoint) -> Level:
    return _targets(target, point)[int(np.abs(target.controlled.errors(point.result)).argmax())]


def _fault(target: SteadyStateTarget, best: OperatingPoint, present: OperatingPoint) -> Level | None:
    if broken := _broken(target, present):
        return broken
    if np.abs(present.errors).max(initial=0) > (0 if target.controlled.ends else 1):
        return _farthest(target, present)
    lost = present.worst + present.back_offs * best.shares_kept
    return _limit(target, present, int(lost.argmax())) if (lost > BACK_OFF_GIVEN * present.back_offs).any() else None


def _costs(target: SteadyStateTarget, present: OperatingPoint, advice: OperatingPoint) -> tuple[float, float, str]:
    process, aim = target.model.process, target.controlled.aim
    if process.continuous and aim != "hold":
        column = target.figure
        return float(present.result[column]), float(advice.result[column]), process.outputs[column].unit
    return (present.energy_kwh, advice.energy_kwh, "kWh") if aim == "energy" else (present.seconds, advice.seconds, "s")
