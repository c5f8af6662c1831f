"""One cycle of the MPC: from a belief to the best settings to hold, and the best move now."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from controllers.planner.model import PredictionModel, SteadyUncertainty
from controllers.planner.moves import DynamicOptimisation
from controllers.planner.plan import Explanation, Plan, explain, predicted
from controllers.planner.sqp import KeptSlopes, PlanFailed
from controllers.planner.target import OperatingPoint, SteadyStateTarget, TransitionConstraint
from controllers.planner.variables import (
    ActuatorMemory,
    ControlledVariables,
    ManipulatedVariables,
    MeasuredDisturbances,
)
from controllers.spec import ControlSpec, Goal, Travel
from twin.estimator.belief import Belief
from twin.estimator.estimates import Estimates
from twin.process import columns
from twin.spec import Array

# Gives a plan's `move_reason`, `reason` and `binding`. A finished batch has no explanation.
Sentences = Callable[[Explanation | None], tuple[str, str, str | None]]

# A batch's target looks as far as its end, which is costly and changes slowly. It stands for so many plans,
_FIRST_PLANS_UNREVISED, _MOST_PLANS_UNREVISED = 10, 60
_MOST_PROGRESS_UNREVISED = 0.1  # or for this share of the way that was left,
_MOST_PROGRESS_RACING = 0.4  # or this one if the moves only ride the limits, and do not head for the target
_RESTART_PLANS = 6  # between two searches for another local minimum, or for other steps
_MOST_PLANS_LINEARISED, _FARTHEST_LINEARISED = 24, 0.15  # for which the uncertainty stands: plans, and shares
_SWITCHING = 2.0  # what it costs to choose other steps of staged actuators
_ITERATIONS, _TOLERANCE, _STARTS = 30, 0.005, 4


@dataclass(frozen=True)
class _SolvedTarget:
    target: SteadyStateTarget
    best: OperatingPoint
    advice: OperatingPoint
    present: OperatingPoint
    causes: Explanation
    predicted: dict[str, tuple[float, float]]
    chance_now: float
    made: int  # by the count of plans


class Planner:
    """Deterministic, but it remembers its last plan: one thread calls it, about every `every_s` seconds.

    `wording` turns a plan's causes into its texts. By default they are the causes' own `repr`.
    """

    def __init__(
        self,
        estimates: Estimates,
        actuators: Mapping[str, Travel],
        control: ControlSpec,
        every_s: float,
        wording: Sentences = lambda causes: (repr(causes), repr(causes), None),
    ) -> None:
        self._estimates, self._process, self._control, self._every_s = estimates, estimates.process, control, every_s
        self._manipulated, self._wording = ManipulatedVariables(self._process, actuators), wording
        self._manual = [name for name in actuators if name not in self._manipulated.names]
        self._horizon_s = control.looks_ahead_s(every_s)
        ahead_s = control.ahead_s or self._horizon_s
        self.moves = DynamicOptimisation(self._manipulated, every_s, ahead_s, control.steps, control.knots)
        self._disturbances = MeasuredDisturbances(self._process, self._manipulated)
        self._transition = KeptSlopes()
        self._actuators: ActuatorMemory | None = None
        self._solved: _SolvedTarget | None = None
        self._asked: tuple[Goal, bool, list[float]] | None = None
        self._worded: tuple[Explanation, tuple[str, str, str | None]] | None = None
        self._uncertainty: SteadyUncertainty | None = None
        self._promising = 0  # the turn of a search that has just found a better local minimum
        self._plans = self._linearised = 0  # the count of plans, and that at which the uncertainty was linearised

    def plan(self, belief: Belief, setpoints: Mapping[str, float], goal: Goal, moving: bool = True) -> Plan:
        """`moving` is for automatic mode. Without it the move is to stay, and the advice is fit to be accepted."""
        try:
            with np.errstate(all="ignore"):
                return self._plan(belief, setpoints, goal, moving)
        except PlanFailed:
            self._solved = self._uncertainty = None
            self._transition.forget()
            self.moves.forget()
            raise

    def _plan(self, belief: Belief, setpoints: Mapping[str, float], goal: Goal, moving: bool) -> Plan:
        manipulated, process, margin_sd = self._manipulated, self._process, self._control.margin_sd

        # 1. Feedback: the filter's state and parameters, the actuators' offsets and the measured disturbances.
        state, constants, inputs = self._estimates.member(belief)
        measured = inputs[0, manipulated.columns]
        held = np.array([setpoints.get(name, np.nan) for name in manipulated.names], float)
        held, measured = manipulated.shares(np.where(np.isfinite(held), held, measured)), manipulated.shares(measured)
        if not all(np.isfinite(each).all() for each in (state, constants, held, measured)):
            raise PlanFailed("the estimate holds no number")
        actuators = self._actuators = self._actuators or ActuatorMemory(manipulated, self._every_s, held)
        asked = goal, moving, [round(setpoints.get(name, 0.0), 6) for name in self._manual]
        if asked != self._asked:
            self._uncertainty = None
            self.moves.slopes.forget()
            self._transition.forget()
        changed, self._asked = actuators.update(held, measured) or asked != self._asked, asked
        inputs = self._disturbances.smoothed(inputs[0])[None]
        model = PredictionModel(process, manipulated, state, constants, inputs, actuators.offsets)

        # 2. The constraints, backed off by the estimates' uncertainty. That of a belt's first filling passes.
        values, sds = self._estimates.outputs(belief)
        lasting = np.sqrt(np.maximum(sds**2 - process.doubt(state[0]) ** 2, 0))
        controlled = ControlledVariables(process, goal, model.fresh, values, lasting, margin_sd)
        present = np.clip(held, 0, 1)
        if not moving:
            self.moves.forget()
        if controlled.ends and controlled.remaining(values) <= 0:  # until it is unloaded, a batch keeps its limits
            limits = {name: limit for name, limit in goal.limits.items() if name not in goal.targets}
            resting = ControlledVariables(process, Goal(limits=limits), model.fresh, values, lasting, margin_sd)
            move = self.moves.solve(model, resting, present, None) if moving else present
            actuators.offered = np.array([held, move, present])
            scales, (move_reason, reason, _) = controlled.scales.items(), self._wording(None)
            now = {name: (float(values[each.column]), float(sds[each.column])) for name, each in scales}
            moved, staying = manipulated.named(move, setpoints), manipulated.named(present, setpoints)
            return Plan(moved, move_reason, staying, reason, now, binding=None, feasible=True, done=True)

        # 3. The steady-state target, and the advice that follows from it.
        self._plans += 1
        if process.continuous:
            self._update_uncertainty(belief, model, controlled, present)
        preferred, uncertainty = actuators.preferred, self._uncertainty
        target = SteadyStateTarget(model, controlled, preferred, self._horizon_s, uncertainty, _SWITCHING)
        solved = self._solved = self._solve_target(target, present, changed, moving)
        taken = (np.abs(solved.advice.settings - present) < np.maximum(manipulated.dead_bands, 1e-9)).all()
        advice = present if taken else solved.advice.settings

        # 4. The dynamic optimisation that heads for it.
        move = self.moves.solve(model, controlled, present, solved.best) if moving else present
        actuators.offered = np.array([held, move, advice])

        causes = solved.causes._replace(stays=True) if taken else solved.causes
        if self._worded is None or self._worded[0] != causes:  # a batch's stand for many plans
            self._worded = causes, self._wording(causes)
        move_reason, reason, binding = self._worded[1]
        return Plan(
            manipulated.named(move, setpoints),
            move_reason,
            manipulated.named(advice, setpoints),
            reason,
            solved.predicted | self._economy(solved, values, lasting),
            binding,
            solved.best.feasible,
            done=False,
            chance=causes.chance,
            chance_now=causes.chance if taken else solved.chance_now,
            cautious=causes.cautious,
        )

    def _update_uncertainty(
        self, belief: Belief, model: PredictionModel, controlled: ControlledVariables, present: Array
    ) -> None:
        """Its sensitivities cost more than all the rest of a plan, and they change slowly."""
        known, life = (
            self._uncertainty,
            min(self._linearised, _MOST_PLANS_LINEARISED),
        )  # at first the filter learns fast
        recent = self._plans - self._linearised < life
        if known and recent and np.abs(present - known.about).max(initial=0) < _FARTHEST_LINEARISED:
            known.match(present, controlled.sds)
        else:
            self._uncertainty = SteadyUncertainty(self._estimates, belief, model, controlled, present)
            self._linearised = self._plans

    def _solve_target(self, target: SteadyStateTarget, present: Array, changed: bool, moving: bool) -> _SolvedTarget:
        last, continuous = self._solved, self._process.continuous
        if last and not changed and self._still_holds(last, target, present, moving):
            return last
        turn = self._plans % _RESTART_PLANS == 0
        restage = changed or turn or not (continuous and moving)
        best = target.solve(last.best.settings if last else present, _ITERATIONS, _TOLERANCE, restage)
        # A local search stays near its start, so a new question or a dead end gets a wider one.
        economy = continuous and target.controlled.aim != "hold"
        if (changed and economy) or (not best.feasible and (changed or last is None or last.best.feasible)):
            starts = [best.settings, self._manipulated.recipe]
            best = target.multistart(starts, _STARTS * continuous, _ITERATIONS, _TOLERANCE)
        elif economy and turn:
            best = self._search_elsewhere(target, best)
        now, earlier = target.evaluate(present), last.advice.settings if last else None
        if continuous and not moving:
            advice = TransitionConstraint(target, self.moves.steps, now, best).advise(earlier, self._transition)
        else:
            advice = target.advise(best, now, earlier)
        helpful = advice if moving else target.likely_to_help(advice, now)
        causes, controlled = explain(target, best, helpful, now, cautious=helpful is not advice), target.controlled
        expected = predicted(controlled, helpful)
        return _SolvedTarget(target, best, helpful, now, causes, expected, now.chance, self._plans)

    def _search_elsewhere(self, target: SteadyStateTarget, best: OperatingPoint) -> OperatingPoint:
        """Another local minimum must be better twice in a row. One moment's wide band can make any look so."""
        turn = self._promising or self._plans // _RESTART_PLANS
        found = target.restart(best, turn, _ITERATIONS, _TOLERANCE)
        confirmed, self._promising = self._promising, turn if found is not best and not self._promising else 0
        return found if confirmed else best

    def _still_holds(self, last: _SolvedTarget, target: SteadyStateTarget, present: Array, moving: bool) -> bool:
        life = min(last.made + _FIRST_PLANS_UNREVISED, _MOST_PLANS_UNREVISED)  # at first the filter learns fast
        if self._plans - last.made >= life:
            return False
        if not target.controlled.ends:  # advice stands while the plant does, but moves need the target as it is now
            return self._process.continuous and not moving and target.evaluate(present).resembles(last.present)
        then, now = (float(each.controlled.remaining(each.model.now)) for each in (last.target, target))
        racing = moving and target.controlled.aim == "pace"
        return abs(now - then) < (_MOST_PROGRESS_RACING if racing else _MOST_PROGRESS_UNREVISED) * then

    def _economy(self, solved: _SolvedTarget, values: Array, sds: Array) -> dict[str, tuple[float, float]]:
        """Under the advice, each as uncertain in proportion as it is now."""
        return {
            name: (
                value := float(solved.advice.result[at]),
                value * float(np.nan_to_num(sds[at] / max(values[at], 1e-12))),
            )
            for name, at in columns(self._process.outputs).items()
            if name in ("throughput", "specific_energy") and name not in solved.predicted
        }
