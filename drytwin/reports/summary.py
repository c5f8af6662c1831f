"""The totals of a report, from one pass over the ticks. Each tick stands for the step that ended with it."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controllers.goals import Side
from drytwin.reports.ratios import RATIOS, Flow
from drytwin.state import Bounds, Goal, State, Wording

LONGEST_STEP_PERIODS = 10  # a longer step spans a stall, of which the tick says nothing
_FLOWS = ("power", "gas_power", "electric_power", "throughput", "water_removed")


class CountedTick(NamedTuple):
    """A tick, the seconds that it stands for, and the seconds before those of which the record says nothing."""

    state: State
    seconds: float
    unrecorded_s: float
    values: Mapping[str, float]  # the estimates that are known

    @property
    def kg(self) -> float:
        """What a continuous machine processed, as it was fed."""
        return self.values.get("throughput", 0.0) * self.seconds / 3600


def steps(states: Iterable[State], start: float, period_s: float, restarts: Container[float]) -> Iterator[CountedTick]:
    """The ticks at the epochs `restarts` end a step during which the twin was off."""
    before, sequence = start, None
    for state in states:
        epoch, step_s = state["epoch"], min(state["step_s"], state["epoch"] - start)
        seconds = min(step_s, period_s) if state["step_s"] > LONGEST_STEP_PERIODS * period_s else step_s
        seconds = 0 if epoch in restarts else max(seconds, 0)
        # Between successive ticks the step is believed, since the system clock may have been set.
        passed_s = step_s if state["sequence"] - 1 == sequence and epoch not in restarts else epoch - before
        values = {name: found["value"] for name, found in state["estimates"].items() if found["value"] is not None}
        yield CountedTick(state, seconds, passed_s - seconds if passed_s - seconds > 1.5 * period_s else 0.0, values)
        before, sequence = epoch, state["sequence"]


@dataclass
class Statistics:
    """One estimate over the period. Its mean is by mass where product flowed, and otherwise by time."""

    seconds: float = 0.0
    integral: float = 0.0
    kg: float = 0.0
    by_mass: float = 0.0
    min: float = math.inf
    max: float = -math.inf
    last: float = math.nan

    def add(self, value: float, seconds: float, kg: float) -> None:
        self.seconds, self.integral = self.seconds + seconds, self.integral + value * seconds
        self.kg, self.by_mass = self.kg + kg, self.by_mass + value * kg
        self.min, self.max, self.last = min(self.min, value), max(self.max, value), value

    @property
    def mean(self) -> float:
        mean = self.by_mass / self.kg if self.kg else self.integral / self.seconds
        return min(max(float(f"{mean:.12g}"), self.min), self.max)  # without the rounding errors of long sums


@dataclass
class Excursions:
    """Time against the limits that held at each tick."""

    below_s: float = 0.0
    above_s: float = 0.0
    unknown_s: float = 0.0


@dataclass
class Totals:
    recorded_s: float = 0.0
    out_of_limits_s: float = 0.0  # with any limit broken
    idle_kwh: float = 0.0  # used while no product flowed
    evaporated_kg: float | None = None  # on a continuous machine
    emulated: bool = False
    courses: defaultdict[str, Statistics] = field(default_factory=lambda: defaultdict(Statistics))
    excursions: defaultdict[str, Excursions] = field(default_factory=lambda: defaultdict(Excursions))
    mode_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    goals: list[tuple[float, Goal]] = field(default_factory=list)  # each with the epoch from which it held
    first: State | None = None
    warnings: dict[str, Wording | None] = field(default_factory=dict)
    _highest_flow: float = 0.0
    _flow: Flow = field(default_factory=Flow)

    def kwh(self, power: str = "power") -> float | None:
        return self.courses[power].integral / 3600 if power in self.courses else None

    def add(self, step: CountedTick) -> None:
        state, seconds, _, values = step
        self.first, self.emulated = self.first or state, self.emulated or state.get("emulated", False)
        if not self.goals or self.goals[-1][1] != state["goal"]:
            self.goals.append((state["epoch"], state["goal"]))
        if not seconds:
            return
        self.recorded_s += seconds
        self.mode_s[state["mode"]["actual"]] += seconds
        self.warnings |= {text: state.get("wording") for text in state["warnings"] if text not in self.warnings}
        flow, kg = values.get("throughput"), step.kg
        self._highest_flow = max(self._highest_flow, flow or 0)
        self._flow.follow(state)
        for name, value in values.items():
            if name not in RATIOS or not self._flow.is_trickle(flow):
                self.courses[name].add(value, seconds, 0 if name in _FLOWS else kg)
        if flow is not None and flow <= self._highest_flow / 100:
            self.idle_kwh += values.get("power", 0) * seconds / 3600
        if "water_removed" in values:
            self.evaporated_kg = (self.evaporated_kg or 0) + values["water_removed"] * seconds / 3600
        elif flow is not None and "feed_moisture" in values:
            fed, left = values["feed_moisture"], values.get("moisture", values["feed_moisture"])
            self.evaporated_kg = (self.evaporated_kg or 0) + kg * (fed - left) / (1 + fed)
        self._judge(step)

    def _judge(self, step: CountedTick) -> None:
        broken, waiting = False, step.state.get("limits_at_end", ())
        for name, bounds in step.state["goal"]["limits"].items():
            excursions = self.excursions[name]
            if name not in step.values:
                excursions.unknown_s += step.seconds
            elif name not in waiting and (side := broken_side(name, bounds, step.values[name])):
                excursions.below_s += step.seconds * (side.side == "min")
                excursions.above_s += step.seconds * (side.side == "max")
                broken = True
        self.out_of_limits_s += step.seconds * broken


def broken_side(name: str, bounds: Bounds, value: float) -> Side | None:
    low, high = bounds["min"], bounds["max"]
    sides = [None if low is None else Side(name, "min", low), None if high is None else Side(name, "max", high)]
    return next((side for side in sides if side and side.broken(value)), None)
