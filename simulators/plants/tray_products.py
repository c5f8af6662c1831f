"""What a tray may hold. All constants are assumed."""

import math
from dataclasses import dataclass, replace

from simulators.plants.body import WATER_HEAT_CAPACITY
from simulators.plants.mismatch import ISOTHERM_MOST, Mismatch

WATER_DENSITY = 1000.0
FILLED_TO_M = 0.005


@dataclass(frozen=True)
class Solids:
    """`moisture` is at the start; k, c and n are Henderson's, for moisture in percent."""

    moisture: float
    density: float
    heat_capacity: float
    k: float
    c: float
    n: float


@dataclass(frozen=True)
class Filling:
    """Masses are per m² of tray. Without solids it is water, which convects."""

    conductivity: float
    water: float
    dry_mass: float = 0.0
    solids: Solids | None = None

    def depth(self, water: float) -> float:
        return water / WATER_DENSITY + (self.dry_mass / self.solids.density if self.solids else 0)

    def capacity(self, water: float) -> float:
        return water * WATER_HEAT_CAPACITY + (self.dry_mass * self.solids.heat_capacity if self.solids else 0)

    def water_activity(self, temperature: float, water: float) -> float:
        if not (solids := self.solids):
            return 1.0
        return -math.expm1(-solids.k * (temperature + solids.c) * (100 * max(water, 0) / self.dry_mass) ** solids.n)


_FOODS = {
    "spent-grain": (0.45, Solids(moisture=4, density=1400, heat_capacity=1500, k=3e-4, c=50, n=1.4)),
    "puree": (0.55, Solids(moisture=7, density=1550, heat_capacity=1600, k=1.3e-3, c=50, n=0.8)),
}


def fill(product: str, true: Mismatch) -> Filling:
    if product == "water":
        return Filling(0.6, true.near("initial_moisture", WATER_DENSITY * FILLED_TO_M, most=0.01))
    conductivity, nominal = _FOODS[product]
    dry_mass = FILLED_TO_M / (1 / nominal.density + nominal.moisture / WATER_DENSITY)  # weighed in, so never off
    solids = replace(
        nominal,
        moisture=true.near("initial_moisture", nominal.moisture, most=0.01),
        density=true.off("density", nominal.density),
        heat_capacity=true.off("heat_capacity", nominal.heat_capacity),
        k=true.near("isotherm", nominal.k, most=ISOTHERM_MOST),
    )
    return Filling(true.off("conductivity", conductivity), dry_mass * solids.moisture, dry_mass, solids)
