"""A surface in hot air or steam that dries toward a fixed equilibrium moisture."""

import math
from typing import NamedTuple

from simulators.plants import solver
from simulators.plants.body import GAS_CONSTANT, KELVIN, MOISTURE, TEMPERATURE, Array
from simulators.plants.compiled import compiled

STEFAN_BOLTZMANN = 5.670374e-8


class Surface(NamedTuple):
    heat_transfer: float
    emissivity: float
    water_transfer: float  # ρ_d β, kg/m²/s
    equilibrium_moisture: float
    transfer_energy: float = 0.0  # Arrhenius, about `transfer_at` °C
    transfer_at: float = 0.0


@compiled
def expose(surface: Surface, state: Array, air: float, wall: float, exchange: Array) -> None:
    """Fill in each parcel's convection, radiation to the walls and evaporation."""
    radiance = surface.emissivity * STEFAN_BOLTZMANN
    energy, reference = surface.transfer_energy / GAS_CONSTANT, 1 / (surface.transfer_at + KELVIN)
    walls = (wall + KELVIN) * (wall + KELVIN)
    for p in range(state.shape[2]):
        kelvin = state[TEMPERATURE, -1, p] + KELVIN
        cube = kelvin * kelvin * kelvin
        transfer = surface.water_transfer * math.exp(energy * (reference - 1 / kelvin))
        convection = surface.heat_transfer * (air + KELVIN - kelvin)
        exchange[solver.HEAT, p] = convection + radiance * (walls * walls - cube * kelvin)
        exchange[solver.HEAT_PER_KELVIN, p] = -surface.heat_transfer - 4 * radiance * cube
        exchange[solver.WATER, p] = transfer * (state[MOISTURE, -1, p] - surface.equilibrium_moisture)
        exchange[solver.WATER_PER_KELVIN, p] = exchange[solver.WATER, p] * energy / (kelvin * kelvin)
        exchange[solver.WATER_PER_MOISTURE, p] = transfer
