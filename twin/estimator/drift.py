"""Limits how far the filter follows one sensor that no other confirms.

A fouling window under the last pyrometer reads just as a fading emitter does, and the filter alone would blame the
emitter. This monitor compares what the constants have done with what their process noise makes likely, by a
likelihood ratio for each sensor and each constant. Beyond that, one sensor's further change goes into its offset.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twin.estimator.belief import Belief
from twin.estimator.kalman import Estimator
from twin.spec import Array, Mask

_CHECK_PERIODS, _SLOPE_PERIODS = 4, 120
_SETTLING, _SUDDEN, _WAITING, _RECENT = 2.0, 0.25, 0.5, 10.0  # residence times
_LIKELY_RECENTLY, _LIKELY_EVER = 2.5, 2.0  # standard deviations of ordinary drift
_FAILURE = 1.5  # times the recent limit: so much, so suddenly, is a failure in the machine
_FAST = 1.5  # times that limit: so much within a moment is worth waiting for the filter to settle
_AT_REST = 0.2  # of the whole change: if less came in the last moment, it has ended as a failure does
_STEP_SD = 7.0  # a normalised innovation that no ramp reaches before the filter follows it
_NOTICEABLE, _CLEAR = 0.6, 0.8  # shares of the limit from which the band widens, and below which a suspicion ends
_COVERED = 1.5  # standard deviations at which the widened band holds either cause
_SECOND_SENSOR = 0.2  # of a constant's strongest effect: a second sensor that sees so much of it can confirm it
_SAME_SPEED = 1.05  # the ratio within which two residence times count as one
_MOSTLY = 0.5  # of a change in a reading: constants that explain less of it are no rival cause
_EXACT = 0.1  # of a sensor's variance, which an explanation may leave

_JUST_NOW, _LATELY, _CONFIRMED = range(3)  # the rows of `_Memory.references`
_AGE, _CHECKED, _SLOPED, _FIRST_SIGN, _WAIT = range(5)  # and of its `clocks`


class Suspicion(NamedTuple):
    """`sensor` has moved by `change`, in its unit. Either it drifts, or `constant` has changed."""

    sensor: str
    constant: str | None
    change: float
    sudden: bool = False  # it had the course of a failure in the machine, so the filter has followed it


@dataclass
class _Memory:
    references: Array  # the constants' deviations: two moving averages, and those at the last sample
    slopes: Array  # [constant, sensor]: of the steady readings, in the sensors' standard deviations
    withheld: Array  # per sensor, what has gone into its offset, in its standard deviations
    withheld_before: Array  # its moving average, which is as quick as the first of the `references`
    changes: Array  # per sensor, the unconfirmed change while it is suspect, and otherwise 0
    rivals: Array  # per sensor, the constant that would read the same; -1 for none
    sudden_s: Array  # per sensor, the time for which a sudden change is still reported
    stepped_s: Array  # per sensor, the time since its reading last made a step
    clocks: Array  # seconds since the start, the last check, the last slopes and the first sign of drift; those to wait


class DriftMonitor:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._watched = np.array([at for at, sensor in enumerate(estimator.sensors) if not sensor.lab], int)
        self._sds = np.array([estimator.sensors[at].sd for at in self._watched])
        self._count = len(estimator.process.constants)  # the sensors' offsets come after these
        self._moving = np.flatnonzero(estimator.spread[: self._count])
        self.restore({})

    @property
    def suspicions(self) -> list[Suspicion]:
        memory, estimator = self._memory, self._estimator
        return [
            Suspicion(
                estimator.sensors[self._watched[at]].name,
                estimator.prior.constants[int(memory.rivals[at])].name if memory.rivals[at] >= 0 else None,
                float(memory.changes[at] * self._sds[at]),
                bool(memory.sudden_s[at] > 0),
            )
            for at in memory.changes.nonzero()[0]
        ]

    def saved(self) -> dict[str, Any]:
        return {name: array.tolist() for name, array in vars(self._memory).items()}

    def restore(self, saved: dict[str, Any]) -> None:
        sensors = len(self._watched)
        shapes = [(3, self._count), (self._count, sensors), *[(sensors,)] * 6, (5,)]
        self._memory = _Memory(*(np.zeros(shape) for shape in shapes))
        if np.array(saved.get("references", ())).shape == shapes[0]:
            self._memory = _Memory(**{name: np.array(value, float) for name, value in saved.items()})
        self._kept: dict[tuple[int, bool], tuple[_LikelihoodRatios, _LikelihoodRatios]] = {}

    def sampled(self, before: Belief, after: Belief) -> None:
        """A sample confirms the sensors if it measures what they do, or has told the two causes apart."""
        estimator, memory = self._estimator, self._memory
        units = [estimator.process.outputs[at].unit for at in estimator.seen]
        alike = {units[at] for at in np.flatnonzero(after.samples > before.samples)} & {units[a] for a in self._watched}
        if after.ambiguity is None and (alike or before.ambiguity is not None):
            memory.references[:] = after.mean[: self._count]
            memory.withheld[:] = memory.withheld_before[:] = memory.changes[:] = memory.sudden_s[:] = 0

    def check(self, predicted: Belief, readings: Array, belief: Belief, seconds: float) -> Belief:
        """After the update from `predicted` to `belief`."""
        estimator, memory, clocks = self._estimator, self._memory, self._memory.clocks
        if not (estimator.process.continuous and len(self._watched)):
            return belief
        if any(belief.rejections.tolist()):
            memory.stepped_s[np.abs(estimator.innovations(predicted, readings)[3][self._watched]) > _STEP_SD] = 0
        clocks[_CHECKED] += seconds
        if belief.behind_s or clocks[_CHECKED] < (_CHECK_PERIODS - 0.5) * estimator.period_s:
            return belief
        elapsed_s, clocks[_CHECKED] = float(clocks[_CHECKED]), 0
        residence_s, deviations = estimator.process.residence_s(belief.inputs), belief.mean[: self._count]
        if math.isinf(residence_s) or len(belief.gaps):
            return belief
        for clock in (_AGE, _SLOPED, _FIRST_SIGN):
            clocks[clock] += elapsed_s
        memory.stepped_s += elapsed_s
        if clocks[_AGE] < _SETTLING * residence_s and not memory.slopes.any():
            memory.references[:] = deviations
            return belief
        if clocks[_SLOPED] >= _SLOPE_PERIODS * estimator.period_s or not memory.slopes.any():
            memory.slopes, clocks[_SLOPED] = self._slopes(belief), 0
            self._kept.clear()
        belief = self._limit(self._keep_up(belief), residence_s, elapsed_s)
        following = -np.expm1(-elapsed_s / (np.array([_SUDDEN, _RECENT]) * residence_s))
        following[1] *= not (memory.changes * (memory.sudden_s <= 0)).any()  # drift must not pass for normal by lasting
        memory.references[:2] += following[:, None] * (belief.mean[: self._count] - memory.references[:2])
        memory.withheld_before += following[0] * (memory.withheld - memory.withheld_before)
        return belief

    def _keep_up(self, belief: Belief) -> Belief:
        """What the filter lags behind a drifting sensor goes into its offset, or it would pass for a sudden event."""
        if not (drifting := self._memory.withheld != 0).any():
            return belief
        mean, gate, sensors = belief.mean.copy(), belief.gate.copy(), self._watched[drifting]
        mean[self._estimator.biases[sensors]] += gate[2, sensors] * self._sds[drifting]
        self._memory.withheld[drifting] += gate[2, sensors]
        gate[2, sensors] = 0
        return belief.changed(mean=mean, gate=gate)

    def _slopes(self, belief: Belief) -> Array:
        estimator, slopes = self._estimator, np.zeros((self._count, len(self._watched)))
        modes = np.zeros((len(self._moving), estimator.rows.size))
        modes[np.arange(len(modes)), self._moving] = sizes = estimator.spread[self._moving]
        readings = estimator.started(belief.mean, modes, belief.inputs)[1][:, estimator.rows.lagged]
        slopes[self._moving] = np.nan_to_num(readings[:, self._watched]) / self._sds / sizes[:, None]
        return slopes

    def _ratios(self, belief: Belief, residence_s: float) -> tuple["_LikelihoodRatios", "_LikelihoodRatios"]:
        """Against recent drift, and against all drift. They are kept while the slopes and the belt's speed stay."""
        key = round(math.log(residence_s, _SAME_SPEED)), any(belief.samples.tolist())
        if key not in self._kept:
            estimator, slopes, count = self._estimator, self._memory.slopes, self._count
            recently = estimator.noise.variances_in(belief, _RECENT * _SAME_SPEED ** key[0])[:count]
            ever = estimator.noise.variances_in(belief, np.inf)[:count] * (estimator.jumps[:count] > 0)
            twice = _seen_twice(slopes)
            self._kept[key] = _LikelihoodRatios(slopes, twice, recently), _LikelihoodRatios(slopes, twice, ever)
        return self._kept[key]

    def _limit(self, belief: Belief, residence_s: float, elapsed_s: float) -> Belief:
        memory, count = self._memory, self._count
        recently, ever = self._ratios(belief, residence_s)
        memory.sudden_s = np.maximum(memory.sudden_s - elapsed_s, 0)
        waited, memory.clocks[_WAIT] = memory.clocks[_WAIT] > 0, max(memory.clocks[_WAIT] - elapsed_s, 0)
        if memory.clocks[_WAIT]:
            return belief
        moved = (belief.mean[:count] - memory.references) @ memory.slopes + memory.withheld
        recent = _Unconfirmed(recently, moved[_LATELY], _LIKELY_RECENTLY)
        just_now = moved[_JUST_NOW] - memory.withheld_before
        if waited and recent.share > _FAILURE and just_now[recent.sensor] / recent.change < _AT_REST:
            self._accept_failure(belief, recent, residence_s)
            return belief.changed(ambiguity=None)
        if not waited and self._may_be_failure(recent, just_now, residence_s):
            memory.clocks[_WAIT] = _WAITING * residence_s  # the filter's first answer to a ramp overshoots
            mean = belief.mean - memory.withheld @ self._exchanges(belief, recent.remedies)
            memory.withheld = np.zeros(len(self._watched))
            return belief.changed(mean=mean)
        overall = _Unconfirmed(ever, moved[_CONFIRMED], _LIKELY_EVER)
        worst, withheld = max(recent, overall, key=lambda each: each.share), np.zeros(len(self._watched))
        was_suspect = memory.changes[worst.sensor] and not memory.sudden_s[worst.sensor]
        memory.changes *= memory.sudden_s > 0
        if worst.share > (_CLEAR if was_suspect else 1):
            memory.changes[worst.sensor], memory.rivals[worst.sensor] = worst.change, worst.rival
            memory.sudden_s[worst.sensor] = 0
            withheld[worst.sensor] = worst.change * max(1 - 1 / worst.share, 0)
        if worst.share < _NOTICEABLE and not memory.withheld.any():
            memory.clocks[_FIRST_SIGN] = 0
            return belief if belief.ambiguity is None else belief.changed(ambiguity=None)
        modes = self._exchanges(belief, worst.remedies)
        mean, memory.withheld = belief.mean + (withheld - memory.withheld) @ modes, withheld
        followed = worst.change - withheld[worst.sensor]
        weight = np.clip((worst.share - _NOTICEABLE) / (1 - _NOTICEABLE), 0, 1)
        mode = weight * self._with_history(belief, modes[[worst.sensor]])
        ambiguity = mode * max(abs(followed), abs(withheld[worst.sensor])) / _COVERED
        return belief.changed(mean=mean, ambiguity=ambiguity)

    def _may_be_failure(self, recent: "_Unconfirmed", just_now: Array, residence_s: float) -> bool:
        """An emitter that fails shows as a ramp as long as its zone. Drift is slower, and a splash is a step."""
        memory, at = self._memory, recent.sensor
        fast = recent.share > _FAILURE and just_now[at] * recent.share / recent.change > _FAST
        first = memory.clocks[_FIRST_SIGN] < _WAITING * residence_s and not memory.sudden_s[at]
        return bool(fast and first and recent.rival >= 0 and memory.stepped_s[at] > residence_s)

    def _accept_failure(self, belief: Belief, found: "_Unconfirmed", residence_s: float) -> None:
        """Much is left of the change now that the filter has settled. Further drift counts from here."""
        memory = self._memory
        memory.references[[_LATELY, _CONFIRMED]] += belief.mean[: self._count] - memory.references[_LATELY]
        memory.changes[found.sensor], memory.rivals[found.sensor] = found.change, found.rival
        memory.sudden_s[found.sensor] = _RECENT * residence_s

    def _exchanges(self, belief: Belief, remedies: Array) -> Array:
        """Per sensor, the change of the augmented state if one standard deviation more of its reading is its offset."""
        estimator, rows = self._estimator, self._estimator.rows
        modes = np.zeros((len(self._watched), rows.size))
        modes[:, : self._count] = -remedies
        modes, own = estimator.steady_modes(belief, modes), np.arange(len(modes))
        # The reading must stay exactly as it is, or the sensor itself would seem to tell the two causes apart.
        undone = -modes[own, rows.lagged.start + self._watched] / self._sds
        modes /= np.where(undone > _MOSTLY, undone, 1)[:, None]
        modes[own, estimator.biases[self._watched]], modes[:, rows.history] = self._sds, 0
        return modes

    def _with_history(self, belief: Belief, modes: Array) -> Array:
        """A sample from before the first sign of drift says nothing of its cause."""
        rows, since = self._estimator.rows, belief.ages <= self._memory.clocks[_FIRST_SIGN] + belief.ages[0]
        modes[:, rows.history] = np.kron(since, modes[:, rows.lagged][:, self._estimator.labs])
        return modes


