"""The lower layer of the MPC: a schedule of settings over the prediction horizon, of which the first is written.

    minimise  Σ |y − r|² + R |Δu|² + S |u − u_target|² + P max(g, 0)² + m max(g + b, 0)²   over the steps

within the actuators' ranges and rates. Move blocking keeps it small: u runs straight between a few knots. The last
schedule, shifted by one cycle, starts the search, so that one iteration mostly suffices (a real-time iteration).
A batch that is to end soon has its progress as the objective instead of |y − r|².
"""

from functools import partial

import numpy as np

from controllers.planner.model import PredictionModel
from controllers.planner.sqp import KeptSlopes, Region, Terms, minimise
from controllers.planner.target import OperatingPoint
from controllers.planner.variables import ControlledVariables, ManipulatedVariables
from twin.spec import Array

# Per step, against 1 for a unit off target or 1% of a batch's progress.
_MOVE = 1.0  # for a whole `max_move`
_MOVE_OF_OUTPUT = 25.0  # times that, for a belt speed or a feed rate: each change sends a wave of loading down the belt
_MOVE_IN_A_BATCH = 15.0
_STRAY = 3.0  # for a whole range away from the target settings
_STRAY_OF_OUTPUT = 300.0  # for a belt speed or a feed rate, whose swings upset the machines before and after
_STRAY_FOR_ECONOMY = 300.0
_BACK_OFF = 1.0
_BACK_OFF_IN_A_BATCH = 100.0
_LIMIT = 0.003  # of its rank
_EASING = 100.0
_EASING_PLANS = 3  # in which a batch may close its gap, beyond one unit a plan
_OFF_TARGET_UNCYCLED = 2.0  # units
_QUICK = 6, 0.2  # iterations and tolerance: a smaller step is taken on trust, and the next plan mends it
_CAREFUL, _PRESSED = (15, 0.02), 0.8  # in a batch that has less than this share of a back-off left


