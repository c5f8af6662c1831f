"""From stretches of readings to fitted constants."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from twin.calibration.misfit import Misfit
from twin.calibration.noise import independent_count
from twin.calibration.problem import Guess, Problem, Spread
from twin.calibration.quadratic import Quadratic
from twin.calibration.search import descend, search
from twin.calibration.stretch import Stretch
from twin.calibration.uncertainty import Uncertainty, uncertainty
from twin.calibration.unknowns import Unknowns
from twin.spec import Array

_FIRST_WORTH, _LEAST_WORTH = 30, 20  # independent readings of one sensor in one stretch
_UNSEEN = 0.05  # information, relative to what was believed before


@dataclass(frozen=True)
class Fit:
    problem: Problem
    best: Guess
    uncertainty: Uncertainty
    settled: bool

    @property
    def deviations(self) -> Array:
        return self.best.point[self.problem.shared]


def fit(stretches: list[Stretch], names: Collection[str], spread: Spread) -> Fit:
    """Fit the named constants or, without names, all that the readings bear on."""
    model = stretches[0].model
    sensors, stated = np.concatenate([s.sensors for s in stretches]), np.array([each.sd for each in model.sensors])
    worth = sum(np.minimum(np.bincount(s.sensors, minlength=len(stated)), _FIRST_WORTH) for s in stretches)
    misfit = Misfit(sensors, np.concatenate([s.anchors for s in stretches]), stated, np.asarray(worth, float), stated)
    problem = Problem(Unknowns.of(model, names), stretches, misfit, spread)
    problem = problem.corrected(np.zeros(len(problem.scales)))
    problem, best = _reweighed(problem, search(problem))
    problem, best = _without_unseen(problem, best)
    best, _ = descend(problem, best, enough=0.2, rounds=8)
    problem, best = _reweighed(problem, best)
    best, settled = descend(problem, best, enough=0.05, rounds=20)
    return Fit(problem, best, uncertainty(Quadratic(problem, best), best), settled)


def _reweighed(problem: Problem, guess: Guess) -> tuple[Problem, Guess]:
    """With the defects at this guess, and each sensor worth what the memory of its residuals allows."""
    problem = problem.corrected(guess.point)
    guess = replace(problem.tried(guess.point[None])[0], slopes=guess.slopes)
    misfit = problem.misfit.without_spikes(guess.residuals)
    trusted = np.nan_to_num(guess.residuals) * misfit.around(guess.residuals).trust(guess.residuals)
    worth = np.zeros_like(misfit.worth)
    for stretch, blocks in zip(problem.stretches, problem.blocks, strict=True):
        for sensor in np.unique(stretch.sensors):
            own = trusted[blocks][stretch.sensors == sensor]
            worth[sensor] += min(max(independent_count(own), _LEAST_WORTH), len(own))
    return replace(problem, misfit=replace(misfit, worth=worth)), guess


def _without_unseen(problem: Problem, guess: Guess) -> tuple[Problem, Guess]:
    """Constants on which the readings have no bearing go back to the plant file's values, and stay there."""
    near, covariance = Quadratic(problem, guess), problem.unknowns.covariance
    information = sum(near.information(part).diagonal() for part in near.parts) * covariance.diagonal()
    alone = (np.abs(covariance) > 1e-3 * np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))).sum(1) <= 1
    near_start = np.abs(guess.point[problem.shared]) < 0.5 * np.sqrt(covariance.diagonal())
    unseen = (information < _UNSEEN) & alone & near_start
    point = guess.point.copy()
    point[problem.shared] *= ~unseen
    problem = replace(problem, unknowns=problem.unknowns.fixing(unseen))
    return problem, replace(problem.tried(point[None])[0], slopes=near.slopes)
