"""The upper layer of the MPC: the best settings to hold constant, and which settings to advise.

    minimise  J(u) + |W (u − u_preferred)|² + p |y(u) − r| + Σ P max(g(u), 0) + Σ m max(g(u) + b(u), 0)² / b

J is the energy, the time or minus the throughput, in percent. r are the targets, g ≤ 0 the limits and b their
back-offs. Exact penalties rank them: limits (P), then targets (p), then back-offs (m), then the objective.
Under `hold`, J is the change of the belt speed and the feed rate, which only a nearly broken limit is worth.
A batch has no steady state, so its y and g are those of the run from now to its end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from controllers.planner.model import PredictionModel, Response, SteadyUncertainty
from controllers.planner.sqp import KeptSlopes, Region, Terms, minimise
from controllers.planner.variables import ControlledVariables
from controllers.verdict import within
from twin.estimator.belief import variances
from twin.process import columns
from twin.spec import Array, Mask

_TARGET, _BACK_OFF = 300.0, 15.0  # p and m
_COOL = 1000.0  # for a unit of `ControlledVariables.cool`, which ranks between the limits and the targets
_OUTPUT_CHANGE = 3.0  # for each percent of a belt speed or a feed rate, under `hold`
_LOOSE = 0.5  # W, where energy or pace is the aim
_CURVING = 0.01  # of a linear penalty: the solver needs some
_INSIDE = 2e-3  # units kept from a limit, for what the solver leaves over
_ROUGH = 20, 0.02  # iterations and tolerance, for each start of a search
_WORTH_MOVING = 4.0  # to another local minimum: the way there upsets the product, and its back-offs are only guessed
_UNCHANGED = (
    0.2,
    0.5,
)  # units by which a result may move and count as the same: a quarter of its deviation, within these
_NEAR = 0.1  # units from its back-off at which a constraint is active

# Settings are nearly as good as the best while they give up no more than this:
_OFF_TARGET, _OFF_TARGET_SD = 1.0, 0.5  # units or standard deviations, whichever is more
BACK_OFF_GIVEN = 0.3  # of a back-off
_COST_GIVEN = 1.5  # percent

# Advice may spoil product that is good with this chance, or with a 60th of the chance that it saves bad product.
_SPOILT, _SAVED_FOR_SPOILT = 0.004, 60
_SHARES_OF_ADVICE = (1, 0.75, 0.5, 0.25)

_KEPT_IN_TRANSITION = 0.6  # of each back-off
_LONGEST_TRANSITION = 2.0  # times the horizon of the moves
_BEARABLE = 0.3  # units
_FIRM, _SOFT = 100.0, 1.0  # what a unit costs in a transition: of harm, a target or a limit; and of a back-off
_TRANSITION_SEARCH = 12, 0.05  # iterations and tolerance


@dataclass(frozen=True)
class OperatingPoint:
    """Settings that are held constant, and what comes of them."""

    settings: Array
    result: Array  # by output
    worst: Array  # by constraint, the most that it is exceeded
    extremes: Array  # and its estimate at that moment
    back_offs: Array  # that it should keep
    sds: Array  # by controlled variable
    effects: Array  # `[source, constraint]`: what each independent error of the estimates, of one deviation, adds
    errors: Array  # by target
    seconds: float
    energy_kwh: float
    cost: float

    @property
    def feasible(self) -> bool:
        return bool((self.worst <= 0).all()) and self.on_target

    @cached_property
    def within(self) -> Mask:
        """For each of many draws of the estimates' errors, whether the product keeps all its limits."""
        return within(self.worst, self.effects)

    @property
    def chance(self) -> float:
        """That the product keeps all its limits."""
        return np.count_nonzero(self.within) / len(self.within)

    @property
    def shares_kept(self) -> Array:
        """Of each back-off."""
        return np.clip(-self.worst / np.maximum(self.back_offs, 1e-12), 0, 1)

    @property
    def on_target(self) -> bool:
        return bool((np.abs(self.errors) < 2 * _NEAR).all())

    def resembles(self, other: "OperatingPoint") -> bool:
        """The same settings, with a result that differs by little against its uncertainty."""
        now, then = (np.concatenate([each.errors, each.worst, each.back_offs]) for each in (self, other))
        near = np.abs(now - then).max(initial=0) < np.clip(self.sds.min(initial=np.inf) / 4, *_UNCHANGED)
        return bool(near and np.array_equal(self.settings, other.settings) and abs(self.cost - other.cost) < 0.5)

    @property
    def active(self) -> list[int]:
        """The constraints that are reached with their back-offs, the nearest to being broken first."""
        order = np.argsort(-self.worst / np.maximum(self.back_offs, _NEAR), kind="stable").tolist()
        return [index for index in order if self.worst[index] + self.back_offs[index] > -_NEAR]


