import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.guard import Guard, Outlet
from controllers.spec import Travel

EVERY_S = 5
ALL = {"lamp": True, "belt": True}


def tenths(value):
    return round(value * 10) / 10


def guard_of(**lamp):
    outlets = {
        "lamp": Outlet(Travel(min=10.04, max=89.96, usual=75, max_move=10), 10.04, 0.1, tenths, **lamp),
        "belt": Outlet(Travel(min=0.02, max=0.08, max_move=0.002)),
    }
    return Guard(outlets, EVERY_S)


def run(guard, held, ticks, stopped=False):
    """An obedient device."""
    written = []
    for _ in range(ticks):
        guard.watch(1, held, stopped)
        for order in guard.orders(ALL):
            held[order.name] = order.value
            guard.confirm(order, True, order.value)
            written.append(order)
    return written


def test_a_wish_is_clamped_and_approached_at_the_rate():
    guard, held = guard_of(), {"lamp": 60.0, "belt": 0.04}
    guard.ask({"lamp": 500}, "ann", "test")
    assert [order.value for order in run(guard, held, 5)] == [70]
    assert [order.value for order in run(guard, held, 20)] == [80, 89.9]
    assert not guard.busy


def test_an_order_says_who_asked_why_and_what_was_there():
    guard = guard_of()
    guard.ask({"belt": 0.041}, "ann", "too hot")
    [order] = run(guard, {"lamp": 60.0, "belt": 0.04}, 3)
    assert (order.name, order.old, order.value, order.who, order.why) == ("belt", 0.04, 0.041, "ann", "too hot")


@pytest.mark.parametrize("bad", [{"lamp": math.nan}, {"lamp": math.inf}, {"burner": 1.0}])
def test_one_bad_value_voids_the_whole_request(bad):
    guard = guard_of()
    guard.ask({"belt": 0.041, **bad}, "twin", "test")
    assert run(guard, {"lamp": 60.0, "belt": 0.04}, 3) == []
    assert len(guard.take_faults()) == 1


def test_a_stopped_belt_drops_the_lamp_at_once_and_keeps_it_down():
    guard, held = guard_of(), {"lamp": 80.0, "belt": 0.04}
    assert [(order.value, order.who) for order in run(guard, held, 1, stopped=True)] == [(10.1, "guard")]
    guard.ask({"lamp": 80}, "twin", "too cold")
    assert run(guard, held, 10, stopped=True) + run(guard, held, 10) == []
    assert guard.hand_back("lamp")[0].value == 75


def test_the_fallback_waits_for_a_device_that_was_away():
    guard, held = guard_of(), {"lamp": 80.0, "belt": 0.04}
    guard.watch(1, {}, True)
    assert guard.orders({}) == []
    assert [order.value for order in run(guard, held, 3, stopped=True)] == [10.1]


def test_lamps_are_not_handed_back_over_a_stopped_belt():
    guard = guard_of()
    run(guard, {"lamp": 80.0, "belt": 0.04}, 2, stopped=True)
    assert guard.hand_back("lamp") == []


def test_a_wish_does_not_outlive_its_device():
    guard, held = guard_of(), {"lamp": 60.0, "belt": 0.04}
    guard.ask({"lamp": 65}, "ann", "test")
    guard.watch(1, held, False)
    assert guard.orders({"lamp": False}) == []
    assert run(guard, held, 10) == []


@pytest.mark.parametrize(("ok", "read_back"), [(True, 60.0), (False, 65.0), (True, math.nan)])
def test_a_failed_read_back_is_a_fault_and_is_not_retried(ok, read_back):
    guard, held = guard_of(), {"lamp": 60.0, "belt": 0.04}
    guard.ask({"lamp": 65}, "ann", "test")
    guard.watch(1, held, False)
    [order] = guard.orders(ALL)
    guard.confirm(order, ok, read_back)
    assert "lamp was set to 65" in guard.take_faults()[0]
    assert run(guard, held, 10) == []


def test_a_change_at_the_panel_is_reported_and_wins():
    guard, held = guard_of(), {"lamp": 40.0, "belt": 0.04}
    guard.ask({"lamp": 80}, "twin", "test")
    run(guard, held, 2)
    held["lamp"] = 33.0
    [change] = guard.watch(1, held, False)
    assert (change.old, change.value, change.who) == (50, 33, "panel")
    assert run(guard, held, 20) == []


def test_a_register_that_wears_gets_only_its_budget_but_always_its_fallback():
    guard, held, written = guard_of(writes_per_s=1e-6), {"lamp": 60.0, "belt": 0.04}, []
    for turn in range(100):
        guard.ask({"lamp": 61 + turn % 2}, "twin", "test")
        written += run(guard, held, EVERY_S)
    assert len(written) == 20
    assert "budget" in guard.take_faults()[0]
    assert [order.value for order in run(guard, held, 1, stopped=True)] == [10.1]


anything = st.one_of(st.floats(), st.floats(0, 100), st.floats(0, 0.1))
names = st.sampled_from(["lamp", "belt"])
happenings = st.one_of(
    st.tuples(st.just("ask"), st.dictionaries(names, anything)),
    st.tuples(st.just("panel"), st.dictionaries(names, anything)),
    st.tuples(st.just("stop"), st.booleans()),
    st.tuples(st.just("deaf"), st.booleans()),
    st.tuples(st.just("hand back"), names),
    st.tuples(st.just("wait"), st.floats(0, 10)),
)


@settings(max_examples=400)
@given(st.lists(happenings, max_size=40))
def test_nothing_gets_a_value_outside_the_limits_or_the_rate_to_a_device(story):
    guard, held = guard_of(), {"lamp": 60.0, "belt": 0.04}
    stopped = deaf = False
    now, moves = 0.0, []
    for kind, what in story:
        seconds = what if kind == "wait" else 1
        stopped, deaf = what if kind == "stop" else stopped, what if kind == "deaf" else deaf
        held |= what if kind == "panel" else {}
        if kind == "ask":
            guard.ask(what, "anyone", "test")
        now += seconds
        guard.watch(seconds, held, stopped)
        reachable = {name: math.isfinite(value) for name, value in held.items()}
        for order in guard.hand_back(what) if kind == "hand back" else guard.orders(reachable):
            travel = guard.outlets[order.name].travel
            assert travel.min <= order.value <= travel.max
            assert travel.min <= (tenths(order.value) if order.name == "lamp" else order.value) <= travel.max
            assert not (stopped and order.name == "lamp" and order.value > order.old)
            if order.who != "guard" and travel.min <= order.old <= travel.max:
                moves.append((now, order.name, abs(order.value - order.old)))
                recent = sum(far for when, name, far in moves if name == order.name and now - when < EVERY_S - 1e-6)
                assert recent <= travel.move * (1 + 1e-6)
            held |= {} if deaf else {order.name: order.value}
            guard.confirm(order, True, held[order.name])
