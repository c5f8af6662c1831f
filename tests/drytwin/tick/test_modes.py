"""What takes the twin out of automatic, and what it writes in each mode."""

import math
from concurrent.futures import Future

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.planner import PlanFailed, Planner
from controllers.planner.target import SteadyStateTarget
from drivers.fieldbus.snapshot import DeviceHealth
from drytwin.station import Refused
from tests.bench import Bench
from twin.causes import Cause
from twin.estimator.estimates import Estimates

LAMPS = [f"emitter_power_{zone}" for zone in (1, 2, 3)]


def automatic(**options):
    bench = Bench(**options)
    bench.run(5)
    bench.operator.request_mode("automatic", "ann")
    assert bench.run(12)["mode"] == {"requested": "automatic", "actual": "automatic", "cause": None}
    return bench


def assert_left(bench, *words):
    mode = bench.state["mode"]
    assert (mode["requested"], mode["actual"]) == ("automatic", "advise")
    assert all(word in mode["cause"] and word in bench.alarms()["automatic"]["cause"] for word in words)
    assert [(e["who"], e["old"], e["new"]) for e in bench.events if e["kind"] == "mode"][-1] == (
        "guard",
        "automatic",
        "advise",
    )


@pytest.mark.parametrize(
    ("value", "ticks", "word"), [(math.nan, 5, "no value"), (3276.7, 5, "implausible"), (300.0, 6, "outlier")]
)
def test_a_bad_sensor_ends_automatic_and_only_an_operator_brings_it_back(value, ticks, word):
    bench = automatic(overrides={"control.on_trip": "hold"})
    bench.shown["surface_temperature_2"] = value
    bench.run(ticks)
    assert_left(bench, "surface temperature, zone 2", word)
    with pytest.raises(Refused, match=word):
        bench.operator.request_mode("automatic", "ann")
    bench.shown, written = {}, len(bench.orders)
    assert bench.run(20)["mode"]["actual"] == "advise"
    assert len(bench.orders) == written
    bench.operator.request_mode("automatic", "ann")
    assert bench.run(1)["mode"]["actual"] == "automatic"
    assert "automatic" not in bench.alarms()


def test_a_frozen_sensor_ends_automatic():
    bench = automatic(overrides={"signals.surface_temperature_1.frozen_s": 15})
    bench.shown["surface_temperature_1"] = bench.state["readings"]["surface_temperature_1"]["value"]
    bench.run(17)
    assert_left(bench, "frozen")


def test_one_spike_or_one_lost_reading_does_not():
    bench = automatic()
    for value in (250.0, math.nan):
        before = bench.estimate("core_temperature")[0]
        bench.shown["surface_temperature_3"] = value
        bench.run(1)
        assert bench.estimate("core_temperature")[0] == pytest.approx(before, abs=1)
        bench.shown = {}
        assert bench.run(3)["mode"]["actual"] == "automatic"


def test_a_dead_device_is_one_alarm_however_many_signals_it_holds():
    bench = Bench()
    bench.run(5)
    bench.health["plc"] = DeviceHealth(False, False, "no connection", None)
    bench.run(6)
    assert [name for name in bench.alarms() if not name.startswith("limit")] == ["device:plc"]


def test_a_diverging_filter_ends_automatic():
    bench = automatic()
    bench.product.impose("emitter_efficiency_2", 0.0)
    while bench.state["mode"]["actual"] == "automatic" and bench.twin.sequence < 200:
        bench.run(1)
    assert_left(bench, "diverges", "emitter_efficiency_2")
    assert bench.state["proposals"] == []


def test_a_filter_that_stays_diverged_on_a_belt_starts_anew(monkeypatch):
    bench = Bench()
    bench.run(1)
    monkeypatch.setattr(Estimates, "divergence", lambda *_: Cause("sensor_not_followed", name="probe"))
    assert [tick for tick in range(320) if bench.run(1)["fresh"]] == [300]


def test_a_failed_read_back_ends_automatic():
    bench = automatic()
    bench.deaf = set(bench.held)
    bench.operator.change_goal(None, {"core_temperature": 146}, {}, "ann")
    bench.run(12)
    assert_left(bench, "reads back")


def test_local_mode_ends_automatic_and_bars_writes():
    bench = automatic()
    bench.health["drive"] = DeviceHealth(True, False, "local mode", 0.001)
    bench.run(1)
    assert_left(bench, "drive", "local mode")
    with pytest.raises(Refused, match="local mode"):
        bench.operator.apply({"belt_speed": 0.04}, "ann")


def test_a_change_at_the_panel_ends_automatic_and_stands():
    bench = automatic()
    bench.held["air_temperature"] = 55.0
    bench.run(15)
    assert_left(bench, "air temperature", "panel")
    assert bench.held["air_temperature"] == 55
    assert [(e["subject"], e["new"]) for e in bench.events if e["who"] == "panel"] == [("air_temperature", 55)]


