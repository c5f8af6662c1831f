"""The prediction model: from settings, each a share of its range, to outputs and their uncertainty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controllers.planner.variables import ControlledVariables, ManipulatedVariables
from twin.estimator.belief import Belief
from twin.estimator.estimates import Estimates
from twin.process import Process, columns, with_settings
from twin.spec import Array

_FIRST_STEP = 1 / 500  # of the horizon
_GROWTH = 0.4  # a step is at most this share of the time gone
_APPROACH = 0.8  # and of the time that is left at the present rate,
_LAST_STEP = 0.004  # but at least this share of the time gone
_PERTURBATION = 0.01  # of a parameter's standard deviation
_NUDGE = 0.1  # of a range
_MEMBERS_AT_ONCE = 32  # the states of a deep bed are large


@dataclass(frozen=True)
class Response:
    """To settings that are held: a steady state, a finished batch, or the end of the horizon. By member."""

    path: Array  # `[step, member, output]`; its last step is the result
    seconds: Array
    energy_kwh: Array
    short: Array  # how far a batch is from its targets at the horizon; negative if it ends sooner


@dataclass(frozen=True)
class PredictionModel:
    """`state`, `constants` and `inputs` are single rows. `offsets` is how far each actuator runs above its setpoint."""

    process: Process
    manipulated: ManipulatedVariables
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

    def given(self, settings: Array) -> Array:
        """The process's inputs, for `settings[..., variable]`."""
        manipulated = self.manipulated
        actual = manipulated.values(np.maximum(settings + self.offsets, manipulated.least))
        given = with_settings(self.process, self.inputs[0], manipulated.names, actual)
        if not self.humidity_follows:
            given[...] = self.inputs[0]
            given[..., manipulated.columns] = actual
        return given

    def steady(self, settings: Array, constants: Array | None = None) -> Array:
        """`[member, output]` of a continuous machine."""
        constants = np.repeat(self.constants, len(settings), axis=0) if constants is None else constants
        inputs, found = self.given(settings), []
        for first in range(0, len(inputs), _MEMBERS_AT_ONCE):
            some = constants[first : first + _MEMBERS_AT_ONCE], inputs[first : first + _MEMBERS_AT_ONCE]
            found.append(self.process.observe(self.process.start(*some), *some))
        return np.concatenate(found)

    def follow(self, settings: Array, steps: Array) -> Array:
        """`[step, member, output]` at the end of each step, for `settings[step, member, variable]`."""
        inputs, (states, constants) = self.given(self._lagged(settings, steps)), self._members(settings.shape[1])
        passed, rows = self.process.course(states, constants, inputs, steps.tolist()), len(steps) * len(states)
        every = passed.reshape(rows, -1), np.tile(constants, (len(steps), 1)), inputs.reshape(rows, -1)
        return self.process.observe(*every).reshape(*settings.shape[:2], -1)

    def hold(self, controlled: ControlledVariables, settings: Array, horizon_s: float) -> Response:
        """In a batch the first member sets the time steps, so the others have to lie close to it."""
        process, nothing = self.process, np.zeros(len(settings))
        if process.continuous:
            return Response(self.steady(settings)[None], nothing, nothing, nothing)
        inputs, (states, constants) = self.given(settings), self._members(len(settings))
        path, gone, step = [process.observe(states, constants, inputs)], 0.0, _FIRST_STEP * horizon_s
        gap = float(controlled.remaining(path[0][0])) if controlled.ends else np.inf
        while True:
            process.advance(states, constants, inputs, step)
            path.append(process.observe(states, constants, inputs))
            gone += step
            before, gap = gap, float(controlled.remaining(path[-1][0])) if controlled.ends else np.inf
            if not gap > 0 or gone >= horizon_s * (1 - 1e-9):
                break
            left_s = gap / (before - gap) * step if before > gap else np.inf
            step = min(max(_GROWTH * gone, step), max(_APPROACH * left_s, _LAST_STEP * gone), horizon_s - gone)
        seconds, short = nothing + gone, nothing
        if controlled.ends:
            gaps = controlled.remaining(path[-1])
            rates = np.maximum(controlled.remaining(path[-2]) - gaps, 1e-12) / step
            short = gaps - rates * (horizon_s - gone)
            if gap <= 0:
                back = np.clip(-gaps / rates / step, -1, 1)
                seconds, path[-1] = gone - back * step, path[-1] + back[:, None] * (path[-2] - path[-1])
        power = columns(process.outputs).get("power")  # a batch's rests on its settings alone
        return Response(
            np.array(path[1:]), seconds, nothing if power is None else path[-1][:, power] * seconds / 3600, short
        )

    def _members(self, count: int) -> tuple[Array, Array]:
        return np.repeat(self.state, count, axis=0), np.repeat(self.constants, count, axis=0)

    def _lagged(self, settings: Array, steps: Array) -> Array:
        """The mean of each actuator over each step, as a first-order lag from where it is measured to be."""
        if not self.manipulated.lags_s.any():
            return settings
        lags = np.maximum(self.manipulated.lags_s, 1e-9) / steps[:, None]
        decay, behind = np.exp(-1 / lags), -np.diff(settings, axis=0, prepend=0)
        behind[0] += self.manipulated.shares(self.inputs[0, self.manipulated.columns]) - self.offsets
        for step in range(1, len(steps)):
            behind[step] += behind[step - 1] * decay[step - 1]
        return np.asarray(settings + behind * (lags * (1 - decay))[:, None])


