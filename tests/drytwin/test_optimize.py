import csv
import json

import numpy as np
import pytest

from drivers.errors import InputError
from drytwin.commands.optimize import _sd_in_words
from drytwin.plantfile import load_plant
from drytwin.simulation.optimize import optimize
from simulators.plants import build
from simulators.plants.spec import MicronizerSpec
from tests.support import drytwin

pytestmark = pytest.mark.scenario


@pytest.fixture(scope="module")
def soy():
    return load_plant("soy-micronizer")


@pytest.mark.parametrize(
    ("objective", "figure", "sign"), [("least-energy", "specific_energy", 1), ("most-throughput", "throughput", -1)]
)
def test_no_random_settings_do_better_and_the_fine_solver_agrees(soy, objective, figure, sign):
    found, process = optimize(soy, objective), soy.build()
    inputs, dice = np.tile(soy.usual_inputs(process), (4000, 1)), np.random.default_rng(0)
    for column, each in enumerate(process.inputs):
        if travel := soy.actuators.get(each.name):
            inputs[:, column] = travel.min + dice.beta(0.4, 0.4, len(inputs)) * (travel.max - travel.min)
    constants = np.tile(soy.estimator().prior.centres, (len(inputs), 1))
    outputs = process.observe(process.start(constants, inputs), constants, inputs)
    tried = {output.name: values for output, values in zip(process.outputs, outputs.T, strict=True)}
    kept = (abs(tried["core_temperature"] - 150) <= 5) & (tried["urease_inactivation"] >= 0.9)
    kept &= tried["max_temperature"] <= 160
    assert found.feasible
    assert kept.sum() > 20
    assert (sign * tried[figure][kept]).min() >= sign * found.figures[figure]
    truth = build(MicronizerSpec(mismatch=(0, 0), weather=False), {}).steady(found.settings)
    assert truth[figure] == pytest.approx(found.figures[figure], rel=1e-3)
    assert truth["urease_inactivation"] == pytest.approx(0.9, abs=0.02)
    active = {"urease inactivation at least 90.0%": found.run["urease_inactivation"][-1] / 0.9}
    active["core temperature at least 145.0 °C"] = found.run["core_temperature"][-1] / 145
    assert active[found.binding] == pytest.approx(1, abs=1e-3)  # where both bind, rounding decides which is named


def test_a_set_actuator_stays_and_a_named_target_is_held(soy):
    found = optimize(
        soy, "least-energy", {"belt_speed": 0.04, "feed_moisture": "12%wb"}, targets={"core_temperature": 153}
    )
    assert "belt_speed" not in found.settings
    assert found.run["belt_speed"][-1] == 0.04
    assert found.run["feed_moisture"][-1] == pytest.approx(12 / 88)
    assert found.run["core_temperature"][-1] == pytest.approx(153, abs=0.1)


def test_a_short_batch_ends_at_its_target_whatever_the_plant_files_step():
    small = [{"thickness_m": 0.004, "material": "walnut-kernel"}]
    best = optimize(load_plant("walnut-dryer").changed({"body.layers": small, "body.max_step_s": 600}))
    assert best.summary()["estimates"]["moisture"]["value"] == pytest.approx(0.1111, rel=0.004)


def test_a_batch_ends_at_its_target_and_a_deadline_costs_energy():
    tray = load_plant("tray-evaporator")
    free, hurried = (
        optimize(tray, "least-energy", {"horizon_s": hours * 3600, "air_humidity": 5}) for hours in (24, 2.5)
    )
    assert hurried.binding == "the time allowed, 2 h 30 min"
    assert hurried.figures["batch_time_s"] == pytest.approx(9000, rel=0.005)
    assert hurried.figures["energy_kwh"] > free.figures["energy_kwh"]
    assert hurried.run["moisture"][-1] == pytest.approx(0.1111, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "shortest-batch"}, "Choose hold, least-energy, most-throughput"),
        ({"limits": {"core_temprature": "1:2"}}, "Did you mean 'core_temperature'"),
        ({"limits": {"core_temperature": "150"}}, "Write MIN:MAX"),
        ({"limits": {"core_temperature": "156:"}}, "must be below its max"),
        ({"limits": {"urease_inactivation": "95:"}}, "needs its sign"),
        ({"targets": {"core_temperature": "170"}}, "outside its limits"),
        ({"targets": {"core_temperature": "nan"}}, "needs a number"),
        ({"settings": {"emitter_power": 50, "belt_speed": 0.03, "air_temperature": 80}}, "nothing to optimize"),
    ],
)
def test_bad_requests_are_named(soy, arguments, message):
    with pytest.raises(InputError, match=message):
        optimize(soy, **arguments)


def test_an_infeasible_request_names_the_limit_that_binds_and_exits_1(tmp_path):
    out, plot = tmp_path / "best.csv", tmp_path / "best.svg"
    done = drytwin(
        "optimize", "soy-micronizer", "--limit", "max_temperature=:140", "--json", "--out", out, "--plot", plot
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["feasible"]) == (1, False)
    assert result["binding"] == "max temperature at most 140.0 °C"
    assert float(next(csv.DictReader(out.read_text().splitlines()))["max_temperature"]) == pytest.approx(140, abs=0.2)
    assert "<svg" in plot.read_text(encoding="utf-8")


def test_a_limit_that_a_fresh_batch_cannot_meet_is_kept_at_its_end_by_the_optimum_and_by_its_run():
    found = optimize("tray-evaporator", "shortest-batch", limits={"moisture_ratio": (None, 0.5)})
    [ratio] = [limit for limit in found.run.limits if limit.name == "moisture_ratio"]
    assert (found.feasible, ratio.kept, ratio.applies) == (True, True, "at the end")
    assert found.run["moisture_ratio"][0] > 0.5 > found.run["moisture_ratio"][-1]


def test_an_operators_actuator_stays_at_its_usual_value(soy):
    found = optimize(soy.changed({"actuators.belt_speed.by": "operator"}), "least-energy")
    assert "belt_speed" not in found.settings
    assert found.run["belt_speed"][-1] == soy.actuators["belt_speed"].usual
    assert found.feasible
    with pytest.raises(InputError, match="nothing to optimize"):
        optimize(soy.changed({f"actuators.{name}.by": "operator" for name in soy.actuators}))


def test_least_energy_says_why_it_needs_a_machine():
    with pytest.raises(InputError, match="no figure for power"):
        optimize(load_plant("milk-pallet"), "least-energy")


@pytest.mark.parametrize(
    ("value", "sd", "unit", "words"),
    [(0.25, 0.01, "kg/kg", "0.64 points"), (0.9, 0.02, "fraction", "2 points"), (150, 1.5, "degC", "1.5 K")],
)
def test_an_sd_is_shown_on_the_scale_of_its_value(value, sd, unit, words):
    assert _sd_in_words(value, sd, unit) == words
