import numpy as np
import pytest

from benchmarks.twins import errors
from tests.bench import Bench
from twin.constants import Constant
from twin.estimator import Estimator
from twin.estimator.estimates import Estimates
from twin.process import Input, Output
from twin.sensors import LateSample, Sensor

QUIET = {"control.mode": "observe"}
DRIVE = np.array([1.0])


class Ramp:
    """level' = drive + slope, a linear process whose filter has a closed form."""

    inputs = (Input("drive", "", -10, 10, doubt=1),)
    outputs = (Output("level", ""), Output("double", ""))
    continuous, weights, caveats = False, np.ones(1), ()

    def __init__(self, held=False):
        self.constants = (Constant("start", 3, scale="offset"), Constant("slope", 0.2, scale="offset", held=held))

    def start(self, constants, inputs, empty=False):
        return constants[:, :1].copy()

    def advance(self, states, constants, inputs, seconds):
        states[:, 0] += seconds * (inputs[:, 0] + constants[:, 1])

    def observe(self, states, constants, inputs):
        return states * [1, 2]

    def doubt(self, state):
        return np.zeros(2)


SENSORS = [Sensor("level", "level", 0.5), Sensor("double", "double", 2.0), Sensor("lab", "level", 0.1, lab=True)]


def filtered(readings, process=None, late=()):
    estimator = Estimator(process or Ramp(), SENSORS, {}, 1.0)
    belief = estimator.start(DRIVE, readings[0])
    for time, row in enumerate(readings):
        belief = estimator.update(estimator.predict(belief, 1, DRIVE) if time else belief, row)
    return Estimates(estimator, {}), estimator.update(belief, np.full(3, np.nan), late)


def noisy(count):
    random, level = np.random.default_rng(4), 2 + 1.1 * np.arange(count)
    readings = np.column_stack(
        [level + random.normal(0, 0.4, count), 2 * level + random.normal(0, 1.5, count), level * np.nan]
    )
    readings[random.random(readings.shape) < 0.4] = np.nan
    return readings


def test_it_equals_bayesian_least_squares_with_missing_and_late_readings():
    readings = noisy(100)
    estimates, belief = filtered(readings, late=[LateSample("lab", 2 + 1.1 * 52.5, 46.5)])
    facts = [(1 / 3, 0, 0), (0, 1 / 0.2, 0), np.array([1, 52.5, 2 + 0.1 * 52.5]) / 0.1]
    for time, (level, double, _) in enumerate(readings):
        facts += [np.array([1, time, level - time]) / 0.5, np.array([2, 2 * time, double - 2 * time]) / 2]
    facts = np.array([fact for fact in facts if np.isfinite(fact).all()])
    covariance, now = np.linalg.inv(facts[:, :2].T @ facts[:, :2]), np.array([1, 99])
    values, sds = estimates.outputs(belief)
    assert values[0] == pytest.approx(99 + now @ covariance @ facts[:, :2].T @ facts[:, 2], abs=1e-6)
    assert sds[0] == pytest.approx(np.sqrt(now @ covariance @ now), rel=1e-5)


def test_a_consider_parameter_keeps_its_value_and_its_uncertainty():
    estimates, belief = filtered(noisy(100), Ramp(held=True))
    assert estimates.constants(belief)["slope"] == pytest.approx((1, 0.2))
    value, sd = (each[0] for each in estimates.outputs(belief))
    assert abs(value - (2 + 1.1 * 99)) < 2 * sd < 2


def test_readings_that_wait_for_the_modes_keep_their_own_weights():
    class Doubtful(Ramp):
        continuous = True

        def residence_s(self, inputs):
            return 1000.0

        def doubt(self, state):
            return np.full(2, 10.0 * (state[0] < 4.5))

    class Prompt(Doubtful):
        continuous = False

    readings = np.full((9, 3), np.nan)
    readings[1:, 0] = np.arange(1, 9) + 8.0 * (np.arange(1, 9) <= 4)  # far off while the model is in doubt
    (estimates, waited), (_, at_once) = (filtered(readings, process) for process in (Doubtful(), Prompt()))
    assert waited.caught_up_s == 8
    assert estimates.outputs(waited)[0] == pytest.approx(estimates.outputs(at_once)[0], abs=0.05)


def test_an_outlier_counts_for_nothing():
    clean, spiked = noisy(60), noisy(60)
    clean[40, 0], spiked[40, 0] = np.nan, 1e6
    (estimates, one), (_, other) = filtered(clean), filtered(spiked)
    assert np.array_equal(estimates.outputs(one), estimates.outputs(other))


def test_it_tracks_a_failed_lamp_in_its_own_zone():
    bench = Bench(seed=11, overrides=QUIET | {"simulation.weather": False})
    before = bench.run(200)["constants"]
    bench.product.impose("emitter_efficiency_2", 0.75 * bench.product.conditions()["emitter_efficiency_2"])
    after = bench.run(200)["constants"]
    names = [f"emitter_efficiency_{zone}" for zone in (1, 2, 3)]
    assert [after[name]["value"] / before[name]["value"] for name in names] == pytest.approx([1, 0.75, 1], abs=0.06)


def test_it_sees_wetter_feed_before_that_reaches_the_exit():
    bench = Bench(seed=12, overrides=QUIET | {"simulation.weather": False})
    bench.run(320)
    feed, core = bench.estimate("feed_moisture")[0], bench.product.truth()["core_temperature"]
    bench.product.impose("feed_moisture", bench.product.conditions()["feed_moisture"] + 0.04)
    bench.run(75)
    assert bench.product.truth()["core_temperature"] == pytest.approx(core, abs=0.1)
    assert bench.estimate("feed_moisture")[0] - feed == pytest.approx(0.04, abs=0.015)


def test_uncertainty_grows_while_the_sensors_are_silent():
    bench = Bench(overrides=QUIET)
    bench.run(150)
    before = bench.estimate("surface_temperature")[1]
    bench.shown = {f"surface_temperature_{zone}": np.nan for zone in (1, 2, 3)}
    bench.run(200)
    assert bench.estimate("surface_temperature")[1] > 3 * before


@pytest.mark.parametrize(
    ("name", "hours", "limit_k"),
    [("walnut-dryer", 8, 1), ("rapeseed-drum", 2, 2), ("tray-evaporator", 5, 1), ("milk-pallet", 48, 1)],
)
@pytest.mark.scenario
def test_each_twin_against_its_mismatched_plant(name, hours, limit_k):
    """A short form of benchmarks/twins.py."""
    found = np.concatenate([errors(name, seed, hours * 3600)["core_temperature"] for seed in (21, 22)])
    assert np.sqrt(np.mean(found[:, 0] ** 2)) < limit_k
    assert np.mean(np.abs(found[:, 0]) <= 2 * found[:, 1]) >= 0.85


@pytest.mark.scenario
def test_noise_alone_teaches_it_nothing():
    """The plant is the model, and calm. Slopes taken at a jittering mean would raise its heat transfer by half."""
    bench = Bench(overrides=QUIET | {"simulation.weather": False, "simulation.mismatch": [0, 0]})
    constants = bench.run(2400)["constants"]
    assert constants["heat_transfer"]["value"] == pytest.approx(15, rel=0.1)
    assert bench.estimate("core_temperature")[0] == pytest.approx(bench.product.truth()["core_temperature"], abs=1)
