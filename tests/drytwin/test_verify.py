import json
import math

import pytest
from typer.testing import CliRunner

from drytwin import verification
from drytwin.cli import app
from drytwin.shipped import CONFIG
from drytwin.verification import Check, Verification, verify
from tests.support import drytwin
from twin.body import solver
from twin.machines.conveyor import parcels

pytestmark = pytest.mark.scenario


@pytest.fixture(scope="module")
def found():
    return verify()


def test_nothing_misses(found):
    assert found.having("miss") == []


def test_every_figure_of_every_table_is_checked(found):
    expected = {round(check.expected, 4) for checks in found.cases.values() for check in checks}
    settings = {"air_c", "product_c", "humidity_pct", "insulated_bottom", "hours", "seconds"}
    settings |= {"flux_kw_m2", "belt_speed_m_s", "power_w"}
    tables = sorted((CONFIG / "reference").glob("*.csv"))
    assert len(tables) == 7
    for path in tables:
        header, *rows = (line.split(",") for line in path.read_text().splitlines())
        figures = {float(cell) for row in rows for name, cell in zip(header, row, strict=True) if name not in settings}
        assert figures <= expected, path.name


@pytest.mark.parametrize("name", ["pallet-convection.csv", "soybean-slab.csv"])
def test_the_shipped_tables_are_the_published_ones(shared, name):
    assert (CONFIG / "reference" / name).read_text().split() == (shared / "reference" / name).read_text().split()


def test_the_command_works_from_any_folder(tmp_path, found):
    result = drytwin("verify", "--json", cwd=tmp_path)
    report = json.loads(result.stdout)
    assert (result.returncode, report["passed"], report["misses"]) == (0, True, 0)
    assert len(report["checks"]) == sum(map(len, found.cases.values()))
    for check in report["checks"]:
        assert check["difference"] == pytest.approx(check["computed"] - check["expected"])
    [headline] = [c for c in report["checks"] if c["name"].startswith("35 °C, 36.7 h") and c["reason"]]
    assert (headline["status"], headline["expected"]) == ("does not follow", 35)
    assert "192 h" in headline["reason"]


def test_a_solver_whose_clock_is_two_percent_off_fails_every_case_that_uses_it(monkeypatch):
    right = solver.advance
    monkeypatch.setattr(solver, "advance", lambda *arguments: right(*arguments[:-1], 1.02 * arguments[-1]))
    ride = parcels._ride  # a conveyor has the solver compiled into it
    monkeypatch.setattr(
        parcels, "_ride", lambda *arguments: ride(*arguments[:-3], 1.02 * arguments[-3], *arguments[-2:])
    )
    result = CliRunner().invoke(app, ["verify"])
    assert result.exit_code == 1
    failed = {case.split(":")[0] for case in result.stdout.split("\n\n") if "MISS" in case}
    solved = {"Exact series", "Soybean sphere", "Soybean slab", "Walnut sphere", "Rapeseed", "Milk pallet"}
    assert failed - {"Drying times"} == solved  # published times are far less exact than that


@pytest.mark.parametrize(
    ("computed", "tolerance", "reason", "status"),
    [
        (10.4, 0.5, None, "pass"),
        (9.4, 0.5, None, "miss"),
        (math.nan, 0.5, None, "miss"),
        (50, None, None, "pass"),
        (9.9, None, None, "miss"),
        (20, 0.5, "a misprint", "does not follow"),
        (10, 0.5, "a misprint", "miss"),
        (math.nan, 0.5, "a misprint", "miss"),
    ],
)
def test_a_verdict(computed, tolerance, reason, status):
    assert Check("figure", "K", 10, computed, tolerance, reason).status == status


def test_a_result_that_is_no_number_is_a_miss_in_valid_json(monkeypatch):
    monkeypatch.setattr(verification, "verify", lambda: Verification({"case": (Check("a", "K", 1, math.nan, 1),)}))
    result = CliRunner().invoke(app, ["verify", "--json"])
    assert result.exit_code == 1
    assert json.loads(result.stdout)["checks"][0]["computed"] is None
