"""The soft sensor: from a belief to the numbers that people and the planner read."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from twin.causes import Cause
from twin.estimator import kernels
from twin.estimator.belief import Belief, variances
from twin.estimator.kalman import Estimator
from twin.model_error import ModelError, Ranges
from twin.process import Output, Picture
from twin.sensors import GROSS_PATIENCE
from twin.spec import Array

_PHYSICAL = {"degC": (-273.15, 2000), "%": (0, 100), **dict.fromkeys(("kg/kg", "kg", "m", "kg/h"), (0, np.inf))}
_LOST_AFTER = 2 * GROSS_PATIENCE  # readings in a row outside the gate
_BRIGHTEST = 4.0  # standard deviations of an efficiency
_NEGLIGIBLE = 1e-12


class Estimates:
    def __init__(self, estimator: Estimator, model_error: Mapping[str, float], ranges: Ranges | None = None) -> None:
        self.estimator, self.process = estimator, estimator.process
        self._model_error = ModelError(self.process, model_error, ranges or {})
        self._outputs = np.array([_described(each) for each in self.process.outputs], kernels.OUTPUT)
        constants, (low, high) = estimator.prior.constants, estimator.bounds
        uncertain = {at: each for at, each in enumerate(constants) if each.sd or each.drift_sd}
        self._uncertain, self.constant_names = np.array(list(uncertain), int), [c.name for c in uncertain.values()]
        self._middles = np.array([c.shown(c.middle) for c in uncertain.values()])
        self._factors = np.array([c.scale == "factor" for c in uncertain.values()], float)
        self._slopes = np.array([{"factor": 0, "share": c.nominal, "offset": 1}[c.scale] for c in uncertain.values()])
        self._likely = [(at, 0.95 * float(low[at]), 0.95 * float(high[at])) for at in uncertain]
        self._brightest = [(at, _BRIGHTEST * estimator.spread[at]) for at, c in uncertain.items() if c.scale == "share"]

    def outputs(self, belief: Belief) -> tuple[Array, Array]:
        """Values and standard deviations, each in its output's unit."""
        values, sds, modes = np.empty(len(self._outputs)), np.empty(len(self._outputs)), belief.sqrt_covariance
        if belief.ambiguity is not None:
            modes = np.concatenate([modes, belief.ambiguity])
        first, errors = self.estimator.rows.outputs.start, (self._model_error.sds(belief.inputs), belief.model_sd)
        kernels.read_out(belief.mean, belief.linearisation_point, modes, first, *errors, self._outputs, values, sds)
        return values, sds

    def constants(self, belief: Belief) -> dict[str, tuple[float, float]]:
        """The value and standard deviation of each uncertain constant, in its own unit."""
        pairs = zip(*(each.tolist() for each in self.constant_row(belief)), strict=True)
        return dict(zip(self.constant_names, pairs, strict=True))

    def constant_row(self, belief: Belief) -> tuple[Array, Array]:
        """The same as arrays, in the order of `constant_names`."""
        modes = self.estimator.constant_modes(belief)
        if belief.ambiguity is not None:
            modes = np.concatenate([modes, belief.ambiguity[:, : modes.shape[1]]])
        at, deviations = self._uncertain, belief.mean.take(self._uncertain)
        values = self._middles * np.exp(deviations * self._factors) + self._slopes * deviations
        return values, np.sqrt(variances(modes).take(at)) * (values * self._factors + self._slopes)

    def bare(self, belief: Belief) -> list[int]:
        """The outputs that describe product where there is none."""
        if not len(belief.gaps):
            return []
        absent = self.process.presence(belief.mean[self.estimator.rows.states]) < 0.5
        for at, output in enumerate(self.process.outputs):
            if output.place and output.place[0] == output.place[1]:
                absent[at] |= any(start <= output.place[0] <= end for start, end in belief.gaps)
        return np.flatnonzero(absent).tolist()

    def member(self, belief: Belief) -> tuple[Array, Array, Array]:
        """The most likely state, constants and inputs, each as one row: where a plan starts."""
        constants, inputs = self.estimator.arguments(belief.mean[None], belief.inputs)
        return belief.mean[None, self.estimator.rows.states].copy(), constants, inputs

    def alternatives(self, belief: Belief, step: float) -> tuple[Array, Array]:
        """Rows of constants, `step` standard deviations away: along their uncertainty, and along each one's drift."""
        estimator, rows = self.estimator, self.estimator.rows.constants
        modes = estimator.constant_modes(belief)
        sizes, directions = np.linalg.eigh(modes.T @ modes)
        uncertain = (directions * np.sqrt(sizes.clip(0))).T[sizes > _NEGLIGIBLE]
        drifts = np.diag(estimator.noise.drift_sd)[[c.drift_sd > 0 and not c.held for c in estimator.prior.constants]]
        members = np.tile(belief.mean[: estimator.rows.states.start], (len(uncertain) + len(drifts), 1))
        members[:, rows] += step * np.vstack([uncertain, drifts])
        constants = estimator.arguments(members, belief.inputs)[0]
        return constants[: len(uncertain)], constants[len(uncertain) :]

    def forecast(self, belief: Belief, inputs: Array, steps: Sequence[float]) -> Iterator[tuple[Array, Array]]:
        """The outputs after each of these steps, in seconds, with `inputs` held and no further reading."""
        for seconds in steps:
            belief = self.estimator.project(belief, seconds, inputs)
            yield self.outputs(belief)

    def warnings(self, belief: Belief) -> list[str]:
        own = self.process.warnings(*(each[0] for each in self.member(belief)))
        return own + self._model_error.warnings(belief.inputs)

    def picture(self, belief: Belief) -> Picture | None:
        state, constants, _ = self.member(belief)
        return self.process.picture(state[0], constants[0])

    def overbright(self, belief: Belief) -> dict[str, float]:
        """Each emitter's efficiency that has risen further than any lamp's could."""
        prior, mean = self.estimator.prior, belief.mean
        risen = [at for at, most in self._brightest if mean[at] > most]
        return {prior.constants[at].name: float(prior.centres[at] + mean[at]) for at in risen}

    def divergence(self, belief: Belief) -> Cause | None:
        """Why the model no longer explains the readings, if so."""
        estimator, deviations = self.estimator, belief.mean[self.estimator.rows.constants].tolist()
        for sensor, rejections in zip(estimator.sensors, belief.rejections.tolist(), strict=True):
            if rejections >= _LOST_AFTER:
                return Cause("sensor_not_followed", name=sensor.name)
        for at, low, high in self._likely:
            if not low < deviations[at] < high:
                return Cause("unlikely_constant", name=estimator.prior.constants[at].name)
        return None


def _described(output: Output) -> tuple[float, ...]:
    """A row of `kernels.OUTPUT`."""
    start, end = output.span or (0, 0)
    low, high = output.possible if output.span else _PHYSICAL.get(output.unit, (-np.inf, np.inf))
    return low, high, end, start - end
