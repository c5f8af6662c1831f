"""Lab results in a replay and a calibration: each counts once, for the time at which its sample was taken."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

from drivers.reading import Reading
from drytwin import calibrate, load_plant
from drytwin.record import Record
from drytwin.replays import replay
from drytwin.replays.scoring import Past
from drytwin.tick import Twin
from tests.drytwin.calibration.support import TIMES, exact_rod, rod_file, write_log
from tests.states import START

LAB, LAG_S, ROWS = "lab_core_temperature", 62, 60
AIR, CORE = (exact_rod()[name][:ROWS] for name in ("air_temperature", "core_temperature"))


def rod(tmp_path, use, name=LAB, lag_s=LAG_S):
    return load_plant(rod_file(tmp_path / f"{use}.yaml", signals={name: {"use": use, "lag_s": lag_s}}))


def shown(results, rows):
    """A column in which each result stands for so many rows."""
    column = np.full(ROWS, np.nan)
    for row, value in results.items():
        column[row : row + rows] = value
    return column


def logged(tmp_path, column, name=LAB):
    return write_log(tmp_path / "log.csv", {"time": TIMES[:ROWS], "air_temperature": AIR, name: column})


def recorded(tmp_path, plant, column):
    twin = Twin(plant)
    with Record(tmp_path / "record.sqlite") as record:
        for time, air, lab in zip(START + TIMES, AIR, column, strict=False):
            readings = {"air_temperature": Reading(air, time), LAB: Reading(lab, time)}
            record.append(twin.tick(time, 5.0, readings, {}).state)
    return record.path


def figures(result, name=LAB):
    return result.runs[0][1].scores[name].figures()


# The core warms by over 10 K in LAG_S, and the exact series says what it was when each sample was taken.
LATE = {row: np.interp(TIMES[row] - LAG_S, TIMES[:ROWS], CORE) for row in (25, 40)}


@pytest.mark.parametrize("rows", [1, 10, ROWS])
def test_a_scored_result_meets_the_estimate_of_its_sample_once(tmp_path, rows):
    found = figures(replay(rod(tmp_path, "score"), logged(tmp_path, shown(LATE, rows))))
    assert (found["count"], found["worst"]) == (2, approx(0, abs=0.2))


@pytest.mark.parametrize(("use", "anew"), [("score", False), ("score", True), ("monitor", False), ("filter", True)])
def test_so_does_one_in_a_record(tmp_path, use, anew):
    record = recorded(tmp_path, rod(tmp_path, use), shown(LATE, 10))
    found = figures(replay(rod(tmp_path, "score"), record, anew=anew))
    assert (found["count"], found["worst"]) == (2, approx(0, abs=0.2))


def test_a_sample_from_before_the_window_is_neither_scored_nor_fitted(tmp_path):
    plant, log = rod(tmp_path, "score"), logged(tmp_path, shown(LATE, 1))
    assert figures(replay(plant, log, start=100))["count"] == 1
    assert calibrate(plant, log, fit="conductivity", start=100).curves[0].times.tolist() == [200 - LAG_S]


@pytest.mark.parametrize("use", ["filter", "score"])
@pytest.mark.parametrize("stored", [False, True])
def test_two_equal_results_are_two_samples(tmp_path, use, stored):
    plant, column = rod(tmp_path, use), shown({25: 40.0, 40: 40.0}, 1)
    log = recorded(tmp_path, plant, column) if stored else logged(tmp_path, column)
    measured = replay(plant, log, anew=True).columns()[f"measured_{LAB}"]
    assert np.flatnonzero(np.isfinite(measured)).tolist() == [25, 40]
    assert calibrate(plant, log, fit="conductivity").curves[0].times == approx([125 - LAG_S, 200 - LAG_S])


def test_a_scored_probe_is_allowed_its_time_constant(tmp_path):
    """A first-order lag is a convolution with a decaying exponential."""
    fine, lag_s = np.arange(0, TIMES[ROWS], 0.1), 30
    rise = np.convolve(np.interp(fine, TIMES[:ROWS], CORE - CORE[0]), np.exp(-fine / lag_s) * 0.1 / lag_s)
    log = logged(tmp_path, CORE[0] + rise[: len(fine) : 50], "core_temperature")
    found = figures(replay(rod(tmp_path, "score", "core_temperature", lag_s), log), "core_temperature")
    assert (found["count"], found["worst"]) == (ROWS, approx(0, abs=0.7))


def test_the_past_reaches_back_in_bounded_memory(monkeypatch):
    monkeypatch.setattr("drytwin.replays.scoring._MOST_REMEMBERED", 100)
    past = Past(5000)
    tracemalloc.start()
    for time in range(20_001):
        past.add(time, 2.0 * time, 1.0)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 50_000
    assert [past.at(time) for time in (15_000, 19_999.5)] == [approx((30_000, 1)), approx((39_999, 1))]
