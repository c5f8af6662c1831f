"""What every model of a machine offers to the filter, the planner and a fit.

A model advances many members at once. `states`, `constants`, `inputs` and outputs are C-ordered arrays with a row
per member, and columns in the order of the model's own lists. `constants` may have further columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from twin.constants import Constant
from twin.properties import saturation_pressure
from twin.spec import Array

_POSSIBLE = {"fraction": (0, 1), "kg/kg": (0, 100), "degC": (-200, 2000)}


@dataclass(frozen=True)
class Input:
    """`doubt` is how far it may wander while nothing measures it."""

    name: str
    unit: str
    low: float
    high: float
    doubt: float
    default: float | None = None  # None: it must be given. NaN: the model does without
    via: int | None = None  # members must share this input, so the constant in this column takes its doubt
    seen_late: bool = False  # its effect has to travel to a sensor


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    span: tuple[float, float] | None = None  # a reaction runs from the first toward the second
    rests_on: str | None = None  # a constant that has to be calibrated before this can be trusted

    @property
    def possible(self) -> tuple[float, float]:
        """What a target or a limit may be."""
        return (min(self.span), max(self.span)) if self.span else _POSSIBLE.get(self.unit, (0, 1e12))


@dataclass(frozen=True)
class Profile:
    title: str
    axis: str
    positions: Array
    temperatures: Array
    moistures: Array | None
    boundaries: Array


@dataclass(frozen=True)
class Picture:
    kind: Literal["belt", "drum", "bed", "tray", "body"]
    shape: Literal["slab", "cylinder", "sphere"]
    machine: Profile | None
    cut: Profile


class Process(Protocol):
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    constants: tuple[Constant, ...]
    continuous: bool  # a belt or drum, whose `start` is its steady state
    weights: Array  # per state: 1 over an error that matters as much as 1 K; 0 for mere book-keeping
    caveats: tuple[str, ...]

    def start(self, constants: Array, inputs: Array, empty: bool = False) -> Array:
        """The states of a new batch, or of a belt that has run like this for long or, if `empty`, not at all."""

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        """In place, with the inputs held."""

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        """NaN where an output has no meaning, as the energy per tonne of a stopped belt."""

    def doubt(self, state: Array) -> Array:
        """Per output, a standard deviation for what one member's state cannot know."""

    def warnings(self, state: Array, constants: Array, inputs: Array) -> list[str]:
        """Where one member has left the model's range."""

    def picture(self, state: Array, constants: Array) -> Picture: ...


AIR_TEMPERATURE = Input("air_temperature", "degC", -200, 1500, doubt=10)


def air_humidity(default: float | None) -> Input:
    return Input("air_humidity", "%", 0, 105, doubt=8, default=default)


def columns(named: Sequence[Input | Output]) -> dict[str, int]:
    return {each.name: column for column, each in enumerate(named)}


def units_of(process: Process) -> dict[str, str]:
    return {each.name: each.unit for each in process.outputs} | {each.name: each.unit for each in process.inputs}


def difference_unit(unit: str) -> str:
    """That of an error or a standard deviation."""
    return {"degC": "K", "fraction": ""}.get(unit, unit)


def with_settings(process: Process, inputs: Array, names: Sequence[str], values: Array) -> Array:
    """`inputs` with `values[..., name]` in place. Heating adds no water, so a humidity that is not set follows."""
    column = columns(process.inputs)
    changed = np.array(np.broadcast_to(inputs, (*values.shape[:-1], len(column))), order="C")
    changed[..., [column[name] for name in names]] = values
    if "air_humidity" in column and "air_humidity" not in names:
        before, after = inputs[..., 0], changed[..., 0]  # every process lists its air or steam first
        humidity = changed[..., column["air_humidity"]] * saturation_pressure(before) / saturation_pressure(after)
        changed[..., column["air_humidity"]] = np.minimum(humidity, 100)
    return changed
