"""Finds the bare stretches of a continuous machine, and keeps the filter from learning anything from them.

A gap begins at the inlet when the feed rate is zero. Without a feed rate, it shows as a step in a pyrometer's reading
that no change of feed or emitters could cause. The pyrometers further on then confirm it, or show that sensor faulty.
"""

import math
from collections import deque
from dataclasses import asdict, dataclass, field
from itertools import product
from typing import Any

import numpy as np

from twin.estimator.belief import Belief
from twin.estimator.kalman import Estimator
from twin.sensors import GATE
from twin.spec import Array

_NO_FEED = 0.1  # of the standard deviation of an unmeasured feed rate
_STEP_SD = 8.0  # the least step that counts, in a sensor's standard deviations
_STEP_RISE = 0.12  # and as a share of the product's warming so far
_ANY_LOT_SD, _NEXT_LOT_SD = 2.0, 1.0  # a new lot of feed may lie so far from the usual one, or from the present one
_BARE_K = (-5.0, 180.0)  # above the coldest and the hottest air, between which a bare belt is assumed to read
_MARGIN, _LEEWAY = 0.02, 0.15  # of the way: around every edge, and by which an edge may be early or late
_SLIGHT = 0.05  # of the way or of a zone: a gap this short hardly shows in the air
_MOST_KEPT = 16  # earlier beliefs
_AGREEING = 15  # readings in a row that fit the product, after which a gap has ended without a step


@dataclass
class _Gap:
    start: float  # shares of the way; -inf while it grows
    end: float
    metered: bool = False  # the feed rate showed it
    witness: int | None = None  # the one pyrometer that has seen it, until another confirms it
    contradicted: bool = False  # another has looked at it, and seen product


@dataclass
class _Memory:
    gaps: list[_Gap] = field(default_factory=list)
    faulty: list[int] = field(default_factory=list)  # pyrometers whose step no other one confirmed
    blind: list[int] = field(default_factory=list)  # sensors that looked at a gap in the last step
    stepping: list[int] = field(default_factory=list)  # pyrometers whose last reading was a step
    agreeing: int = 0


@dataclass(frozen=True)
class _Earlier:
    time_s: float
    belief: Belief  # before its update
    readings: list[float]
    innovations: list[float]


