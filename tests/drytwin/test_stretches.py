"""One long log in overlapping stretches, against the same log in one piece."""

import math

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.logs import Row
from drytwin.replays import replay
from drytwin.replays.stretches import cut, stretch_count
from tests.drytwin.test_replay import MICRONIZER, SCORED, simulated, write


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    rows = [{name: value for name, value in row.items() if "lab" not in name} for row in simulated(360)]
    return write(tmp_path_factory.mktemp("long") / "log.csv", rows)


@pytest.fixture(autouse=True)
def short_run_up(monkeypatch):
    monkeypatch.setattr("drytwin.replays.ticks._RUN_UP_PERIODS", 100)


def replayed(log, name, **options):
    result = replay(MICRONIZER, log, mapping=SCORED, out=log.with_name(name), proposals=False, **options)
    return result.runs[0][1], np.genfromtxt(log.with_name(name), delimiter=",", names=True)


def test_the_stated_error_of_a_seam_is_the_true_one(log):
    (whole, exact), (track, found) = replayed(log, "1.csv", stretches=1), replayed(log, "2.csv", stretches=2)
    assert found["time"].tolist() == list(range(360))
    assert np.array(track.sketch)[:, 0].tolist() == list(range(360))
    assert (track.rows, track.scores["core_temperature"].count) == (360, 360)
    assert (whole.seams.count, track.seams.count) == (0, 1)
    errors = np.abs(found["core_temperature"] - exact["core_temperature"])
    assert not errors[:180].any()
    alone = replayed(log, "3.csv", start=79, anew=True)[1]["core_temperature"]  # as the second stretch runs up
    overlap = np.abs(alone[51:101] - exact["core_temperature"][130:180])
    assert 0 < track.seams.worst["core_temperature"] == pytest.approx(overlap.max(), abs=1e-6)
    assert track.seams.rms["core_temperature"] == pytest.approx(np.sqrt(np.mean(overlap**2)), abs=1e-6)
    assert (errors < exact["core_temperature_sd"]).all()


@pytest.mark.scenario
def test_a_cluster_writes_the_same_file(log):
    from distributed import LocalCluster

    replayed(log, "here.csv", stretches=3, start=50)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        replayed(log, "there.csv", stretches=3, start=50, cluster=cluster.scheduler_address)
    assert log.with_name("here.csv").read_bytes() == log.with_name("there.csv").read_bytes()


@pytest.mark.parametrize("on_disk", [True, False])
def test_each_row_belongs_to_one_stretch_whatever_the_gaps(tmp_path, on_disk):
    times = [0, 1, 2, 3, 50, 51, 52, 53]
    rows = [Row(time, {"a": math.nan} if time == 2 else {"b": time}) for time in times]
    stretches = list(cut(rows, ["a", "b"], [0, 10, 20, 52, 90], 1, str(tmp_path) if on_disk else None))
    read = [(stretch.start, list(stretch.rows())) for stretch in stretches]
    assert [[row.time for row in rows if row.time >= start] for start, rows in read] == [times[:4], [50, 51], [52, 53]]
    assert [row.time for row in read[1][1]] == [2, 3, 50, 51]
    assert math.isnan(read[0][1][2].values["a"]) and read[0][1][3].values == {"b": 3}
    assert not list(tmp_path.iterdir())


def test_only_a_long_log_of_a_continuous_machine_is_cut():
    assert [stretch_count(span, 100, None, False) for span in (10, 3999, 4000, 200_000)] == [1, 1, 2, 100]
    assert stretch_count(1e9, math.inf, None, True) == 1
    with pytest.raises(InputError, match="continuous"):
        stretch_count(1e9, math.inf, 2, False)
    with pytest.raises(InputError, match="at most 3"):
        stretch_count(350, 100, 4, False)


def test_what_was_assumed_is_told_before_the_work(log, tmp_path):
    def stop(notes):
        raise TimeoutError(*notes)

    (tmp_path / "log.csv").write_text(log.read_text().replace("time", "Time", 1))
    with pytest.raises(TimeoutError, match="read as seconds"):
        replay(MICRONIZER, tmp_path / "log.csv", out=tmp_path / "out.csv", on_notes=stop)
    assert not (tmp_path / "out.csv").exists()
