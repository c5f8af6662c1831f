"""Noisy inputs are smoothed, but their small real changes must reach the model."""

import math
from dataclasses import replace

import numpy as np
import pytest

from drytwin.plantfile import load_plant
from drytwin.tick.tracker import Tracker
from drytwin.trial import trial
from simulators.plants import build
from twin.estimator.smoothing import InputSmoothing
from twin.process import AIR_TEMPERATURE

SD = 0.15


def error_after_smoothing(step_sd, stated_sd=SD, measured=AIR_TEMPERATURE):
    """RMS against a true input that walks at random, once the gain has settled."""
    noise, smoothing = np.random.default_rng(0), InputSmoothing([measured], {measured.name: stated_sd}, 1.0)
    truth = noise.normal(0, step_sd, 12_000).cumsum()
    smoothed = [np.zeros(1)]
    for reading in truth + noise.normal(0, SD, len(truth)):
        smoothed.append(smoothing.smoothed(smoothed[-1], np.array([reading]), 1.0))
    return math.sqrt(np.mean((np.ravel(smoothed[1:]) - truth)[2000:] ** 2))


def kalman_error(step_sd):
    """The least that any filter can reach on a random walk, from the steady Riccati equation."""
    return math.sqrt(math.sqrt(step_sd**4 / 4 + step_sd**2 * SD**2) - step_sd**2 / 2)


@pytest.mark.parametrize("stated_sd", [SD, 4 * SD])
@pytest.mark.parametrize("step_sd", [0.02, 0.05, 0.1])
def test_a_wandering_input_is_followed_nearly_as_well_as_it_can_be(step_sd, stated_sd):
    assert error_after_smoothing(step_sd, stated_sd) < 1.2 * kalman_error(step_sd)


def test_a_steady_input_loses_most_of_its_noise():
    assert error_after_smoothing(0) < 0.4 * SD


def test_the_feed_keeps_its_strong_smoothing():
    assert error_after_smoothing(0, measured=replace(AIR_TEMPERATURE, seen_late=True)) < error_after_smoothing(0)


def walnuts(ticks):
    """The readings of a batch whose thermostat is trimmed by a tenth of a kelvin or two each minute."""
    plant, trims = load_plant("walnut-dryer"), np.random.default_rng(1)
    held = {"air_temperature": 27.5, "air_speed": 2, "vibration": 100}
    product = build(plant.simulation, held, 303)
    for tick in range(ticks):
        if tick % 6 == 0:
            held["air_temperature"] = trims.normal(27.5, 0.15)
        shown = {name: value for name, value in product.sensors().items() if math.isfinite(value)}
        yield {name: {"value": value, "quality": "good"} for name, value in shown.items()}
        product.advance(plant.period_s, held)


def test_a_restart_keeps_the_gains():
    tracker, restarted = Tracker(plant := load_plant("walnut-dryer")), Tracker(plant)
    for tick, readings in enumerate(walnuts(120)):
        if tick == 100:
            assert restarted.restore(tracker.checkpoint())
        for each in (tracker, restarted)[: 1 + (tick >= 100)]:
            each.step(plant.period_s, readings, [], False)
    assert restarted.outputs() == tracker.outputs()


@pytest.mark.scenario
def test_the_twins_own_trims_do_not_make_a_batch_seem_to_stop_drying():
    """Under a fixed gain this batch's filter diverges, and calls it done at half the moisture."""
    figures = trial("walnut-dryer", "twin", [303]).figures
    assert figures["trips"] == 0
    assert figures["moisture_final"] == pytest.approx(0.1111, abs=0.025)  # two points of wet basis
