"""A plan in an operator's words."""

import numpy as np

from controllers.planner.standing import Standing, Verdict
from controllers.words import in_words, spoken
from twin.process import columns

_AT_END = 1e-3  # of its range


def duration(seconds: float) -> str:
    if seconds < 5400:
        return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 100 * 3600 else f"{seconds / 86400:.0f} days"


def binding(standing: Standing, best: Verdict) -> str | None:
    """The product limit that stops anything better or, failing one, the actuators that can go no further."""
    aims, levers, reached = standing.aims, standing.model.levers, standing.binding(best)
    kept = [bound for bound in reached if best.worst[bound] <= 0]
    if len(kept) > 1 and (first := aims.bounds[kept[0]]).name == (second := aims.bounds[kept[1]]).name:
        low, high = (in_words(v, aims.gauges[first.name].output.unit) for v in sorted([first.value, second.value]))
        return f"{spoken(first.name)} between {low} and {high}"
    if reached and (kept or best.feasible):
        return _limit(standing, (kept or reached)[0])
    if aims.ends and aims.aim == "energy" and best.seconds > 0.99 * standing.horizon_s and best.feasible:
        return f"the time allowed, {duration(standing.horizon_s)}"
    inputs = standing.model.process.inputs
    ends = [
        f"{spoken(name)} at its {'most' if share > 0.5 else 'least'}, {in_words(value, inputs[column].unit)}"
        for name, column, share, value in zip(
            levers.names, levers.columns, best.settings, levers.values(best.settings), strict=True
        )
        if not _AT_END < share < 1 - _AT_END
    ]
    if ends and (aims.aim != "hold" or not best.feasible):
        return "; ".join(ends)
    return _limit(standing, reached[0]) if reached else None


def shortfall(standing: Standing, best: Verdict) -> str:
    """What no settings can do."""
    aims = standing.aims
    if (best.worst > 0).any():
        bound = int(np.argmax((best.worst > 0) * aims.ranks))
        nearest = in_words(best.extremes[bound], aims.gauges[aims.bounds[bound].name].output.unit)
        return f"No settings keep {_limit(standing, bound)}: the nearest is {nearest}."
    name = list(aims.targets)[int(np.abs(aims.errors(best.result)).argmax())]
    gauge, continuous = aims.gauges[name], standing.model.process.continuous
    wanted, nearest = (in_words(value, gauge.output.unit) for value in (aims.targets[name], best.result[gauge.column]))
    within = "" if continuous else f" within {duration(standing.horizon_s)}"
    return f"No settings bring {spoken(name)} to {wanted}{within}: the nearest is {nearest}."


def for_advice(standing: Standing, best: Verdict, advice: Verdict, present: Verdict) -> str:
    stays = np.array_equal(advice.settings, present.settings)
    if not best.feasible:
        return f"{shortfall(standing, best)} {'The present' if stays else 'These'} settings come closest."
    if stays:
        return f"The present settings {promise(standing, advice)}."
    return f"{_fault(standing, best, present)}These {promise(standing, advice)}."


def for_move(standing: Standing, best: Verdict) -> str:
    aims = standing.aims
    manner = {"hold": "", "energy": " with the least energy", "pace": " at the most throughput"}[aims.aim]
    if aims.ends:
        return f"To reach {_targets(standing)}{manner if aims.aim == 'energy' else ' as soon as the limits allow'}."
    purpose = f"To hold {_targets(standing)}" if aims.targets else "To keep the product within its limits"
    return f"{purpose}{manner}." if best.feasible else f"{purpose}, as nearly as the plant can."


def _limit(standing: Standing, index: int) -> str:
    bound = standing.aims.bounds[index]
    value = in_words(bound.value, standing.aims.gauges[bound.name].output.unit)
    return f"{spoken(bound.name)} {'at most' if bound.sign > 0 else 'at least'} {value}"


def _targets(standing: Standing) -> str:
    aims = standing.aims
    return " and ".join(
        f"{spoken(name)} {'of' if aims.ends else 'at'} {in_words(value, aims.gauges[name].output.unit)}"
        for name, value in aims.targets.items()
    )


def promise(standing: Standing, advice: Verdict) -> str:
    aims = standing.aims
    if aims.ends:
        return f"reach {_targets(standing)} in about {duration(advice.seconds)}, within the limits"
    if aims.aim != "hold":
        return f"keep the product within its limits at {_price(standing, advice)}"
    if aims.targets:
        return f"hold {_targets(standing)} within the limits"
    span = "" if standing.model.process.continuous else f" for the next {duration(standing.horizon_s)}"
    return f"keep the product within its limits{span}"


def _fault(standing: Standing, best: Verdict, present: Verdict) -> str:
    """The weightiest thing that is wrong with the present settings."""
    aims, start = standing.aims, "With the present settings,"
    lost = present.worst + present.margins * best.shares_kept
    off_target = len(present.errors) > 0 and np.abs(present.errors).max() > (0 if aims.ends else 1)
    if (present.worst > 0).any() or (not off_target and (lost > 0.3 * present.margins).any()):
        index = int(np.argmax((present.worst > 0) * aims.ranks if (present.worst > 0).any() else lost))
        bound = aims.bounds[index]
        value, limit = (
            in_words(v, aims.gauges[bound.name].output.unit) for v in (present.extremes[index], bound.value)
        )
        side = "too near" if present.worst[index] <= 0 else "above" if bound.sign > 0 else "below"
        if value == limit:
            return f"{start} {spoken(bound.name)} would come to its limit of {limit}. "
        return f"{start} {spoken(bound.name)} would come to {value}, {side} its limit of {limit}. "
    if off_target:
        gauge = aims.gauges[list(aims.targets)[int(np.abs(aims.errors(present.result)).argmax())]]
        value = in_words(present.result[gauge.column], gauge.output.unit)
        when = "" if standing.model.process.continuous else f" in {duration(standing.horizon_s)}"
        return f"{start} {spoken(gauge.output.name)} would come to {value}{when}. "
    if aims.aim == "hold":
        return ""
    verb = "give" if aims.aim == "pace" and not aims.ends else "need"
    return f"The present settings {verb} {_price(standing, present)}. "


def _price(standing: Standing, verdict: Verdict) -> str:
    process, aim = standing.model.process, standing.aims.aim
    if not process.continuous:
        return in_words(verdict.energy_kwh, "kWh") if aim == "energy" else duration(verdict.seconds)
    column = columns(process.outputs)["specific_energy" if aim == "energy" else "throughput"]
    return in_words(verdict.result[column], process.outputs[column].unit)
