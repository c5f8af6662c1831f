"""When the planner runs, and which of its results may be used."""

import logging
import math
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import NamedTuple

from controllers.planner import Plan, PlanFailed, Planner
from controllers.spec import Goal
from drytwin.text.messages import say
from twin.estimator.belief import Belief

log = logging.getLogger(__name__)


class Premises(NamedTuple):
    setpoints: Mapping[str, float]
    goal: Goal
    moving: bool


@dataclass
class _Solve:
    result: Future[Plan]
    premises: Premises
    age_s: float = 0.0
    late: bool = False


class Planning:
    """With an executor a solve runs beside the ticks; without one it is part of its tick."""

    def __init__(self, planner: Planner, every_s: float, executor: Executor | None) -> None:
        self._planner, self._every_s, self._executor = planner, every_s, executor
        self.patience_s = every_s  # a plan that is older than this is late
        self.failures = 0  # in a row
        self.cause = ""
        self.broken = False  # the last solve raised an error, rather than being slow
        self._job: _Solve | None = None
        self._since_s = math.inf

    @property
    def solving(self) -> bool:
        return self._job is not None

    def due_in(self, seconds: float) -> bool:
        return self._since_s + seconds >= self._every_s * 0.95

    def hurry(self) -> None:
        self._since_s = math.inf

    def step(self, seconds: float, belief: Belief | None, premises: Premises) -> Plan | None:
        """A new plan, if one is ready and its premises still hold. Without a `belief` none is begun."""
        self._since_s += seconds
        if self._job:
            self._job.age_s += seconds
        plan = self._collect(premises)
        if self._job is None and plan is None and belief is not None and self.due_in(0.0):
            self._since_s = 0.0
            self._job = _Solve(self._solve(belief, premises), premises)
            plan = self._collect(premises)
        return plan if belief is not None else None

    def _solve(self, belief: Belief, premises: Premises) -> Future[Plan]:
        if self._executor:
            return self._executor.submit(self._planner.plan, belief, *premises)
        result: Future[Plan] = Future()
        try:
            result.set_result(self._planner.plan(belief, *premises))
        except Exception as error:
            result.set_exception(error)
        return result

    def _collect(self, premises: Premises) -> Plan | None:
        if (job := self._job) is None:
            return None
        if job.age_s > self.patience_s:
            job.age_s, job.late = 0.0, True
            self._fail(say("it did not finish in time"))
        if not job.result.done():
            return None
        self._job = None
        self.broken = job.result.exception() is not None
        if error := job.result.exception():
            if not isinstance(error, PlanFailed) and not self.failures:
                log.error("The planner crashed", exc_info=error)
            self._fail(say(str(error).rstrip(".") or type(error).__name__))
        elif not job.late:
            self.failures = 0
            if job.premises == premises:
                return job.result.result()
            self.hurry()
        return None

    def _fail(self, cause: str) -> None:
        self.failures, self.cause = self.failures + 1, cause
