"""The best settings to hold constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controllers.planner.aims import Aims
from controllers.planner.doubt import Doubt
from controllers.planner.model import Model
from controllers.planner.outcome import Outcome, outcome
from controllers.planner.sqp import Region, Terms, minimise
from twin.process import columns
from twin.spec import Array

# Costs are in percent of the energy, throughput or time. Limits outrank targets, which outrank margins.
_TARGET = 300.0
_MARGIN = 15.0
_LOOSE = 0.5  # any lever's stiffness, where energy or pace is the aim
_CURVING = 0.01  # of a linear price: the solver needs some
_INSIDE = 2e-3  # units kept from a limit, for what the solver leaves over
_ROUGH = 20, 0.02  # iterations and tolerance, for each start of a search
_WORTH_MOVING = 1.0  # to another valley
_NEAR = 0.1  # units from its margin at which a limit binds


@dataclass(frozen=True)
class Verdict:
    """One set of settings, judged."""

    settings: Array
    result: Array  # by output
    worst: Array  # by bound, the most that it is exceeded
    extremes: Array  # and its estimate at that moment
    margins: Array  # that it should keep
    spreads: Array  # by gauge
    errors: Array  # by target
    seconds: float
    energy_kwh: float
    cost: float

    @property
    def feasible(self) -> bool:
        return bool((self.worst <= 0).all()) and self.on_target

    @property
    def shares_kept(self) -> Array:
        """Of each margin."""
        return np.clip(-self.worst / np.maximum(self.margins, 1e-12), 0, 1)

    @property
    def on_target(self) -> bool:
        return bool((np.abs(self.errors) < 2 * _NEAR).all())


@dataclass(frozen=True)
class Standing:
    """Among equally good settings, those nearest `home` are taken."""

    model: Model
    aims: Aims
    home: Array | None
    horizon_s: float
    doubt: Doubt | None = None  # without it, margins are the same at all settings

    @property
    def region(self) -> Region:
        least = np.clip(self.model.levers.least - self.model.offsets, 0, 1)
        return Region(least, np.ones(len(least)))

    def best(self, start: Array, iterations: int, tolerance: float) -> Verdict:
        return self.judge(minimise(self._terms, start, self.region, iterations, tolerance))

    def searched(self, starts: Sequence[Array], spread: int, iterations: int, tolerance: float) -> Verdict:
        """The best from these starts, and from `spread` more in a Latin hypercube over the ranges."""
        dice = np.random.default_rng(0)
        cube = (dice.random((spread, len(starts[0]))).argsort(axis=0) + 0.5) / spread
        rough = [self.best(start, *_ROUGH).settings for start in (*starts, *cube)]
        polished = [self.best(start, iterations, tolerance) for start in sorted(rough, key=self._merit)[:2]]
        return min(polished, key=lambda verdict: self._merit(verdict.settings))

    def scouted(self, best: Verdict, turn: int, iterations: int, tolerance: float) -> Verdict:
        """`best`, unless a search from another start, a different one for each `turn`, ends clearly better."""
        found = self.best(np.random.default_rng(turn).random(len(best.settings)), *_ROUGH)
        found = self.best(found.settings, iterations, tolerance)
        return found if self._merit(found.settings) < self._merit(best.settings) - _WORTH_MOVING else best

    def judge(self, settings: Array) -> Verdict:
        found = outcome(self.model, self.aims, settings[None], self.horizon_s)
        excess = self._excess(found)[:, 0]
        watched = [self.aims.gauges[bound.name].column for bound in self.aims.bounds]
        extremes = found.path[excess.argmax(axis=0), 0, watched]
        errors = np.full(len(self.aims.targets), max(found.short[0], 0))
        if not self.aims.ends:
            errors = self.aims.errors(found.end[0])
        seconds, energy, cost = (float(each[0]) for each in (found.seconds, found.energy_kwh, self._cost(found)))
        spreads = self.doubt.spreads(settings[None])[0] if self.doubt else self.aims.spreads
        margins, worst = self.aims.possible(self.aims.wanted(spreads)), excess.max(axis=0)
        return Verdict(settings, found.end[0], worst, extremes, margins, spreads, errors, seconds, energy, cost)

    def _merit(self, settings: Array) -> float:
        return float(self._terms(settings[None]).merits()[0])

    def binding(self, verdict: Verdict) -> list[int]:
        """The bounds that are reached, with their margins, the nearest to being broken first."""
        order = np.argsort(-verdict.worst / np.maximum(verdict.margins, _NEAR), kind="stable").tolist()
        return [bound for bound in order if verdict.worst[bound] + verdict.margins[bound] > -_NEAR]

    def _terms(self, settings: Array) -> Terms:
        aims, found = self.aims, outcome(self.model, self.aims, settings, self.horizon_s)
        excess, steps = np.hstack(list(self._excess(found))), len(found.path)
        errors = aims.errors(found.end)
        misses = found.short[:, None] if aims.ends else np.hstack([errors, -errors])
        exact = np.concatenate([np.full(misses.shape[1], _TARGET), np.tile(aims.ranks, steps)])
        margins = np.tile(aims.margins, steps)
        wanted = aims.wanted(self.doubt.spreads(settings)) if self.doubt else margins
        stiffness = self.model.levers.stiffness if aims.aim == "hold" else _LOOSE
        return Terms(
            self._cost(found),
            settings[:, :0] if self.home is None else stiffness * (settings - self.home),
            np.hstack([misses, excess + _INSIDE, excess + wanted]),
            np.concatenate([exact, 0 * margins]),
            np.concatenate([_CURVING * exact, _MARGIN / np.maximum(margins, _NEAR)]),
        )

    def _excess(self, found: Outcome) -> Array:
        excess = self.aims.excess(found.path)
        excess[:-1, :, self.aims.final] = -1e6
        return excess

    def _cost(self, found: Outcome) -> Array:
        process, aim = self.model.process, self.aims.aim
        if aim == "hold":
            return np.zeros(len(found.end))
        if not process.continuous:
            return np.asarray(100 * np.log((found.energy_kwh if aim == "energy" else found.seconds) + 1e-6))
        name, sign = ("specific_energy", 100) if aim == "energy" else ("throughput", -100)
        return np.asarray(sign * np.log(found.end[:, columns(process.outputs)[name]] + 1e-6))
