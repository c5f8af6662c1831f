"""What release 30623a3 offered still works, and what it stored still opens."""

import csv
import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from typer.testing import CliRunner

import drytwin
from drivers.reading import Reading
from drytwin.cli import app
from drytwin.live.resume import resume
from drytwin.record import FILE_NAME, History, Record
from drytwin.screen.accounts import Accounts
from drytwin.telemetry.topics import topic
from drytwin.tick import Twin
from tests.stations import NotingStation, client_of

pytestmark = pytest.mark.scenario

ROUTES = {
    "GET": "/ /health /report /api/batches /api/description /api/events /api/export /api/live /api/session /api/state "
    "/api/trend",
    "POST": "/api/alarms/acknowledge /api/batch/end /api/batch/start /api/disturbances /api/goal /api/mode "
    "/api/proposals/accept /api/proposals/reject /api/recipe /api/samples /api/session /api/setpoints /api/what-if",
    "DELETE": "/api/session",
}
# The last row of `simulate`, as the release gave it.
RESULTS = {
    "fitted-apple": {"core_temperature": 48.55043, "moisture": 1.92991},
    "milk-pallet": {"core_temperature": 5.02388},
    "rapeseed-drum": {"core_temperature": 119.75317, "moisture": 0.12127, "specific_energy": 106.7837},
    "soy-micronizer": {
        "core_temperature": 150.30244,
        "moisture": 0.09877,
        "urease_inactivation": 0.93661,
        "specific_energy": 242.27398,
    },
    "tray-evaporator": {"core_temperature": 32.57055, "moisture": 2.67024, "mass": 0.07785},
    "walnut-dryer": {"core_temperature": 22.06244, "moisture": 0.4624, "mass": 389.66763},
}
both_records = pytest.mark.parametrize("name", ["soy-micronizer", "walnut-dryer"])


@pytest.fixture
def release(shared, tmp_path):
    copy = shutil.copytree(shared / "released" / "30623a3", tmp_path / "release", copy_function=shutil.copyfile)
    for folder in (copy, *filter(lambda path: path.is_dir(), copy.iterdir())):
        folder.chmod(0o755)
    return copy


def resumed(release, changes=None):
    twin = Twin(drytwin.load_plant(release / "plants" / "walnut-dryer.yaml").changed(changes or {}))
    with Record(release / "walnut-dryer" / FILE_NAME) as record:
        return twin, resume(twin, record, anew=False)


def test_every_released_name_argument_and_flag_is_there(shared):
    result = subprocess.run([sys.executable, shared / "released" / "interface.py"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@both_records
@pytest.mark.parametrize("table", ["ticks", "events"])
def test_a_record_exports_every_column_as_it_did(release, name, table):
    out = release / "export.csv"
    words = ["export", release / "plants" / f"{name}.yaml", "--data-dir", release / name, "--out", out]
    result = CliRunner().invoke(app, [*map(str, words), *["--events"] * (table == "events")], catch_exceptions=False)
    assert result.exit_code == 0
    with gzip.open(release / name / f"{table}.csv.gz", "rt", encoding="utf-8", newline="") as file:
        then = list(csv.reader(file))
    with out.open(encoding="utf-8", newline="") as file:
        now = list(csv.reader(file))
    assert [row[: len(then[0])] for row in now] == then  # a new column comes last


@both_records
def test_a_record_gives_a_report_and_a_replay(release, name):
    plant, out = release / "plants" / f"{name}.yaml", release / "report.html"
    words = ["report", plant, "--data-dir", release / name, "--out", out]
    assert CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code == 0
    assert "svg" in out.read_text(encoding="utf-8")
    states = list(History(release / name / FILE_NAME).states())
    replayed, then = drytwin.replay(plant, release / name / FILE_NAME).columns(), states[-1]["estimates"]["moisture"]
    assert len(replayed["moisture"]) == len(states)
    assert replayed["moisture"][-1] == pytest.approx(then["value"], abs=then["sd"])


def test_the_walnut_batch_resumes_from_its_checkpoint(release):
    with closing(sqlite3.connect(release / "walnut-dryer" / FILE_NAME)) as connection, connection:
        connection.execute("DELETE FROM memory WHERE key = 'model_started'")  # so the ticks cannot stand in for it
    twin, last = resumed(release)
    assert (twin.sequence, twin.desk.batch["name"]) == (653, "Партія 7")
    readings = {name: Reading(each["value"], 0) for name, each in last["readings"].items()}
    state = twin.tick(last["epoch"] + 10, 10, readings, {}).state
    assert not state["fresh"]
    for name, step in (("moisture", 1e-3), ("core_temperature", 0.1)):
        assert state["estimates"][name]["value"] == pytest.approx(last["estimates"][name]["value"], abs=step)
        assert state["estimates"][name]["sd"] == pytest.approx(last["estimates"][name]["sd"], rel=0.2)
    assert state.keys() >= last.keys()


@pytest.mark.parametrize(
    ("changes", "target"), [({}, 0.087), ({"control.every_s": 120}, 0.087), ({"control.targets.moisture": 0.1}, 0.1)]
)
def test_an_operators_goal_stands_until_the_plant_file_changes_its_own(release, changes, target):
    with closing(sqlite3.connect(release / "walnut-dryer" / FILE_NAME)) as connection, connection:
        kept = json.loads(connection.execute("SELECT value FROM memory WHERE key = 'desk'").fetchone()[0])
        kept["goal"]["targets"]["moisture"] = 0.087
        del kept["control"]["wear_years"]  # as if `control` had gained this key since
        connection.execute("UPDATE memory SET value = ? WHERE key = 'desk'", [json.dumps(kept).encode()])
    assert resumed(release, changes)[0].desk.goal.targets == {"moisture": target}


@pytest.mark.parametrize("name", RESULTS)
def test_a_plant_file_gives_the_results_that_it_gave(release, name):
    settings = {"air_temperature": 60, "air_humidity": 15} if name == "fitted-apple" else {}
    duration = "100h" if name == "milk-pallet" else "2h"
    run = drytwin.simulate(release / "plants" / f"{name}.yaml", settings, duration=duration, every=duration)
    assert {key: run[key][-1] for key in RESULTS[name]} == pytest.approx(RESULTS[name], rel=2e-4)


def test_the_account_signs_in(release):
    accounts = Accounts(release / "accounts.json")
    assert accounts.verify("day-shift", "example-password-1").name == "day-shift"
    assert accounts.verify("day-shift", "another-password") is None


def test_the_routes_answer_on_a_released_record(release):
    with client_of(NotingStation(release / "soy-micronizer" / FILE_NAME)) as client:
        for method, paths in ROUTES.items():
            for path in paths.split():
                assert client.request(method, path).status_code not in (404, 405, 500), f"{method} {path}"
        assert client.get("/api/trend", params={"name": "estimates.core_temperature"}).status_code == 200


def test_the_topics_keep_their_names():
    leaves = ("state", "status", "outbox", "ack")
    assert [topic("line-1", leaf) for leaf in leaves] == [f"drytwin/line-1/{leaf}" for leaf in leaves]


def test_the_desk_switches_the_mode():
    twin = Twin(drytwin.load_plant("tray-evaporator"))
    twin.desk.request_mode("observe", "day-shift")
    assert twin.tick(0, 0, {}, {}).state["mode"]["actual"] == "observe"
