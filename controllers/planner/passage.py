"""What becomes of the product that is already on its way when a belt's or drum's settings change together.

Moving heat from the last zone to the first may end well, and yet undercook every bean that had passed the first.
"""

import numpy as np

from controllers.planner.sqp import Terms, minimise
from controllers.planner.standing import Standing, Verdict
from twin.spec import Array

_KEPT = 0.6  # of each margin
_BEARABLE = 0.3  # units
_FIRM, _SOFT = 100.0, 1.0  # what a unit costs: of harm, a target or a limit; and of a margin
_SEARCH = 12, 0.02  # iterations and tolerance


class Passage:
    """That product must keep most of its margins, or fare no worse than it does before and after the change."""

    def __init__(self, standing: Standing, steps: Array, present: Array, best: Verdict) -> None:
        self._standing, self._steps, self._present, self._best = standing, steps, present, best
        plans = (np.cumsum(steps) - steps / 2) / steps[0] + 0.5
        self._reach = plans[:, None, None] * standing.model.levers.moves  # as the guard ramps a change
        self._allowed = np.maximum(self._course(present[None]), -_KEPT * standing.aims.margins)

    def bears(self, verdict: Verdict) -> bool:
        return bool(self._harm(verdict.settings[None], verdict.worst).max(initial=0) < _BEARABLE)

    def nearest(self, start: Array) -> Verdict:
        """The bearable settings nearest to the best that still reach its targets and keep its limits."""
        return self._standing.judge(minimise(self._terms, start, self._standing.region, *_SEARCH))

    def _terms(self, settings: Array) -> Terms:
        model, aims, best = self._standing.model, self._standing.aims, self._best
        steady = model.steady(settings)
        lasting, missed = aims.excess(steady), aims.errors(steady) - best.errors
        residuals = np.hstack([model.levers.stiffness * (settings - best.settings), _FIRM**0.5 * missed])
        kept = np.maximum(best.worst, -best.margins)
        firm = np.hstack([self._harm(settings, lasting), lasting - np.maximum(kept, kept / 2)])
        prices = np.repeat([_FIRM, _SOFT], [firm.shape[1], len(kept)])
        return Terms(np.zeros(len(settings)), residuals, np.hstack([firm, lasting - kept]), 0 * prices, prices)

    def _harm(self, settings: Array, lasting: Array) -> Array:
        return np.hstack(list(self._course(settings) - np.maximum(self._allowed, lasting)))

    def _course(self, settings: Array) -> Array:
        ramped = self._present + np.clip(settings - self._present, -self._reach, self._reach)
        return self._standing.aims.excess(self._standing.model.follow(ramped, self._steps))