class _LikelihoodRatios:
    """For a change in the readings: one for each sensor's offset, then one for each constant that two sensors see.

    `variances` are those of the constants' ordinary drift. A change times `weights` gives standard deviations.
    """

    def __init__(self, slopes: Array, seen_twice: Mask, variances: Array) -> None:
        self.slopes, self.variances, self.confirmable = slopes, variances, (variances > 0) & seen_twice
        identity = np.eye(slopes.shape[1])
        causes = np.concatenate([identity, slopes[self.confirmable]])
        weighted = np.linalg.solve(slopes.T * variances @ slopes + identity, causes.T)
        self.information = np.einsum("ij,ji->i", causes, weighted)
        self.weights = weighted / np.sqrt(self.information)

    def allowing(self, cause: int, score: float) -> "_LikelihoodRatios":
        """That this constant has jumped."""
        variances, constant = self.variances.copy(), np.flatnonzero(self.confirmable)[cause - self.slopes.shape[1]]
        variances[constant] += 10 * score**2 / self.information[cause]
        return _LikelihoodRatios(self.slopes, self.confirmable, variances)


class _Unconfirmed:
    """The `sensor` whose own offset best explains a change, once jumps that two sensors see are allowed for.

    Its `change` is in its standard deviations, and `share` is of what is `likely`.
    """

    def __init__(self, ratios: _LikelihoodRatios, change: Array, likely: float) -> None:
        sensors = len(change)
        for _ in range(sensors):
            scores, information = (change @ ratios.weights).tolist(), ratios.information
            sizes = list(map(abs, scores))
            if (best := sizes.index(max(sizes))) < sensors or sizes[best] < _NOTICEABLE * likely:
                break
            ratios = ratios.allowing(best, scores[best])
        self.sensor = at = sizes.index(max(sizes[:sensors]))
        self.change, self.share = scores[at] / math.sqrt(information[at]), sizes[at] / likely
        self._slopes, self._variances, self._confirmable = ratios.slopes, ratios.variances, ratios.confirmable

    @cached_property
    def remedies(self) -> Array:
        """`[sensor, constant]`: the likeliest change of constants that moves this sensor alone."""
        weighted = self._slopes.T * self._variances * np.where(self._confirmable, _SECOND_SENSOR**2, 1)
        return np.asarray(np.linalg.solve(weighted @ self._slopes + _EXACT * np.eye(len(weighted)), weighted), float)

    @property
    def rival(self) -> int:
        """The constant that would read the same, or -1."""
        parts = self.remedies[self.sensor] * self._slopes[:, self.sensor]
        return int(parts.argmax()) if parts.max() > 0.1 else -1


def _seen_twice(slopes: Array) -> Mask:
    """Per constant, whether a second sensor can confirm what the first sees of it."""
    strengths = np.sort(np.abs(np.column_stack([np.zeros(len(slopes)), slopes])), axis=1)
    return np.asarray(strengths[:, -2] > _SECOND_SENSOR * strengths[:, -1])
