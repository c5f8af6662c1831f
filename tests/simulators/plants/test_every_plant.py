import copy
import math
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.errors import InputError
from simulators.plants import build, machine
from simulators.plants.mismatch import Mismatch
from tests.simulators.plants.support import KINDS, SPEC, history, nominal, seeded

pytestmark = pytest.mark.scenario

every_plant = pytest.mark.parametrize("kind", KINDS)

BODY = "core_temperature surface_temperature max_temperature "
FLOW = BODY + "moisture feed_moisture throughput power specific_energy "
ZONES = "surface_temperature_1 surface_temperature_2 surface_temperature_3 "
NAMES = {
    "micronizer": (
        ZONES + "emitter_power_1 emitter_power_2 emitter_power_3 belt_speed air_temperature feed_temperature "
        "lab_moisture",
        FLOW + ZONES + "urease_inactivation core_temperature_1 core_temperature_2 core_temperature_3",
    ),
    "walnut-bed": (
        "air_temperature air_speed vibration air_humidity exhaust_temperature exhaust_humidity shell_temperature",
        BODY + "shell_temperature moisture inlet_moisture outlet_moisture exhaust_temperature exhaust_humidity power",
    ),
    "drum": (
        "steam_temperature residence_time feed_temperature surface_temperature moisture lab_moisture",
        FLOW + "core_moisture surface_moisture",
    ),
    "tray": (
        "air_temperature air_speed air_humidity plate_temperature mass",
        BODY + "plate_temperature moisture mass depth evaporation_rate power",
    ),
    "pallet": (
        "air_temperature surface_temperature bottom_temperature",
        BODY + "min_temperature mean_temperature bottom_temperature",
    ),
}


def everything(plant):
    return plant.truth() | {f"shown {name}": value for name, value in plant.sensors().items()}


@every_plant
def test_names_and_plain_floats(kind):
    plant = seeded(kind)
    for _ in range(2):
        for values, names in zip((plant.sensors(), plant.truth()), NAMES[kind], strict=True):
            assert set(values) >= set(names.split())
            assert {type(value) for value in values.values()} == {float}
        plant.advance(*KINDS[kind])


@every_plant
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda plant: pickle.loads(pickle.dumps(plant))])
def test_a_copy_is_independent_and_has_the_same_future(kind, clone):
    period, change = KINDS[kind]
    plant = seeded(kind)
    plant.advance(7 * period, change)
    twin = clone(plant)
    np.testing.assert_equal(history(twin, 20, period, everything), history(plant, 20, period, everything))


@every_plant
def test_a_seed_fixes_the_run(kind):
    spec = SPEC.validate_python({"kind": kind, "seed": 3})
    plants = build(spec, {}), seeded(kind, seed=3), build(spec, {}, seed=4), seeded(kind, seed=4)
    runs = [history(plant, 5, KINDS[kind][0], everything) for plant in plants]
    np.testing.assert_equal(runs[0], runs[1])
    np.testing.assert_equal(runs[2], runs[3])
    assert runs[0]["surface_temperature"][-1] != runs[2]["surface_temperature"][-1]


@every_plant
def test_weather_ignores_setpoints_and_the_size_of_steps(kind):
    period, change = KINDS[kind]
    calm, driven = seeded(kind), seeded(kind, change)
    start = calm.conditions()
    calm.advance(1500 * period, {})
    history(driven, 100, 15 * period)
    assert calm.conditions() == driven.conditions()
    assert all(value != start[name] for name, value in calm.conditions().items())


@every_plant
def test_the_result_does_not_depend_on_the_size_of_steps(kind):
    period, change = KINDS[kind]
    coarse, fine = seeded(kind, weather=False), seeded(kind, weather=False)
    coarse.advance(120 * period, change)
    for _ in range(480):
        fine.advance(period / 4, change)
    for name, value in coarse.truth().items():
        close = {"abs": 0.05} if "temperature" in name else {"rel": 3e-3}
        assert value == pytest.approx(fine.truth()[name], **close), name


@every_plant
def test_every_disturbance_and_condition_changes_the_product(kind):
    def outcome(act):
        plant = seeded(kind)
        act(plant)
        plant.advance(800 * KINDS[kind][0] if kind == "drum" else 100 * KINDS[kind][0], {})
        return plant.truth()

    usual, plant = outcome(lambda plant: None), seeded(kind)
    for name in set(plant.disturbances) - {"fouled-window"}:
        assert outcome(lambda plant, name=name: plant.disturb(name)) != pytest.approx(usual, rel=1e-9, nan_ok=True), (
            name
        )
        assert outcome(lambda plant, name=name: (plant.disturb(name), plant.disturb(name, False))) == usual
    for name, value in plant.conditions().items():
        assert outcome(lambda plant, name=name, value=value: plant.impose(name, 0.9 * value)) != usual
        plant.impose(name, 0.9 * value)
        assert plant.conditions()[name] == 0.9 * value
        plant.impose(name, None)
        assert plant.conditions()[name] == value


