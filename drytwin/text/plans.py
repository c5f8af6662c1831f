"""A plan in an operator's words."""

from controllers.planner.plan import Explanation, Level
from controllers.verdict import SURE
from drytwin.text.messages import Amount, Chance, Duration, Name, Value, joined, say


def sentences(causes: Explanation | None) -> tuple[str, str, str | None]:
    """The reason for the move, that for the advice, and what binds."""
    if causes is None:
        return say("To keep the finished batch within its limits."), say("The batch has reached its target."), None
    return _for_move(causes), _for_advice(causes), binding(causes)


def binding(causes: Explanation) -> str | None:
    """The product limit that stops anything better or, failing one, the actuators that can go no further."""
    if len(causes.active) > 1:
        low, high = sorted(Amount(level.value, level.unit) for level in causes.active)
        return say("{name} between {low} and {high}", name=Name(causes.active[0].name), low=low, high=high)
    if causes.active:
        return _limit(causes.active[0])
    if causes.out_of_time:
        return say("the time allowed, {time}", time=_horizon(causes))
    ends = [
        say("{name} at its most, {value}", **_of(end))
        if end.kind == "max"
        else say("{name} at its least, {value}", **_of(end))
        for end in causes.saturated
    ]
    return joined(ends, "; ") if ends else None


def outcome(causes: Explanation) -> str:
    """What the advised settings do, or what no settings can do."""
    if (missed := causes.shortfall) is None:
        return say("These settings {promise}.", promise=_promise(causes))
    values: dict[str, Value] = {**_of(missed), "limit": _limit(missed), "time": _horizon(causes)}
    if missed.kind != "target" and joined([values["value"]]) == joined([values["expected"]]):
        return say("No settings keep {limit} with any margin.", **values)
    if missed.kind != "target":
        return say("No settings keep {limit}: the nearest is {expected}.", **values)
    if causes.horizon_s is None:
        return say("No settings bring {name} to {value}: the nearest is {expected}.", **values)
    return say("No settings bring {name} to {value} within {time}: the nearest is {expected}.", **values)


def _for_advice(causes: Explanation) -> str:
    if causes.stays and causes.cautious:
        return joined(filter(None, [_fault(causes), say("No change is advised, because it might spoil good product.")]))
    if causes.shortfall:
        closest = say("The present settings come closest.") if causes.stays else say("These settings come closest.")
        return joined([outcome(causes), closest])
    if causes.stays:
        return say("The present settings {promise}.", promise=_promise(causes))
    partly = say("These settings go only part of the way, because more might spoil good product.")
    unsure = say("It is uncertain whether the limits are kept: the chance is {chance}.", chance=Chance(causes.chance))
    promise = partly if causes.cautious else outcome(causes)
    return joined(filter(None, [_fault(causes), promise, unsure if causes.chance < SURE else None]))


def _for_move(causes: Explanation) -> str:
    targets, saving = _targets(causes), causes.aim == "energy"
    if causes.ends and not saving:
        return say("To reach {targets} as soon as the limits allow.", targets=targets)
    if causes.ends:
        return say("To reach {targets} with the least energy.", targets=targets)
    purpose = say("To hold {targets}", targets=targets) if targets else say("To keep the product within its limits")
    if causes.shortfall:
        return say("{purpose}, as nearly as the plant can.", purpose=purpose)
    if causes.aim == "pace":
        return say("{purpose} at the most throughput.", purpose=purpose)
    return say("{purpose} with the least energy.", purpose=purpose) if saving else say("{purpose}.", purpose=purpose)


def _promise(causes: Explanation) -> str:
    if causes.ends:
        time = Duration(causes.seconds, rough=True)
        return say("reach {targets} in about {time}, within the limits", targets=_targets(causes), time=time)
    if causes.aim != "hold":
        return say("keep the product within its limits at {cost}", cost=Amount(*causes.costs[1:]))
    if causes.targets:
        return say("hold {targets} within the limits", targets=_targets(causes))
    if causes.horizon_s is None:
        return say("keep the product within its limits")
    return say("keep the product within its limits for the next {time}", time=_horizon(causes))


def _fault(causes: Explanation) -> str | None:
    """What is wrong with the present settings."""
    if (fault := causes.fault) is None:
        now, _, unit = causes.costs
        if unit == "s":  # the screen's countdown tells that time and keeps it fresh, so a second one would disagree
            return None
        cost = Amount(now, unit)
        if causes.aim == "pace" and not causes.ends:
            return say("The present settings give {cost}.", cost=cost)
        return None if causes.aim == "hold" else say("The present settings need {cost}.", cost=cost)
    values = _of(fault) | {"time": _horizon(causes)}
    if fault.kind == "target" and causes.horizon_s is None:
        return say("With the present settings, {name} would come to {expected}.", **values)
    if fault.kind == "target":
        return say("With the present settings, {name} would come to {expected} in {time}.", **values)
    if joined([values["value"]]) == joined([values["expected"]]):
        return say("With the present settings, {name} would come to its limit of {value}.", **values)
    if (fault.expected > fault.value) != (fault.kind == "max"):
        return say("With the present settings, {name} would come to {expected}, near its limit of {value}.", **values)
    if fault.kind == "max":
        return say("With the present settings, {name} would come to {expected}, above its limit of {value}.", **values)
    return say("With the present settings, {name} would come to {expected}, below its limit of {value}.", **values)


def _limit(level: Level) -> str:
    values = _of(level)
    return say("{name} at most {value}", **values) if level.kind == "max" else say("{name} at least {value}", **values)


def _targets(causes: Explanation) -> str:
    each = [
        say("{name} of {value}", **_of(target)) if causes.ends else say("{name} at {value}", **_of(target))
        for target in causes.targets
    ]
    if len(each) < 2:
        return joined(each)
    return say("{first} and {last}", first=joined(each[:-1], ", "), last=each[-1])


def _horizon(causes: Explanation) -> Duration:
    return Duration(causes.horizon_s or 0, rough=True)


def _of(level: Level) -> dict[str, Value]:
    value, expected = Amount(level.value, level.unit), Amount(level.expected, level.unit)
    return {"name": Name(level.name), "value": value, "expected": expected}
