"""Model-predictive control on the twin's state and tracked constants."""

from controllers.planner.plan import Plan, PlanFailed
from controllers.planner.planner import Planner

__all__ = ["Plan", "PlanFailed", "Planner"]
