"""When energy per tonne has a meaning."""

from drytwin.reports.ratios import Flow
from tests.states import state

STOPPED = [{"id": "belt", "active": True}]


def trickles(flow, throughput, **changes):
    flow.follow(state(1, estimates={"throughput": {"value": throughput, "sd": 1}}, **changes))
    return flow.is_trickle(throughput)


def test_under_a_quarter_of_the_recent_throughput_is_a_trickle_until_it_has_become_usual():
    flow = Flow()
    assert [trickles(flow, kg) for kg in (400, 110, 90, 0, None, 400)] == [False, False, True, True, False, False]
    assert [trickles(flow, 50, step_s=1000) for _ in range(3)] == [True, True, False]


def test_a_stopped_belt_delivers_a_trickle_however_long_it_has_stood():
    flow = Flow()
    assert trickles(flow, 3, alarms=STOPPED) and trickles(flow, 3, alarms=STOPPED, step_s=86400)
    assert not flow.is_trickle(250)  # as in a forecast with the belt running again
