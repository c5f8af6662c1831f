"""One row of the comparison, and how it is timed."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Side:
    setup: str
    milliseconds: float
    accuracy: dict[str, float]


@dataclass(frozen=True)
class Row:
    work: str
    product: Side
    peer: Side
    wanted: float  # the least speed-up
    conditions: dict[str, bool]  # on accuracy, without which the time means nothing

    @property
    def speedup(self) -> float:
        return self.peer.milliseconds / self.product.milliseconds

    @property
    def met(self) -> bool:
        return self.speedup >= self.wanted and all(self.conditions.values())


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result, and milliseconds of processor time: other programs on the machine do not count."""
    began = time.process_time()
    return work(), 1000 * (time.process_time() - began)


def best_ms(work: Callable[[], object], rounds: int = 7, round_ms: float = 50) -> float:
    """Per call, in the best of several rounds. Each is long enough for a coarse clock."""

    def one_round() -> float:
        began, calls = time.process_time(), 0
        while (spent := 1000 * (time.process_time() - began)) < round_ms:
            work()
            calls += 1
        return spent / calls

    work()
    return min(one_round() for _ in range(rounds))