@dataclass(frozen=True)
class SteadyStateTarget:
    """Among equally good settings, those nearest the `preferred` ones are taken."""

    model: PredictionModel
    controlled: ControlledVariables
    preferred: Array | None
    horizon_s: float
    uncertainty: SteadyUncertainty | None = None  # without it, back-offs are the same at all settings
    switching: float = 0.0  # what other steps of the staged actuators must gain over those at a search's start

    @property
    def region(self) -> Region:
        low = np.clip(self.model.manipulated.least - self.model.offsets, 0, 1)
        high = np.ones(len(low))
        for index, stages in self.model.manipulated.stages.items():
            low[index], high[index] = stages[0], stages[-1]
        return Region(low, high)

    @property
    def figure(self) -> int:
        """The output of a continuous machine that the objective is about."""
        column = columns(self.model.process.outputs)
        return column["throughput"] if self.controlled.aim == "pace" else column.get("specific_energy", column["power"])

    def solve(self, start: Array, iterations: int, tolerance: float, restage: bool = True) -> OperatingPoint:
        """From `start`. Staged actuators keep their steps, unless they may `restage` and others are better."""
        manipulated = self.model.manipulated
        start = manipulated.nearest(start)
        best = minimise(self._terms, start, self.region.pinned(manipulated.staged, start), iterations, tolerance)
        if restage and manipulated.stages:
            best = self._branch_and_bound(best, iterations, tolerance)
        return self.evaluate(best)

    def multistart(self, starts: Sequence[Array], spread: int, iterations: int, tolerance: float) -> OperatingPoint:
        """The best from these starts, and from `spread` more in a Latin hypercube over the ranges."""
        cube = (np.random.default_rng(0).random((spread, len(starts[0]))).argsort(axis=0) + 0.5) / spread
        rough = [minimise(self._terms, start, self.region, *_ROUGH) for start in (*starts, *cube)]
        polished = [self.solve(start, iterations, tolerance) for start in sorted(rough, key=self._merit)[:2]]
        return min(polished, key=lambda point: self._merit(point.settings))

    def restart(self, best: OperatingPoint, turn: int, iterations: int, tolerance: float) -> OperatingPoint:
        """`best`, unless a search from another start, a different one for each `turn`, ends clearly better."""
        start = np.random.default_rng(turn).random(len(best.settings))
        found = self.solve(minimise(self._terms, start, self.region, *_ROUGH), iterations, tolerance)
        return found if self._merit(found.settings) < self._merit(best.settings) - _WORTH_MOVING else best

    def evaluate(self, settings: Array) -> OperatingPoint:
        controlled = self.controlled
        found = self.model.hold(controlled, settings[None], self.horizon_s)
        excess, result = self._excess(found)[:, 0], found.path[-1, 0]
        watched = [controlled.scales[side.name].column for side in controlled.constraints]
        extremes = found.path[excess.argmax(axis=0), 0, watched]
        late = np.full(len(controlled.targets), max(found.short[0], 0))
        errors = late if controlled.ends else controlled.errors(result)
        seconds, energy, cost = (float(each[0]) for each in (found.seconds, found.energy_kwh, self._cost(found)))
        sources = self.uncertainty.errors(settings[None])[0] if self.uncertainty else np.diag(controlled.sds)
        sds, effects = np.sqrt(variances(sources)), controlled.signs * sources[:, controlled.constrained]
        back_offs, worst = controlled.possible(controlled.wanted(sds)), excess.max(axis=0)
        return OperatingPoint(settings, result, worst, extremes, back_offs, sds, effects, errors, seconds, energy, cost)

    def advise(self, best: OperatingPoint, present: OperatingPoint, earlier: Array | None) -> OperatingPoint:
        """The present settings if they are nearly as good as the best, else the earlier advice, else the best.

        So operators are not asked for changes that gain next to nothing.
        """
        if self._nearly_as_good(present, best):
            return present
        if earlier is not None and self._nearly_as_good(again := self.evaluate(earlier), best):
            return again
        rounded = self._rounded(best.settings, present)
        return rounded if self._nearly_as_good(rounded, best) else best

    def likely_to_help(self, advice: OperatingPoint, present: OperatingPoint) -> OperatingPoint:
        """As much of the way to `advice` as is unlikely to take good product out of its limits. That may be none.

        The same error lies in the estimate at both settings, so the product is compared error by error.
        """
        if advice is present:
            return advice
        good, way = present.within, advice.settings - present.settings
        for share in _SHARES_OF_ADVICE[: 1 if way[self.model.manipulated.staged].any() else None]:
            tried = advice if share == 1 else self._rounded(present.settings + share * way, present)
            spoilt, saved = np.mean(good & ~tried.within), np.mean(tried.within & ~good)
            if spoilt <= max(_SPOILT, saved / _SAVED_FOR_SPOILT):
                return tried
        return present

    def _rounded(self, settings: Array, present: OperatingPoint) -> OperatingPoint:
        """To the power of ten below the dead band, or below a 500th of the range."""
        manipulated = self.model.manipulated
        grain = 10 ** np.floor(np.log10(np.maximum(manipulated.dead_bands, 0.002) * manipulated.spans) + 1e-9)
        rounded = np.clip(manipulated.shares(np.round(manipulated.values(settings) / grain) * grain), 0, 1)
        unchanged = np.abs(settings - present.settings) <= manipulated.dead_bands
        return self.evaluate(manipulated.nearest(np.where(unchanged, present.settings, rounded)))

    def _branch_and_bound(self, best: Array, iterations: int, tolerance: float) -> Array:
        """Depth first, over at most `iterations` problems in which staged actuators may stand between their steps."""
        manipulated, bar = self.model.manipulated, self._merit(best) - self.switching
        branches = [(self.region, best)]
        for _ in range(iterations):
            if not branches:
                break
            region, start = branches.pop()
            relaxed = minimise(self._terms, start, region, iterations, tolerance)
            if (merit := self._merit(relaxed)) >= bar:
                continue
            pairs = {index: manipulated.neighbours(index, relaxed[index]) for index in manipulated.stages}
            if not (between := [index for index, (near, far) in pairs.items() if near != far]):
                best, bar = manipulated.nearest(relaxed), merit
                continue
            index = between[0]
            for step in reversed(pairs[index]):
                low, high = region.low.copy(), region.high.copy()
                (low if step > relaxed[index] else high)[index] = step
                branches.append((Region(low, high), relaxed))
        return best

    def _nearly_as_good(self, point: OperatingPoint, best: OperatingPoint) -> bool:
        controlled, kept = self.controlled, point.back_offs * best.shares_kept
        sds = dict(zip(controlled.scales, point.sds.tolist(), strict=True))
        leeway = np.array([max(_OFF_TARGET, _OFF_TARGET_SD * sds[name]) for name in controlled.targets])
        allowed = np.where(best.worst > 0, best.worst + BACK_OFF_GIVEN, -(1 - BACK_OFF_GIVEN) * kept)
        near = np.abs(point.errors) <= np.abs(best.errors) + leeway * (not controlled.ends or not best.feasible)
        return bool((point.worst <= allowed).all() and near.all() and point.cost <= best.cost + _COST_GIVEN)

    def _merit(self, settings: Array) -> float:
        return float(self._terms(settings[None]).merits()[0])

    def _terms(self, settings: Array) -> Terms:
        controlled = self.controlled
        found, changes = self.model.hold(controlled, settings, self.horizon_s), self._change_of_output(settings)
        excess, steps = np.hstack(list(self._excess(found))), len(found.path)
        errors = controlled.errors(found.path[-1])
        misses = found.short[:, None] if controlled.ends else np.hstack([errors, -errors])
        prices = np.repeat([_TARGET, _OUTPUT_CHANGE], [misses.shape[1], changes.shape[1]])
        cool = np.flatnonzero(controlled.cool)
        exact = np.concatenate([prices, np.tile(controlled.penalties, steps), np.full(len(cool), _COOL)])
        back_offs = np.tile(controlled.back_offs, steps)
        wanted = controlled.wanted(self.uncertainty.sds(settings)) if self.uncertainty else back_offs
        stiffness = self.model.manipulated.stiffness if controlled.aim == "hold" else _LOOSE
        return Terms(
            self._cost(found),
            settings[:, :0] if self.preferred is None else stiffness * (settings - self.preferred),
            np.hstack([misses, changes, excess + _INSIDE, excess[:, cool] + controlled.cool[cool], excess + wanted]),
            np.concatenate([exact, 0 * back_offs]),
            np.concatenate([_CURVING * exact, _BACK_OFF / np.maximum(back_offs, _NEAR)]),
        )

    def _change_of_output(self, settings: Array) -> Array:
        """Under `hold`, by how many percent each belt speed and feed rate lies above its preferred value, and below."""
        manipulated = self.model.manipulated
        if self.preferred is None or self.controlled.aim != "hold":
            return settings[:, :0]
        chosen = np.maximum(manipulated.values(self.preferred), manipulated.spans / 10)
        percent = (100 * (settings - self.preferred) * manipulated.spans / chosen)[:, manipulated.sets_output]
        return np.hstack([percent, -percent])

    def _excess(self, found: Response) -> Array:
        excess = self.controlled.excess(found.path)
        excess[:-1, :, self.controlled.terminal] = -1e6
        return excess

    def _cost(self, found: Response) -> Array:
        if (aim := self.controlled.aim) == "hold":
            return np.zeros(len(found.seconds))
        if not self.model.process.continuous:
            return np.asarray(100 * np.log((found.energy_kwh if aim == "energy" else found.seconds) + 1e-6))
        return np.asarray((100 if aim == "energy" else -100) * np.log(found.path[-1][:, self.figure] + 1e-6))