class SteadyUncertainty:
    """How well each controlled variable of a continuous machine would be known at other settings.

    A bean that is heated late and hard leaves with a core far from the surface that the pyrometer sees, so the same
    error in its parameters matters more. A back-off taken at the present settings would not cover that.

    Let P and Q be the effects of the parameters' errors and of their drift, on the sensors (s) and on the controlled
    variables (c). The filter lays what the sensors see to drift, which leaves L = Pc − Ps (QsᵀQs + I)⁻¹ QsᵀQc.
    L is taken as linear in the settings, about the `present` ones.
    """

    def __init__(
        self,
        estimates: Estimates,
        belief: Belief,
        model: PredictionModel,
        controlled: ControlledVariables,
        present: Array,
    ) -> None:
        errors, drifts = estimates.alternatives(belief, _PERTURBATION)
        constants = np.vstack([model.constants, errors, drifts])
        nudges = np.where(present < 0.5, _NUDGE, -_NUDGE)
        settings = np.vstack([present, present + np.diag(nudges)])
        outputs = model.steady(np.repeat(settings, len(constants), axis=0), np.tile(constants, (len(settings), 1)))
        sensors = [sensor for sensor in estimates.estimator.sensors if not sensor.lab]
        seen = outputs[:, [columns(model.process.outputs)[sensor.output] for sensor in sensors]]
        found = np.hstack([seen / [each.sd for each in sensors], controlled.read(list(controlled.scales), outputs)])
        found = found.reshape(len(settings), len(constants), -1)
        effects = np.nan_to_num(found[:, 1:] - found[:, :1]) / _PERTURBATION
        (error_seen, error_hidden), (drift_seen, drift_hidden) = (
            np.split(each, [len(sensors)], axis=2) for each in np.split(effects, [len(errors)], axis=1)
        )
        gains = np.linalg.solve(drift_seen.mT @ drift_seen + np.eye(len(sensors)), drift_seen.mT @ drift_hidden)
        left = error_hidden - error_seen @ gains
        self.about, self._left, self._slopes = present, left[0], (left[1:] - left[0]) / nudges[:, None, None]
        self.match(present, controlled.sds)

    def match(self, present: Array, sds: Array) -> None:
        """To the filter's standard deviations, which change faster than L does."""
        left = self._left + np.tensordot(present - self.about, self._slopes, 1)
        explained = (left**2).sum(axis=0)
        rest = np.maximum(sds**2 - explained, 0)
        scale = sds / np.maximum(np.sqrt(rest + explained), 1e-12)
        self._errors = scale * np.concatenate([self._left, np.diag(np.sqrt(rest))])
        slopes = np.concatenate([scale * self._slopes, np.zeros((len(present), len(sds), len(sds)))], axis=1)
        self._error_slopes = slopes.reshape(len(present), self._errors.size)

    def sds(self, settings: Array) -> Array:
        """`[member, variable]`. At the present settings they are the filter's own."""
        return np.asarray(np.sqrt((self.errors(settings) ** 2).sum(axis=1)))

    def errors(self, settings: Array) -> Array:
        """`[member, source, variable]`: what each independent source of error, of one deviation, does."""
        changes = (settings - self.about) @ self._error_slopes
        return np.asarray(self._errors + changes.reshape(len(settings), *self._errors.shape))
