"""What the planner hands back."""

from dataclasses import dataclass


class PlanFailed(Exception):
    """No plan could be made, so nothing may be written."""


@dataclass(frozen=True)
class Plan:
    move: dict[str, float]  # what automatic mode writes now
    move_reason: str
    advice: dict[str, float]  # what an operator can accept once and leave
    reason: str
    predicted: dict[str, tuple[float, float]]  # under `advice`, each with a standard deviation
    binding: str | None
    feasible: bool
    done: bool
