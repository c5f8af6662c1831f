"""Readings that are possible and yet wrong: a spike in an input, a mistyped lab result, a drifting pyrometer."""

import copy

import pytest

from tests.bench import Bench

EXIT = "surface_temperature_3"


@pytest.fixture(scope="module")
def settled():
    bench = Bench(seed=2, overrides={"control.mode": "observe", "simulation.weather": False})
    bench.run(120)
    return bench


@pytest.fixture
def bench(settled):
    return copy.deepcopy(settled)


@pytest.fixture(scope="module")
def undisturbed(settled):
    bench = copy.deepcopy(settled)
    return [bench.run(1)["estimates"]["core_temperature"]["value"] for _ in range(100)]


@pytest.mark.parametrize(
    ("name", "value", "readings"),
    [("belt_speed", 0.35, 1), ("belt_speed", 0.35, 3), ("air_temperature", 290, 1), ("feed_temperature", 99, 5)],
)
def test_a_spike_in_an_input_is_named_and_leaves_no_trace(bench, undisturbed, name, value, readings):
    bench.shown[name] = value
    bench.run(readings)
    bench.shown.clear()
    assert f"A spike in the {name.replace('_', ' ')} was left out." in bench.run(3)["warnings"]
    cores = [bench.run(1)["estimates"]["core_temperature"]["value"] for _ in undisturbed[readings + 3 :]]
    assert cores == pytest.approx(undisturbed[readings + 3 :], abs=0.3)


def test_a_real_pulse_stays(bench):
    usual = bench.held["emitter_power_3"]
    bench.held["emitter_power_3"] = 0.0
    bench.run(3)
    bench.held["emitter_power_3"] = usual
    assert [text for _ in range(10) for text in bench.run(1)["warnings"]] == []
    assert bench.estimate("surface_temperature_3")[0] == pytest.approx(
        bench.product.truth()["surface_temperature_3"], abs=1.5
    )


def test_a_lab_result_in_the_wrong_unit_is_an_alarm_and_only_a_second_one_counts(bench):
    def after(result):
        bench.twin.enter_sample("lab_moisture", result, bench.epoch, "lab")
        bench.run(1)
        return bench.estimate("moisture")[0], "doubt:lab_moisture" in bench.alarms()

    before, sd = bench.estimate("moisture")
    assert after(0.001) == (pytest.approx(before, abs=sd / 10), True)
    moved, alarmed = after(0.001)
    assert (before - 4 * sd < moved < before - sd / 2, alarmed) == (True, True)
    assert not after(bench.product.truth()["moisture"])[1]


def fouled(bench, kelvin, over_s, seconds, name=EXIT):
    """The states while a pyrometer's error grows."""
    for second in range(seconds):
        bench.shown[name] = bench.product.sensors()[name] + kelvin * min(second / over_s, 1)
        yield bench.run(1)


@pytest.fixture(scope="module")
def watchful(settled):
    bench = copy.deepcopy(settled)
    bench.run(80)
    return bench


@pytest.mark.parametrize("kelvin", [-15, 15])
def test_one_drifting_pyrometer_is_followed_only_so_far_and_a_sample_settles_it(watchful, kelvin):
    bench, (core, sd) = copy.deepcopy(watchful), watchful.estimate("core_temperature")
    states = list(fouled(bench, kelvin, 200, 230))
    assert max(abs(state["estimates"]["core_temperature"]["value"] - core) for state in states) < 8
    assert bench.estimate("core_temperature")[1] > sd + 2
    cause = bench.alarms()[f"drift:{EXIT}"]["cause"]
    assert "fouled or drifts" in cause and "emitter efficiency, zone 3" in cause
    assert bench.state["sample_advice"]["signal"] == "lab_core_temperature"

    true = bench.product.truth()["core_temperature"]
    bench.twin.enter_sample("lab_core_temperature", true, bench.epoch, "lab")
    offsets = [state["constants"][f"{EXIT}_bias"]["value"] for state in fouled(bench, kelvin, 1e-9, 60)]
    assert bench.estimate("core_temperature")[0] == pytest.approx(true, abs=1.5)
    assert offsets == pytest.approx([offsets[0]] * 60, abs=1)  # the readings cannot tell the causes apart
    assert f"drift:{EXIT}" not in bench.alarms()

    bench.shown.clear()  # the window is cleaned while the line stands
    bench.operator.restart_model = True
    value, sd = bench.run(30)["estimates"]["core_temperature"].values()
    assert abs(value - true) < 2 * sd


def test_fast_fouling_that_goes_on_is_no_failed_emitter(watchful):
    bench = copy.deepcopy(watchful)
    list(fouled(bench, -30, 150, 170))
    assert bench.alarms()[f"drift:{EXIT}"]["priority"] == "high"
    assert bench.estimate(EXIT)[0] == pytest.approx(bench.product.truth()[EXIT], abs=8)


def test_a_cleaned_window_ends_the_suspicion(watchful):
    bench = copy.deepcopy(watchful)
    list(fouled(bench, -10, 120, 130))
    assert f"drift:{EXIT}" in bench.alarms()
    bench.shown.clear()
    bench.run(90)
    assert f"drift:{EXIT}" not in bench.alarms()
    assert bench.estimate("core_temperature") == pytest.approx(watchful.estimate("core_temperature"), abs=1.5)


@pytest.mark.parametrize(("zone", "alarms"), [(2, set()), (3, {f"drift:{EXIT}"})])
def test_a_failed_emitter_is_followed_in_full(watchful, zone, alarms):
    bench, name = copy.deepcopy(watchful), f"emitter_efficiency_{zone}"
    bench.product.impose(name, 0.75 * bench.product.conditions()[name])
    bench.run(120)
    assert {each for each in bench.alarms() if each.startswith("drift")} == alarms
    assert bench.estimate(EXIT)[0] == pytest.approx(bench.product.truth()[EXIT], abs=1.5)


@pytest.mark.scenario
def test_in_automatic_a_fouling_window_burns_no_bean():
    bench = Bench(seed=2, overrides={"simulation.weather": False})
    bench.run(10)
    bench.operator.request_mode("automatic", "operator")
    assert bench.run(390)["mode"]["actual"] == "automatic"
    hottest = [bench.product.truth()["max_temperature"] for _ in fouled(bench, -15, 300, 600)]
    assert max(hottest) < 163
    assert f"drift:{EXIT}" in bench.alarms()
