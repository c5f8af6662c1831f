"""What people want to know of one body: its temperatures, its moisture and its quality."""

import math

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.particle import Particle
from twin.compiled import exp, in_place, inner
from twin.process import Output
from twin.properties import KELVIN
from twin.spec import Array

CORE, SURFACE, MEAN = range(3)
# `[output, state]` of the linear outputs, the nodes' shares of the product's volume, each reaction's law, its first and
# last value, and the column of the moisture (or 0).
Tables = tuple[Array, Array, Records, Array, int]


class Readout:
    """`read` gives a column for each of `outputs`. The first are CORE, SURFACE and so on."""

    CORE, SURFACE, MEAN = CORE, SURFACE, MEAN

    def __init__(self, particle: Particle) -> None:
        body, grid = particle.body, particle.grid
        volumes = grid.layer_volumes[[layer.product for layer in body.layers]].sum(axis=0)
        product, self._shares = np.flatnonzero(volumes), volumes / volumes.sum()
        core = grid.at(grid.positions[product[[0, -1]]].mean() if particle.two_faced else 0)
        surface, none = grid.at(grid.positions[-1]), np.zeros(particle.nodes)
        temperatures = {"core_temperature": core, "surface_temperature": surface, "mean_temperature": self._shares}
        if particle.two_faced:
            temperatures["bottom_temperature"] = grid.at(0)
        moistures = {}
        if body.moist:
            moistures = {"moisture": grid.nodes["mass"] / particle.dry_mass}
            moistures |= {"core_moisture": core, "surface_moisture": surface}
        probes = [(name, grid.at(body.size_m - depth)) for name, depth in body.probes.items()]
        warm = [*temperatures.items(), *probes]
        self._weights = np.array([[*w, *none] for _, w in warm] + [[*none, *w] for w in moistures.values()])
        self.moisture = len(warm)  # its column, in a moist body
        self.hottest = len(warm) + len(moistures)
        self._reactions = particle.material.reactions
        ends = np.array([(law.start, law.end) for law in self._reactions.values()], float).reshape(-1, 2)
        self.tables: Tables = self._weights, self._shares, particle.solid.reactions, ends, self.moisture * body.moist
        self.outputs = (
            *(Output(name, "degC") for name, _ in warm),
            *(Output(name, "kg/kg") for name in moistures),
            Output("max_temperature", "degC"),
            Output("min_temperature", "degC"),
            *self.quality_outputs(""),
        )

    def quality_outputs(self, suffix: str) -> list[Output]:
        return [Output(name + suffix, r.unit, (r.start, r.end), f"{name}_rate") for name, r in self._reactions.items()]

    def read(self, bodies: Array, constants: Array) -> Array:
        """From `bodies[member, body, state]` to `[member, body, output]`."""
        found = np.empty((*bodies.shape[:2], len(self.outputs)))
        _read(self.tables, np.ascontiguousarray(bodies), np.ascontiguousarray(constants), found)
        return found

    def core(self, bodies: Array) -> Array:
        return np.asarray(bodies[..., : self._weights.shape[1]] @ self._weights[self.CORE])


@in_place
def _read(tables: Tables, bodies: Array, constants: Array, found: Array) -> None:
    for member in range(bodies.shape[0]):
        for place in range(bodies.shape[1]):
            read_state(tables, bodies[member, place], found[member, place])
            read_quality(tables, bodies[member, place], constants[member], (0.0, 0.0), found[member, place])


@inner
def read_state(tables: Tables, body: Array, read: Array) -> None:
    """One body's temperatures and moistures."""
    weights, shares = tables[0], tables[1]
    for output in range(len(weights)):
        total = 0.0
        for i in range(2 * len(shares)):
            total += weights[output, i] * body[i]
        read[output] = total
    hottest, coldest = -math.inf, math.inf
    for i in range(len(shares)):
        if shares[i]:
            hottest, coldest = max(hottest, body[i]), min(coldest, body[i])
    read[len(weights)], read[len(weights) + 1] = hottest, coldest


@inner
def read_quality(tables: Tables, body: Array, constants: Array, hold: tuple[float, float], read: Array) -> None:
    """After `read_state`. The qualities are those after a `hold` of so many seconds at no more than so many °C."""
    weights, shares, laws, ends, moisture = tables
    for r in range(len(ends)):
        law, rate, remaining = laws[r], constants[at.FIRST_RATE + r], 0.0
        warmth = law.activation * (law.pivot - 1 / (min(read[MEAN], hold[1]) + KELVIN))
        wetness = law.sensitivity * ((read[moisture] if moisture else 0.0) - law.moisture)
        more = hold[0] * law.rate * exp(warmth + wetness) if hold[0] else 0.0
        for i in range(len(shares)):
            remaining += shares[i] * exp(-rate * max(body[(2 + r) * len(shares) + i] + more, 0.0))
        read[len(weights) + 2 + r] = ends[r, 1] + (ends[r, 0] - ends[r, 1]) * remaining
