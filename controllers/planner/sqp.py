"""Sequential quadratic programming for small problems whose model runs many members at once.

Derivatives are finite differences from one call of the model. Constraints are soft, so a step exists; DAQP finds it.
SciPy's solvers ask for one point at a time, which costs a call of the model for each derivative.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import daqp
import numpy as np

from twin.spec import Array, Mask

_NUDGE = 1e-4
_DAMPING = 1.0
_FIRST_REACH = 0.3
_KEPT_USES, _KEPT_REACH = 6, 0.15


class PlanFailed(Exception):
    """No plan could be made, so nothing may be written."""


@dataclass(frozen=True)
class Terms:
    """Per member, `cost + Σ residuals² + Σ (linear × s + quadratic × s²)` with `s = max(excess, 0)`."""

    cost: Array
    residuals: Array
    excess: Array
    linear: Array
    quadratic: Array

    def merits(self) -> Array:
        over = np.maximum(self.excess, 0)
        return np.asarray(self.cost + (self.residuals**2).sum(axis=1) + over @ self.linear + over**2 @ self.quadratic)


@dataclass(frozen=True)
class Region:
    """`low <= x <= high`, and `|rows @ x| <= most`."""

    low: Array
    high: Array
    rows: Array | None = None
    most: Array | None = None

    def pinned(self, which: Mask, x: Array) -> "Region":
        """With these entries fixed as they are in `x`."""
        return replace(self, low=np.where(which, x, self.low), high=np.where(which, x, self.high))


class KeptSlopes:
    """For a problem that comes again and again, and whose derivatives cost far more than its value.

    Each value is the model's own, so old derivatives lengthen the way to the minimum and hardly move it (a multi-level
    iteration). They serve a few times, near where they were taken.
    """

    def __init__(self) -> None:
        self._left, self._about, self._changes = 0, np.zeros(0), list[Array]()
        self.minimum: Array | None = None  # the last one, for a caller that starts its next search there

    def forget(self) -> None:
        self._left, self.minimum = 0, None

    def terms(self, terms: Callable[[Array], Terms], members: Array) -> Terms:
        """`members` are as `minimise` asks for them: a point, and a nudge of each of its entries."""
        if self._left > 0 and np.abs(members[0] - self._about).max(initial=0) < _KEPT_REACH:
            found, self._left = terms(members[:1]), self._left - 1
            values = found.cost, found.residuals, found.excess
            if all(value.shape[1:] == change.shape[1:] for value, change in zip(values, self._changes, strict=True)):
                cost, residuals, excess = map(np.add, values, self._changes)
                return Terms(cost, residuals, excess, found.linear, found.quadratic)
        found, self._left, self._about = terms(members), _KEPT_USES - 1, members[0]
        self._changes = [each - each[:1] for each in (found.cost, found.residuals, found.excess)]
        return found


def minimise(terms: Callable[[Array], Terms], x: Array, region: Region, iterations: int, tolerance: float) -> Array:
    """From `x`, whose entries range over about 1, until a step is under `tolerance`. Failing that, the best seen."""
    x = np.clip(x, region.low, region.high)
    nudges = np.vstack([np.zeros(len(x)), _NUDGE * np.eye(len(x))])
    reach, last, best, least = np.full(len(x), max(_FIRST_REACH, 2 * tolerance)), np.zeros(len(x)), x, np.inf
    for _ in range(iterations if len(x) else 0):
        found = terms(x + nudges)
        if not np.isfinite(merits := found.merits()).all():
            raise PlanFailed("the model gives no number for the settings that were tried")
        if merits[0] < least:
            best, least = x, merits[0]
        step = _step(found, x, region, reach)
        x = np.clip(x + step, region.low, region.high)
        if np.abs(step).max() < tolerance:
            return x
        # An entry that turns round has passed its best value, and one that runs into its reach has not.
        reach = np.where(step * last < 0, np.minimum(reach, np.abs(last)) / 2, reach)
        reach = np.maximum(
            np.where((step * last > 0) & (np.abs(step) > 0.9 * reach), 1.5 * reach, reach), tolerance / 2
        )
        last = step
    return best


def _step(terms: Terms, x: Array, region: Region, reach: Array) -> Array:
    """The Gauss-Newton step. Only a constraint that it could break gets a slack."""
    slope, bends, effects = ((each[1:] - each[0]) / _NUDGE for each in (terms.cost, terms.residuals, terms.excess))
    low, high = np.maximum(region.low - x, -reach), np.minimum(region.high - x, reach)
    near = terms.excess[0] + np.maximum(low[:, None] * effects, high[:, None] * effects).sum(axis=0) > 0
    size, slacks, scale = len(x), int(near.sum()), np.sqrt(2 * terms.quadratic[near])
    hessian = np.eye(size + slacks)
    hessian[:size, :size] = 2 * bends @ bends.T + _DAMPING * np.eye(size)
    gradient = np.concatenate([slope + 2 * bends @ terms.residuals[0], terms.linear[near] / scale])
    rows = [np.hstack([effects[:, near].T, -np.diag(1 / scale)])]
    uppers = [high, np.full(slacks, np.inf), -terms.excess[0, near]]
    lowers = [low, np.zeros(slacks), np.full(slacks, -np.inf)]
    if region.rows is not None and region.most is not None:
        rows.append(np.hstack([region.rows, np.zeros((len(region.rows), slacks))]))
        uppers.append(region.most - region.rows @ x)
        lowers.append(-region.most - region.rows @ x)
    matrix = np.ascontiguousarray(np.vstack(rows))
    step, _, status, _ = daqp.solve(hessian, gradient, matrix, np.concatenate(uppers), np.concatenate(lowers))
    if status < 1 or not np.isfinite(step).all():
        raise PlanFailed(f"the solver found no step (DAQP status {status})")
    return np.asarray(step[:size])
