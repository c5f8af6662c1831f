"""Finding the best guess, also from a start that is far off."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.calibration.problem import Guess, Problem
from twin.calibration.quadratic import Quadratic
from twin.spec import Array

_DAMPINGS = (0.0, 0.3, 3.0, 30.0, 1e3, 1e5)
_LONGEST_STEP = 1.2  # in a logarithm
_LEAPS = np.log([1 / 10, 1 / 3, 3, 10])
_RIVALS = 3
_FAR_OFF = 4.0  # scales from the plant file's value, or stated sds from the readings


def descend(problem: Problem, guess: Guess, enough: float, rounds: int) -> tuple[Guess, bool]:
    """Downhill until a round gains less than `enough`, and whether that happened.

    Many guesses cost little more than one, so each round tries every damping. A second step from each of them, on the
    same slopes, comes back to the floor of a curved valley.
    """
    for _ in range(rounds):
        near = Quadratic(problem, guess)
        cost = partial(problem.cost, misfit=near.misfit)
        first = problem.tried(np.array([_stepped(near, guess, damping) for damping in _DAMPINGS]))
        second = problem.tried(np.array([_stepped(near, *each) for each in zip(first, _DAMPINGS, strict=True)]))
        before, guess = cost(guess), min(guess, *first, *second, key=cost)
        if before - cost(guess) < enough:
            return replace(guess, slopes=near.slopes), True
    return guess, False


def search(problem: Problem) -> Guess:
    """Downhill from the plant file. If that ends far from it or from the readings, also from the likeliest leaps."""
    [start] = problem.tried(np.zeros((1, len(problem.scales))))
    best, _ = descend(problem, start, enough=0.5, rounds=12)
    moved = np.abs(best.point / problem.scales)[problem.shared]
    missed = np.sqrt(problem.misfit.around(best.residuals).variances(best.residuals)) / problem.misfit.stated
    if max(moved.max(initial=0), 2 * missed.max()) < _FAR_OFF:
        return best
    rivals = [descend(problem, leap, enough=0.5, rounds=8)[0] for leap in _leaps(problem, start)[:_RIVALS]]
    return min([best, *rivals], key=problem.cost)


def _leaps(problem: Problem, start: Guess) -> list[Guess]:
    """For each free factor the best leap of it alone, the best first."""
    columns = np.flatnonzero(problem.unknowns.free & problem.unknowns.factors)
    if not len(columns):
        return []
    points = np.tile(start.point, (len(columns) * len(_LEAPS), 1))
    points[np.arange(len(points)), columns.repeat(len(_LEAPS))] += np.tile(_LEAPS, len(columns))
    tried = problem.tried(points)
    each = (min(tried[first : first + len(_LEAPS)], key=problem.cost) for first in range(0, len(tried), len(_LEAPS)))
    return sorted(each, key=problem.cost)


def _stepped(near: Quadratic, guess: Guess, damping: float) -> Array:
    step, problem = near.step(guess, damping), near.problem
    longest = np.abs(step[problem.shared][problem.unknowns.factors]).max(initial=_LONGEST_STEP)
    return np.asarray(guess.point + step * (_LONGEST_STEP / longest))
