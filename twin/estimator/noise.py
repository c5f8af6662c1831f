"""Process noise, and the rank reduction that makes room for it."""

from collections.abc import Mapping

import numpy as np

from twin.constants import Prior, Tuning
from twin.estimator.belief import Belief, Rows, variances
from twin.process import Process
from twin.spec import Array

_SPARE_RANK = 6  # modes that are kept beyond one per uncertain constant
_NOISE_PERIODS, _LEAST_NOISE_S = 8, 13.5  # between two additions of process noise, each of which costs a rank reduction
_NOISE_PARTS = 2000  # a constant's process noise waits until this share of its time constant has passed
_UNMEASURED_PERIODS = 600  # the time constant of an unmeasured input's error
_SEASON_S = 90 * 86400.0  # the time constant with which what a sample has taught is assumed to fade
_SLIGHT = 0.03  # of a consider parameter's variance: so much may wait in `Belief.deferred`


class ProcessNoise:
    def __init__(
        self, process: Process, prior: Prior, tunings: Mapping[str, Tuning], rows: Rows, period_s: float
    ) -> None:
        constants, self._rows, self._period_s = prior.constants, rows, period_s
        self._drift_s = np.array([np.inf if c.held else c.drift_s for c in constants])
        self.drift_sd = np.array([c.drift_sd or c.sd for c in constants]) * np.isfinite(self._drift_s)
        stated = {name for name, tuning in tunings.items() if tuning.drift_s}
        lasting = [process.continuous and not c.per_run and c.name not in stated for c in constants]
        self.sampled_drift_s = np.where(lasting, np.maximum(self._drift_s, _SEASON_S), self._drift_s)
        self.spread = np.maximum(prior.sds, self.drift_sd)
        self._slight = _SLIGHT * self.spread**2
        self.input_sds = np.array([each.doubt for each in process.inputs])
        by_spread = np.divide(100, self.spread, out=np.zeros(len(constants)), where=self.spread > 0)
        self._parameter_weights = np.append(by_spread, 100 / self.input_sds)
        self._weighed = rows.states.start + np.flatnonzero(process.weights)
        self._state_weights = process.weights[process.weights != 0]
        self._most_rank = int(np.count_nonzero(self._parameter_weights)) + len(self._weighed)
        self._rank = int(np.count_nonzero(self.spread)) + _SPARE_RANK

    def variances_in(self, belief: Belief, seconds: float) -> Array:
        """Per constant, the variance of its deviation's change in this time."""
        return np.asarray(self.drift_sd**2 * -np.expm1(-2 * min(seconds, 1e300) / self._time_constants(belief)))

    def _time_constants(self, belief: Belief) -> Array:
        """Process noise keeps the sensors from making a plant's own constants final. A sample may."""
        return self.sampled_drift_s if belief.samples.any() else self._drift_s

    def add(self, belief: Belief, seconds: float, at_once: bool) -> Belief:
        """Drifting constants and unmeasured inputs are first-order Gauss-Markov processes."""
        elapsed_s, rows = belief.since_noise_s + belief.behind_s + seconds, self._rows
        at_once = at_once or len(belief.sqrt_covariance) > 2 * self._rank or self._much_deferred(belief)
        if not at_once and elapsed_s < max((_NOISE_PERIODS - 0.5) * self._period_s, _LEAST_NOISE_S):
            return belief.changed(since_noise_s=elapsed_s)
        drifting, pending_s = slice(0, rows.input_errors.stop), belief.pending_s + elapsed_s
        drift_s = self._time_constants(belief)
        due, unmeasured = pending_s * _NOISE_PARTS >= drift_s, belief.unmeasured & ~np.isnan(belief.inputs)
        errors_decay = unmeasured * np.exp(-elapsed_s / (_UNMEASURED_PERIODS * self._period_s))
        decay = np.concatenate([np.exp(-pending_s * due / drift_s), errors_decay])
        sds = np.concatenate([self.drift_sd, unmeasured * self.input_sds]) * np.sqrt(1 - decay**2)
        added = np.concatenate([np.zeros((len(belief.deferred), drifting.stop)), np.diag(sds)[sds > 0]])
        added[: len(belief.deferred), rows.constants] = belief.deferred
        parameters = np.concatenate([belief.sqrt_covariance[:, drifting] * decay, added])
        mean, point = belief.mean.copy(), belief.linearisation_point.copy()
        mean[drifting] *= decay
        point[drifting] *= decay
        belief = self._reduce_rank(belief, parameters, min(self._rank + int(unmeasured.sum()), self._most_rank))
        noise = {"deferred": belief.deferred[:0], "pending_s": pending_s * ~due, "since_noise_s": 0.0}
        return belief.changed(mean=mean, linearisation_point=point, **noise)

    def _much_deferred(self, belief: Belief) -> bool:
        """As after a start, when the first readings have seemed to reveal the consider parameters."""
        return any((variances(belief.deferred) > self._slight).tolist())

    def _reduce_rank(self, belief: Belief, parameters: Array, rank: int) -> Belief:
        """Keeps the leading eigenvectors of the weighted covariance.

        `parameters` replace the modes' first columns. Their further rows are new modes, which are zero elsewhere.
        """
        modes, old, directions = belief.sqrt_covariance, len(belief.sqrt_covariance), np.eye(len(parameters))
        if len(parameters) > rank:
            weighed, states = parameters * self._parameter_weights, modes.take(self._weighed, axis=1)
            states *= self._state_weights
            gram = weighed @ weighed.T
            gram[:old, :old] += states @ states.T
            directions = np.linalg.eigh(gram)[1].T.copy()
        kept, dropped = directions[-rank:], directions[:-rank, :old] @ modes[:, self._rows.history]
        modes = kept[:, :old] @ modes
        modes[:, : parameters.shape[1]] = kept @ parameters
        return belief.changed(sqrt_covariance=modes, truncated=belief.truncated + variances(dropped))
