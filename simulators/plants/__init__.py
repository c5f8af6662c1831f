"""The five simulated plants. Their solver is loaded only when one is built."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from drivers.errors import InputError
from simulators.plants.spec import SimulationSpec

if TYPE_CHECKING:
    from simulators.plants.simulation import Simulation

__all__ = ["SimulationSpec", "build", "machine"]


def build(spec: SimulationSpec, setpoints: Mapping[str, float], seed: int | None = None) -> "Simulation":
    """A plant at time 0 with its actuators at `setpoints`, or at their usual values. `seed` replaces the spec's."""
    if seed is not None:
        if seed < 0:
            raise InputError(f"The seed cannot be {seed}. Give a whole number from 0.")
        spec = spec.model_copy(update={"seed": seed})
    return machine(spec)(spec, setpoints)


def machine(spec: SimulationSpec) -> type["Simulation"]:
    """Its class tells what it has, such as `ACTUATORS` and `SENSORS`, without the cost of building it."""
    match spec.kind:
        case "micronizer":
            from simulators.plants.micronizer import Micronizer

            return Micronizer
        case "walnut-bed":
            from simulators.plants.walnut import WalnutBed

            return WalnutBed
        case "drum":
            from simulators.plants.drum import Drum

            return Drum
        case "tray":
            from simulators.plants.tray import Tray

            return Tray
        case "pallet":
            from simulators.plants.pallet import Pallet

            return Pallet
