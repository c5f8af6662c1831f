"""Air and water vapour at 1 atm, in °C and Pa."""

import math
from dataclasses import dataclass

from numba.extending import register_jitable

from simulators.plants.body import KELVIN

PRESSURE = 101_325.0
VAPOUR_CONSTANT = 461.5
HEAT_CAPACITY = 1006.0
MOLAR_RATIO = 0.621945
GRAVITY = 9.81


@dataclass(frozen=True)
class Air:
    """Dry air, by Sutherland's laws."""

    kelvin: float
    conductivity: float
    viscosity: float  # kinematic
    prandtl: float

    @staticmethod
    def at(temperature: float) -> "Air":
        kelvin = temperature + KELVIN
        growth = (kelvin / KELVIN) ** 1.5
        dynamic = 1.716e-5 * growth * (KELVIN + 110.4) / (kelvin + 110.4)
        conductivity = 0.0241 * growth * (KELVIN + 194) / (kelvin + 194)
        return Air(kelvin, conductivity, dynamic * 287.05 * kelvin / PRESSURE, dynamic * HEAT_CAPACITY / conductivity)

    def grashof(self, difference: float, length: float) -> float:
        return GRAVITY * abs(difference) * length**3 / (self.kelvin * self.viscosity**2)

    def boundary_layer_rayleigh(self, difference: float, length: float) -> float:
        """Ra ψ(Pr), Churchill's form that holds for any Prandtl number."""
        weight: float = (1 + (0.492 / self.prandtl) ** (9 / 16)) ** (-16 / 9)
        return self.grashof(difference, length) * self.prandtl * weight


@register_jitable
def saturation_pressure(temperature: float) -> float:
    """Over liquid water, by Buck's equation; within 0.1% from 0 to 100 °C."""
    return 611.21 * math.exp((18.678 - temperature / 234.5) * temperature / (257.14 + temperature))


def relative_humidity(temperature: float, vapour: float) -> float:
    """In percent. Vapour beyond saturation is fog."""
    return float(min(100 * vapour / saturation_pressure(temperature), 100.0))
