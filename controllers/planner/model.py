"""The process as the planner sees it: from settings, each a share of its range, to outputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controllers.spec import Travel
from twin.process import Process, columns, with_settings
from twin.spec import Array

_CRAWL = 1e-3  # of its range, the least for a belt's speed: a stopped belt has no steady state
# The square root of what moving over a whole range costs. A belt's speed sets the plant's output, so it moves last.
_STIFFNESS, _PACE_STIFFNESS = 6.0, 24.0


class Levers:
    """The actuators that the planner may move. All but `lows` and `spans` are in shares of the range."""

    def __init__(self, process: Process, actuators: Mapping[str, Travel]) -> None:
        travels = {name: travel for name, travel in actuators.items() if travel.by == "twin"}
        self.names, self.travels = list(travels), list(travels.values())
        self.columns = [columns(process.inputs)[name] for name in self.names]
        self.lows = np.array([travel.min for travel in self.travels])
        self.spans = np.array([travel.max - travel.min for travel in self.travels])
        self.moves = np.array([travel.move for travel in self.travels]) / self.spans
        self.dead_bands = np.array([travel.dead_band for travel in self.travels]) / self.spans
        self.lags_s = np.array([travel.lag_s for travel in self.travels])
        self.recipe = self.shares(np.array([travel.recipe for travel in self.travels]))
        inputs = [process.inputs[column] for column in self.columns]
        self.least = self.shares(np.array([each.low for each in inputs]))  # that the model takes
        pacing = np.array([each.via is not None for each in inputs], bool)
        self.least += _CRAWL * pacing
        self.stiffness = np.where(pacing, _PACE_STIFFNESS, _STIFFNESS)

    def shares(self, values: Array) -> Array:
        return np.asarray((values - self.lows) / self.spans)

    def values(self, shares: Array) -> Array:
        return np.asarray(self.lows + shares * self.spans)

    def named(self, shares: Array, present: Mapping[str, float] | None = None) -> dict[str, float]:
        """Free of rounding dust, so that a setpoint that stays is the very same number."""
        named = {}
        for name, travel, value in zip(self.names, self.travels, self.values(shares).tolist(), strict=True):
            now = (present or {}).get(name, np.inf)
            stays = abs(value - now) < 1e-9 * (travel.max - travel.min)
            named[name] = now if stays else min(max(float(f"{value:.12g}"), travel.min), travel.max)
        return named


@dataclass(frozen=True)
class Model:
    """`state`, `constants` and `inputs` are single rows. `offsets` is how far each actuator runs above its setpoint."""

    process: Process
    levers: Levers
    state: Array
    constants: Array
    inputs: Array
    offsets: Array
    humidity_follows: bool = True  # the air's temperature, as it does unless something holds it

    @cached_property
    def now(self) -> Array:
        return np.asarray(self.process.observe(self.state, self.constants, self.inputs)[0])

    @cached_property
    def fresh(self) -> Array:
        """The outputs at the start of a batch."""
        if self.process.continuous:
            return self.now
        state = self.process.start(self.constants, self.inputs)
        return np.asarray(self.process.observe(state, self.constants, self.inputs)[0])

    def members(self, count: int) -> tuple[Array, Array]:
        return np.repeat(self.state, count, axis=0), np.repeat(self.constants, count, axis=0)

    def given(self, settings: Array) -> Array:
        """The process's inputs, for `settings[..., lever]`."""
        actual = self.levers.values(np.maximum(settings + self.offsets, self.levers.least))
        given = with_settings(self.process, self.inputs[0], self.levers.names, actual)
        if not self.humidity_follows:
            given[...] = self.inputs[0]
            given[..., self.levers.columns] = actual
        return given

    def steady(self, settings: Array, constants: Array | None = None) -> Array:
        """`[member, output]` of a belt or drum."""
        constants = np.repeat(self.constants, len(settings), axis=0) if constants is None else constants
        inputs = self.given(settings)
        return self.process.observe(self.process.start(constants, inputs), constants, inputs)

    def follow(self, settings: Array, steps: Array) -> Array:
        """`[step, member, output]` at the end of each step, for `settings[step, member, lever]`."""
        inputs = self.given(self._lagged(settings, steps))
        states, constants = self.members(settings.shape[1])
        outputs = []
        for given, seconds in zip(inputs, steps.tolist(), strict=True):
            self.process.advance(states, constants, given, seconds)
            outputs.append(states.copy())
        every = np.concatenate(outputs), np.tile(constants, (len(steps), 1)), np.concatenate(inputs)
        return self.process.observe(*every).reshape(*settings.shape[:2], -1)

    def _lagged(self, settings: Array, steps: Array) -> Array:
        """The mean of each actuator over each step, on its way from where it is measured to be."""
        lags = np.maximum(self.levers.lags_s, 1e-9) / steps[:, None]
        left = np.exp(-1 / lags)
        actual, means = self.levers.shares(self.inputs[0, self.levers.columns]) - self.offsets, np.empty_like(settings)
        for step, wanted in enumerate(settings):
            means[step] = wanted + (actual - wanted) * lags[step] * (1 - left[step])
            actual = wanted + (actual - wanted) * left[step]
        return means
