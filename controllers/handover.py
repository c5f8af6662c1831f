"""Where the twin leaves the plant when it stops steering, and how it gets there without overheating the product."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from controllers.goals import sides
from controllers.spec import Goal, Travel
from twin.process import Process, columns, with_settings
from twin.spec import Array

Setpoints = Mapping[str, float]

_STEADY = 0.05  # of its range, by which a setting may wander and still count as the same
_STEPS = 16  # in which the product's course is followed
_NOTHING_K = 0.05  # of overheating, on average over those steps


class TrustedSettings:
    """The last steady-state settings that have stood for `proof_s` seconds while nothing was wrong.

    A fault is found some time after it begins, so the newest settings may already rest on it. If none stand so long,
    as under a feed that keeps changing, the middle of those from the period before the last is trusted.
    """

    def __init__(self, actuators: Mapping[str, Travel], proof_s: float) -> None:
        self._actuators, self._proof_s = actuators, proof_s
        self.settings: Setpoints = {}
        self._candidate: Setpoints = {}
        self._stood_s = self._time_s = 0.0
        self._unproven: list[tuple[float, Setpoints]] = []  # since the last were trusted, each with its `_time_s`

    def offer(self, steady: Setpoints, present: Setpoints, chance_now: float) -> None:
        """Until some have stood that long, the `present` ones are trusted if they likely keep the limits."""
        spans = {name: travel.max - travel.min for name, travel in self._actuators.items()}
        if any(
            abs(value - self._candidate.get(name, np.inf)) > _STEADY * spans[name] for name, value in steady.items()
        ):
            self._candidate, self._stood_s = steady, 0.0
        elif self._stood_s >= self._proof_s:
            self.settings, self._candidate, self._stood_s, self._unproven = self._candidate, steady, 0.0, []
        self._unproven.append((self._time_s, steady))
        if self._time_s - self._unproven[0][0] >= 2 * self._proof_s:
            older = [each for then_s, each in self._unproven if self._time_s - then_s >= self._proof_s]
            self.settings = {name: median_low(each[name] for each in older) for name in steady}
            del self._unproven[: len(older)]
        self.settings = self.settings or ({name: present[name] for name in steady} if chance_now >= 0.5 else steady)

    def age(self, seconds: float, sound: bool) -> None:
        self._stood_s, self._time_s = (self._stood_s + seconds) * sound, self._time_s + seconds
        if not sound:
            self._unproven = []

    def forget(self) -> None:
        """They were for another goal, or people have set the plant since."""
        self.settings, self._candidate, self._unproven = {}, {}, []


@dataclass(frozen=True)
class Handover:
    """Judges changes of the setpoints by the product that is in the machine now. The arrays are single rows.

    Product that was heated hard in the first zone burns if the last zone returns to its usual power too soon.
    """

    process: Process
    goal: Goal
    state: Array
    constants: Array
    inputs: Array
    horizon_s: float

    def safe(self, held: Setpoints, wanted: Setpoints, needed_only: bool = False) -> dict[str, float]:
        """Those of `wanted` that may be written now: first what cools, then what adds no overheating.

        With `needed_only`, only those that take some overheating away.
        """
        warming = {each.name: each.warming for each in self.process.inputs}
        cooling = {name: value for name, value in wanted.items() if warming[name] * (value - held[name]) < 0}
        safe = {} if needed_only else cooling
        others = [name for name in (cooling | dict(wanted)) if name not in safe]
        overheating = self._overheating({**held, **safe}) if others else 0.0
        for name in others:
            tried = self._overheating({**held, **safe, name: wanted[name]})
            if tried < overheating + (-_NOTHING_K if needed_only else _NOTHING_K):
                safe, overheating = safe | {name: wanted[name]}, min(tried, overheating)
        return safe

    def bearable(self, settings: Setpoints) -> bool:
        """Whether a continuous machine stays under its upper temperature limits when it runs so for long."""
        inputs = self._inputs(settings)
        return self._excess(self.process.start(self.constants, inputs), inputs) < _NOTHING_K

    def _overheating(self, settings: Setpoints) -> float:
        """The mean, over the horizon, of the kelvins by which the upper temperature limits are passed."""
        state, inputs, total = self.state.copy(), self._inputs(settings), 0.0
        for _ in range(_STEPS):
            self.process.advance(state, self.constants, inputs, self.horizon_s / _STEPS)
            total += self._excess(state, inputs)
        return total / _STEPS

    def _inputs(self, settings: Setpoints) -> Array:
        return with_settings(self.process, self.inputs[0], list(settings), np.array([list(settings.values())]))

    def _excess(self, state: Array, inputs: Array) -> float:
        outputs, column = self.process.observe(state, self.constants, inputs)[0], columns(self.process.outputs)
        hot = [side for side in sides(self.goal) if side.burns(self.process.outputs[column[side.name]])]
        return sum(max(float(outputs[column[side.name]]) - side.value, 0) for side in hot)