class TransitionConstraint:
    """On the product that is already on its way when a continuous machine's settings change together.

    Moving heat from the last zone to the first may end well, and yet undercook every bean that had passed the first.
    That product must keep most of its back-offs, or fare no worse than it does before and after the change.
    """

    def __init__(self, target: SteadyStateTarget, steps: Array, present: OperatingPoint, best: OperatingPoint) -> None:
        """`steps` begin with one plan's time. They grow until what is fed at the end of the change has left."""
        self._target, self._present, self._best = target, present, best
        model, every_s = target.model, steps[0]
        ramp_s = every_s * (np.abs(best.settings - present.settings) / model.manipulated.moves).max(initial=0)
        needed_s = ramp_s + model.process.residence_s(model.given(best.settings))
        self._steps = steps = steps * min(max(needed_s / steps.sum(), 1), _LONGEST_TRANSITION)
        plans = (np.cumsum(steps) - steps / 2) / every_s + 0.5
        self._reach = plans[:, None, None] * model.manipulated.moves  # as the guard ramps a change

    def advise(self, earlier: Array | None, slopes: KeptSlopes) -> OperatingPoint:
        """The target's advice, but only as far as that product can bear. Later advice may go further."""
        target, present = self._target, self._present
        if (advice := target.advise(self._best, present, earlier)) is present:
            return advice
        kept = -_KEPT_IN_TRANSITION * target.controlled.back_offs
        unchanged, changed = np.split(self._course(np.array([present.settings, advice.settings])), 2, axis=1)
        self._allowed = np.maximum(unchanged, kept)
        if self._harm(changed, advice.worst).max(initial=0) < _BEARABLE:
            return advice
        start = present.settings if slopes.minimum is None else slopes.minimum
        region = target.region.pinned(target.model.manipulated.staged, self._best.settings)
        slopes.minimum = minimise(partial(slopes.terms, self._terms), start, region, *_TRANSITION_SEARCH)
        return target.advise(target.evaluate(slopes.minimum), present, None)

    def _terms(self, settings: Array) -> Terms:
        """Of the bearable settings nearest to the best that still reach its targets and keep its limits."""
        model, controlled, best = self._target.model, self._target.controlled, self._best
        steady = model.steady(settings)
        lasting, missed = controlled.excess(steady), controlled.errors(steady) - best.errors
        residuals = np.hstack([model.manipulated.stiffness * (settings - best.settings), _FIRM**0.5 * missed])
        kept = np.maximum(best.worst, -best.back_offs)
        firm = np.hstack([self._harm(self._course(settings), lasting), lasting - np.maximum(kept, kept / 2)])
        prices = np.repeat([_FIRM, _SOFT], [firm.shape[1], len(kept)])
        return Terms(np.zeros(len(settings)), residuals, np.hstack([firm, lasting - kept]), 0 * prices, prices)

    def _harm(self, course: Array, lasting: Array) -> Array:
        return np.hstack(list(course - np.maximum(self._allowed, lasting)))

    def _course(self, settings: Array) -> Array:
        present = self._present.settings
        ramped = present + np.clip(settings - present, -self._reach, self._reach)
        return self._target.controlled.excess(self._target.model.follow(ramped, self._steps))
