import csv
import json

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.reading import Reading
from drytwin.plantfile import load_plant
from drytwin.replays import replay
from drytwin.tick import Twin
from simulators.plants import build
from tests.support import PEEK, drytwin

pytestmark = pytest.mark.scenario

MICRONIZER = load_plant("soy-micronizer")
SCORED = {"core_temperature": "true_core"}


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows({name: "" if value != value else value for name, value in row.items()} for row in rows)
    return path


def simulated(seconds, start="running"):
    spec = MICRONIZER.changed({"simulation.start": start, "simulation.mismatch": [0.05, 0.1]}).simulation
    setpoints, rows = MICRONIZER.local_setpoints() | {"emitter_power_2": 60}, []
    product = build(spec, setpoints, 5)
    for time in range(seconds):
        rows.append({"time": time, **product.sensors(), "true_core": product.truth()["core_temperature"]})
        product.advance(1, setpoints)
    return rows


@pytest.fixture(scope="module")
def rows():
    return simulated(200)


def test_the_measured_peek_cylinder(shared, tmp_path):
    (tmp_path / "peek.yaml").write_text(PEEK)
    log, out = shared / "measured" / "peek-cylinder.csv", tmp_path / "out.csv"
    result = drytwin("replay", tmp_path / "peek.yaml", log, "--out", out, "--json", "--plot", tmp_path / "peek.png")
    assert result.returncode == 0, result.stderr
    measured, found = np.loadtxt(log, delimiter=","), np.genfromtxt(out, delimiter=",", names=True)
    assert np.array_equal(found["time"], measured[:, 0])
    rms = np.sqrt(np.mean((found["core_temperature"] - measured[:, 1]) ** 2))
    assert rms <= 1.8
    assert json.loads(result.stdout)["scores"]["core_temperature"]["rms"] == pytest.approx(rms)
    assert (tmp_path / "peek.png").read_bytes().startswith(b"\x89PNG")


def test_the_four_outside_micronizer_logs(shared, tmp_path):
    limits = {"core_temperature": 2.2, "core_temperature_1": 4, "moisture": 0.012, "urease_inactivation": 0.05}
    errors, inside, deviations = [], [], []
    for log in sorted((shared / "micronizer-logs").glob("*-run-1.csv")):
        rows = list(csv.DictReader(log.read_text().splitlines()))
        blind = write(
            tmp_path / log.name, [{k: v for k, v in row.items() if not k.startswith("true_")} for row in rows]
        )
        found = replay(MICRONIZER, blind, proposals=False).columns()
        misses = {name: (found[name] - [float(row[f"true_{name}"]) for row in rows])[120:] for name in limits}
        errors.append([np.sqrt(np.mean(miss**2)) for miss in misses.values()])
        inside.append(np.mean(np.abs(misses["core_temperature"]) <= 2 * found["core_temperature_sd"][120:]))
        deviations.append(found["core_temperature_sd"][120:].mean())
    assert len(errors) == 4
    assert (np.mean(errors, axis=0) <= list(limits.values())).all()
    assert min(inside) >= 0.85
    assert np.mean(deviations) < 4


def test_a_running_belt_is_right_from_its_first_seconds(rows, tmp_path):
    found = replay(MICRONIZER, write(tmp_path / "log.csv", rows[:20])).columns()
    assert found["core_temperature"][3:] == pytest.approx([row["true_core"] for row in rows[3:20]], abs=4)


@pytest.mark.parametrize("bare_belt_c", [np.nan, 60.0])
def test_an_empty_belt_is_doubtful_until_product_arrives(tmp_path, bare_belt_c):
    rows = simulated(200, "empty")
    for row in rows:
        row |= {
            name: bare_belt_c + row["time"] / 10 for name, value in row.items() if "surface" in name and value != value
        }
    found = replay(MICRONIZER, write(tmp_path / "log.csv", rows)).columns()
    assert found["core_temperature_sd"][:70].min() > 15
    assert found["core_temperature"][110:] == pytest.approx([row["true_core"] for row in rows[110:]], abs=4)


def test_a_scored_signal_never_reaches_the_filter(rows, tmp_path):
    honest = replay(MICRONIZER, write(tmp_path / "a.csv", rows[:40]), mapping=SCORED)
    wrong = replay(
        MICRONIZER, write(tmp_path / "b.csv", [row | {"true_core": 20} for row in rows[:40]]), mapping=SCORED
    )
    assert np.array_equal(honest.columns()["core_temperature"], wrong.columns()["core_temperature"])
    assert wrong.runs[0][1].scores["core_temperature"].figures()["bias"] > 100


def test_sensors_at_different_rates_with_gaps(rows, tmp_path):
    def sparse(row):
        every = {
            "surface_temperature_1": 3,
            "surface_temperature_2": 7,
            "surface_temperature_3": 5,
            "air_temperature": 10,
        }
        return row | {name: np.nan for name, step in every.items() if row["time"] % step}

    log = write(tmp_path / "log.csv", [sparse(row) for row in rows if not 60 < row["time"] < 100])
    figures = replay(MICRONIZER, log, mapping=SCORED, start=110).runs[0][1].scores["core_temperature"].figures()
    assert (figures["count"], figures["within_2_sd"]) == (90, 1)
    assert figures["rms"] < 3


