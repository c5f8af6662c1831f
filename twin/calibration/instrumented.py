"""A process with its instruments: what they would have shown, for many guesses at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from twin.calibration.nuisance import Nuisance
from twin.calibration.recording import Steps
from twin.constants import Prior, Tuning
from twin.process import Process, columns
from twin.sensors import Sensor
from twin.spec import Array, Mask

_CHUNK = 512  # steps whose constants are worked out together


class Instrumented:
    """`sensors` stay with the plant. `probes` were there for these runs only, and so was their bias."""

    def __init__(
        self, process: Process, sensors: Sequence[Sensor], probes: Sequence[Sensor], tunings: Mapping[str, Tuning]
    ) -> None:
        self.process, self.sensors = process, (*sensors, *probes)
        self._seen = [columns(process.outputs)[sensor.output] for sensor in self.sensors]
        self.units = [process.outputs[output].unit for output in self._seen]
        biases = [sensor.bias(unit) for sensor, unit in zip(self.sensors, self.units, strict=True)]
        own = [replace(bias, per_run=True) for bias in biases[len(sensors) :]]
        self.prior = Prior([*process.constants, *biases[: len(sensors)], *own], tunings)
        self._lags = np.array([sensor.lag_s for sensor in self.sensors])
        self._floors = np.array([0 if c.scale == "share" else -np.inf for c in self.prior.constants])

    def course(self, steps: Steps, empty: bool, deviations: Array, nuisance: Nuisance, values: Array) -> Array:
        """`[time, sensor, member]`, for the plant's `deviations[member, constant]` and the run's `values`."""
        process, members = self.process, len(deviations)
        shown = np.empty((len(steps.times), len(self.sensors), members))
        middles = np.append(steps.times[0], (steps.times[1:] + steps.times[:-1]) / 2)
        with np.errstate(all="ignore"):  # a wild guess may overflow; it then loses to the others
            for index, constants in enumerate(self._constants(middles, deviations, nuisance, values)):
                inputs = steps.inputs[index : index + 1].repeat(members, axis=0)
                if index == 0:
                    states = process.start(constants, inputs, empty)
                    lagged = process.observe(states, constants, inputs)[:, self._seen]
                else:
                    seconds = float(steps.times[index] - steps.times[index - 1])
                    process.advance(states, constants, steps.held[index - 1 : index].repeat(members, axis=0), seconds)
                    seen = process.observe(states, constants, inputs)[:, self._seen]
                    behind = self._lags / (self._lags + seconds) * (lagged - seen)
                    lagged = seen + np.where(np.isfinite(behind), behind, 0)
                shown[index] = (lagged + constants[:, len(process.constants) :]).T
        return shown

    def known(self, steps: Steps, empty: bool) -> Mask:
        """`[time, sensor]`: whether the model can tell the reading, as it cannot before the first product arrives."""
        process, constants = self.process, self.prior.centres[None].copy()
        unfed = process.doubt(process.start(constants, steps.inputs[:1], True)[0])
        states, fed, known = process.start(constants, steps.inputs[:1], empty), unfed == 0, []
        for index, inputs in enumerate(steps.inputs):
            if index:
                seconds = float(steps.times[index] - steps.times[index - 1])
                process.advance(states, constants, steps.held[index - 1 : index], seconds)
            if not fed.all():
                fed |= process.doubt(states[0]) < unfed
            known.append((fed & np.isfinite(process.observe(states, constants, inputs[None])[0]))[self._seen])
        return np.array(known)

    def _constants(self, times: Array, deviations: Array, nuisance: Nuisance, values: Array) -> Iterator[Array]:
        for first in range(0, len(times), _CHUNK):
            chunk = times[first : first + _CHUNK]
            moved = np.tile(deviations, (len(chunk), 1, 1))
            moved[..., nuisance.columns] += nuisance.at(values, chunk)
            yield from np.maximum(self.prior.corrections(moved), self._floors)
