"""What a plant file says about control: how far each actuator may go, and what the product must be like."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from twin.spec import Name, NotNegative, Positive, Spec

Mode = Literal["observe", "advise", "automatic"]
Objective = Literal["hold", "least-energy", "most-throughput", "shortest-batch"]

_FEWEST_PLANS, _MOST_PLANS = 15, 60  # in one residence time; between these, a plan comes every five periods
_BATCH_HORIZON_PLANS = 120


class Travel(Spec):
    """An actuator's limits, in the product's units."""

    min: float
    max: float
    usual: float | None = None  # the recipe, and what a clean stop hands back; by default the middle of the range
    max_move: Positive | None = None  # within `control.every_s`; by default a tenth of the range
    dead_band: NotNegative = 0.0  # the twin makes no smaller move
    lag_s: NotNegative = 0.0  # the actuator's time constant
    fallback: float | None = None  # where it goes when the belt stops; an emitter's is its `min` by default
    by: Literal["twin", "operator"] = "twin"  # the planner leaves an operator's actuator alone
    steps: Annotated[tuple[float, ...], Field(min_length=2, max_length=64)] | None = None  # its only values, if staged

    @model_validator(mode="before")
    @classmethod
    def _range_from_steps(cls, given: Any) -> Any:
        steps = given.get("steps") if isinstance(given, dict) else None
        if isinstance(steps, list | tuple) and steps and all(isinstance(step, int | float) for step in steps):
            return {"min": min(steps), "max": max(steps)} | given
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max")
        for key in ("usual", "fallback"):
            if (value := getattr(self, key)) is not None and not self.min <= value <= self.max:
                raise ValueError(f"{key} must lie between min and max")
            if value is not None and not self.takes(value):
                raise ValueError(f"{key} must be one of the steps")
        if self.steps and len(set(self.steps)) < len(self.steps):
            raise ValueError("steps must differ from each other")
        if self.steps and not self.min <= min(self.steps) < max(self.steps) <= self.max:
            raise ValueError("steps must lie between min and max")
        if self.dead_band >= self.move:
            raise ValueError("dead_band must be smaller than max_move")
        return self

    @property
    def move(self) -> float:
        """A staged actuator can always go to its next step."""
        if self.steps:
            return max(self.max_move or 0, *(above - below for below, above in pairwise(sorted(self.steps))))
        return self.max_move or (self.max - self.min) / 10

    @property
    def recipe(self) -> float:
        return self.nearest((self.min + self.max) / 2) if self.usual is None else self.usual

    def nearest(self, value: float) -> float:
        """That it can take. Of two steps that are equally near, the lower."""
        if self.steps:
            return min(sorted(self.steps), key=lambda step: abs(step - value))
        return min(max(value, self.min), self.max)

    def takes(self, value: float) -> bool:
        return abs(self.nearest(value) - value) <= 1e-9 * (self.max - self.min)


class Limit(Spec):
    """On one estimate, in its unit. The planner's back-off from it is `margin_sd` deviations plus `margin`."""

    min: float | None = None
    max: float | None = None
    margin_sd: Annotated[float, Field(ge=0, le=6)] | None = None  # by default `control.margin_sd`
    margin: NotNegative = 0.0  # kept on top of that, in the estimate's unit, for upsets that come faster than control

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class Goal(Spec):
    """Targets and limits are on estimates. A batch is done when it has reached its targets."""

    objective: Objective = "hold"
    targets: dict[Name, float] = {}
    limits: dict[Name, Limit] = {}

    @model_validator(mode="after")
    def _targets_are_allowed(self) -> Self:
        for name, target in self.targets.items():
            limit = self.limits.get(name, Limit())
            if (limit.min is not None and target < limit.min) or (limit.max is not None and target > limit.max):
                raise ValueError(f"the target of {name}, {target:g}, lies outside its limits")
        return self


class ControlSpec(Goal):
    """The `control` section. Times are in seconds."""

    mode: Literal["observe", "advise"] = "advise"  # at the start; only an operator switches to automatic
    every_s: Positive | None = None  # between plans; `timed` has the defaults of this and the next four
    horizon_s: Positive | None = None  # how far plans and forecasts look ahead
    ahead_s: Positive | None = None  # how far automatic mode looks ahead for its next move
    steps: Annotated[int, Field(ge=1, le=200)] = 24  # at most, into which that time is cut
    knots: Annotated[int, Field(ge=1, le=24)] = 4  # at which the planned settings may change course
    margin_sd: Annotated[float, Field(ge=0, le=6)] = 2.0  # kept between an estimate and its limit
    proposal_s: Positive | None = None  # how long a proposal stands; by default sixty periods
    watchdog_s: Positive | None = None  # how long the plant waits for the heartbeat; by default ten periods
    wear_years: Positive = 10.0  # that a stored register's writes have to last
    on_trip: Literal["settle", "hold"] = "settle"  # after a fault: ramp to the last trusted settings, or write nothing

    def goal(self) -> Goal:
        return Goal(objective=self.objective, targets=self.targets, limits=self.limits)

    def looks_ahead_s(self, every_s: float) -> float:
        """`horizon_s`, which a batch may leave out."""
        return self.horizon_s or _BATCH_HORIZON_PLANS * every_s

    def timed(self, period_s: float, residence_s: float) -> "ControlSpec":
        """With what was left out filled in, from a continuous machine's residence time. A batch's is infinite."""
        if not math.isfinite(residence_s):
            return self.model_copy(update={"every_s": self.every_s or 5 * period_s})
        passage = residence_s / period_s
        found = {
            "every_s": period_s * max(round(min(max(5, passage / _MOST_PLANS), passage / _FEWEST_PLANS)), 1),
            "horizon_s": 2 * residence_s,
            "ahead_s": min(self.horizon_s or math.inf, 1.2 * residence_s),
        }
        found |= {} if self.ahead_s else {"steps": 12, "knots": 3}
        return self.model_copy(
            update=found | self.model_dump(include=set(found), exclude_unset=True, exclude_none=True)
        )
