import subprocess
import sys

import pytest

pytestmark = pytest.mark.scenario

LIVE = """
import sys, numba, drytwin
from drytwin.compilation import compile_filter

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("twin.")]
    found = (each for module in modules for each in vars(module).values())
    return {each.__name__: len(each.signatures) for each in found if isinstance(each, numba.core.dispatcher.Dispatcher)}

plant = drytwin.load_plant(sys.argv[1])
compile_filter(plant)
before, loop = compiled(), drytwin.ControlLoop(plant)
assert "scipy.stats" not in sys.modules
machine = plant.simulated(plant.simulation_settings(1), plant.local_setpoints())
loop.request_mode("automatic")
for _ in range(20):
    readings = {name: value for name, value in machine.sensors().items() if name in plant.signals and value == value}
    machine.advance(plant.period_s, loop.step(plant.period_s, readings).setpoints)
late = [name for name, count in compiled().items() if count != before.get(name, 0)]
assert not late, late
"""
LIKELIHOOD = """
import math, twin.estimator, filterpy, numpy as np
*_, likelihood = filterpy.kalman.update(np.zeros(1), np.eye(1), np.zeros(1), np.eye(1), np.eye(1), return_all=True)
assert math.isclose(likelihood, -math.log(4 * math.pi) / 2)
assert filterpy.discrete_bayes.normalize(np.ones(2)).tolist() == [0.5, 0.5]
assert math.isclose(filterpy.stats.gaussian(0, 0, 1), 1 / math.sqrt(2 * math.pi))
"""


@pytest.mark.parametrize("plant", ["soy-micronizer", "belt-dryer", "walnut-dryer"])
def test_nothing_is_left_to_compile_during_a_tick(plant):
    subprocess.run([sys.executable, "-c", LIVE, plant], check=True)


def test_all_of_filterpy_still_works_beside_the_twin():
    subprocess.run([sys.executable, "-c", LIKELIHOOD], check=True)
