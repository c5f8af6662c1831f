import json
import math

import pytest
from pytest import approx

from drytwin import InputError, load_plant, replay
from tests.support import drytwin


def test_simulate_writes_its_columns_and_a_summary(piece, command, read):
    piece(more="control: {targets: {core_temperature: 70}, limits: {max_temperature: {max: 60}}}\ncaveats: [No ice.]")
    result = command("simulate piece.yaml --set air_temperature=120 --duration 1000 --every 500 --out a.csv")
    rows = read("a.csv")
    assert list(rows[0])[:4] == ["time", "air_temperature", "core_temperature", "core_temperature_sd"]
    assert [row["time"] for row in rows] == ["0", "500", "1000"]
    assert float(rows[-1]["core_temperature"]) == approx(120 - 100 / math.e, abs=0.02)
    assert "83.2 ±" in result.stdout
    assert "Target core_temperature 70 °C: reached after 11 min 33 s" in result.stdout
    assert "Limit max_temperature at most 60 °C: BROKEN after 8 min 31 s" in result.stdout
    assert "Note: No ice." in result.stderr


def test_json_is_strict_and_carries_the_caveats(command):
    def refuse(word):
        raise AssertionError(word)

    run = json.loads(
        command("simulate soy-micronizer --set belt_speed=0 --duration 5 --json").stdout, parse_constant=refuse
    )
    assert run["estimates"]["specific_energy"] == {"value": None, "sd": None, "unit": "kWh/t"}
    assert "urease_inactivation" in run["caveats"][0]
    grid = json.loads(command("sweep milk-pallet --vary air_temperature=5 --json").stdout, parse_constant=refuse)
    assert (grid["rows"][0]["max_temperature"], grid["rows"][0]["time_to_limit"]) == (approx(5), None)
    assert any("corner cans" in caveat for caveat in grid["caveats"])


def test_a_result_replays_though_the_plant_names_other_columns(piece, command, tmp_path):
    signals = "signals: {air_temperature: {column: 3, unit: degF}, core_temperature: {column: 2, use: score}}"
    path = piece("cylinder", film=500, conductivity=0.25, more=signals)
    command("simulate piece.yaml --set air_temperature=120 --duration 200 --every 2 --out a.csv")
    columns = replay(load_plant(path), tmp_path / "a.csv").columns()
    assert columns["core_temperature"] == approx(columns["measured_core_temperature"], abs=0.05)
    assert 100 < columns["core_temperature"][-1] < 120


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate piece.yaml --schedule old.csv --out old.csv", "overwrite"),
        ("simulate piece.yaml --schedule old.csv --out piece.yaml", "overwrite"),
        ("simulate piece.yaml --out old.csv", "no usual air_temperature"),
        ("simulate soy-slab --out old.csv --plot a.doc", "End its name in .png"),
        ("simulate soy-slab --out old.csv --plot a.png --profiles a.png", "overwrite"),
        ("simulate soy-slab --out old.csv --show moistur", "Did you mean 'moisture'"),
        ("sweep soy-slab --vary belt_speed=1 --out old.csv --show moistur", "Did you mean 'moisture'"),
        ("sweep soy-slab --vary a=1,2 --vary b=1,2 --vary c=1,2 --out old.csv --plot a.png", "one or two"),
        ("sweep piece.yaml --vary air_temperature=1,2 --out old.csv", "Give --duration"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(piece, command, tmp_path, line, message):
    piece()
    (tmp_path / "old.csv").write_text("time,air_temperature\n0,50\n9,50\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        command(line)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_bad_input_is_one_line_and_exit_code_2():
    result = drytwin("simulate", "soy-micronizer", "--set", "belt_speed")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "drytwin: --set cannot be 'belt_speed'. Write it as NAME=VALUE, without spaces.\n"
