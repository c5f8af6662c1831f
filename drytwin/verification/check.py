"""A figure from outside the product, and the product's own."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "miss", "does not follow"]


@dataclass(frozen=True)
class Check:
    """`reason` says why a published figure does not follow from its own paper. Should it agree after all, that is a
    miss: the reason or the model is wrong.
    """

    name: str
    unit: str
    expected: float
    computed: float
    tolerance: float | None  # either way; None where `expected` is the least that will do
    reason: str | None = None

    @property
    def difference(self) -> float:
        return self.computed - self.expected

    @property
    def status(self) -> Status:
        excess = -self.difference if self.tolerance is None else abs(self.difference) - self.tolerance
        if self.reason is None:
            return "pass" if excess <= 0 else "miss"
        return "does not follow" if excess > 0 else "miss"


@dataclass(frozen=True)
class Verification:
    cases: dict[str, tuple[Check, ...]]

    def having(self, status: Status) -> list[Check]:
        return [check for checks in self.cases.values() for check in checks if check.status == status]

    @property
    def passed(self) -> bool:
        return not self.having("miss")