@pytest.mark.parametrize("error", [PlanFailed("the solver gave up"), ZeroDivisionError("a bug")])
def test_repeated_solver_failure_ends_automatic_and_writes_nothing(monkeypatch, error):
    bench = automatic(overrides={"control.on_trip": "hold"})
    bench.run(4)

    def failing(*_):
        raise error

    monkeypatch.setattr(Planner, "plan", failing)
    written = len(bench.orders)
    bench.run(17)
    assert_left(bench, "planner", str(error))
    assert len(bench.orders) == written


def test_a_late_plan_is_never_written():
    class Slow:
        jobs = []

        def submit(self, function, *arguments):
            self.jobs.append((future := Future(), function(*arguments)))
            return future

    bench = Bench(executor=Slow(), overrides={"control.mode": "observe"})
    bench.run(1)
    bench.operator.request_mode("automatic", "ann")
    bench.run(7)
    [(future, plan)] = Slow.jobs
    assert plan.move != bench.held
    future.set_result(plan)
    bench.run(3)
    assert bench.orders == []


@pytest.mark.parametrize("mode", ["advise", "automatic"])
def test_a_stopped_belt_takes_the_emitters_to_their_fallback_at_the_next_tick(mode):
    bench = automatic()
    bench.operator.request_mode(mode, "ann")
    bench.shown["belt_speed"] = 0.0
    state = bench.run(1)
    assert [bench.held[lamp] for lamp in LAMPS] == [0, 0, 0]
    assert state["mode"]["actual"] == "advise"
    assert "belt" in bench.alarms()
    with pytest.raises(Refused, match="belt stands still"):
        bench.operator.apply({"emitter_power_1": 50}, "ann")


def test_observe_writes_nothing_at_all():
    bench = Bench(overrides={"control.mode": "observe"})
    bench.run(10)
    with pytest.raises(Refused, match="only observes"):
        bench.operator.apply({"air_temperature": 70}, "ann")
    bench.shown["belt_speed"] = 0.0
    assert bench.run(5)["proposals"] == []
    assert bench.orders == []
    assert not bench.twin.tick(bench.epoch + 1, 1, {}, {}).beat


def test_transfers_are_bumpless():
    bench = Bench()
    bench.held |= {"emitter_power_1": 40.0, "belt_speed": 0.06}
    bench.run(5)
    bench.operator.request_mode("automatic", "ann")
    bench.run(11)
    assert bench.orders
    assert all(abs(o.value - o.old) <= bench.plant.actuators[o.name].move * 1.000001 for o in bench.orders)
    held = dict(bench.held)
    bench.operator.request_mode("advise", "ann")
    bench.run(11)
    assert bench.held == held


def test_an_actuator_left_to_the_operator_is_theirs_alone_even_in_automatic():
    bench = automatic(overrides={"actuators.belt_speed.by": "operator"})
    bench.operator.apply({"belt_speed": 0.0368}, "ann")
    assert bench.run(12)["mode"]["actual"] == "automatic"
    assert [(order.who, order.value) for order in bench.orders if order.name == "belt_speed"] == [
        ("ann", pytest.approx(0.0368))
    ]
    with pytest.raises(Refused, match="In automatic"):
        bench.operator.apply({"emitter_power_1": 50}, "ann")


SIGNALS = [
    *LAMPS,
    "belt_speed",
    "air_temperature",
    "feed_temperature",
    "surface_temperature_1",
    "surface_temperature_3",
    "lab_moisture",
]
wild = st.one_of(st.floats(), st.floats(0, 400), st.floats(0, 0.5))


@pytest.mark.scenario
@settings(max_examples=25)
@given(st.lists(st.tuples(st.dictionaries(st.sampled_from(SIGNALS), wild), st.integers(1, 6)), max_size=6))
def test_no_readings_get_a_value_outside_the_limits_to_a_device(story):
    bench = Bench()
    for shown, ticks in [({}, 1), *story]:
        bench.shown = shown
        for _ in range(ticks):
            bench.run(1)
            if bench.operator.hindrance is None:
                bench.operator.request_mode("automatic", "ann")
    actuators = bench.plant.actuators
    assert all(actuators[order.name].min <= order.value <= actuators[order.name].max for order in bench.orders)
    assert bench.state["estimates"]


@pytest.mark.parametrize("objective", ["hold", "least-energy"])
def test_accepting_a_proposal_does_not_spoil_the_product_that_is_on_the_belt(objective, monkeypatch):
    """The best settings move heat between zones. Taken in one go, they would leave some beans at 137 °C."""
    monkeypatch.setattr(SteadyStateTarget, "likely_to_help", lambda _, advice, present: advice)
    goal = {"control.objective": objective, "control.targets.core_temperature": 152.8}
    bench = Bench(overrides={"simulation.weather": False, "simulation.mismatch": [0, 0]} | goal)
    [proposal] = bench.run(12)["proposals"]
    bench.operator.accept(proposal["id"], "ann")
    cores = [bench.run(1) and bench.product.truth()["core_temperature"] for _ in range(150)]
    assert bench.held != bench.plant.local_setpoints()
    assert 145 < min(cores) <= max(cores) < 155
