import json
import math
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from controllers.pi import PITuning
from drivers.errors import InputError
from drytwin.cli import app
from drytwin.output import write_csv
from drytwin.plantfile import load_plant
from drytwin.trial import commissioning, trial
from drytwin.trial.controllers import Automatic, Loop
from drytwin.trial.run import TrialRun, run, score
from drytwin.trial.scenario import seeded
from tests.support import drytwin, free_port

pytestmark = pytest.mark.scenario

NO_PI = PITuning(0, 1, 0, ())


@pytest.fixture(scope="module")
def soy():
    return load_plant("soy-micronizer")


def test_figures_are_weighted_by_mass(soy):
    columns = {
        "time": [0, 1, 2, 3],
        "core_temperature": [20, 150, 150, 156],
        "throughput": [900, 900, 900, 1800],
        "power": [0, 60, 60, 60],
    }
    course = TrialRun({name: np.array(values, float) for name, values in columns.items()}, math.nan, math.nan, [])
    figures = score(soy, replace(seeded(soy, 1), settling_s=1), course)
    assert figures["off_spec_fraction"] == 0.5
    assert (figures["core_temperature_mean"], figures["core_temperature_sd"]) == (153, 3)
    assert figures["energy_kwh_per_t"] == pytest.approx(50)  # 0.05 kWh for 1 kg


def test_the_true_walnut_kernel_stays_under_its_limit_through_the_fastest_hours():
    figures = trial(load_plant("walnut-dryer"), seeds=3, duration="2h").figures
    assert 27 < figures["max_temperature_max"] <= 28
    assert figures["trips"] == 0
    assert math.isnan(figures["batch_time_s"])


def test_a_tray_is_called_done_within_half_a_point():
    result = trial(load_plant("tray-evaporator"), seeds=3)
    final = result.figures["moisture_final"]
    assert 100 * final / (1 + final) == pytest.approx(10, abs=0.5)
    assert result.figures["off_spec_fraction"] == 0


def test_a_log_brings_its_disturbances_to_the_trial(soy, tmp_path):
    simulated, rows = seeded(soy.changed({"simulation.weather": False}), 2).start({}), []
    for second in range(400):
        simulated.impose("feed_temperature", 20 if second < 100 else 8)
        simulated.impose("emitter_efficiency_2", 1 if second < 200 else 0.7)
        rows.append({"time": second} | simulated.sensors())
        simulated.advance(1, {})
    write_csv(log := tmp_path / "shift.csv", list(rows[0]), (row.values() for row in rows))
    [attempt] = trial(soy, "recipe", 2, log=log).attempts
    assert attempt.figures["duration_s"] == 399
    assert attempt.course.columns["core_temperature"][-1] == pytest.approx(simulated.truth()["core_temperature"], abs=3)
    assert np.ptp(attempt.course.columns["core_temperature"]) > 12
    assert trial(soy, "recipe", 2, log=log, duration=90).summary()["scored_from_s"] == 30


def test_commissioning_puts_the_baselines_on_target(soy):
    calm = soy.changed({"simulation.weather": False})
    scenario = seeded(calm, 5)
    untrimmed, trimmed = (trial(calm, "recipe", 5, duration=30, commissioned=each).figures for each in (False, True))
    assert abs(untrimmed["core_temperature_mean"] - 150) > 1
    assert trimmed["core_temperature_mean"] == pytest.approx(150, abs=0.1)
    recipe, loop = commissioning.trimmed_recipe(scenario), Loop("surface_temperature_3", "core_temperature", 0, NO_PI)
    reading = scenario.with_settings(noise=0).start(recipe).sensors()["surface_temperature_3"]
    assert commissioning.trimmed_loop(scenario, loop, recipe).setpoint == pytest.approx(reading, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "twim"}, "Did you mean 'twin'"),
        ({"seeds": -1}, "whole number from 0"),
        ({"duration": "400d"}, "1,000,000 periods"),
        ({"mapping": {"belt_speed": "v"}}, "Add --log"),
        ({"log": "missing.csv"}, "missing.csv"),
        ({"objective": "cheap"}, "Choose hold"),
    ],
)
def test_bad_requests_are_named(soy, arguments, message):
    with pytest.raises(InputError, match=message):
        trial(soy, **arguments)


