"""The cost near one guess, as a sum of squares from which each stretch's nuisance is eliminated."""

from dataclasses import dataclass

import numpy as np

from twin.calibration.misfit import surprise_weights
from twin.calibration.problem import Guess, Problem
from twin.spec import Array


@dataclass(frozen=True)
class Part:
    """One stretch's share. Its columns are the shared unknowns, then its own."""

    slopes: Array
    weights: Array
    belief: Array  # the curvature that its nuisance has before any reading
    curvature: Array  # of readings and belief together


class Quadratic:
    def __init__(self, problem: Problem, guess: Guess) -> None:
        self.problem, self.misfit = problem, problem.misfit.around(guess.residuals)
        self._count, weights = problem.shared.stop, self.misfit.weights(guess.residuals)
        self.belief = _belief(problem.whitening, guess.point[problem.shared])
        self.slopes, self.parts = guess.slopes or problem.slopes(guess.point), []
        for stretch, slopes, own, blocks in zip(
            problem.stretches, self.slopes, problem.locals, problem.blocks, strict=True
        ):
            belief = _belief(stretch.nuisance.whitening, guess.point[own])
            curvature = slopes.T * weights[blocks] @ slopes
            curvature[self._count :, self._count :] += belief
            self.parts.append(Part(slopes, weights[blocks], belief, curvature))

    def followed(self, part: Part) -> Array:
        """`[column, shared]`: how everything moves with a shared unknown, while the nuisance keeps the fit best."""
        count = self._count
        own = np.linalg.solve(part.curvature[count:, count:], part.curvature[count:, :count])
        return np.vstack([np.eye(count), -own])

    def information(self, part: Part) -> Array:
        """What one stretch's readings say of the shared unknowns."""
        return np.asarray(part.curvature[: self._count] @ self.followed(part))

    def step(self, guess: Guess, damping: float) -> Array:
        """Levenberg and Marquardt's, from any guess near enough to share these slopes."""
        problem, count, free = self.problem, self._count, self.problem.unknowns.free
        stiffness = damping / problem.scales**2
        curvature = self.belief + np.diag(stiffness[problem.shared])
        pull, solved = -self.belief @ guess.point[problem.shared], []
        for part, own, blocks in zip(self.parts, problem.locals, problem.blocks, strict=True):
            pulls = part.slopes.T @ (part.weights * np.nan_to_num(guess.residuals[blocks], posinf=0, neginf=0))
            sides = np.column_stack([part.curvature[count:, :count], pulls[count:] - part.belief @ guess.point[own]])
            solved.append(np.linalg.solve(part.curvature[count:, count:] + np.diag(stiffness[own]), sides))
            taken = part.curvature[:count, count:] @ solved[-1]
            curvature += part.curvature[:count, :count] - taken[:, :-1]
            pull += pulls[:count] - taken[:, -1]
        shared = np.zeros(count)
        shared[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull[free])
        return np.concatenate([shared, *(each[:, -1] - each[:, :-1] @ shared for each in solved)])


def _belief(whitening: Array, values: Array) -> Array:
    return np.asarray(whitening.T * surprise_weights(whitening @ values) @ whitening)
