"""The countdowns that the screen shows."""

from threading import Condition
from types import SimpleNamespace

import pytest

from drytwin.live.console import Console
from drytwin.live.forecast import forecast
from drytwin.plantfile import load_plant
from drytwin.reports.ratios import Flow
from drytwin.tick.tracker import Tracker
from tests.bench import Bench

TARGET = 0.1111


def outlook(moisture, humidity):
    """A fresh bed's moisture by the second, and the seconds to its target."""
    plant = load_plant("walnut-dryer").changed({"body.initial.moisture": moisture})
    tracker, air = Tracker(plant), {"air_temperature": 27, "air_humidity": humidity, "air_speed": 1, "vibration": 50}
    tracker.step(plant.period_s, {name: {"value": value} for name, value in air.items()}, [], fresh=True)
    found = forecast(plant, tracker.estimates, tracker.belief, 0, plant.control, {})
    (seconds,) = [each["seconds"] for each in found["countdowns"] if each["kind"] == "target"]
    return dict(zip(found["epoch"], (each["value"] for each in found["estimates"]["moisture"]), strict=True)), seconds


def test_a_batch_reaches_its_target_where_its_forecast_crosses_it():
    course, seconds = outlook(0.3, humidity=28)
    assert {moisture > TARGET for at, moisture in course.items() if at < seconds} == {True}
    assert {moisture > TARGET for at, moisture in course.items() if at > seconds} == {False}


def test_a_batch_that_takes_up_water_never_reaches_its_target():
    course, seconds = outlook(0.13, humidity=95)
    assert TARGET < course[0] < course[max(course)]
    assert seconds is None


def seconds_to_the_limit(target):
    """Of a fresh bed that passes 26 °C only after some hours of drying."""
    changes = {"control.targets.moisture": target, "control.limits.max_temperature.max": 26}
    plant = load_plant("walnut-dryer").changed(changes)
    tracker, air = Tracker(plant), {"air_temperature": 27, "air_humidity": 28, "air_speed": 1, "vibration": 50}
    tracker.step(plant.period_s, {name: {"value": value} for name, value in air.items()}, [], fresh=True)
    found = forecast(plant, tracker.estimates, tracker.belief, 0, plant.control, {})
    return next(each["seconds"] for each in found["countdowns"] if each["kind"] == "limit")


def test_a_limit_counts_only_until_the_batch_ends():
    assert seconds_to_the_limit(TARGET) > 0
    assert seconds_to_the_limit(0.6) is None


@pytest.mark.parametrize(
    ("changes", "unavoidable"),
    [
        ({}, False),
        ({"control.horizon_s": 14400}, False),  # only the target is out of reach
        ({"actuators.air_temperature.min": 34}, True),
        ({"actuators.air_temperature.by": "operator"}, True),
    ],
)
def test_a_limit_is_unavoidable_in_automatic_only_if_the_air_cannot_be_cooled(changes, unavoidable):
    """Drying kernels approach the air's 34 °C, and may reach 28 °C."""
    bench = Bench("walnut-dryer", overrides={"actuators.air_temperature.usual": 34, "recipes": None, **changes})
    console = Console(
        SimpleNamespace(twin=bench.twin, flow=Flow(), lock=Condition(), record=SimpleNamespace(path=None)), None
    )

    def limit_in(mode):
        bench.operator.request_mode(mode, "ann")
        bench.twin.planning.hurry()
        bench.run(1)
        return next(each for each in console.what_if({})["countdowns"] if each["kind"] == "limit")

    bench.operator.request_mode("observe", "ann")
    bench.run(2)
    limit = limit_in("automatic")
    assert (limit["seconds"] > 0, limit["unavoidable"]) == (True, unavoidable)
    assert not limit_in("observe")["unavoidable"]