def test_the_command_prints_json_and_writes_its_files(tmp_path):
    out, plot = tmp_path / "run.csv", tmp_path / "run.svg"
    options = "--controller", "recipe", "--seed", "3-4", "--duration", "2min", "--json", "--out", out, "--plot", plot
    result = json.loads(drytwin("trial", "soy-micronizer", *options).stdout)
    assert (result["simulated"], result["seeds"]) == (True, [3, 4])
    assert (result["scored_from_s"], result["duration_s"]) == (40, 120)
    for name in ("core_temperature_sd", "off_spec_fraction", "energy_kwh_per_t"):
        assert result[name] == pytest.approx(np.mean([each[name] for each in result["runs"]]))
    assert len(out.read_text().splitlines()) == 1 + 2 * 121
    assert "Simulated" in plot.read_text(encoding="utf-8")


def test_an_uncalibrated_twin_saves_no_energy_by_heating_where_it_cannot_see(soy):
    """Late, hard heating is cheapest, but then the pyrometer says so little that the true core leaves at 138 °C."""
    calm = soy.changed({"simulation.weather": False})
    figures = trial(calm, seeds=1, objective="least-energy", duration=900).figures
    assert figures["core_temperature_min"] > 145
    assert figures["off_spec_fraction"] == 0
    assert figures["energy_kwh_per_t"] < 0.95 * trial(calm, seeds=1, duration=900).figures["energy_kwh_per_t"]


def test_a_burst_of_humid_air_does_not_carry_dry_walnuts_past_their_limit():
    """Dry shells take up water and warm at once, so the planner must not wait for its next turn."""
    plant = load_plant("walnut-dryer").changed({"control.every_s": 300})
    scenario = replace(seeded(plant, 208), spells={"humid-air": (14_425, math.inf)}, duration_s=15_300)
    course = run(plant, scenario, Automatic(plant), plant.local_setpoints()).columns
    assert course["air_temperature"][1445] < course["air_temperature"][1442] - 0.5
    assert course["max_temperature"][1440:].max() < 28


@pytest.mark.parametrize(
    ("plant", "duration", "scored"),
    [("soy-micronizer", 20, "Scored from 7 s to 20 s"), ("tray-evaporator", 60, "The whole run is scored")],
)
def test_the_command_says_what_it_scored(plant, duration, scored):
    assert scored in CliRunner().invoke(app, f"trial {plant} --controller recipe --duration {duration}").output


def test_a_batchs_energy_is_per_tonne_of_the_simulated_machines_own_load():
    tray = load_plant("tray-evaporator").changed({"tray.length_m": 0.4, "simulation.mismatch": [0, 0]})
    figures = trial(tray, "recipe", duration=60).figures
    load_kg = 0.4 * 0.1 * 0.005 / (1 / 1400 + 4 / 1000) * 5
    assert figures["energy_kwh_per_t"] == pytest.approx(1000 * figures["energy_kwh"] / load_kg, rel=1e-3)


@pytest.mark.parametrize(
    "command", ["trial --duration 5", "emulate --duration 1", "demo --duration 3 --port 0 --no-browser"]
)
def test_a_users_machine_needs_no_simulation_section_and_no_devices(shared, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("drytwin.text.logging_setup.configure_logging", lambda name: None)
    monkeypatch.setattr("drytwin.live.emulation.SUPPLIED_URL", f"opc.tcp://127.0.0.1:{free_port()}")
    result = CliRunner().invoke(app, [*command.split(), str(shared / "machines" / "infrared-line.yaml")])
    assert (result.exception, result.exit_code) == (None, 0)
    assert "infrared-line" in result.output
