"""Signal validation: range and frozen-value checks, before the filter sees a reading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.link.channels import NO_VALUE
from drivers.reading import GOOD, Reading
from drytwin.plantfile import Plant
from drytwin.plantfile.signals import SignalSpec
from drytwin.state import NO_SAMPLE, Signal
from twin.process import Process
from twin.sensors import LateSample

FROZEN, IMPLAUSIBLE, OUTLIER = "frozen", "implausible", "outlier"

_FROZEN_PERIODS = 60
_POSSIBLE = {"degC": (-200, 2000), "kg/kg": (-0.02, 100), "%": (-5, 110), "fraction": (-0.1, 1.1)}
_NOISE_AT_AN_END = 0.02  # of its standard deviation, by which an input may read beyond its range


@dataclass
class _Watch:
    low: float
    high: float
    frozen_s: float
    lab_delay_s: float | None
    last: float = math.nan
    same_s: float = 0.0
    repeats: int = 0


class SignalValidation:
    def __init__(self, plant: Plant, process: Process) -> None:
        inputs, units = {each.name: each for each in process.inputs}, {each.name: each.unit for each in process.outputs}
        self._fixed = {name: spec.value for name, spec in plant.signals.items() if spec.value is not None}
        self._watches = {}
        for name in dict.fromkeys([*plant.signals, *inputs]):
            spec, frozen_s = plant.signals.get(name, SignalSpec()), 0.0
            if each := inputs.get(name):
                low, high = each.low - _NOISE_AT_AN_END * each.doubt, each.high + _NOISE_AT_AN_END * each.doubt
            else:
                low, high = _POSSIBLE.get(units.get(spec.output(name), ""), (-math.inf, math.inf))
                frozen_s = _FROZEN_PERIODS * plant.period_s if plant.actuators and spec.use == "filter" else 0.0
            self._watches[name] = _Watch(
                low if spec.min is None else spec.min,
                high if spec.max is None else spec.max,
                frozen_s if spec.frozen_s is None else spec.frozen_s,
                spec.lag_s if spec.sampled(name) else None,
            )

    def plausible(self, name: str, value: float) -> bool:
        return self._watches[name].low <= value <= self._watches[name].high

    def seen(self, sample: LateSample) -> None:
        """Before a restart: its device may still show it."""
        if sample.sensor in self._watches:
            self._watches[sample.sensor].last = sample.value

    def forget_samples(self) -> None:
        """Before a log's row. Its reader has left out the repeats, so an equal result is another sample."""
        for watch in self._watches.values():
            if watch.lab_delay_s is not None:
                watch.last = math.nan

    def check(self, seconds: float, readings: Mapping[str, Reading]) -> tuple[dict[str, Signal], list[LateSample]]:
        values = {name: reading.value for name, reading in readings.items()}
        return self.check_values(seconds, values, {name: reading.quality for name, reading in readings.items()})

    def check_values(
        self, seconds: float, values: Mapping[str, float], qualities: Mapping[str, str]
    ) -> tuple[dict[str, Signal], list[LateSample]]:
        """A value without a quality is good. A lab's result counts once, however long its register repeats it."""
        signals: dict[str, Signal] = {name: {"value": value, "quality": GOOD} for name, value in self._fixed.items()}
        samples = []
        for name, watch in self._watches.items():
            watch.same_s += seconds
            if name in signals or (value := values.get(name)) is None:
                continue
            if (quality := qualities.get(name, GOOD)) == GOOD and not math.isfinite(value):
                quality = NO_VALUE
            new = quality == GOOD and value != watch.last
            if new:
                watch.last, watch.same_s, watch.repeats = value, 0.0, 0
            watch.repeats += quality == GOOD
            if quality == GOOD and not watch.low <= value <= watch.high:
                quality = IMPLAUSIBLE
            elif watch.lab_delay_s is not None:
                if new:
                    samples.append(LateSample(name, value, watch.lab_delay_s))
                elif quality == NO_VALUE:
                    watch.last = math.nan
                quality = NO_SAMPLE if quality in (GOOD, NO_VALUE) else quality
            elif quality == GOOD and 0 < watch.frozen_s <= watch.same_s and watch.repeats > 10:
                quality = FROZEN
            signals[name] = {"value": value if quality == GOOD else None, "quality": quality}
        return signals, samples
