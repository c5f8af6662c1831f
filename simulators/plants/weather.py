"""What a plant does not control: feed, fouling and ambient, as functions of seed and time alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

from simulators.plants.mismatch import dice


@dataclass(frozen=True)
class Spells:
    """Starts at `usual` and moves, about once in `every_s` and over `ramp_s`, to a new level from `low` to `high`."""

    usual: float
    low: float
    high: float
    every_s: float
    ramp_s: float

    def at(self, seed: int, name: str, time: float) -> float:
        spell, within = divmod(time, self.every_s)
        before, after, delay = _spell(seed, name, spell, self.usual, self.low, self.high)
        moved = (within - delay * (self.every_s - self.ramp_s)) / self.ramp_s
        return before if moved <= 0 else after if moved >= 1 else before + (after - before) * moved


@dataclass(frozen=True)
class Fouling:
    """An efficiency that sinks from `usual` by a third of `most` or more, with a time constant near `over_s`."""

    most: float
    over_s: float
    usual: float = 1.0

    def at(self, seed: int, name: str, time: float) -> float:
        depth, pace = _fouling(seed, name)
        return self.usual + depth * self.most * math.expm1(-time * pace / self.over_s)


@dataclass(frozen=True)
class Condition:
    """`least` and `most` bound what may be imposed."""

    weather: Spells | Fouling
    least: float
    most: float


@lru_cache(maxsize=256)
def _spell(seed: int, name: str, spell: float, usual: float, low: float, high: float) -> tuple[float, float, float]:
    """The levels before and after a spell's change, and how late in the spell it comes."""
    before = dice(seed, f"{name}/{spell - 1:.0f}").uniform(low, high) if spell else usual
    draw = dice(seed, f"{name}/{spell:.0f}")
    return before, draw.uniform(low, high), draw.uniform(0.3, 1)


@lru_cache(maxsize=256)
def _fouling(seed: int, name: str) -> tuple[float, float]:
    draw = dice(seed, name)
    return draw.uniform(1 / 3, 1), draw.uniform(0.7, 1.4)
