"""What the running twin learns from samples that an operator takes."""

import copy

import numpy as np
import pytest
from typer.testing import CliRunner

import drytwin
from drytwin.cli import app
from drytwin.live.resume import keep
from drytwin.record import FILE_NAME, Record
from tests.bench import Bench

CALM = {"control.mode": "observe", "simulation.weather": False}
NOISE_K = (0.7, -0.7, 0.7)


def error(bench, name="core_temperature"):
    return bench.estimate(name)[0] - bench.product.truth()[name]


@pytest.fixture(scope="module")
def unsampled():
    bench = Bench(seed=22, overrides=CALM)
    bench.run(150)
    return bench


@pytest.fixture(scope="module")
def sampled(unsampled):
    bench = copy.deepcopy(unsampled)
    for noise in NOISE_K:
        taken, core = bench.epoch, bench.product.truth()["core_temperature"]
        bench.run(40)
        bench.twin.enter_sample("lab_core_temperature", core + noise, taken, "lab")
    bench.run(100)
    return bench


def test_three_samples_remove_the_offset_and_narrow_the_band(unsampled, sampled):
    assert abs(error(sampled)) < min(abs(error(unsampled)) / 2.5, 1)
    assert sampled.estimate("core_temperature")[1] < 1 < 3 < unsampled.estimate("core_temperature")[1]


def test_it_asks_for_a_sample_only_while_one_would_help(unsampled, sampled):
    assert unsampled.state["sample_advice"]["signal"] == "lab_core_temperature"
    assert sampled.state.get("sample_advice", {}).get("signal") != "lab_core_temperature"


def test_what_was_learnt_outlasts_a_restart_and_a_new_start_of_the_filter(sampled):
    bench = copy.deepcopy(sampled)
    bench.twin = drytwin.ControlLoop(bench.plant).twin
    assert bench.twin.tracker.restore(sampled.twin.tracker.checkpoint())
    bench.twin.operator.restart_model = True
    assert bench.run(1)["fresh"]
    bench.run(120)
    assert abs(error(bench)) < 1
    assert bench.estimate("core_temperature")[1] < 1.3


def test_the_saved_plant_file_knows_as_much(sampled, tmp_path):
    loop, bench = drytwin.ControlLoop(sampled.plant), copy.deepcopy(sampled)
    with pytest.raises(drytwin.InputError, match="not learnt from a sample yet"):
        loop.save_learnt(tmp_path / "learnt.yaml")
    loop.twin = sampled.twin
    loop.save_learnt(tmp_path / "learnt.yaml")
    bench.twin = drytwin.ControlLoop(tmp_path / "learnt.yaml").twin
    bench.run(120)
    assert abs(error(bench)) < 1
    assert bench.estimate("core_temperature")[1] < 1.3


def test_the_command_saves_it_from_the_record(tmp_path):
    bench = Bench(seed=22)
    with Record(tmp_path / FILE_NAME) as record:
        for tick in range(8):
            if tick == 5:
                bench.twin.enter_sample(
                    "lab_core_temperature", bench.estimate("core_temperature")[0] + 4, bench.epoch, ""
                )
            record.append(bench.run(1), [])
            keep(bench.twin, record, bench.state)
    words = ["learnt", "soy-micronizer", "--data-dir", str(tmp_path), "--out", str(tmp_path / "learnt.yaml")]
    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    before, after = (drytwin.simulate(each, duration=1) for each in ("soy-micronizer", tmp_path / "learnt.yaml"))
    assert after["core_temperature"][-1] > before["core_temperature"][-1] + 1


@pytest.mark.scenario
def test_what_was_learnt_holds_for_a_shift():
    bench, random, errors, sds = Bench(seed=22, overrides={"control.mode": "observe"}), np.random.default_rng(1), [], []
    for minute in range(180):
        bench.run(60)
        if minute in (5, 10, 15):
            core = bench.product.truth()["core_temperature"] + random.normal(0, 0.7)
            bench.twin.enter_sample("lab_core_temperature", core, bench.epoch, "lab")
        errors.append(error(bench))
        sds.append(bench.estimate("core_temperature")[1])
    errors, sds = np.array(errors[20:]), np.array(sds[20:])
    assert np.sqrt(np.mean(errors**2)) < 1.3
    assert np.mean(sds[-60:]) < 2
    assert np.mean(np.abs(errors) < 2 * sds) > 0.9
