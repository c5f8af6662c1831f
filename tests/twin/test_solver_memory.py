"""Compiled code has no guard against using memory that it has freed."""

import os
import subprocess
import sys

# As the filter and the planner do, two threads solve at once. Memory that one frees too early goes to the other.
SIDE_BY_SIDE = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from drytwin.plantfile import load_plant

belt = load_plant("soy-micronizer").build()

def solved(power):
    constants = np.tile([constant.middle for constant in belt.constants], (20, 1))
    given = {"air_temperature": 80, "belt_speed": power / 2000, "feed_temperature": 20, "air_humidity": np.nan}
    inputs = np.tile([given.get(each.name, power) for each in belt.inputs], (20, 1))
    states = belt.start(constants, inputs, empty=True)
    belt.advance(states, constants, inputs, 20.0)
    return states

powers = range(40, 100, 5)
alone = [solved(power) for power in powers]
with ThreadPoolExecutor(2) as threads:
    assert np.array_equal(list(threads.map(solved, powers)), alone)
"""


def test_two_threads_do_not_share_the_solvers_scratch_memory():
    one_heap = os.environ | {"MALLOC_ARENA_MAX": "1"}
    assert subprocess.run([sys.executable, "-c", SIDE_BY_SIDE], env=one_heap).returncode == 0
