"""The countdowns that the screen shows."""

from drytwin.live.outlook import forecast
from drytwin.plantfile import load_plant
from drytwin.tick.tracker import Tracker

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