class GapDetector:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator, process = estimator, estimator.process
        outputs = [process.outputs[at] for at in estimator.seen]
        self._places = {at: o.place for at, o in enumerate(outputs) if o.place and not estimator.sensors[at].lab}
        points = [at for at, (start, end) in self._places.items() if start == end and outputs[at].unit == "degC"]
        self._pyrometers = {at: self._places[at][0] for at in sorted(points, key=self._places.__getitem__)}
        self._feeds = [(at, _NO_FEED * each.doubt) for at, each in enumerate(process.inputs) if each.role == "feed"]
        self._lots = [at for at, each in enumerate(estimator.prior.constants) if each.per_run and each.drift_sd]
        self._temperatures = [at for at, each in enumerate(process.inputs) if each.unit == "degC"]
        self._airs = [at for at in self._temperatures if process.inputs[at].role == "heat"]
        lag_s = max((estimator.sensors[at].lag_s for at in points), default=0)
        self._window_s = 2 * (estimator.period_s + lag_s)  # in which a step is complete
        self._past: deque[_Earlier] = deque(maxlen=_MOST_KEPT)
        self._memory, self._time_s, self._pace = _Memory(), 0.0, 0.0

    @property
    def present(self) -> bool:
        """Whether the feed has stopped, or a gap that matters is still on its way."""
        return sum(min(gap.end, 1) - gap.start for gap in self._memory.gaps if gap.start < 1) > _SLIGHT

    @property
    def growing(self) -> bool:
        return any(math.isinf(gap.start) for gap in self._memory.gaps)

    @property
    def witness(self) -> int | None:
        """The sensor on whose word alone a gap rests."""
        return next((gap.witness for gap in self._memory.gaps if gap.witness is not None), None)

    @property
    def faulty(self) -> list[int]:
        return self._memory.faulty

    def saved(self) -> dict[str, Any]:
        return asdict(self._memory)

    def restore(self, saved: dict[str, Any]) -> None:
        self._memory = _Memory(**saved)
        self._memory.gaps = [_Gap(**gap) for gap in saved.get("gaps", ())]
        self._past.clear()

    def forget_past(self) -> None:
        """What has happened since must not be taken back with a step, as a lab result."""
        self._past.clear()

    def check(self, belief: Belief, readings: Array, seconds: float) -> tuple[Belief, Array]:
        """Between a prediction and its update: the belief with its gaps, and the readings that are of product."""
        memory, estimator = self._memory, self._estimator
        if not (self._pyrometers or self._feeds):
            return belief, readings
        self._time_s, self._pace = self._time_s + seconds, 1 / estimator.process.residence_s(belief.inputs)
        for gap in memory.gaps:
            gap.start, gap.end = gap.start + seconds * self._pace, min(gap.end + seconds * self._pace, 2)
        memory.gaps = [gap for gap in memory.gaps if gap.start < 1 + _LEEWAY]
        self._follow_feed_rate(belief.inputs, seconds == 0 and not self._past)
        innovations = estimator.innovations(belief, readings)[0].tolist()
        while len(self._past) > 1 and self._past[1].time_s <= self._time_s - self._window_s:
            self._past.popleft()
        if self._past:
            belief = self._look_for_steps(belief, readings, innovations)
        if memory.gaps or memory.faulty or len(belief.gaps):
            belief, masked = self._follow_gaps(belief, readings)
        else:
            masked = readings
        self._past.append(_Earlier(self._time_s, belief, readings.tolist(), innovations))
        return belief, masked

    def _follow_feed_rate(self, inputs: Array, starting: bool) -> None:
        stopped, gaps = any(inputs[at] <= least for at, least in self._feeds), self._memory.gaps
        growing = next((gap for gap in gaps if math.isinf(gap.start)), None)
        if stopped and growing:
            growing.metered, growing.witness = True, None
        elif stopped and self._pace:  # a machine that starts without feed is taken as empty
            gaps.append(_Gap(-math.inf, float(starting), metered=True))
        elif growing and growing.metered:
            growing.start = 0.0

    def _look_for_steps(self, belief: Belief, readings: Array, innovations: list[float]) -> Belief:
        """A step must last for two readings. What the filter has learnt from its beginning is then taken back."""
        memory, estimator, earlier, stepping = self._memory, self._estimator, self._past[0], []
        for at in self._pyrometers:
            change = max(abs(readings[at] - earlier.readings[at]), abs(innovations[at]))
            if not change > _STEP_SD * estimator.sensors[at].sd or at in memory.blind or at in memory.faulty:
                continue
            least = self._least_step(belief, at)
            # Before the first filling has reached a sensor, its innovation says nothing.
            before = 0.0 if earlier.belief.model_sd[estimator.seen[at]] > least / 3 else earlier.innovations[at]
            change = max(abs(readings[at] - earlier.readings[at]), abs(innovations[at] - before))
            if not change > least or not self._may_be_bare(belief, readings[at]):
                continue
            unswayed = estimator.predict(earlier.belief, self._time_s - earlier.time_s, belief.inputs)
            innovation = estimator.innovations(unswayed, readings)[0][at]
            if min(abs(innovation), abs(step := innovation - before)) > least and not self._is_feed(unswayed, at, step):
                stepping.append(at)
                if at in memory.stepping and self._open(belief, at, readings):
                    belief, innovations[at] = unswayed, innovation
        memory.stepping = stepping
        return belief

    def _open(self, belief: Belief, sensor: int, readings: Array) -> bool:
        """False if the pyrometers before this one would have seen that gap. One of them may have missed it."""
        place, gaps = self._pyrometers[sensor], self._memory.gaps
        end = place + self._window_s * self._pace
        if early := next((gap for gap in gaps if place - _LEEWAY < gap.end < end), None):
            early.end, early.witness = end, None
            return True
        working = {at: where for at, where in self._pyrometers.items() if not math.isnan(readings[at])}
        missed = [at for at, where in working.items() if where < place - _MARGIN]
        warmest = [belief.mean[self._estimator.rows.lagged][at] + self._least_step(belief, at) for at in missed]
        if self.growing or len(missed) > 1 or not all(self._may_be_bare(belief, each) for each in warmest):
            return False
        gaps.append(_Gap(-math.inf, end, witness=sensor))
        return True

    def _follow_gaps(self, belief: Belief, readings: Array) -> tuple[Belief, Array]:
        memory, estimator = self._memory, self._estimator
        innovations, effects, _, normalised = estimator.innovations(belief, readings)
        leeway = {at: self._least_step(belief, at) + 3 * math.hypot(*effects[at]) for at in self._pyrometers}
        off = {at for at in self._pyrometers if abs(innovations[at]) > self._least_step(belief, at)}
        margin = _MARGIN + self._window_s * self._pace
        for gap in list(memory.gaps):
            working = {at: where for at, where in self._pyrometers.items() if not math.isnan(readings[at])}
            inside = [at for at, where in working.items() if gap.start < where < gap.end - margin + _MARGIN]
            if gap.witness is not None:
                further = [at for at, where in working.items() if where > self._pyrometers[gap.witness]]
                at_edge = [at for at in further if abs(gap.end - working[at]) < 2 * margin]
                gap.contradicted |= any(at in inside for at in further)
                if off.intersection(inside, further) or any(self._has_stepped(at, innovations) for at in at_edge):
                    gap.witness = None
                elif gap.contradicted and gap.end > max(working.values(), default=1) + 2 * margin:
                    memory.faulty.append(gap.witness)
                    memory.gaps.remove(gap)
            if math.isinf(gap.start) and not gap.metered and inside:
                self._look_for_end(gap, inside, innovations, normalised, leeway)
        memory.faulty = [at for at in memory.faulty if at in off or math.isnan(readings[at])]
        late = off.intersection(memory.blind)  # it still sees the gap that should have passed
        memory.blind = [
            at
            for at, (start, end) in self._places.items()
            for gap in memory.gaps
            if (
                gap.start - (_LEEWAY if at in late else margin) < start < gap.end + _MARGIN
                if start == end
                else min(gap.end, end) - max(gap.start, start) > _SLIGHT * (end - start)
            )
        ]
        masked, gate = readings.copy(), belief.gate.copy()
        masked[memory.blind + memory.faulty], gate[:, memory.blind] = np.nan, 0
        return self._with_gaps(belief.changed(gate=gate)), masked

    def _has_stepped(self, sensor: int, innovations: Array) -> bool:
        """By more than noise. At a gap's edge that is enough."""
        earlier = self._past[0].innovations[sensor] if self._past else math.nan
        return bool(abs(innovations[sensor] - earlier) > GATE * math.sqrt(2) * self._estimator.sensors[sensor].sd)

    def _look_for_end(
        self, gap: _Gap, inside: list[int], innovations: Array, normalised: Array, leeway: dict[int, float]
    ) -> None:
        """The first pyrometer that saw the belt steps back to the product, or all of them have long agreed with it."""
        memory, earlier = self._memory, self._past[0].innovations if self._past else innovations.tolist()
        memory.agreeing = memory.agreeing + 1 if (np.abs(normalised[inside]) < GATE).all() else 0
        for at in inside:
            least = self._least_step(self._past[0].belief, at) if self._past else math.inf
            stepped = abs(earlier[at]) > least and abs(earlier[at]) - abs(innovations[at]) > 0.75 * least
            if memory.agreeing >= _AGREEING or (stepped and abs(innovations[at]) < leeway[at]):
                gap.start, memory.agreeing = self._pyrometers[at], 0
            if not math.isinf(gap.start) or abs(innovations[at]) > leeway[at]:
                return

    def _with_gaps(self, belief: Belief) -> Belief:
        gaps, rows = [(gap.start, gap.end) for gap in self._memory.gaps], self._estimator.rows
        points = np.array([belief.mean, belief.linearisation_point])
        states = points[:, rows.states].copy()
        self._estimator.process.set_gaps(states, gaps)
        points[:, rows.states] = states
        return belief.changed(mean=points[0], linearisation_point=points[1], gaps=np.array(gaps).reshape(-1, 2))

    def _least_step(self, belief: Belief, sensor: int) -> float:
        """In kelvin. Even an emitter that fails altogether takes its zone's length to show."""
        estimator, place = self._estimator, max(self._pyrometers[sensor], _MARGIN)
        coldest = min((belief.inputs[at] for at in self._temperatures), default=math.nan)
        rise = belief.mean[estimator.rows.lagged.start + sensor] - coldest
        window_s = max(self._window_s, self._time_s - self._past[0].time_s if self._past else 0)
        share = max(_STEP_RISE, 0.75 * window_s * self._pace / place)
        least = max(_STEP_SD * estimator.sensors[sensor].sd, share * abs(rise))
        return float(least + 3 * belief.model_sd[estimator.seen[sensor]])

    def _is_feed(self, belief: Belief, sensor: int, step: float) -> bool:
        """Whether a new lot of feed could make this step. If it is a gap after all, the next pyrometer shows that."""
        estimator, no_modes, readings = self._estimator, belief.sqrt_covariance[:0], []
        for at, side in [(0, 0), *product(self._lots, (-1, 1))]:
            lot, sd = belief.mean.copy(), estimator.spread[at]
            lot[at] += side * max(_ANY_LOT_SD * sd - side * lot[at], _NEXT_LOT_SD * sd)
            readings.append(estimator.started(lot, no_modes, belief.inputs)[0][estimator.rows.lagged][sensor])
        return bool(min(readings) < readings[0] + step < max(readings))

    def _may_be_bare(self, belief: Belief, reading: float) -> bool:
        airs = belief.inputs[self._airs]
        return not len(airs) or bool(airs.min() + _BARE_K[0] < reading < airs.max() + _BARE_K[1])
