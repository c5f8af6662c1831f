"""Where the twin leaves the plant after a trip and at a clean stop. The simulated plant judges the product."""

import math

import pytest

from controllers.handover import TrustedSettings
from controllers.spec import Travel
from drivers.fieldbus.snapshot import DeviceHealth
from tests.bench import Bench

CALM = {"simulation.weather": False, "simulation.mismatch": [0, 0]}
TRANSIENT = {"emitter_power_1": 92.0, "emitter_power_2": 81.0, "emitter_power_3": 53.0, "belt_speed": 0.029}


def caught_in(move, seconds, overrides=None):
    """In automatic, with the recipe trusted, after `move` has stood for a while."""
    bench = Bench(overrides=CALM | (overrides or {}))
    bench.run(5)
    bench.operator.request_mode("automatic", "ann")
    bench.run(1)
    planning = bench.twin.planning
    planning.step, step = lambda *_: bench.twin.supervisor.lateness.planned(), planning.step
    bench.operator.guard.ask(move, "twin", "a transient move")
    bench.run(seconds)
    planning.step = step
    assert {name: bench.held[name] for name in move} == pytest.approx(move, rel=0.01)
    return bench


def hottest_core(bench, ticks):
    return max(bench.run(1) and bench.product.truth()["core_temperature"] for _ in range(ticks))


def test_a_trip_ramps_back_to_the_trusted_settings_and_says_so():
    bench = caught_in(TRANSIENT, 20)
    written, bench.shown["surface_temperature_2"] = len(bench.orders), math.nan
    bench.twin.supervisor.trip("a test")
    assert bench.run(2)["mode"]["settling"]
    assert "ramping to its last trusted settings" in bench.alarms()["automatic"]["cause"]
    assert hottest_core(bench, 150) < 160
    assert bench.held == pytest.approx(bench.plant.local_setpoints(), rel=0.002)
    assert "settling" not in bench.state["mode"]
    assert "has gone back" in bench.alarms()["automatic"]["cause"]
    assert all(abs(o.value - o.old) <= bench.plant.actuators[o.name].move * 1.000001 for o in bench.orders[written:])


def test_with_hold_a_trip_leaves_the_move_standing():
    bench = caught_in(TRANSIENT, 20, {"control.on_trip": "hold"})
    held, bench.shown["surface_temperature_2"] = dict(bench.held), math.nan
    bench.twin.supervisor.trip("a test")
    assert hottest_core(bench, 120) > 165
    assert bench.held == held


@pytest.mark.parametrize("how", ["panel", "local mode", "screen"])
def test_the_twin_holds_still_once_a_person_takes_over(how):
    bench = caught_in(TRANSIENT, 20)
    bench.twin.supervisor.trip("a test")
    bench.run(1)
    if how == "panel":
        bench.held["air_temperature"] = 70.0
    elif how == "local mode":
        bench.health["thermostat"] = DeviceHealth(True, False, "local mode", 0.001)
    else:
        bench.operator.apply({"air_temperature": 78}, "ann")
    written = len(bench.orders)
    bench.run(12)
    assert [order for order in bench.orders[written:] if order.who == "twin"] == []
    assert bench.held["belt_speed"] < 0.033


def test_a_device_that_was_away_is_settled_when_it_is_back():
    bench = caught_in(TRANSIENT, 20)
    bench.health["drive"] = DeviceHealth(False, False, "no connection", None)
    bench.twin.supervisor.trip("a test")
    bench.run(15)
    assert (bench.held["emitter_power_1"], bench.held["emitter_power_3"]) == pytest.approx((75, 53))
    bench.health = {}
    bench.run(25)
    assert bench.held["belt_speed"] == pytest.approx(0.0353, rel=0.002)


def test_a_clean_stop_raises_the_last_zone_only_when_the_hot_beans_have_passed_it():
    bench = caught_in({"emitter_power_1": 100.0, "emitter_power_2": 95.0, "emitter_power_3": 35.0}, 90)
    supervisor = bench.twin.supervisor
    supervisor.begin_stop()
    assert {name for name in supervisor.to_hand_back() if "power" in name} == {"emitter_power_1", "emitter_power_2"}
    assert 60 < supervisor.wait_before_stop_s() < 100
    bench.run(1)
    assert max(bench.run(1) and bench.product.truth()["max_temperature"] for _ in range(110)) < 160
    assert bench.held == pytest.approx(bench.plant.local_setpoints(), rel=0.002)
    assert bench.state["mode"] == {"requested": "advise", "actual": "advise", "cause": None}


def test_settings_earn_trust_by_standing_while_nothing_is_wrong():
    trusted = TrustedSettings({"lamp": Travel(min=0, max=100)}, proof_s=60)

    def offered(lamp, seconds, sound=True):
        for _ in range(seconds // 5):
            trusted.age(5, sound)
            trusted.offer({"lamp": lamp}, {"lamp": 75}, chance_now=0.9)
        return trusted.settings["lamp"]

    assert offered(80, 50) == 75
    assert offered(90, 50) == 75
    assert offered(90, 200, sound=False) == 75
    assert offered(90, 65) == 90
    for lamp in (40, 50, 60, 50, 40, 50, 60, 50, 40, 100):  # none of these stands, and the 90 grows old
        latest = offered(lamp, 20)
    assert latest == 50
