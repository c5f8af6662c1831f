"""What the screen shows beyond the state: the picture, and the forecast with its countdowns."""

from collections.abc import Iterator, Mapping

import numpy as np

from controllers.goals import direction, ends, sides
from controllers.spec import Goal
from drytwin import station
from drytwin.plantfile import Plant
from drytwin.reports.ratios import RATIOS, Flow
from drytwin.state import Estimate
from drytwin.station import Countdown, Forecast
from drytwin.text.messages import Amount, Name, Value, say
from drytwin.tick.estimate_row import estimate
from twin.estimator.belief import Belief
from twin.estimator.estimates import Estimates
from twin.process import Profile, columns, with_settings
from twin.spec import Array

_STEPS = 40
_BEYOND = 3  # steps shown after a batch is done


def picture(estimates: Estimates, belief: Belief) -> station.Picture | None:
    if (found := estimates.picture(belief)) is None:
        return None
    machine = _profile(found.machine) if found.machine else None
    if machine and found.bed is not None:
        machine["bed_temperature"] = found.bed.round(1).tolist()
    return station.Picture(kind=found.kind, shape=found.shape, machine=machine, cut=_profile(found.cut))


def forecast(
    plant: Plant,
    estimates: Estimates,
    belief: Belief,
    epoch: float,
    goal: Goal,
    settings: Mapping[str, float],
    at_best: Mapping[str, float] | None = None,
) -> Forecast:
    """With the inputs as they are, but for `settings`. A limit that is passed even `at_best` is unavoidable."""
    process = estimates.process
    inputs = with_settings(process, belief.inputs, list(settings), np.array(list(settings.values())))
    control = plant.timed_control(process)
    horizon_s = control.looks_ahead_s(control.every_s or plant.period_s)
    times = horizon_s * np.linspace(0, 1, _STEPS + 1) ** (1 if process.continuous else 2)
    values, sds = np.array(
        [estimates.outputs(belief), *estimates.forecast(belief, inputs, np.diff(times).tolist())]
    ).swapaxes(0, 1)
    countdowns = list(_countdowns(plant, estimates, belief, goal, times, values, at_best or {}))
    done = [each["seconds"] for each in countdowns if each["kind"] == "target"]
    if done and None not in done and ends(process, goal):
        end_s = max(seconds or 0 for seconds in done)
        times = times[: np.searchsorted(times, end_s) + _BEYOND]
        for each in countdowns:
            if 0 < end_s < (each["seconds"] or 0):  # a batch that is done and still inside needs its warning
                each["seconds"] = None
    courses = {
        output.name: [estimate(*pair) for pair in zip(value[: len(times)], sd, strict=False)]
        for output, value, sd in zip(process.outputs, values.T.tolist(), sds.T.tolist(), strict=True)
    }
    return Forecast(epoch=(epoch + times).tolist(), estimates=courses, countdowns=countdowns)


def without_idle_ratios(found: Forecast, flow: Flow) -> Forecast:
    courses = dict(found["estimates"])
    for name in RATIOS.keys() & courses.keys() if "throughput" in courses else ():
        pairs = zip(courses[name], courses["throughput"], strict=True)
        courses[name] = [Estimate(value=None, sd=None) if flow.is_trickle(kg["value"]) else own for own, kg in pairs]
    return found | {"estimates": courses}


def _countdowns(
    plant: Plant,
    estimates: Estimates,
    belief: Belief,
    goal: Goal,
    times: Array,
    values: Array,
    at_best: Mapping[str, float],
) -> Iterator[Countdown]:
    outputs = estimates.process.outputs
    column = columns(outputs)
    if not estimates.process.continuous:
        # A batch that ends comes to its targets from its start, whichever way it moves just now.
        origin = _at_the_start(estimates, belief) if ends(estimates.process, goal) else values[0]
        for name, target in goal.targets.items():
            course, unit = values[:, column[name]], outputs[column[name]].unit
            side = direction(origin[column[name]], target)
            text = say("{Name} reaches {target}", name=Name(name, plant.labels.get(name)), target=Amount(target, unit))
            yield Countdown(text=text, kind="target", seconds=_crossing(times, side * (course - target)))
    for limit in sides(goal):
        name, bound = limit.name, limit.value
        said: dict[str, Value] = {
            "name": Name(name, plant.labels.get(name)),
            "limit": Amount(bound, outputs[column[name]].unit),
        }
        text = say("{Name} passes {limit}", **said) if limit.sign > 0 else say("{Name} falls below {limit}", **said)
        seconds = _crossing(times, limit.sign * (values[:, column[name]] - bound))
        yield Countdown(text=text, kind="limit", seconds=seconds, unavoidable=limit.broken(at_best.get(name, bound)))


def _at_the_start(estimates: Estimates, belief: Belief) -> Array:
    process, (_, constants, inputs) = estimates.process, estimates.member(belief)
    return np.asarray(process.observe(process.start(constants, inputs), constants, inputs)[0])


def _crossing(times: Array, excess: Array) -> float | None:
    if not (excess >= 0).any():
        return None
    first = int((excess >= 0).argmax())
    return float(np.interp(0, excess[first - 1 : first + 1], times[first - 1 : first + 1])) if first else 0.0


def _profile(profile: Profile) -> station.Profile:
    return station.Profile(
        title=profile.title,
        axis=profile.axis,
        position_m=profile.positions.tolist(),
        temperature=profile.temperatures.tolist(),
        moisture=None if profile.moistures is None else profile.moistures.tolist(),
        boundaries_m=profile.boundaries.tolist(),
    )
