"""The walnut bed of docs/processes/walnut-dryer.md by the method of lines, in NumPy's numbers or CasADi's symbols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.side_by_side.sphere import Sphere, graded

KERNEL_M, NUT_M, POROSITY, DEPTH_M = 0.0153, 0.017, 0.45, 0.5
INITIAL_C, INITIAL_MOISTURE = 15.0, 0.667
ATMOSPHERE, AIR_DENSITY, AIR_HEAT_CAPACITY, LATENT_HEAT = 101325.0, 1.2, 1006.0, 2.44e6
PIVOT_K = 303.15  # where a change of activation energy leaves the diffusivity

Value = Any  # a number, an array or a symbol


@dataclass(frozen=True)
class Algebra:
    exp: Callable[[Value], Value]  # of a matrix
    scalar_exp: Callable[[Value], Value]
    row: Callable[[list[Value]], Value]
    maximum: Callable[[Value, float], Value]


@dataclass(frozen=True)
class Air:
    temperature: Value
    pressure: Value  # of its vapour
    speed: Value
    vibration: Value


def saturation_pressure(temperature: Value, exp: Callable[[Value], Value]) -> Value:
    """Buck's formula, within 0.05% from 0 to 60 °C."""
    return 611.21 * exp((18.678 - temperature / 234.5) * temperature / (257.14 + temperature))


class WalnutBed:
    """`t` and `m` are `[node, level]`. `factors` multiply the constants, under the product's names for them."""

    def __init__(self, kernel_elements: int, shell_elements: int, levels: int, algebra: Algebra) -> None:
        radii = np.append(graded(0, KERNEL_M, kernel_elements, 0.5), graded(KERNEL_M, NUT_M, shell_elements, 0.5)[1:])
        self.sphere = sphere = Sphere(radii)
        self.nodes, self.levels, self.kernel_nodes, self._algebra = len(radii), levels, kernel_elements + 1, algebra
        kernel, shell = 330 * sphere.volumes(0, KERNEL_M)[:, None], 900 * sphere.volumes(KERNEL_M)[:, None]
        inside, passage = (np.arange(len(radii) - 1) < kernel_elements)[:, None], sphere.passage[:, None]
        self._masses, self._capacities = kernel + shell, 1900 * kernel + 1500 * shell
        self._conductances = 0.15 * passage * inside, 0.2 * passage * ~inside
        self._permeances = passage * np.where(inside, 330, 900) * 2.5e-6 * np.exp(-22000 / 8.314 / PIVOT_K)
        self._outermost = np.eye(len(radii))[:, -1:]
        self._shares = np.reshape(np.trapezoid(np.eye(levels), dx=1 / (levels - 1)), (-1, 1))

    def mean_moisture(self, m: Value) -> Value:
        return ((self._masses.T / self._masses.sum()) @ m @ self._shares)[0, 0]

    def equations(self, air: Air, factors: Mapping[str, Value]) -> Callable[[Value, Value], tuple[Value, Value]]:
        sphere, size, density = self.sphere, factors["size"], factors["density"]
        kernel, shell = self._conductances
        conductances = (kernel * factors["conductivity"] + shell * factors["walnut_shell_conductivity"]) / size
        permeances = self._permeances * (factors["diffusivity"] * density / size)
        masses, capacities = (
            self._masses * (density * size),
            self._capacities * (density * size * factors["heat_capacity"]),
        )
        activation = 22000 / 8.314 * factors["activation_energy"]

        def rates(t: Value, m: Value) -> tuple[Value, Value]:
            heat_in, water_out, _, _ = self.blow(t, m, air, factors)
            warmth = self._algebra.exp(activation / PIVOT_K - activation / (sphere.between @ t + 273.15))
            heat = sphere.gain @ (conductances * (sphere.rise @ t)) + self._outermost @ self._algebra.row(heat_in)
            water = sphere.gain @ (permeances * warmth * (sphere.rise @ m))
            water = water - self._outermost @ self._algebra.row(water_out)
            return heat / (capacities + 4180 * masses * m), water / masses

        return rates

    def blow(
        self, t: Value, m: Value, air: Air, factors: Mapping[str, Value]
    ) -> tuple[list[Value], list[Value], Value, Value]:
        """The net heat into each level's nuts and the water out of them, and the exhaust's temperature and vapour."""
        exp, speed = self._algebra.scalar_exp, air.speed * factors["air_flow"]
        transfer = 25 * factors["heat_transfer"] * speed**0.6 * (1 + 0.004 * air.vibration)
        drying = transfer * factors["mass_transfer"] / (AIR_DENSITY * AIR_HEAT_CAPACITY * 0.87 ** (2 / 3) * 461.5)
        exposure = 3 * (1 - POROSITY) * DEPTH_M / (NUT_M * factors["size"] * (self.levels - 1) * AIR_DENSITY * speed)

        def approach(value: Value, first: Value, last: Value, units: Value) -> Value:
            left = exp(-units)
            return last + (value - first) * left + (last - first) * (left - 1) / units

        temperature, pressure, heat, water, below = air.temperature, air.pressure, [], [], None
        for level in range(self.levels):
            shell = t[self.nodes - 1, level]
            percent = self._algebra.maximum(100 * m[self.nodes - 1, level] / factors["equilibrium_moisture"], 1e-4)
            own = (1 - exp(-2.63e-4 * (shell + 50) * percent**1.8)) * saturation_pressure(shell, exp)
            if below is not None:
                uptake = drying / (shell + 273.15) * exposure * (ATMOSPHERE - pressure) ** 2 / (0.622 * ATMOSPHERE)
                temperature = approach(temperature, below[0], shell, transfer * exposure / AIR_HEAT_CAPACITY)
                pressure = approach(pressure, below[1], own, uptake)
            water.append(drying * (own - pressure) / (shell + 273.15))
            heat.append(transfer * (temperature - shell) - LATENT_HEAT * water[-1])
            below = shell, own
        return heat, water, temperature, pressure
