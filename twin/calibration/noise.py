"""What a sensor's residuals are made of: white noise, and a slow error that does not average out.

The fit has absorbed a part of the slow error, so the residuals understate it. Its size and its memory are therefore
judged by restricted likelihood, which knows what the fit could absorb, and averaged over all that are plausible.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from twin.calibration.misfit import STATED_WORTH
from twin.spec import Array

_MEMORIES = np.geomspace(1 / 200, 1 / 2, 7)  # of a stretch's length
_SIZES = np.geomspace(1 / 30, 4, 20)  # of the residuals' RMS


@dataclass(frozen=True)
class Series:
    """One sensor in one stretch."""

    times: Array
    residuals: Array
    unexplained: Array  # the residuals, had the fit not seen this series
    doubt: Array  # the covariance that the model would then have had


@dataclass(frozen=True)
class Noise:
    white: float  # variances
    slow: Array  # one for each memory
    memories: Array  # seconds

    def covariance(self, times: Array) -> Array:
        slow = sum(size * _fading(times, memory) for size, memory in zip(self.slow, self.memories, strict=True))
        return np.asarray(self.white * np.eye(len(times)) + slow)


def judge(series: Sequence[Series], stated_sd: float) -> Noise:
    residuals = np.concatenate([each.residuals for each in series])
    jumps = np.concatenate([np.diff(each.residuals) for each in series])
    # The stated noise speaks for a few readings; many speak for themselves.
    stated = STATED_WORTH * stated_sd**2 * min(1, (2 * STATED_WORTH / len(residuals)) ** 2)
    white = float((stated + jumps @ jumps / 2) / (STATED_WORTH + len(jumps)))
    sizes = _SIZES**2 * max(float(np.mean(residuals**2)), white)
    memories = _MEMORIES * max(max(np.ptp(each.times) for each in series), 1e-6)
    evidence = np.zeros((len(memories), len(sizes)))
    for each in series:
        base = each.doubt + (white + 1e-10 * each.doubt.trace()) * np.eye(len(each.times))
        for row, memory in enumerate(memories):
            gains, directions = eigh(_fading(each.times, memory), base)
            variances = 1 + sizes[:, None] * gains.clip(0)
            evidence[row] -= (np.log(variances) + (each.unexplained @ directions) ** 2 / variances).sum(axis=1) / 2
    odds = np.exp(evidence - evidence.max())
    return Noise(white, odds @ sizes / odds.sum(), memories)


def independent_count(residuals: Array) -> float:
    """How many independent readings these are worth, by their autocorrelation up to its first zero."""
    lagged = np.correlate(residuals, residuals, "full")[len(residuals) - 1 :]
    if not lagged[0]:
        return len(residuals)
    first_zero = np.append(lagged <= 0, True).argmax()
    return float(len(residuals) / (2 * lagged[:first_zero].sum() / lagged[0] - 1))


def _fading(times: Array, memory: float) -> Array:
    return np.asarray(np.exp(-np.abs(times[:, None] - times) / memory))
