import numpy as np
import pytest

from drytwin.plantfile import load_plant
from twin.calibration.fronts import without_fronts
from twin.calibration.instrumented import Instrumented
from twin.calibration.recording import Readings, Recording

TIMES = np.arange(400.0)
SAMPLED = np.array([100.0, 201, 300])


def samples_kept(pyrometer, course):
    plant = load_plant("soy-micronizer")
    process = plant.build()
    model = Instrumented(process, plant.sensors(process), [], plant.constants)
    shown = {pyrometer: Readings(TIMES, course + np.random.default_rng(0).normal(0, 0.8, len(TIMES)))}
    shown["lab_core_temperature"] = Readings(SAMPLED, np.full(3, 150.0))
    readings = tuple(shown.get(sensor.name, Readings(np.zeros(0), np.zeros(0))) for sensor in model.sensors)
    kept = without_fronts(model, Recording(TIMES, np.tile(plant.usual_inputs(process), (len(TIMES), 1)), readings))
    return kept.readings[[sensor.name for sensor in model.sensors].index("lab_core_temperature")].times.tolist()


@pytest.mark.parametrize(
    ("pyrometer", "course", "kept"),
    [
        ("surface_temperature_3", np.where(TIMES < 200, 170, 150), [100, 300]),
        ("surface_temperature_1", np.where(TIMES < 200, 90, 70), SAMPLED),  # that front is still a minute away
        ("surface_temperature_3", np.interp(TIMES, [170, 230], [200, 140]), SAMPLED),  # the model can follow a ramp
    ],
)
def test_only_a_sample_at_a_front_is_left_out(pyrometer, course, kept):
    assert samples_kept(pyrometer, course) == list(kept)
