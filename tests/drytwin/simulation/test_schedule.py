import numpy as np
import pytest
from pytest import approx

from drytwin import InputError, load_plant, simulate
from drytwin.simulation.changes import parse_moments


@pytest.fixture
def scheduled(tmp_path):
    def run(plant, text, settings=None, encoding="utf-8", **more):
        (tmp_path / "plan.csv").write_text(text, encoding=encoding)
        return simulate(load_plant(plant), settings, schedule=tmp_path / "plan.csv", **more)

    return run


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,air_temperature\n0,120\n600,70\n1200,70\n", "utf-8"),
        ("time (min);Air temperature (°F)\n0;248,0\n5;\n10;158,0\n20;158,0\n", "cp1252"),
        ("When\tair_temperature\n2026-03-01 06:00\t120\n2026-03-01 06:10\t70\n2026-03-01 06:20\t70\n", "utf-16"),
        ("time,air_temperature\n300,120\n400,NaN\n600,70\n1200,70\n", "utf-8-sig"),
    ],
)
def test_values_hold_until_the_next_row(piece, scheduled, text, encoding):
    run = scheduled(piece(), text, encoding=encoding, every=200)
    time = np.arange(0, 1201, 200)
    steps = 100 * -np.expm1(-time / 1000) - 50 * -np.expm1(-np.maximum(time - 600, 0) / 1000)
    assert run["core_temperature"] == approx(20 + steps, abs=0.02)
    assert run["air_temperature"].tolist() == [120] * 3 + [70] * 4


def test_a_setting_starts_a_late_column_and_replaces_a_whole_one(scheduled):
    text = "time,emitter_power,belt_speed,belt_sped\n0,,0.05,1\n10,60,0.06,1\n"
    run = scheduled("soy-micronizer", text, {"emitter_power": 70, "belt_speed": 0.04}, duration=10, every=5)
    assert run["emitter_power_3"].tolist() == [70, 70, 60]
    assert run["belt_speed"].tolist() == [0.04] * 3
    assert "Not used: belt_sped" in run.notes[0]
    assert any("belt_speed stays as it is set" in note for note in run.notes)


def test_wet_feed_reaches_the_exit_after_one_pass():
    plant, speed = load_plant("soy-micronizer"), {"belt_speed": 0.03}
    run = simulate(plant, speed, at={20: {"feed_moisture": 0.16}}, every=10)
    before, after = (simulate(plant, speed | {"feed_moisture": m}, duration=1)["moisture"][0] for m in (0.12, 0.16))
    assert after - before > 0.025
    assert run["moisture"][run["time"] <= 110] == approx(before, abs=2e-4)
    assert run["moisture"][run["time"] >= 130] == approx(after, abs=2e-4)


def test_unset_humidity_keeps_the_water_in_the_air():
    at = {10: {"air_temperature": 80}, 20: {"air_humidity": 30}}
    run = simulate(load_plant("tray-evaporator"), at=at, duration=20, every=10)
    assert run["air_humidity"] == approx([7.5, 7.5 * 19.946 / 47.414, 30], rel=0.005)  # kPa, from the steam tables


def test_an_input_that_the_model_can_do_without_acts_only_once_it_is_given():
    plant = load_plant("soy-micronizer")
    run = simulate(plant, at={10: {"air_humidity": 80}}, duration=20, every=5)
    np.testing.assert_array_equal(run["air_humidity"], [np.nan, np.nan, 80, 80, 80])
    assert run["moisture"][1] == simulate(plant, duration=1)["moisture"][0] < run["moisture"][-1]


def test_a_result_serves_as_its_own_schedule(tmp_path):
    plant = load_plant("soy-micronizer")
    first = simulate(plant, at={10: {"emitter_efficiency_3": 0.5, "feed_moisture": 0.15}}, duration=40, every=5)
    first.to_csv(tmp_path / "first.csv")
    again = simulate(plant, schedule=tmp_path / "first.csv", every=5)
    assert first["core_temperature"][-1] < first["core_temperature"][0] - 5
    assert again["core_temperature"] == approx(first["core_temperature"], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,air_temperatur\n0,50\n9,50\n", "Did you mean 'air_temperatur'"),
        ("time,air_temperature\n0,50\n9,2500\n", "at 9: air_temperature is 2500, outside -200 to 1500"),
    ],
)
def test_a_schedule_that_cannot_be_followed(piece, scheduled, text, message):
    with pytest.raises(InputError, match=message):
        scheduled(piece(), text)


def test_moments_as_typed():
    assert parse_moments(["1,5min:a=1", "90:b=2", "0:a=3"]) == {90: {"a": "1", "b": "2"}, 0: {"a": "3"}}
    for text in ("a=1", "5:a", "5:=1", "1:30:a=1"):
        with pytest.raises(InputError, match="--at"):
            parse_moments([text])
