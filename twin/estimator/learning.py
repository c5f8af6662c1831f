"""What samples have taught for good, and which sample would teach most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.constants import Tuning
from twin.estimator.belief import Belief
from twin.estimator.estimates import Estimates
from twin.estimator.kalman import Estimator
from twin.spec import Array, Mask

_NEXT_LOT = 0.5  # of its prior standard deviation, by which a constant is assumed to differ in the next batch
_CLEAN_SD = 2.0  # standard deviations within which a clean sensor's offset lies
_WORTH_TAKING = 0.15  # of an estimate's standard deviation, which a sample must remove


class Learnt(NamedTuple):
    """A prior for the next start: the constants' deviations, and a square root of their covariance."""

    deviations: Array
    modes: Array


class SampleGain(NamedTuple):
    """A result of the lab signal `sensor` would bring the standard deviation of `output` from `sd` to `sd_after`."""

    sensor: str
    output: str
    sd: float
    sd_after: float


def learnt_from(estimator: Estimator, belief: Belief) -> Learnt:
    """The constants that belong to the plant keep their estimates. Those of a batch or a day start afresh."""
    lasting, prior = _lasting(estimator), estimator.prior.root
    own = estimator.constant_modes(belief) * lasting
    covariance = own.T @ own + (prior * ~lasting).T @ (prior * ~lasting)
    if not estimator.process.continuous:
        covariance += _NEXT_LOT**2 * (prior * lasting).T @ (prior * lasting)
    deviations, offsets = belief.mean[estimator.rows.constants] * lasting, estimator.biases
    # An offset far beyond its prior is dirt on the sensor, and that may be gone by the next start.
    covariance[offsets, offsets] += (np.abs(deviations) - _CLEAN_SD * estimator.spread)[offsets].clip(0) ** 2
    sds = np.sqrt(np.diag(covariance))
    scale = np.where(sds > 0, sds, 1)
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    modes = (directions * np.sqrt(variances.clip(0))).T[variances > 1e-12] * sds
    return Learnt(deviations, modes)


def as_tunings(estimator: Estimator, learnt: Learnt) -> dict[str, Tuning]:
    """The entries under a plant file's `constants` that give this prior."""
    constants, corrections = estimator.prior.constants, estimator.prior.corrections(learnt.deviations)
    sds, considered = np.linalg.norm(learnt.modes, axis=0), estimator.considered(learnt.modes)
    changed, tunings = np.flatnonzero(_lasting(estimator) & (sds > 0)).tolist(), {}
    for place, at in enumerate(changed):
        related = learnt.modes[:, at] @ learnt.modes / (sds[at] * np.where(sds > 0, sds, 1))
        correlations = {constants[other].name: round(float(related[other]), 4) for other in changed[:place]}
        value = {"offset" if constants[at].scale == "offset" else "factor": float(f"{corrections[at]:.5g}")}
        tunings[constants[at].name] = Tuning.model_validate(
            {
                **value,
                "sd": float(f"{sds[at]:.4g}"),
                "held": False if constants[at].held and not considered[at] else None,
                "drift_s": drift_s if (drift_s := float(estimator.noise.sampled_drift_s[at])) < np.inf else None,
                "correlations": {name: each for name, each in correlations.items() if each},
            }
        )
    return tunings


def best_sample(estimates: Estimates, belief: Belief, wanted: Sequence[int]) -> SampleGain | None:
    """For the first of the `wanted` outputs whose standard deviation a sample would reduce enough."""
    estimator, rows, sds = estimates.estimator, estimates.estimator.rows, estimates.outputs(belief)[1]
    if belief.ambiguity is not None:
        belief = belief.changed(sqrt_covariance=np.vstack([belief.sqrt_covariance, belief.ambiguity]), ambiguity=None)
    _, effects, noise, _ = estimator.innovations(belief, np.zeros(len(estimator.sensors)))
    modes, gains = belief.sqrt_covariance, []
    for lab in estimator.labs:
        seen, total = effects[lab], effects[lab] @ effects[lab] + noise[lab]
        after = modes - np.outer(seen, seen @ modes) / (total + np.sqrt(total * noise[lab]))  # Potter's update
        gains.append((estimator.sensors[lab], estimates.outputs(belief.changed(sqrt_covariance=after))[1]))
    for at in wanted if gains and np.isfinite(belief.mean[rows.outputs][list(wanted)]).all() else ():
        sensor, after = min(gains, key=lambda gain: gain[1][at])
        if after[at] < (1 - _WORTH_TAKING) * sds[at]:
            return SampleGain(sensor.name, estimator.process.outputs[at].name, float(sds[at]), float(after[at]))
    return None


def _lasting(estimator: Estimator) -> Mask:
    constants = zip(estimator.prior.constants, estimator.spread, strict=True)
    return np.array([spread > 0 and not constant.per_run for constant, spread in constants], bool)
