"""The search that tunes a PI baseline, on seeds that no trial of the benchmark uses."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from drivers.errors import InputError
from drytwin.parallel import Workers
from drytwin.plantfile import Plant
from drytwin.trial.pilots import Feedback
from drytwin.trial.rigs import Loop
from drytwin.trial.run import run
from drytwin.trial.scenario import ends_itself, rig_of, seeded
from drytwin.trial.score import score

SEEDS = range(1001, 1006)

Loss = Callable[[Loop], float]
Figures = dict[str, float]

_MOST_ROUNDS = 12


def tune(plant: Plant, seeds: Sequence[int] = SEEDS, duration_s: float | None = None) -> Loop:
    """For each split range, a compass search over gain, integral time and filter, by factors of 2 and then √2.

    A belt's or drum's loop is tuned for the least standard deviation, and its setpoint then for the least off-spec
    product. A batch's loop and setpoint are tuned together, for the shortest time without a broken limit.
    """
    start, seen = rig_of(plant).loop, dict[str, list[Figures]]()
    with Workers() as workers:

        def loss(judge: Callable[[Figures], float], loop: Loop) -> float:
            if repr(loop) not in seen:
                results = workers.map(partial(_figures, plant, loop, duration_s), seeds)
                seen[repr(loop)] = [_raised(result) for result in results]
            return float(np.mean([judge(figures) for figures in seen[repr(loop)]]))

        if not (plant.belt or plant.drum):
            return _descended(partial(loss, partial(_lateness, plant)), start, [_any_step(2), _any_step(math.sqrt(2))])
        spread = partial(loss, lambda figures: figures[f"{start.serves}_sd"])
        routed = (replace(start, tuning=replace(start.tuning, stages=route)) for route in start.routes)
        coarse = min((_descended(spread, loop, [partial(_retuned, 2)]) for loop in routed), key=spread)
        fine = _descended(spread, coarse, [partial(_retuned, math.sqrt(2))])
        return _descended(partial(loss, lambda figures: figures["off_spec_fraction"]), fine, [_shifted])


def _figures(plant: Plant, loop: Loop, duration_s: float | None, seed: int) -> Figures:
    scenario, start = seeded(plant, seed, duration_s), plant.local_setpoints()
    return score(plant, scenario, run(plant, scenario, Feedback(plant, loop, start), start))


def _raised(result: Figures | InputError) -> Figures:
    if isinstance(result, InputError):
        raise result
    return result


def _lateness(plant: Plant, figures: Figures) -> float:
    off_spec = figures["off_spec_fraction"]
    return (math.log(figures["duration_s"]) if ends_itself(plant) else 0) + 10 * ((off_spec > 0) + off_spec)


def _descended(loss: Loss, loop: Loop, neighbourhoods: Sequence[Callable[[Loop], Iterator[Loop]]]) -> Loop:
    for neighbours in neighbourhoods:
        for _ in range(_MOST_ROUNDS):
            best = min(neighbours(loop), key=loss)
            if loss(best) > loss(loop) - 1e-3 * min(abs(loss(loop)), 1) or loss(best) == loss(loop):
                break
            loop = best
    return loop


def _retuned(factor: float, loop: Loop) -> Iterator[Loop]:
    for keys in (["gain"], ["integral_s"], ["filter_s"], ["gain", "integral_s"]):
        for by in (factor, 1 / factor):
            changes = {key: float(f"{getattr(loop.tuning, key) * by:.3g}") for key in keys}
            yield replace(loop, tuning=replace(loop.tuning, **changes))  # type: ignore[arg-type]


def _shifted(loop: Loop) -> Iterator[Loop]:
    return (replace(loop, offset=round(loop.offset + steps * loop.offset_step, 6)) for steps in (1, -1, 3, -3))


def _any_step(factor: float) -> Callable[[Loop], Iterator[Loop]]:
    return lambda loop: iter([*_retuned(factor, loop), *_shifted(loop)])
