"""The filter from tick to tick. All that moves it is in a tick's record, so a record replays exactly."""

import logging
import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from controllers.goals import reached
from drytwin.plantfile import Plant
from drytwin.state import Estimate, Signal, State
from drytwin.tick.checkpoint import CheckpointFormat, Saved
from drytwin.tick.estimate_row import EstimateRow
from twin.estimator.belief import Belief
from twin.estimator.drift import DriftMonitor
from twin.estimator.estimates import Estimates
from twin.estimator.gaps import GapDetector
from twin.estimator.learning import Learnt, learnt_from
from twin.estimator.smoothing import InputSmoothing
from twin.estimator.spikes import SpikeRejection
from twin.process import columns
from twin.sensors import LateSample
from twin.spec import Array

_SILENCE = 10  # times the usual step: for so long, nothing is known of the inputs

log = logging.getLogger(__name__)


class Tracker:
    def __init__(self, plant: Plant) -> None:
        self.estimator = estimator = plant.estimator()
        self.estimates = Estimates(estimator, plant.model_error, plant.calibrated_range)
        self.process = estimator.process
        self.belief: Belief | None = None
        self.spikes = SpikeRejection(estimator)
        self.gaps, self.drift = GapDetector(estimator), DriftMonitor(estimator)
        self.learnt: Learnt | None = None  # from samples; it outlasts a new start
        self.startled = False  # an input that no actuator sets has just jumped, or the covariance was inflated
        self._jumping, self._usual_s = False, math.inf
        self._sources = plant.input_sources(self.process)
        self._last: dict[str, float] = {}  # of each signal: the inputs of a start need not come in one tick
        sds = {name: spec.sd for name, spec in plant.signals.items() if spec.sd}
        self._smoothing, self._actuators = InputSmoothing(self.process.inputs, sds, plant.period_s), plant.actuators
        self._monitors: dict[str, GapDetector | DriftMonitor | InputSmoothing]
        self._monitors = {"gaps": self.gaps, "drift": self.drift, "smoothing": self._smoothing}
        self._outputs = columns(self.process.outputs)
        self._constants = {name: at for at, name in enumerate(self.estimates.constant_names)}
        self._format = CheckpointFormat(plant, estimator)

    @property
    def reach_s(self) -> float:
        """How old a lab result may be now."""
        return float(self.belief.ages[np.isfinite(self.belief.ages)].max()) if self.belief else 0.0

    @property
    def gap(self) -> bool:
        """Whether the feed has stopped, or the stretch that it left bare is still on its way."""
        return self.belief is not None and self.gaps.present

    def missing_inputs(self) -> list[str]:
        return [each.name for each in self.process.inputs if each.default is None and each.name not in self._last]

    def step(self, seconds: float, signals: Mapping[str, Signal], samples: Sequence[LateSample], fresh: bool) -> bool:
        """Returns whether the filter started anew."""
        values = {name: signal["value"] for name, signal in signals.items() if signal["value"] is not None}
        shown = values | {sample.sensor: sample.value for sample in samples}
        estimator, belief = self.estimator, None if fresh else self.belief
        readings = np.array([values.get(sensor.name, math.nan) for sensor in estimator.sensors])
        samples = [sample for sample in samples if any(s.lab and s.name == sample.sensor for s in estimator.sensors)]
        self._last |= values
        self.startled = False
        try:
            if belief is not None:
                moved = self._predicted(belief, seconds, self._inputs(values, shown, belief), readings, samples)
            elif self.missing_inputs():
                self.belief = None
                return False
            else:
                self._usual_s = math.inf
                self.spikes.forget()
                self._restore_monitors({})
                inputs = self._inputs(self._last, shown)
                moved = estimator.start(inputs, readings, self.process.starts_empty, self.learnt)
            updated = self._updated(moved, 0.0 if belief is None else seconds, readings, samples)
            if not math.isfinite(updated.mean[: estimator.rows.states.stop].sum()):
                raise np.linalg.LinAlgError("the state is not finite")
        except np.linalg.LinAlgError as error:
            log.error("The filter broke down and starts anew: %s", error)
            self.belief = None
            return False
        self.belief, self.startled = updated, self.startled or updated.inflated
        return belief is None

    def repeat(self, state: State) -> None:
        """A recorded tick."""
        samples = [LateSample(each["signal"], each["value"], each["age_s"]) for each in state["samples"]]
        self.step(state["step_s"], state["readings"], samples, state["fresh"])

    def outputs(self) -> dict[str, Estimate]:
        return self.output_row().built()

    def output_row(self) -> EstimateRow:
        if self.belief is None:
            return EstimateRow.unknown(len(self._outputs))
        values, sds = self.estimates.outputs(self.belief)
        if bare := self.estimates.bare(self.belief):
            values[bare] = math.nan
        return EstimateRow(self._outputs, values, sds)

    def has_reached(self, targets: Mapping[str, float]) -> bool:
        """Whether each estimate has passed its target, coming from the start of a batch."""
        if self.belief is None:
            return False
        first = self.at_the_start(self.belief)
        now, column = self.belief.mean[self.estimator.rows.outputs], columns(self.process.outputs)
        return all(reached(first[name], now[column[name]], target) for name, target in targets.items())

    def at_the_start(self, belief: Belief) -> dict[str, float]:
        """The outputs of a fresh batch."""
        _, constants, inputs = self.estimates.member(belief)
        first = self.process.observe(self.process.start(constants, inputs), constants, inputs)[0]
        return dict(zip(columns(self.process.outputs), first.tolist(), strict=True))

    def constants(self) -> dict[str, Estimate]:
        return self.constant_row().built()

    def constant_row(self) -> EstimateRow:
        if self.belief is None:
            return EstimateRow.unknown(len(self._constants))
        return EstimateRow(self._constants, *self.estimates.constant_row(self.belief))

    def rejected(self) -> list[str]:
        """The sensors whose last reading the gate kept out."""
        rejections, patience, _ = self.belief.gate.tolist() if self.belief else ([], [], [])
        counts = zip(self.estimator.sensors, rejections, patience, strict=False)
        gated = [sensor.name for sensor, count, most in counts if 0 < count < most and not sensor.lab]
        return gated + [self.estimator.sensors[at].name for at in self.gaps.faulty]

    def outlying_labs(self) -> list[str]:
        """Those whose last result lay outside the gate."""
        rejections = self.belief.rejections.tolist() if self.belief else ()
        return [sensor.name for sensor in compress(self.estimator.sensors, rejections) if sensor.lab]

    def checkpoint(self) -> bytes | None:
        head = {"usual_s": self._usual_s, "last": self._last} | {k: each.saved() for k, each in self._monitors.items()}
        return self._format.dump(Saved(self.belief, head, self.learnt)) if self.belief else None

    def restore(self, checkpoint: bytes) -> bool:
        """False if it is damaged, or of another model."""
        if saved := self._format.load(checkpoint):
            self.belief, self._usual_s, self._last = saved.belief, saved.head["usual_s"], saved.head["last"]
            self.learnt = saved.learnt
            self._restore_monitors(saved.head)
        return saved is not None

    def _restore_monitors(self, head: Mapping[str, Any]) -> None:
        for key, monitor in self._monitors.items():
            monitor.restore(head.get(key, {}))

    def _inputs(self, values: Mapping[str, float], shown: Mapping[str, float], belief: Belief | None = None) -> Array:
        """One that is a sensor's first reading, as the weight of a load, keeps that value."""
        inputs = np.array([values.get(names[0], math.nan) for names in self._sources])
        for column, (_, *sensors) in enumerate(self._sources):
            if sensors and math.isnan(inputs[column]):
                kept = [belief.inputs[column]] if belief else []
                inputs[column] = next((v for v in (*kept, *(shown.get(s, 0) for s in sensors)) if v > 0), math.nan)
        return inputs

    def _predicted(
        self, belief: Belief, seconds: float, inputs: Array, readings: Array, samples: Sequence[LateSample]
    ) -> Belief:
        usual_s = max(self._usual_s, self.estimator.period_s)
        self._usual_s = seconds if math.isinf(usual_s) else math.sqrt(usual_s * seconds)
        if seconds > _SILENCE * usual_s:
            self.spikes.forget()
            belief, seconds = self.estimator.predict(belief, seconds - usual_s, inputs * math.nan), usual_s
        smoothed = self._smoothing.smoothed(belief.inputs, inputs, seconds)
        jumping = not self._actuators.keys() >= set(self._smoothing.jumped)
        self.startled, self._jumping = jumping and not self._jumping, jumping
        return self.spikes.predict(belief, seconds, smoothed, readings, samples)

    def _updated(self, belief: Belief, seconds: float, readings: Array, samples: Sequence[LateSample]) -> Belief:
        belief, readings = self.gaps.check(belief, readings, seconds)
        if len(belief.gaps):
            self.spikes.forget()  # its other hypothesis has seen the bare belt
        updated = self.estimator.update(belief, readings, samples)
        if samples and (updated.samples > belief.samples).any():
            self.learnt = learnt_from(self.estimator, updated)
            self.drift.sampled(belief, updated)
            self.gaps.forget_past()
        return self.drift.check(belief, readings, updated, seconds)
