"""What comes of settings that are held constant: a steady state, a finished batch, or the end of the horizon."""

from dataclasses import dataclass

import numpy as np

from controllers.planner.aims import Aims
from controllers.planner.model import Model
from twin.process import columns
from twin.spec import Array

_FIRST_STEP = 1 / 500  # of the horizon
_GROWTH = 0.4  # a step is at most this share of the time gone
_APPROACH = 0.8  # and of the time that is left at the present rate,
_LAST_STEP = 0.004  # but at least this share of the time gone


@dataclass(frozen=True)
class Outcome:
    """Each array has a row per member, after the step in `path`, whose last step is the result."""

    path: Array
    seconds: Array
    energy_kwh: Array
    short: Array  # how far a batch is from its targets at the horizon; negative if it ends sooner

    @property
    def end(self) -> Array:
        return np.asarray(self.path[-1])


def outcome(model: Model, aims: Aims, settings: Array, horizon_s: float) -> Outcome:
    """The first member sets the steps, so the others have to lie close to it."""
    nothing = np.zeros(len(settings))
    if model.process.continuous:
        return Outcome(model.steady(settings)[None], nothing, nothing, nothing)
    process, inputs = model.process, model.given(settings)
    states, constants = model.members(len(settings))
    path, gone, step = [process.observe(states, constants, inputs)], 0.0, _FIRST_STEP * horizon_s
    gap = float(aims.gap(path[0][0])) if aims.ends else np.inf
    while True:
        process.advance(states, constants, inputs, step)
        path.append(process.observe(states, constants, inputs))
        gone += step
        before, gap = gap, float(aims.gap(path[-1][0])) if aims.ends else np.inf
        if not gap > 0 or gone >= horizon_s * (1 - 1e-9):
            break
        left = gap / (before - gap) * step if before > gap else np.inf
        step = min(max(_GROWTH * gone, step), max(_APPROACH * left, _LAST_STEP * gone), horizon_s - gone)
    seconds, short = nothing + gone, nothing
    if aims.ends:
        gaps = aims.gap(path[-1])
        rates = np.maximum(aims.gap(path[-2]) - gaps, 1e-12) / step
        short = gaps - rates * (horizon_s - gone)
        if gap <= 0:
            back = np.clip(-gaps / rates / step, -1, 1)
            seconds, path[-1] = gone - back * step, path[-1] + back[:, None] * (path[-2] - path[-1])
    power = columns(process.outputs).get("power")
    energy = nothing if power is None else path[-1][:, power] * seconds / 3600  # a batch's rests on its settings alone
    return Outcome(np.array(path[1:]), seconds, energy, short)
