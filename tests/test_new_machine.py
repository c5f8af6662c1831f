"""The screw heater of docs/new-machine.md, defined outside the packages, goes through every part of the product."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import drytwin
from drytwin.live.console import Console
from drytwin.live.emulation import emulator
from drytwin.live.line import open_line
from drytwin.live.pace import Pace
from drytwin.screen import ScreenSpec
from drytwin.screen.server import serve
from tests.browser import chromium, go, opened, region
from tests.examples import blocks

pytestmark = pytest.mark.scenario

PAGE = Path(__file__).parent.parent / "docs" / "new-machine.md"


def steady_exit(jacket, rpm, transfer=1.0):
    """Four stirred tanks in series."""
    return jacket - (jacket - 20) / (1 + transfer * 1200 / rpm / 4 / 100) ** 4


@pytest.fixture(scope="module")
def page():
    model, plant, file, *_ = blocks(PAGE.read_text(encoding="utf-8"))
    names = {"__name__": "screw"}
    exec(model.text + plant.text, names)
    return SimpleNamespace(**names, file=file.text)


@pytest.fixture
def plant(page, tmp_path):
    (tmp_path / "screw.yaml").write_text(page.file, encoding="utf-8")
    return page.ScrewPlant.load(tmp_path / "screw.yaml")


def closed_loop(loop, machine, ticks):
    for _ in range(ticks):
        step = loop.step(2, machine.sensors())
        machine.advance(2, step.setpoints)
    return step


def test_the_filter_learns_the_true_constant_and_automatic_mode_reaches_the_target(page, plant):
    loop, machine = drytwin.ControlLoop(plant), page.SimulatedScrew(plant.local_setpoints(), 1)
    loop.request_mode("automatic")
    state = closed_loop(loop, machine, 300).state
    assert state["mode"]["actual"] == "automatic"
    assert state["constants"]["heat_transfer"]["value"] == pytest.approx(0.8, abs=0.02)
    assert machine.truth()["exit_temperature"] == pytest.approx(110, abs=1)


def test_the_guard_cuts_the_heat_when_the_screw_stops(page, plant):
    loop, machine = drytwin.ControlLoop(plant), page.SimulatedScrew(plant.local_setpoints(), 1)
    closed_loop(loop, machine, 5)
    for _ in range(60):
        step = loop.step(2, machine.sensors() | {"screw_speed": 0})
    assert step.setpoints["jacket_temperature"] == 60


@pytest.mark.parametrize("objective", ["hold", "least-energy", "most-throughput"])
def test_the_planner_meets_each_objective(plant, objective):
    best = drytwin.optimize(plant, objective)
    jacket, rpm = best.settings["jacket_temperature"], best.settings["screw_speed"]
    assert best.feasible
    assert 105 - 0.1 < steady_exit(jacket, rpm) < 115
    if objective == "hold":
        assert steady_exit(jacket, rpm) == pytest.approx(110, abs=0.1)
    if objective == "most-throughput":
        assert jacket == pytest.approx(200)
    if objective == "least-energy":
        assert best.figures["specific_energy"] < best.recipe["specific_energy"]


def test_an_objective_that_cannot_apply_is_refused(page, plant, tmp_path):
    class Unmetered(page.Screw):
        outputs = page.Screw.outputs[:1]

        def observe(self, states, constants, inputs):
            return states[:, -1:].copy()

    class UnmeteredPlant(page.ScrewPlant):
        def build(self):
            return Unmetered(self.screw)

    bare = UnmeteredPlant.load(tmp_path / "screw.yaml")
    assert drytwin.optimize(bare, "hold").feasible
    for refused, objective in ((plant, "shortest-batch"), (bare, "least-energy"), (bare, "most-throughput")):
        with pytest.raises(drytwin.InputError, match=objective):
            drytwin.optimize(refused, objective)


def test_a_sweep_follows_the_closed_form(plant):
    grid = drytwin.sweep(plant, {"screw_speed": [5, 20]})
    assert grid["exit_temperature"] == pytest.approx([steady_exit(150, 5), steady_exit(150, 20)])
    assert grid["residence_time"] == pytest.approx([240, 60])


def test_a_log_replays_and_calibrates(page, plant, tmp_path):
    machine, rows = page.SimulatedScrew(plant.local_setpoints(), 2), []
    for time in range(0, 1200, 2):
        rows.append(",".join(f"{value:.2f}" for value in (time, *machine.sensors().values())))
        machine.advance(2, {"jacket_temperature": 150 if time < 600 else 180})
    (log := tmp_path / "log.csv").write_text("\n".join([",".join(["time", *machine.sensors()]), *rows]))
    replayed = drytwin.replay(plant, log).columns()["exit_temperature"]
    assert replayed[-1] == pytest.approx(steady_exit(180, 10, 0.8), abs=0.3)
    fitted = drytwin.calibrate(plant, log)
    assert fitted.constants["heat_transfer"].value == pytest.approx(0.8, abs=0.01)
    assert drytwin.simulate(fitted.plant)["exit_temperature"][-1] == pytest.approx(steady_exit(150, 10, 0.8), abs=0.5)


def test_a_trial_beats_the_recipe(plant):
    twin, recipe = (drytwin.trial(plant, each, duration="15min").figures for each in ("twin", "recipe"))
    assert recipe["exit_temperature_mean"] == pytest.approx(steady_exit(150, 10, 0.8), abs=0.1)
    assert twin["exit_temperature_mean"] == pytest.approx(110, abs=2)


def test_the_screen_shows_it(page, plant, tmp_path):
    wired = {"devices.plc": {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:4840"}}
    for section, names in (("signals", [*plant.actuators, "exit_temperature"]), ("actuators", plant.actuators)):
        for name in names:
            wired |= {f"{section}.{name}.device": "plc", f"{section}.{name}.node": f"ns=2;s={section}.{name}"}
    plant = plant.changed(wired)
    wiring, machine = plant.wiring().relocated(), page.SimulatedScrew(plant.local_setpoints(), 1)
    with emulator(plant, wiring, machine, 1, on_demand=True), open_line(plant, tmp_path, wiring) as line:
        for tick in range(10):
            line.fieldbus.refresh(30)
            line.tick(1.7e9 + 2 * tick, 2)
        console = Console(line, Pace(line, 1e-3))
        assert console.description["continuous"]
        assert console.view()["forecast"]["estimates"]["exit_temperature"]
        with serve(console, ScreenSpec(port=0)) as url, chromium() as browser, opened(browser, url) as screen:
            expect(region(screen, "Exit temperature")).to_contain_text("°C")
            go(screen, "Control")
            expect(screen.get_by_text("Screw speed").first).to_be_visible()