def test_the_proposals_that_would_have_been_made_are_in_the_output(rows, tmp_path):
    result = replay(MICRONIZER, write(tmp_path / "log.csv", rows))
    proposals = result.runs[0][1].proposals
    assert len(proposals) >= 3
    assert proposals[-1]["predicted"]["core_temperature"]["value"] == pytest.approx(150, abs=3)
    change = proposals[-1]["changes"][0]
    assert result.columns()[f"proposed_{change['signal']}"][int(proposals[-1]["time"])] == change["proposed"]


def test_a_replay_gives_the_estimates_and_proposals_of_whole_ticks(rows, tmp_path):
    stopped = [row | {"belt_speed": 0.0} if 100 <= row["time"] < 130 else row for row in rows]
    found = replay(MICRONIZER, write(tmp_path / "log.csv", stopped))
    twin, cores, offered = Twin(MICRONIZER, plan_every_s=MICRONIZER.proposal_s), [], {}
    twin.operator.request_mode("advise", "test")
    for row in stopped:
        read = {name: Reading(value, row["time"]) for name, value in row.items() if name in MICRONIZER.signals}
        tick = twin.tick(row["time"], min(row["time"], 1), read, {name: read[name] for name in MICRONIZER.actuators})
        for order in tick.orders:
            twin.confirm(order, True, order.value)
        cores.append(tick.state["estimates"]["core_temperature"]["value"])
        offered |= {proposal["id"]: proposal["changes"] for proposal in tick.state["proposals"]}
    np.testing.assert_array_equal(found.columns()["core_temperature"], np.array(cores, float))
    assert [proposal["changes"] for proposal in found.runs[0][1].proposals] == list(offered.values()) != []


def test_a_dated_log_gives_iso_times(rows, tmp_path):
    dated = [row | {"time": f"2026-03-29T10:00:{row['time']:02}+02:00"} for row in rows[:9]]
    replay(MICRONIZER, write(tmp_path / "log.csv", dated), start="2026-03-29T08:00:05Z", out=tmp_path / "out.csv")
    assert [line.split(",")[0] for line in (tmp_path / "out.csv").read_text().splitlines()[1:]] == [
        row["time"] for row in dated[5:]
    ]


def test_a_missing_column_is_one_message_and_leaves_the_old_output(rows, tmp_path):
    log = write(
        tmp_path / "log.csv", [{name.replace("belt_speed", "belt_sped"): v for name, v in row.items()} for row in rows]
    )
    (out := tmp_path / "out.csv").write_text("earlier")
    result = drytwin("replay", "soy-micronizer", log, "--out", out)
    assert (result.returncode, result.stderr.count("\n"), out.read_text()) == (2, 1, "earlier")
    assert "Did you mean 'belt_sped'" in result.stderr


def test_inputs_that_are_never_usable_are_named(rows, tmp_path):
    with pytest.raises(InputError, match="belt_speed is implausible"):
        replay(MICRONIZER, write(tmp_path / "log.csv", [row | {"belt_speed": 2.1} for row in rows[:9]]))


def test_one_bad_log_does_not_cost_the_others(rows, tmp_path):
    logs = [write(tmp_path / f"{name}.csv", rows[:10]) for name in "abc"]
    logs[1].write_text("nothing here")
    result = drytwin("replay", "soy-micronizer", *logs, "--out", tmp_path / "out.csv")
    assert result.returncode == 2
    assert "b.csv" in result.stderr.splitlines()[-1]
    with (tmp_path / "out.csv").open() as file:
        assert [row["run"] for row in csv.DictReader(file)] == [str(logs[0])] * 10 + [str(logs[2])] * 10


def test_several_runs_are_written_as_each_is_alone_and_leave_no_file_behind(rows, tmp_path, monkeypatch):
    def written(logs):
        replay(MICRONIZER, logs, proposals=False, out=tmp_path / "out.csv")
        return (tmp_path / "out.csv").read_text().splitlines()[1:]

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    logs = [write(tmp_path / "a.csv", rows[:4]), write(tmp_path / "b.csv", rows[50:53])]
    assert written(logs) == [f"{line},{log}" for log in logs for line in written(log)]
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(("inside", "warned"), [(6, True), (7, False)])
def test_a_band_that_is_too_narrow_is_warned_of(tmp_path, inside, warned):
    (tmp_path / "peek.yaml").write_text(PEEK)
    log = write(tmp_path / "log.csv", [{"time": n, "core": 20 if n < inside else 60, "air": 20} for n in range(10)])
    ((_, track),) = replay(load_plant(tmp_path / "peek.yaml"), log).runs
    assert track.scores["core_temperature"].figures()["within_2_sd"] == inside / 10
    assert any("only 60% of the time" in text and "calibrate" in text for text in track.warnings) == warned
    assert len(track.warnings) == warned


def test_a_diverging_filter_points_to_the_units(rows, tmp_path):
    wrong = [row | {name: 1.8 * row[name] + 32 for name in row if name.startswith("surface_temp")} for row in rows]
    ((_, track),) = replay(MICRONIZER, write(tmp_path / "log.csv", wrong), proposals=False).runs
    assert any("diverges" in text and "log's units" in text for text in track.warnings)
