"""How wrong the fitted constants may be."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from twin.calibration.noise import Noise, Series, judge
from twin.calibration.problem import Guess
from twin.calibration.quadratic import Quadratic
from twin.spec import Array

_MOST_SERIES = 12  # of one sensor, from which its noise is judged


@dataclass(frozen=True)
class Uncertainty:
    """Covariances over the unknowns."""

    given_fixed: Array  # if the constants that were not fitted are right
    total: Array  # with their doubt too, and how it carries over into the fitted ones


def uncertainty(near: Quadratic, guess: Guess) -> Uncertainty:
    """The sandwich: the fit weighs readings as if they were independent, and this is its error when they are not."""
    problem, unknowns = near.problem, near.problem.unknowns
    informations = [near.information(part) for part in near.parts]
    curvature = near.belief + sum(informations)
    noises, scatter = _noises(near, guess, curvature, informations), curvature.copy()
    for stretch, part in zip(problem.stretches, near.parts, strict=True):
        slopes = part.slopes @ near.followed(part)
        pulls = slopes * part.weights[:, None]
        scatter -= slopes.T @ pulls
        for sensor in np.unique(stretch.sensors).tolist():
            own = stretch.sensors == sensor
            scatter += pulls[own].T @ noises[sensor].covariance(stretch.times[own]) @ pulls[own]
    free, inverse = np.ix_(unknowns.free, unknowns.free), np.zeros_like(curvature)
    inverse[free] = np.linalg.inv(curvature[free])
    given_fixed = inverse @ scatter @ inverse
    carried = (np.eye(len(inverse)) - inverse @ curvature) * ~unknowns.free
    return Uncertainty(given_fixed, given_fixed + carried @ unknowns.believed @ carried.T)


def _noises(near: Quadratic, guess: Guess, curvature: Array, informations: list[Array]) -> dict[int, Noise]:
    problem, count = near.problem, near.problem.shared.stop
    trusted = guess.residuals * np.sqrt(near.misfit.trust(guess.residuals))
    series: dict[int, list[Series]] = defaultdict(list)
    for stretch, part, blocks, information in zip(
        problem.stretches, near.parts, problem.blocks, informations, strict=True
    ):
        whole = part.curvature.copy()
        whole[:count, :count] += curvature - information
        moving = np.append(problem.unknowns.free, np.ones(len(whole) - count, bool))
        for sensor in np.unique(stretch.sensors).tolist():
            if len(series[sensor]) < _MOST_SERIES:
                own = stretch.sensors == sensor
                slopes, weights, residuals = part.slopes[own][:, moving], part.weights[own], trusted[blocks][own]
                variances, directions = np.linalg.eigh(whole[np.ix_(moving, moving)] - slopes.T * weights @ slopes)
                root = slopes @ directions / np.sqrt(variances.clip(1e-6))
                doubt = root @ root.T
                unexplained = residuals + doubt @ (weights * guess.residuals[blocks][own])
                series[sensor].append(Series(stretch.times[own], residuals, unexplained, doubt))
    return {sensor: judge(own, near.misfit.stated[sensor]) for sensor, own in series.items()}
