"""What happens to the plant during a trial, whoever controls it."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drivers.errors import InputError
from drytwin.plantfile import Plant
from drytwin.trial.rigs import RIGS, Rig
from simulators.plants import SimulationSpec, build
from simulators.plants.simulation import Simulation
from twin.spec import Array

MOST_PERIODS = 1_000_000

_LATEST_START = 0.7  # of the scored time
_SETTLING_PARTS = 3  # of a run, of which at most the first is not scored
_BATCH_PATIENCE = 6  # times its usual length, after which a batch is given up


@dataclass(frozen=True)
class Scenario:
    simulation: SimulationSpec
    duration_s: float  # at most, for a batch
    settling_s: float
    spells: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # when each disturbance starts and ends
    imposed: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)  # times and values of conditions

    def cut(self, longest_s: float) -> "Scenario":
        duration_s = min(self.duration_s, longest_s)
        return replace(self, duration_s=duration_s, settling_s=min(self.settling_s, duration_s / _SETTLING_PARTS))

    def start(self, setpoints: Mapping[str, float]) -> Simulation:
        return build(self.simulation, setpoints)

    def act(self, simulated: Simulation) -> None:
        for name, (start, end) in self.spells.items():
            simulated.disturb(name, start <= simulated.time < end)
        for name, (times, values) in self.imposed.items():
            known = simulated.CONDITIONS[name]
            simulated.impose(name, min(max(float(np.interp(simulated.time, times, values)), known.least), known.most))


def simulation_of(plant: Plant, seed: int | None) -> SimulationSpec:
    if plant.simulation is None:
        raise InputError(
            f"{plant.name} has no `simulation` section, so there is no plant to try it on. Only the shipped plants "
            "have a simulated machine; `simulate` and `optimize` work with any."
        )
    if seed is not None and seed < 0:
        raise InputError(f"The seed cannot be {seed}. Give a whole number from 0.")
    return plant.simulation if seed is None else plant.simulation.model_copy(update={"seed": seed})


def rig_of(plant: Plant) -> Rig:
    return RIGS[simulation_of(plant, None).kind]


def ends_itself(plant: Plant) -> bool:
    goal = plant.control
    return not (plant.belt or plant.drum) and goal.objective != "hold" and bool(goal.targets)


def seeded(plant: Plant, seed: int | None, duration_s: float | None = None) -> Scenario:
    """The seed's constants and weather and, unless the weather is off, each of the rig's disturbances once."""
    simulation, rig = simulation_of(plant, seed), rig_of(plant)
    span_s = rig.duration_s if ends_itself(plant) else duration_s or rig.duration_s
    settling_s, spells = min(rig.settling_s, span_s / _SETTLING_PARTS), {}
    for name, share in rig.disturbances.items() if simulation.weather else ():
        start = settling_s + random.Random(f"{simulation.seed}/{name}").uniform(0, _LATEST_START) * (
            span_s - settling_s
        )
        spells[name] = start, start + share * span_s
    return Scenario(
        simulation, duration_s or span_s * (_BATCH_PATIENCE if ends_itself(plant) else 1), settling_s, spells
    )
