"""The operator state's part of a tick's JSON."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from controllers.goals import sides
from controllers.verdict import chance_within
from drivers.fieldbus.snapshot import DeviceHealth
from drytwin.state import Alarm, Bounds, Change, Estimate, Goal, Health, Modes, Proposal, State, Wording
from drytwin.text.messages import say, wording
from drytwin.tick.estimate_row import estimate
from drytwin.tick.operator_state import OperatorState
from drytwin.tick.tracker import Tracker
from twin.process import columns


def modes(operator: OperatorState, settling: bool) -> Modes:
    found = Modes(requested=operator.modes.requested, actual=operator.modes.actual, cause=operator.modes.cause)
    return found | {"settling": True} if settling else found


def chance(
    operator: OperatorState, tracker: Tracker, estimates: Mapping[str, Estimate], at_end: list[str]
) -> float | None:
    """Of the limits that apply now, and for which there is product. Those of the estimates `at_end` do not apply."""
    known = {
        name: (each["value"], each["sd"])
        for name in operator.goal.limits
        if name not in at_end and (each := estimates.get(name)) and each["value"] is not None and each["sd"] is not None
    }
    limits = [limit for limit in sides(operator.goal) if limit.name in known]
    if not limits or tracker.belief is None:
        return None
    outputs, column = tracker.process.outputs, columns(tracker.process.outputs)
    shared = tracker.belief.sqrt_covariance[:, [tracker.estimator.rows.outputs.start + column[name] for name in known]]
    return chance_within(limits, {name: outputs[column[name]] for name in known}, known, np.nan_to_num(shared))


def goal(operator: OperatorState) -> Goal:
    limits = {name: Bounds(min=limit.min, max=limit.max) for name, limit in operator.goal.limits.items()}
    return Goal(
        objective=operator.goal.objective, recipe=operator.recipe, targets=dict(operator.goal.targets), limits=limits
    )


def proposals(operator: OperatorState) -> list[Proposal]:
    if (pending := operator.proposals.pending) is None:
        return []
    plan = pending.plan
    proposal = Proposal(
        id=pending.id,
        expires=operator.epoch + pending.left_s,
        changes=[Change(signal=name, now=now, proposed=new) for name, (now, new) in pending.changes.items()],
        predicted={name: estimate(*pair) for name, pair in plan.predicted.items()},
        binding=plan.binding,
        feasible=plan.feasible,
        reason=plan.reason,
        chance=plan.chance,
        chance_now=plan.chance_now,
    )
    return [proposal]


def alarms(operator: OperatorState) -> list[Alarm]:
    board, listed = operator.board, []
    for status in board.listed():
        left_s = board.shelved_s.get(status.id)
        alarm = cast(Alarm, vars(status) | {"shelved_until": left_s and operator.epoch + left_s})
        if status.caused_by:
            alarm["action"] = say("Remove its cause: {cause}.", cause=board.alarms[status.caused_by].cause)
        listed.append(alarm)
    return listed


def wording_of(state: State) -> Wording:
    """Of the sentences that are read back from the record or from MQTT."""
    reasons = (text for each in state["proposals"] for text in (each["reason"], each["binding"]))
    alarm_texts = (text for each in state["alarms"] for text in (each["cause"], each["action"]))
    return wording(
        [state["mode"]["cause"], *state["warnings"], *reasons, *state.get("no_proposal", {}).values(), *alarm_texts]
    )


def health(devices: Mapping[str, DeviceHealth]) -> dict[str, Health]:
    return {name: cast(Health, dict(vars(device))) for name, device in devices.items()}
