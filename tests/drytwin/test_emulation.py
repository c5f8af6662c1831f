"""A simulated plant is ready before its clock starts."""

import subprocess
import sys

import pytest

from drytwin.live.emulation import emulator
from drytwin.plantfile import load_plant
from simulators.plants import build

pytestmark = pytest.mark.scenario

# In a process of its own, where nothing is compiled yet.
LATE_COMPILING = """
import sys
from numba.core.dispatcher import Dispatcher
from drytwin.live.emulation import emulator
from drytwin.plantfile import load_plant
from simulators.plants import build

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("simulators.")]
    found = [each for module in modules for each in vars(module).values()]
    return sum(len(each.signatures) for each in found if isinstance(each, Dispatcher))

for name in ("walnut-dryer", "milk-pallet", "tray-evaporator", "rapeseed-drum", "soy-micronizer"):
    plant = load_plant(name)
    devices = emulator(plant, plant.wiring(), build(plant.simulation, plant.local_setpoints()), None)
    before = compiled()
    devices.step(10 * plant.period_s)
    devices.source.truth()
    print(compiled() - before)
"""


def test_nothing_compiles_once_the_clock_runs():
    done = subprocess.run([sys.executable, "-c", LATE_COMPILING], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["0"] * 5


def test_warming_leaves_the_course_alone():
    plant = load_plant("walnut-dryer")
    warmed, plain = (build(plant.simulation, plant.local_setpoints()) for _ in range(2))
    emulator(plant, plant.wiring(), warmed, None)
    plain.sensors()
    for each in (warmed, plain):
        each.advance(60, {})
    assert repr((warmed.time, warmed.sensors(), warmed.truth())) == repr((60.0, plain.sensors(), plain.truth()))
