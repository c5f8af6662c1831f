import json
import os
import re
import shlex
from pathlib import Path

import pytest

from tests.support import drytwin


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "dryer.csv"
    rows = ["Time;Oven (°F);Lab;Note", "01.02.2024 10:00;70,5;;on", "01.02.2024 10:01;-9999;;", "01.02.2024 10:02;72;;"]
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def test_json_is_in_the_files_own_units(log):
    found = json.loads(drytwin("inspect", log, "--json", "--date-order", "dmy", "--timezone", "Europe/Kyiv").stdout)
    assert (found["rows"], found["start"], found["end"]) == (
        3,
        "2024-02-01T10:00:00+02:00",
        "2024-02-01T10:02:00+02:00",
    )
    assert found["columns"] == {
        "Oven (°F)": {"count": 2, "min": 70.5, "max": 72, "unit": "degF"},
        "Lab": {"count": 0, "min": None, "max": None, "unit": None},
    }
    assert {kind: count for kind, count in found["handled"].items() if count} == {"break_codes": 1}
    assert found["unread_columns"] == ["Note"]


def test_the_text_says_what_was_handled_and_assumed(log):
    text = drytwin("inspect", log, "--date-order", "mdy").stdout
    assert "3 rows at 3 times, 2024-01-02T10:00:00+00:00" in text
    assert "Sensor-break codes (no reading): 1, first at line 3: -9999" in text
    assert "read as UTC" in text


def test_the_example_in_the_manual(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "logs.md").read_text(encoding="utf-8")
    content, command, shown = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    (tmp_path / "dryer.csv").write_text(content, encoding="utf-8")
    printed = drytwin(*shlex.split(command)[1:], cwd=tmp_path, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"})
    assert printed.stdout == shown


def test_an_unclear_file_is_one_message(log):
    result = drytwin("inspect", log)
    assert (result.returncode, result.stdout) == (2, "")
    assert len(result.stderr.splitlines()) == 1
    assert "dryer.csv: line 2" in result.stderr
    assert "--date-order" in result.stderr