class DynamicOptimisation:
    """Steps and knots lie closer together in the near future."""

    def __init__(
        self, manipulated: ManipulatedVariables, every_s: float, ahead_s: float, steps: int, knots: int
    ) -> None:
        self._manipulated, self._every_s = manipulated, every_s
        self.steps = _growing(every_s, ahead_s, steps)
        starts = np.cumsum(self.steps) - self.steps
        self._times = starts[np.unique(np.round(np.geomspace(1, 0.6 * len(starts) + 0.4, knots)).astype(int) - 1)]
        count = len(self._times)
        self._blend = np.array([np.interp(starts, self._times, knot) for knot in np.eye(count)]).T
        self._rows = np.kron(np.diff(np.eye(count), axis=0), np.eye(len(manipulated.names))).astype(float)
        self._plans = np.diff(self._times, prepend=-every_s) / every_s  # from the knot before
        self._knots: Array | None = None
        self.slopes = KeptSlopes()

    def forget(self) -> None:
        self._knots = None
        self.slopes.forget()

    def solve(
        self, model: PredictionModel, controlled: ControlledVariables, present: Array, target: OperatingPoint | None
    ) -> Array:
        """The move. Without `target` settings to head for, the present ones stay as far as the limits allow."""
        manipulated, shape = self._manipulated, (len(self._times), len(present))
        reach = np.cumsum(self._plans)[:, None] * manipulated.moves
        low, high = np.maximum(present - reach, 0), np.minimum(present + reach, 1)
        cycling = _cycles(controlled, target)
        if target and not cycling:  # staged actuators go to the target's steps, and the others work around them
            heading = np.clip(target.settings, low, high)
            low, high = (np.where(manipulated.staged, heading, end) for end in (low, high))
        knots = np.tile(present, (shape[0], 1))
        if self._knots is not None:
            later = np.array([np.interp(self._times + self._every_s, self._times, each) for each in self._knots.T])
            knots = later.T.reshape(shape)
        for knot, plans in enumerate(self._plans):
            before = knots[knot - 1] if knot else present
            knots[knot] = np.clip(knots[knot], before - plans * manipulated.moves, before + plans * manipulated.moves)
        region = Region(low.ravel(), high.ravel(), self._rows, (self._plans[1:, None] * manipulated.moves).ravel())

        def terms(members: Array) -> Terms:
            return self._terms(model, controlled, present, target, members.reshape(len(members), *shape))

        pressed = (
            controlled.ends
            and (controlled.excess(model.now) + _PRESSED * controlled.back_offs)[~controlled.terminal].max(initial=0)
            > 0
        )
        cheap = partial(self.slopes.terms, terms) if model.process.continuous else terms
        self._knots = minimise(cheap, knots.ravel(), region, *(_CAREFUL if pressed else _QUICK)).reshape(shape)
        first, onward = self._knots[0] - present, self._knots[min(1, shape[0] - 1)] - present
        # A slow ramp would never leave the dead band, so it climbs by whole bands.
        ramps = (
            (first * onward > 0)
            & (np.abs(first) > manipulated.dead_bands / 4)
            & (np.abs(onward) > manipulated.dead_bands)
        )
        small = ramps * np.sign(first) * manipulated.dead_bands
        move = np.clip(present + np.where(np.abs(first) < manipulated.dead_bands, small, first), 0, 1)
        move = np.where(np.abs(move - present) < manipulated.dead_bands * (1 - 1e-9), present, move)
        for index in manipulated.stages if cycling else ():
            firsts = np.tile(move, (2, 1))
            firsts[:, index] = manipulated.neighbours(index, self._knots[0, index])
            tried = self._terms(model, controlled, present, target, np.array([self._knots] * 2), firsts)
            move = firsts[tried.merits().argmin()]
        return manipulated.nearest(move)

    def _terms(
        self,
        model: PredictionModel,
        controlled: ControlledVariables,
        present: Array,
        target: OperatingPoint | None,
        knots: Array,
        firsts: Array | None = None,
    ) -> Terms:
        """`firsts` replace the settings of the first step."""
        settings = np.einsum("sk,mkl->sml", self._blend, knots)
        if firsts is not None:
            settings[0] = firsts
        outputs, steps = model.follow(settings, self.steps), len(self.steps)
        racing, ongoing = controlled.ends and controlled.aim == "pace", ~controlled.terminal
        batch = controlled.ends or target is None
        changes = np.diff(knots, axis=1, prepend=np.broadcast_to(present, knots[:, :1].shape)) / self._manipulated.moves
        changes = changes * np.where(self._manipulated.sets_output, _MOVE_OF_OUTPUT**0.5, 1)
        residuals = [
            (changes * np.sqrt((_MOVE_IN_A_BATCH if batch else _MOVE) / self._plans)[:, None]).reshape(len(knots), -1)
        ]
        if not racing:
            holding = np.where(self._manipulated.sets_output, _STRAY_OF_OUTPUT, _STRAY)
            stray = holding if controlled.aim == "hold" else _STRAY_FOR_ECONOMY
            residuals.append(_by_member(np.sqrt(stray) * (settings - (target.settings if target else present))))
        # A back-off that the target settings cannot keep is not fought for at every step.
        back_offs = controlled.back_offs if batch or target is None else np.clip(-target.worst, 0, controlled.back_offs)
        beyond = controlled.excess(outputs)[..., ongoing]
        firm = np.maximum(controlled.firm, np.minimum(controlled.cool, back_offs))
        excess = [_by_member(beyond + firm[ongoing]), _by_member(beyond + back_offs[ongoing])]
        prices = [np.tile(_LIMIT * controlled.penalties[ongoing] * (100 if batch else 1), steps)]
        prices.append(np.full(len(prices[0]), _BACK_OFF_IN_A_BATCH if batch else _BACK_OFF))
        cost = np.zeros(len(knots))
        if controlled.ends:
            gaps = controlled.remaining(np.concatenate([np.broadcast_to(model.now, outputs[:1].shape), outputs]))
            closing = -np.diff(gaps, axis=0) * self._every_s / self.steps[:, None]
            excess.append((closing - 1 - np.maximum(gaps[:-1], 0) / _EASING_PLANS).T)
            prices.append(np.full(steps, _EASING))
            if racing and target:
                usual = max(gaps[0, 0], 1) * min(self.steps.sum() / max(target.seconds, 1e-9), 1)
                cost = 100 * steps * gaps[-1] / max(gaps[0, 0] - gaps[-1, 0], usual / 10)
        else:
            residuals.append(_by_member(controlled.errors(outputs)))
        quadratic = np.concatenate(prices)
        return Terms(cost, np.hstack(residuals), np.hstack(excess), 0 * quadratic, quadratic)


def _cycles(controlled: ControlledVariables, target: OperatingPoint | None) -> bool:
    """Whether staged actuators must switch to and fro, as a thermostat does, because no constant steps will do."""
    if target is None or controlled.ends:
        return True
    return bool((target.worst > 0).any() or (np.abs(target.errors) > _OFF_TARGET_UNCYCLED).any())


def _by_member(values: Array) -> Array:
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def _growing(first: float, total: float, most: int) -> Array:
    """Steps that start at `first`, and grow by one ratio if more than `most` would be needed for the `total`."""
    if total <= first * most or most == 1:
        return np.full(min(max(round(total / first), 1), most), float(first))
    powers = np.arange(most)
    roots = np.roots([*[first] * (most - 1), first - total])  # of a geometric series; SciPy's would cost 30 MB to load
    return np.asarray(first * roots.real.max() ** powers)