@every_plant
@settings(max_examples=15)
@given(data=st.data())
def test_no_setpoints_break_a_plant(kind, data):
    plant = seeded(kind, seed=data.draw(st.integers(0, 1000)))
    stopped = False
    wild = st.one_of(st.floats(), st.floats(0, 200), st.floats(0, 0.1))
    for _ in range(3):
        plant.disturb(data.draw(st.sampled_from(plant.disturbances)), data.draw(st.booleans()))
        stopped |= "feed-stop" in plant._since
        setpoints = data.draw(st.dictionaries(st.sampled_from(list(plant.ACTUATORS)), wild))
        plant.advance(data.draw(st.floats(0, 100)) * KINDS[kind][0], setpoints)
        for name, value in plant.truth().items():
            if not (math.isnan(value) and (name in ("specific_energy", "energy_per_water") or stopped)):
                least, most = (
                    (-45, 450)
                    if "temperature" in name
                    else (-math.inf if "rate" in name or "removed" in name else 0, math.inf)
                )
                assert least <= value < most, name


@pytest.mark.parametrize("kind", ["micronizer", "drum"])
def test_asking_for_a_steady_state_leaves_the_plant_alone(kind):
    period, change = KINDS[kind]
    asked, left = seeded(kind), seeded(kind)
    asked.steady(change)
    np.testing.assert_equal(history(asked, 20, period, everything), history(left, 20, period, everything))


@pytest.mark.parametrize(
    ("kind", "name", "noise"),
    [
        ("micronizer", "surface_temperature_3", 0.8),
        ("walnut-bed", "exhaust_humidity", 0.5),
        ("drum", "moisture", 0.002),
        ("tray", "mass", 5e-5),
        ("pallet", "bottom_temperature", 0.15),
    ],
)
def test_noise_has_its_stated_size_times_the_factor(kind, name, noise):
    run = history(nominal(kind, noise=2), 800, 1, everything)
    errors = np.subtract(run[f"shown {name}"], run[name])
    assert errors.std() == pytest.approx(2 * noise, rel=0.1)
    assert abs(errors.mean()) < 0.3 * noise


def test_constants_are_off_by_the_mismatch_either_way():
    draws = [Mismatch(SPEC.validate_python({"kind": "drum", "seed": seed})) for seed in range(200)]
    whole = np.array([true.off("conductivity", 1) - 1 for true in draws])
    narrow = np.array([true.near("absorptivity", 1, least=0.04, most=0.15) - 1 for true in draws])
    assert (abs(whole).min(), abs(whole).max()) == pytest.approx((0.1, 0.3), abs=0.005)
    assert (abs(narrow).min(), abs(narrow).max()) == pytest.approx((0.04, 0.15), abs=0.005)
    assert 70 < np.sum(whole > 0) < 130


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda plant: plant.advance(1, {"belt_sped": 0.04}), "Did you mean 'belt_speed'"),
        (lambda plant: plant.advance(-1, {}), "cannot advance"),
        (lambda plant: plant.advance(math.nan, {}), "cannot advance"),
        (lambda plant: plant.disturb("wet-feed"), "Did you mean 'wetter-feed'"),
        (lambda plant: plant.impose("feed_moistur", 0.1), "Did you mean 'feed_moisture'"),
        (lambda plant: plant.impose("feed_moisture", 12), "Give 0 to 1"),
        (lambda plant: plant.impose("feed_moisture", math.nan), "Give 0 to 1"),
        (lambda plant: build(plant.spec, {}, seed=-1), "seed cannot be -1"),
    ],
)
def test_bad_input_is_named(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(nominal("micronizer"))


@pytest.mark.parametrize("wrong", [{"mismatch": (0.3, 0.1)}, {"mismatch": (0, 1)}, {"start": "empty"}, {"speed": 0}])
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ValidationError):
        SPEC.validate_python({"kind": "tray"} | wrong)


@every_plant
def test_the_class_of_a_built_in_machine_tells_its_instruments_and_builds_it(kind):
    spec = SPEC.validate_python({"kind": kind})
    kind_of_machine = machine(spec)
    assert {*kind_of_machine.ACTUATORS, *kind_of_machine.SENSORS} == set(NAMES[kind][0].split()) - {"lab_moisture"}
    assert kind_of_machine(spec, {}).sensors().keys() == build(spec, {}).sensors().keys()


def test_the_settings_load_without_the_solver():
    check = "import sys, simulators.plants; sys.exit('numba' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], timeout=60).returncode == 0


def test_the_example_in_the_manual(capsys):
    page = (Path(__file__).parents[3] / "docs" / "simulated-plants.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out.split() == re.findall(r"  # (\S+)$", example, re.MULTILINE)
