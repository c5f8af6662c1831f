"""The chance that the product is within its limits.

Each estimate's error is taken as normal; a reaction's is normal in the logarithm of its dose. Errors go together (a
cold bean is also a raw one), so the chance is counted over many draws of them all.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import count, islice
from statistics import NormalDist
from typing import Literal

import numpy as np

from controllers.goals import Side
from twin.process import Output
from twin.spec import Array, Mask

Verdict = Literal["within", "uncertain", "outside"]

SURE = 0.9  # the chance from which the product is called within its limits, or outside them
_SURE_AGAIN = 0.93  # after it was uncertain, so that the verdict does not blink
_DRAWS = 2000
_NEARLY = 1e-12


def chance_within(
    limits: Sequence[Side],
    outputs: Mapping[str, Output],
    estimates: Mapping[str, tuple[float, float]],
    shared: Array,
) -> float:
    """`estimates` has values and standard deviations. `shared[source, estimate]` is the part of their errors that is
    known to go together, in their order; the rest of each is its own.
    """
    total = np.array([max(sd, _NEARLY) for _, sd in estimates.values()])
    shares = shared / np.maximum(total, np.sqrt((shared**2).sum(axis=0)))
    correlation = (1 - 1e-9) * shares.T @ shares
    np.fill_diagonal(correlation, 1)
    excess, which = np.empty(len(limits)), [list(estimates).index(limit.name) for limit in limits]
    for at, limit in enumerate(limits):
        (value, sd), span, level = estimates[limit.name], outputs[limit.name].span, limit.value
        if span:
            value, sd, level = log_dose(value, span), log_dose_sd(value, sd, span), log_dose(level, span)
        excess[at] = limit.sign * (value - level) / max(sd, _NEARLY)
    effects = np.linalg.cholesky(correlation)[which].T * [limit.sign for limit in limits]
    return float(within(excess, effects).mean())


def within(excess: Array, effects: Array) -> Mask:
    """For each draw, whether all limits are kept.

    `excess` is how far the estimate lies beyond each, and `effects[source, limit]` what each independent error adds.
    """
    return np.asarray((effects.T @ _draws(len(effects)) <= -excess[:, None]).all(axis=0))


@cache
def _draws(sources: int) -> Array:
    """`[source, draw]`: normal quantiles, ordered by multiples of the roots of primes (Richtmyer's sequence).

    They spread more evenly than random draws, and the same belief always gives the same verdict.
    """
    quantiles = np.array([NormalDist().inv_cdf((draw + 0.5) / _DRAWS) for draw in range(_DRAWS)])
    primes = (n for n in count(2) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))
    points = np.outer(np.sqrt(list(islice(primes, sources))), np.arange(_DRAWS)) % 1
    return np.asarray(quantiles[points.argsort().argsort()])


def verdict(chance: float, before: Verdict | None = None) -> Verdict:
    sure = _SURE_AGAIN if before == "uncertain" else SURE
    return "within" if chance >= sure else "outside" if chance <= 1 - sure else "uncertain"


def log_dose(value: float, span: tuple[float, float]) -> float:
    """Of a reaction that runs from the first value of `span` toward the second. It rises with the value."""
    start, end = span
    left = min(max((value - end) / (start - end), _NEARLY), 1 - _NEARLY)
    return math.log(-math.log(left)) * math.copysign(1, end - start)


def log_dose_sd(value: float, sd: float, span: tuple[float, float]) -> float:
    """An estimate's `sd` covers the wider side of a reaction's band with two deviations."""
    ends = [end for end in (value - 2 * sd, value + 2 * sd) if min(span) < end < max(span)]
    return min([1.0, *(abs(log_dose(end, span) - log_dose(value, span)) / 2 for end in ends)])
