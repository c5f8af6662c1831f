"""What people want to know of one body: its temperatures, its moisture and its quality."""

import math

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.particle import Particle
from twin.compiled import compiled, exp
from twin.process import Output
from twin.properties import KELVIN
from twin.spec import Array

_MEAN = 2


class Readout:
    """`read` gives a column for each of `outputs`. The first are CORE, SURFACE and so on."""

    CORE, SURFACE, MEAN = 0, 1, _MEAN

    def __init__(self, particle: Particle) -> None:
        body, grid = particle.body, particle.grid
        self._particle = particle
        volumes = grid.layer_volumes[[layer.product for layer in body.layers]].sum(axis=0)
        self._product, self._shares = np.flatnonzero(volumes), volumes / volumes.sum()
        core = grid.at(grid.positions[self._product[[0, -1]]].mean() if particle.two_faced else 0)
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
        self._held_moisture = self.moisture * body.moist
        self.hottest = len(warm) + len(moistures)
        self._reactions = particle.material.reactions
        self._ends = np.array([(law.start, law.end) for law in self._reactions.values()]).reshape(-1, 2)
        self.outputs = (
            *(Output(name, "degC") for name, _ in warm),
            *(Output(name, "kg/kg") for name in moistures),
            Output("max_temperature", "degC"),
            Output("min_temperature", "degC"),
            *self.quality_outputs(""),
        )

    def quality_outputs(self, suffix: str) -> list[Output]:
        return [Output(name + suffix, r.unit, (r.start, r.end), f"{name}_rate") for name, r in self._reactions.items()]

    def read(self, bodies: Array, constants: Array, hold: tuple[float, float] = (0.0, 0.0)) -> Array:
        """From `bodies[member, body, state]` to `[member, body, output]`.

        With a `hold` of so many seconds at no more than so many °C, the qualities are those after it.
        """
        found, laws = np.empty((*bodies.shape[:2], len(self.outputs))), self._particle.solid.reactions
        bodies, constants = np.ascontiguousarray(bodies), np.ascontiguousarray(constants)
        _read(self._weights, self._shares, laws, self._ends, self._held_moisture, hold, bodies, constants, found)
        return found

    def core(self, bodies: Array) -> Array:
        return np.asarray(bodies[..., : self._weights.shape[1]] @ self._weights[self.CORE])

    def product_temperatures(self, bodies: Array) -> Array:
        first, last = self._product[[0, -1]]
        return bodies[..., first : last + 1] if last - first + 1 == len(self._product) else bodies[..., self._product]


@compiled
def _read(
    weights: Array,
    shares: Array,
    laws: Records,
    ends: Array,
    moisture: int,
    hold: tuple[float, float],
    bodies: Array,
    constants: Array,
    found: Array,
) -> None:
    """`weights[output, state]` give the linear outputs, and `shares` are the nodes' of the product's volume."""
    nodes, linear = len(shares), len(weights)
    for member in range(bodies.shape[0]):
        for place in range(bodies.shape[1]):
            body, read = bodies[member, place], found[member, place]
            for output in range(linear):
                total = 0.0
                for i in range(2 * nodes):
                    total += weights[output, i] * body[i]
                read[output] = total
            hottest, coldest = -math.inf, math.inf
            for i in range(nodes):
                if shares[i]:
                    hottest, coldest = max(hottest, body[i]), min(coldest, body[i])
            read[linear], read[linear + 1] = hottest, coldest
            for r in range(len(ends)):
                law, rate, remaining = laws[r], constants[member, at.FIRST_RATE + r], 0.0
                warmth = law.activation * (law.pivot - 1 / (min(read[_MEAN], hold[1]) + KELVIN))
                wetness = law.sensitivity * ((read[moisture] if moisture else 0.0) - law.moisture)
                more = hold[0] * law.rate * math.exp(warmth + wetness) if hold[0] else 0.0
                for i in range(nodes):
                    remaining += shares[i] * exp(-rate * max(body[(2 + r) * nodes + i] + more, 0.0))
                read[linear + 2 + r] = ends[r, 1] + (ends[r, 0] - ends[r, 1]) * remaining
