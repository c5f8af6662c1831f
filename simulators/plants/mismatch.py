"""Seeded departures of a plant's constants from their nominal values."""

from dataclasses import dataclass
from random import Random

from simulators.plants.spec import PlantSpec

USUAL_LEAST, USUAL_MOST = 0.1, 0.3
ISOTHERM_MOST = 0.05
SIZE_MOST = 0.08


def dice(seed: int, name: str) -> Random:
    """A stream of its own for each name, so that one draw never shifts another."""
    return Random(f"{seed}/{name}")


@dataclass(frozen=True)
class Mismatch:
    spec: PlantSpec

    def off(self, name: str, nominal: float) -> float:
        """Off by the whole mismatch, either way."""
        return self._either_way(name, nominal, *self.spec.mismatch)

    def near(self, name: str, nominal: float, *, most: float, least: float = 0.0) -> float:
        """For a constant that is better known: off by `least` to `most`, and less under a small mismatch."""
        floor = least * min(1, self.spec.mismatch[0] / USUAL_LEAST)
        return self._either_way(name, nominal, floor, most * self._strength)

    def extra(self, name: str, most: float) -> float:
        """The size of an effect that the nominal plant does not have: a third of `most` or more."""
        return most * self._strength * dice(self.spec.seed, name).uniform(1 / 3, 1)

    @property
    def _strength(self) -> float:
        return min(1, self.spec.mismatch[1] / USUAL_MOST)

    def _either_way(self, name: str, nominal: float, least: float, most: float) -> float:
        draw = dice(self.spec.seed, name)
        return nominal * (1 + draw.choice((-1, 1)) * draw.uniform(least, most))
