"""Samples that were taken just as new feed reached their place.

The model cannot place such a front to the second, and neither can the operator's watch. A fit would take the
difference for an error of the model, and widen every later band by it.
"""

import math
from dataclasses import replace

import numpy as np

from twin.calibration.instrumented import Instrumented
from twin.calibration.recording import Readings, Recording
from twin.process import columns

_NEAR = 0.05  # of the way, between a sample and a sensor that can speak for it
_MOMENT = 1 / 16  # of the residence time, about one of the model's parcels
_LEAST_STEP_SD = 10.0
_SUDDEN = 0.6  # of the change over three times as long; a ramp has a third


def without_fronts(model: Instrumented, recording: Recording) -> Recording:
    """A front shows as a step in a sensor at the sample's place."""
    process, readings = model.process, list(recording.readings)
    places = [process.outputs[columns(process.outputs)[sensor.output]].place for sensor in model.sensors]
    points = {at: place[0] for at, place in enumerate(places) if place and place[0] == place[1]}

    def at_a_front(time: float, sensor: int) -> bool:
        row = min(int(np.searchsorted(recording.times, time)), len(recording.times) - 1)
        moment_s, own = _MOMENT * process.residence_s(recording.inputs[row]), recording.readings[sensor]
        near, wide = (own.values[np.abs(own.times - time) <= reach * moment_s] for reach in (1, 3))
        least = _LEAST_STEP_SD * model.sensors[sensor].sd
        return math.isfinite(moment_s) and len(near) > 1 and float(np.ptp(near)) > max(least, _SUDDEN * np.ptp(wide))

    for lab in (at for at in points if model.sensors[at].lab):
        beside = [at for at in points if not model.sensors[at].lab and abs(points[at] - points[lab]) <= _NEAR]
        kept = np.array([not any(at_a_front(time, at) for at in beside) for time in readings[lab].times], bool)
        readings[lab] = Readings(readings[lab].times[kept], readings[lab].values[kept])
    return replace(recording, readings=tuple(readings))
