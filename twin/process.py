"""The contract between a machine and the filter, the planner, the guard, a calibration and the screen.

A model advances many members (perturbed copies) at once. `states`, `constants`, `inputs` and outputs are C-ordered
arrays with a row per member, and columns in the order of the model's own lists. `constants` may have further columns.
docs/new-machine.md shows how to write one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from twin.constants import Constant
from twin.properties import saturation_pressure
from twin.spec import Array

Role = Literal["heat", "speed", "residence", "feed"]
_POSSIBLE = {"fraction": (0, 1), "kg/kg": (0, 100), "degC": (-200, 2000)}


@dataclass(frozen=True)
class Input:
    """A quantity that drives the model. The model accepts it from `low` to `high`, in `unit`.

    `doubt` is its standard deviation while nothing measures it. Its `role` is what more of it does: `heat` warms the
    product, `speed` moves it (the machine stands still at zero), `residence` keeps it longer, `feed` loads more of it.
    """

    name: str
    unit: str
    low: float
    high: float
    doubt: float
    default: float | None = None  # None: it must be given. NaN: the model does without
    via: int | None = None  # members must share this input, so the constant in this column takes its relative error
    seen_late: bool = False  # its effect has to travel to a sensor
    role: Role | None = None
    cut_on_stop: bool = False  # it would burn the product that a stopped machine holds
    humidity_of: str | None = None  # of a relative humidity: the input that is this air's temperature
    first_reading_of: str | None = None  # an output whose sensor gives this input, where no signal of its own does
    zones: tuple[int, ...] = ()  # those that it acts on, from 0; none means the whole machine

    @property
    def paces(self) -> bool:
        """Whether it sets the residence time."""
        return self.role in ("speed", "residence")

    @property
    def warming(self) -> int:
        """1 if more of it gives hotter product, -1 if cooler, and 0 if that is not known."""
        return {"heat": 1, "residence": 1, "speed": -1, "feed": -1, None: 0}[self.role]


@dataclass(frozen=True)
class Output:
    """A quantity that the model estimates.

    `place` is the stretch of a continuous machine that it describes, as shares of the way from feed to exit: (1, 1)
    for the exit, a zone's two ends for its exhaust, and (0, 1) for the hottest product. Power and the like have none.
    """

    name: str
    unit: str
    span: tuple[float, float] | None = None  # a reaction runs from the first toward the second
    rests_on: str | None = None  # a constant that has to be calibrated before this can be trusted
    place: tuple[float, float] | None = None
    parts: tuple[str, ...] = ()  # of a maximum: outputs that it never lies below. The planner limits each of them too
    model_error: float | None = None  # its default standard deviation, where the model is less exact than usual

    @property
    def possible(self) -> tuple[float, float]:
        """What a target or a limit may be."""
        return (min(self.span), max(self.span)) if self.span else _POSSIBLE.get(self.unit, (0, 1e12))


@dataclass(frozen=True)
class Zone:
    """A stretch of a continuous machine, in metres from the feed. The inputs that act on it name it in `zones`."""

    start_m: float
    end_m: float
    emitter: Literal["electric", "gas"] | None = None
    air_flow: Literal["up", "down"] | None = None


@dataclass(frozen=True)
class Profile:
    """Temperatures in °C and moistures in kg/kg at `positions` in metres. They are NaN where there is no product."""

    title: str
    axis: str
    positions: Array
    temperatures: Array
    moistures: Array | None
    boundaries: Array


@dataclass(frozen=True)
class Picture:
    """What the screen draws: the product along or across the `machine`, and a `cut` through one body."""

    kind: Literal["belt", "drum", "bed", "tray", "body"]
    shape: Literal["slab", "cylinder", "sphere"]
    machine: Profile | None
    cut: Profile
    bed: Array | None = None  # °C at `[position along the machine, level from the bottom]`, in a deep moving bed
    bed_moistures: Array | None = None


class Process(Protocol):
    """A machine with its product. Subclass it: the first four attributes and three methods are all that is required.

    Outputs named `power` (kW), `throughput` (kg/h) and `specific_energy` (kWh/t) make the economic objectives possible.
    """

    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    constants: tuple[Constant, ...]
    weights: Array  # per state: 1 over an error that matters as much as 1 K; 0 for mere book-keeping
    kind: str = "machine"  # what messages call it: its key in the plant file
    continuous: bool = False  # product flows through it, and `start` is its steady state
    starts_empty: bool | None = None  # of a continuous machine; None leaves it to the first readings
    zones: tuple[Zone, ...] = ()
    caveats: tuple[str, ...] = ()  # what the model leaves out

    def start(self, constants: Array, inputs: Array, empty: bool = False) -> Array:
        """The states of a new batch, or of a machine that has run like this for long or, if `empty`, not at all."""

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        """In place, with the inputs held."""

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        """NaN where an output has no meaning, as the energy per tonne of a stopped belt.

        Where there is no product, it is what a single body would show there. See `presence`.
        """

    def advance_roughly(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        """`advance` for slopes and plans, which can do with longer steps."""
        self.advance(states, constants, inputs, seconds)

    def course(self, states: Array, constants: Array, inputs: Array, steps: Sequence[float]) -> Array:
        """`advance_roughly` through each of `steps` with `inputs[step]`. Returns the states after each, by step."""
        passed = np.empty((len(steps), *states.shape))
        for step, seconds in enumerate(steps):
            self.advance_roughly(states, constants, inputs[step], seconds)
            passed[step] = states
        return passed

    def residence_s(self, inputs: Array) -> float:
        """From feed to exit, for one row of inputs. It is infinite for a batch, and for a machine that stands still."""
        return math.inf

    def presence(self, state: Array) -> Array:
        """Per output of one member, from 0 to 1: whether there is product for it to describe."""
        return np.ones(len(self.outputs))

    def set_gaps(self, states: Array, gaps: Sequence[tuple[float, float]]) -> None:
        """In place: these stretches, as shares of the way, are bare. Stretches of an earlier call are loaded again."""
        return

    def doubt(self, state: Array) -> Array:
        """Per output, a standard deviation for what one member's state cannot know."""
        return np.zeros(len(self.outputs))

    def phase_s(self, state: Array, inputs: Array) -> float:
        """How long after a steady `start` the model's parcels stand where they do in this state."""
        return 0.0

    def upsets(
        self, jumps: Array, constants: Array, inputs: Array, output: int, heard: NDArray[np.intp]
    ) -> tuple[Array, Array]:
        """Sudden events that could explain why a sensor of `output` keeps disagreeing with the model.

        Each is a row of changes to the constants' deviations, and one to the state. `jumps` is each constant's likely
        step, and `heard` the outputs that have a sensor. By default any constant that drifts may have jumped.
        """
        sudden = np.diag(jumps)[jumps > 0]
        return sudden, np.zeros((len(sudden), len(self.weights)))

    def warnings(self, state: Array, constants: Array, inputs: Array) -> list[str]:
        """Where one member has left the model's range. Each is a `Cause`, or plain text that is shown as it is."""
        return []

    def picture(self, state: Array, constants: Array) -> Picture | None:
        return None

    def sections(self, state: Array, constants: Array) -> list[tuple[float, Profile]]:
        """Cuts through the product along a continuous machine, by metres from the feed."""
        return []


class _Completed(Process):
    def __init__(self, machine: object) -> None:
        vars(self).update({name: getattr(machine, name) for name in dir(machine) if not name.startswith("_")})


def with_defaults(machine: Process) -> Process:
    """For a class that has the required members without subclassing `Process`."""
    return machine if Process in type(machine).__mro__ else _Completed(machine)  # type: ignore[abstract]


AIR_TEMPERATURE = Input("air_temperature", "degC", -200, 1500, doubt=10, role="heat")


def air_humidity(default: float | None) -> Input:
    return Input("air_humidity", "%", 0, 105, doubt=8, default=default, humidity_of=AIR_TEMPERATURE.name)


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
    changed = np.empty((*values.shape[:-1], len(column)))
    changed[...] = inputs
    changed[..., [column[name] for name in names]] = values
    for each in process.inputs:
        if each.humidity_of and each.humidity_of in names and each.name not in names:
            air, humidity = column[each.humidity_of], column[each.name]
            if np.isnan(inputs[..., humidity]).all():
                continue
            drier = saturation_pressure(inputs[..., air]) / saturation_pressure(changed[..., air])
            changed[..., humidity] = np.minimum(changed[..., humidity] * drier, 100)
    return changed
