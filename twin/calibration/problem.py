"""All the stretches together. A point is the plant's unknowns, followed by each stretch's nuisance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from twin.calibration.misfit import Misfit, surprise
from twin.calibration.stretch import Stretch
from twin.calibration.unknowns import Unknowns
from twin.spec import Array

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # like `map`, perhaps on other cores
Job = tuple[Stretch, Array, Array]

_NUDGE = 0.005  # of an unknown's scale, for its finite difference


@dataclass(frozen=True)
class Guess:
    point: Array
    residuals: Array
    slopes: list[Array] | None = None  # taken so near that they still hold


@dataclass(frozen=True)
class Problem:
    unknowns: Unknowns
    stretches: list[Stretch]
    misfit: Misfit
    spread: Spread

    @cached_property
    def shared(self) -> slice:
        return slice(0, len(self.unknowns.columns))

    @cached_property
    def locals(self) -> list[slice]:
        return _slices(self.shared.stop, [len(stretch.nuisance.scales) for stretch in self.stretches])

    @cached_property
    def blocks(self) -> list[slice]:
        return _slices(0, [len(stretch.sensors) for stretch in self.stretches])

    @cached_property
    def scales(self) -> Array:
        return np.concatenate([self.unknowns.scales, *(stretch.nuisance.scales for stretch in self.stretches)])

    @cached_property
    def whitening(self) -> Array:
        return self.unknowns.whitening

    def tried(self, points: Array) -> list[Guess]:
        points = points.copy()
        points[:, self.shared] = points[:, self.shared].clip(*self.unknowns.limits)
        residuals = np.hstack(self.spread(_residuals, self.jobs(points)))
        return [Guess(point, own) for point, own in zip(points, residuals, strict=True)]

    def cost(self, guess: Guess, misfit: Misfit | None = None) -> float:
        """Unless `misfit` fixes them, with the guess's own cutoffs."""
        total = (misfit or self.misfit.around(guess.residuals)).cost(guess.residuals)
        for stretch, own in zip(self.stretches, self.locals, strict=True):
            total += float(surprise(stretch.nuisance.whitening @ guess.point[own]))
        return total + float(surprise(self.whitening @ guess.point[self.shared]))

    def slopes(self, point: Array) -> list[Array]:
        """Per stretch, `[block, unknown]`: the model's answer to the shared unknowns, then to the stretch's own."""
        jobs, nudges = [], []
        for stretch, own in zip(self.stretches, self.locals, strict=True):
            nudges.append(_NUDGE * np.append(self.scales[self.shared], self.scales[own]))
            members = np.append(point[self.shared], point[own]) + np.vstack([0 * nudges[-1], np.diag(nudges[-1])])
            jobs.append((stretch, self._deviations(members), members[:, self.shared.stop :]))
        found = zip(self.spread(_residuals, jobs), nudges, strict=True)
        return [np.nan_to_num((each[0] - each[1:]).T / nudge, posinf=0, neginf=0) for each, nudge in found]

    def corrected(self, point: Array) -> "Problem":
        """With each stretch's defect at this point."""
        return replace(self, stretches=self.spread(_corrected, self.jobs(point[None])))

    def jobs(self, points: Array) -> list[Job]:
        deviations = self._deviations(points)
        return [(stretch, deviations, points[:, own]) for stretch, own in zip(self.stretches, self.locals, strict=True)]

    def _deviations(self, points: Array) -> Array:
        deviations = np.zeros((len(points), len(self.stretches[0].model.prior.constants)))
        deviations[:, self.unknowns.columns] = points[:, self.shared]
        return deviations


def _residuals(job: Job) -> Array:
    return job[0].residuals(*job[1:])


def _corrected(job: Job) -> Stretch:
    return job[0].corrected(*job[1:])


def _slices(start: int, sizes: list[int]) -> list[slice]:
    return [slice(first, last) for first, last in pairwise(np.cumsum([start, *sizes]).tolist())]
