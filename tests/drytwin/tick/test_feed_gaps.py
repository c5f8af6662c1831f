"""The feed stops while the belt runs on, and the pyrometers see the bare belt."""

import copy

import numpy as np
import pytest

from drytwin.plantfile import load_plant
from drytwin.reports.ratios import RATIOS
from drytwin.tick.tracker import Tracker
from tests.bench import Bench

ZONE_S = 1 / 0.0353
PYROMETERS = [f"surface_temperature_{zone}" for zone in (1, 2, 3)]
EFFICIENCIES = [f"emitter_efficiency_{zone}" for zone in (1, 2, 3)]


@pytest.fixture(scope="module")
def settled():
    bench = Bench(seed=2, overrides={"control.mode": "observe", "simulation.weather": False})
    bench.run(120)
    return bench


def through_a_stop(bench, stop_s, belt_c, seconds):
    """The states, second by second. The gap reaches each pyrometer at the belt's speed."""
    for second in range(seconds):
        bare = [name for zone, name in enumerate(PYROMETERS, 1) if 0 < second - zone * ZONE_S < stop_s]
        bench.shown = dict.fromkeys(bare, belt_c + 0.5 * np.sin(second))
        yield bench.run(1)


# The product reads about 76, 116 and 147 °C, and the belt may read just as it does at one of the pyrometers.
@pytest.mark.parametrize(("stop_s", "belt_c"), [(20, 90), (20, 230), (60, 116), (20, 80)])
def test_a_gap_is_one_alarm_shows_no_product_and_teaches_nothing(settled, stop_s, belt_c):
    bench, before = copy.deepcopy(settled), settled.state
    states = list(through_a_stop(bench, stop_s, belt_c, 105 + stop_s))

    causes = {alarm["id"] for state in states for alarm in state["alarms"] if not alarm["caused_by"]}
    assert causes - {alarm["id"] for alarm in before["alarms"]} == {"feed"}
    assert not bench.alarms().keys() & {"feed", "filter"}
    bare = [second for second, state in enumerate(states) if state["estimates"]["core_temperature"]["value"] is None]
    assert (bare[0], bare[-1]) == pytest.approx((3 * ZONE_S, 3 * ZONE_S + stop_s), abs=4)
    assert states[round(3 * ZONE_S + stop_s / 2)]["estimates"]["throughput"]["value"] == 0
    for name, most in (*((name, 0.04) for name in EFFICIENCIES), ("feed_moisture", 0.02)):
        assert states[-1]["constants"][name]["value"] == pytest.approx(before["constants"][name]["value"], abs=most)
    core = before["estimates"]["core_temperature"]["value"]
    assert bench.estimate("core_temperature")[0] == pytest.approx(core, abs=1.5)


def test_a_step_that_no_later_pyrometer_sees_is_the_first_ones_fault(settled):
    bench = copy.deepcopy(settled)
    for _ in range(90):
        bench.shown = {PYROMETERS[0]: bench.product.sensors()[PYROMETERS[0]] + 40}
        state = bench.run(1)
    assert ("feed" in bench.alarms(), f"signal:{PYROMETERS[0]}" in bench.alarms()) == (False, True)
    was = settled.state["constants"][EFFICIENCIES[0]]["value"]
    assert state["constants"][EFFICIENCIES[0]]["value"] == pytest.approx(was, abs=0.04)
    bench.shown = {}
    assert bench.run(3)["readings"][PYROMETERS[0]]["quality"] == "good"


@pytest.mark.parametrize("zone", [1, 3])
def test_an_emitter_that_goes_dark_is_no_gap(settled, zone):
    bench = copy.deepcopy(settled)
    bench.product.impose(f"emitter_efficiency_{zone}", 0.0)
    assert "feed" not in {alarm["id"] for _ in range(45) for alarm in bench.run(1)["alarms"]}


@pytest.mark.parametrize(("before", "after"), [(0.17, 0.09), (0.09, 0.17)])
def test_a_new_lot_of_feed_is_no_gap(settled, before, after):
    earlier = copy.deepcopy(settled)
    earlier.product.impose("feed_moisture", before)
    earlier.run(200)
    for delay in (1, 3, 5):  # the front meets the model's parcels at different moments
        bench = copy.deepcopy(earlier)
        bench.run(delay)
        bench.product.impose("feed_moisture", after)
        assert "feed" not in {alarm["id"] for _ in range(100) for alarm in bench.run(1)["alarms"]}
        assert bench.state["constants"]["feed_moisture"]["value"] == pytest.approx(after, abs=0.02)


def test_a_restart_in_a_gap_goes_on_as_if_there_had_been_none(settled):
    bench, restarted = copy.deepcopy(settled), Tracker(settled.plant)
    for second, state in enumerate(through_a_stop(bench, 20, 200, 115)):
        if second == 40:
            assert restarted.restore(bench.twin.tracker.checkpoint())
        elif second > 40:
            restarted.repeat(state)
            blanked = {name: state["estimates"][name] for name in RATIOS if name in state["estimates"]}
            assert restarted.outputs() | blanked == state["estimates"]


@pytest.mark.scenario
@pytest.mark.parametrize("metered", [True, False])
def test_the_stops_of_a_line_from_another_solver(shared, metered):
    tracker = Tracker(load_plant(shared / "machines" / "infrared-line.yaml"))
    log = np.genfromtxt(shared / "machines" / "infrared-line-run-1.csv", delimiter=",", names=True)
    for row in np.flatnonzero(log["feed_rate"] < 100) if not metered else ():
        log["feed_rate"][row] = log["feed_rate"][row - 1]
    names, cores = [name for name in log.dtype.names if not name.startswith(("true_", "lab_"))], []
    for row in log:
        tracker.step(1.0, {name: {"value": float(row[name])} for name in names}, [], False)
        cores.append(tracker.outputs()["core_temperature"]["value"])
    shown, true = np.array(cores, float), log["true_core_temperature"]
    assert np.sum(np.isnan(shown) != np.isnan(true)) < 0.15 * np.isnan(true).sum()
    assert np.sqrt(np.nanmean((shown - true)[300:] ** 2)) < 2
