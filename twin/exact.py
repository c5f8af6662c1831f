"""Exact solutions of the heat equation, against which the solver is verified. They share no code with it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros, spherical_jn

from twin.spec import Array

_TERMS = 200  # the first one left out is below 1e-16 from a Fourier number of 1e-4


def step_response(curvature: int, biot: float, fourier: ArrayLike, position: float = 0.0) -> Array:
    """The share of a step in the surroundings that has arrived at r/R = `position`, at Fourier numbers from 1e-4.

    `curvature` is 0 for a slab, 1 for a cylinder and 2 for a sphere.
    """
    roots = _eigenvalues(curvature, biot)
    value, fall = _mode(curvature, roots)
    weights = 2 * fall / (roots * (value**2 + fall**2) - (curvature - 1) * value * fall)
    decay = np.exp(-np.multiply.outer(fourier, roots**2))
    return np.asarray(1 - decay @ (weights * _mode(curvature, roots * position)[0]))


def _mode(curvature: int, x: ArrayLike) -> tuple[Array, Array]:
    """The eigenfunction, and the negative of its slope."""
    if curvature == 0:
        return np.cos(x), np.sin(x)
    return (j0(x), j1(x)) if curvature == 1 else (spherical_jn(0, x), spherical_jn(1, x))


def _eigenvalues(curvature: int, biot: float) -> Array:
    """One lies between each two of those of a face that is held."""
    held = jn_zeros(0, _TERMS) if curvature == 1 else np.pi * (np.arange(1, _TERMS + 1) - (curvature == 0) / 2)
    low, high = np.append(0, held[:-1]), held
    for _ in range(60):
        middle = (low + high) / 2
        value, fall = _mode(curvature, middle)
        beyond = (middle * fall - biot * value) * (-1) ** np.arange(_TERMS) > 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.asarray(low)


@dataclass(frozen=True)
class FadingFluxSphere:
    """The walnut paper's case: a sphere whose surface flux and uniform sink each fade exponentially. SI units and °C.

    The flux starts at `heat_transfer` × (`air` − `initial`), and does not answer to the surface's temperature.
    """

    radius: float
    conductivity: float
    volumetric_heat_capacity: float
    heat_transfer: float
    air: float
    initial: float
    sink: float  # W/m³ at the start
    sink_decay: float
    flux_decay: float

    @property
    def first_flux(self) -> float:
        return self.heat_transfer * (self.air - self.initial)

    @property
    def final_rise(self) -> float:
        """By all that the flux ever brings: the term that the paper's equation 27 lacks."""
        return 3 * self.first_flux / (self.radius * self.volumetric_heat_capacity * self.flux_decay)

    def temperature(self, seconds: float, position: float) -> float:
        """At r/R = `position`."""
        time_scale = self.radius**2 * self.volumetric_heat_capacity / self.conductivity
        fourier, wave = seconds / time_scale, np.sqrt(self.flux_decay * time_scale)
        roots = np.array(
            [brentq(lambda x: np.sin(x) - x * np.cos(x), n * np.pi, (n + 0.5) * np.pi) for n in range(1, _TERMS)]
        )

        def shape(root: ArrayLike) -> Array:
            """sin(root × position) / position, also at the centre."""
            return np.asarray(root * np.sinc(np.multiply(root, position / np.pi)))

        forced = shape(wave) * np.exp(-self.flux_decay * seconds) / (wave * np.cos(wave) - np.sin(wave))
        free = 2 * shape(roots) * np.exp(-(roots**2) * fourier) / ((wave**2 - roots**2) * np.sin(roots))
        cooling = -self.sink * np.expm1(-self.sink_decay * seconds) / self.sink_decay / self.volumetric_heat_capacity
        gradient_rise = self.first_flux * self.radius / self.conductivity
        return float(self.initial + self.final_rise + gradient_rise * (forced + free.sum()) - cooling)
