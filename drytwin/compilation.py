"""Compiling a model before it is needed in time."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial

import numpy as np

from drytwin.parallel import Workers
from drytwin.plantfile import Plant
from twin.constants import Constant
from twin.process import AIR_TEMPERATURE, Output, Process
from twin.sensors import Sensor
from twin.spec import Array

_LOADING_S, _PATIENCE_S = 1.5, 3.0  # work that takes longer is compiling, and is worth a message
_YOUNG_OBJECTS = 100_000


def compile_model(plant: Plant) -> None:
    _side_by_side(plant, _advance, _observe)


def compile_filter(plant: Plant) -> None:
    """The model too."""
    _side_by_side(plant, _advance, _filter, _observe)


def _side_by_side(plant: Plant, *parts: Callable[[Plant], None]) -> None:
    """What another process compiles, this one then loads from the cache."""
    with explaining_delay(), Workers(patience_s=_LOADING_S) as workers:
        compilers = list(workers.map(partial(_collecting_seldom, plant), parts))
    for part, compiler in zip(parts, compilers, strict=True):
        if compiler != os.getpid():
            part(plant)


def _collecting_seldom(plant: Plant, part: Callable[[Plant], None]) -> int:
    """The compiler makes millions of objects, and searching them for garbage is slow. Returns the process's id."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        part(plant)
    finally:
        gc.set_threshold(*thresholds)
    return os.getpid()


def _one_member(plant: Plant) -> tuple[Process, Array, Array, Array]:
    process = plant.build()
    constants = np.array([[constant.middle for constant in process.constants]])
    inputs = np.array([[min(max(20.0, each.low), each.high) for each in process.inputs]], float)
    return process, process.start(constants, inputs, True), constants, inputs


def _advance(plant: Plant) -> None:
    process, state, constants, inputs = _one_member(plant)
    process.advance(state, constants, inputs, plant.period_s)


def _observe(plant: Plant) -> None:
    process, *member = _one_member(plant)
    process.observe(*member)
    process.picture(member[0][0], member[1][0])


class _Idle(Process):
    """The filter's code is the same for every machine, so it need not wait for the plant's."""

    inputs, outputs = (AIR_TEMPERATURE,), (Output("temperature", "degC"),)
    constants, weights, continuous = (Constant("offset", 1.0, held=True),), np.ones(1), True

    def start(self, constants: Array, inputs: Array, empty: bool = False) -> Array:
        return constants[:, :1].copy()

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        pass

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        return states.copy()

    def residence_s(self, inputs: Array) -> float:
        return 50.0


def _filter(_: Plant) -> None:
    from twin.estimator import Estimator
    from twin.estimator.estimates import Estimates

    estimator, one = Estimator(_Idle(), [Sensor("probe", "temperature", 1.0)], {}, 1.0), np.ones(1)
    belief = estimator.start(one, one, False)
    for _step in range(10):
        belief = estimator.update(estimator.predict(belief, 1.0, one), one)
    Estimates(estimator, {}).outputs(belief)


@contextmanager
def explaining_delay() -> Iterator[None]:
    timer = threading.Timer(_PATIENCE_S, _explain)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@cache
def _explain() -> None:
    """Once is enough."""
    message = "Compiling the model. That takes up to a minute, and is kept for later starts if it can be stored."
    print(message, file=sys.stderr)
