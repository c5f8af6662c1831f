"""The audit trail on the console."""

import logging

import pytest

from drytwin.live.event_log import log_event
from tests.states import event


@pytest.mark.parametrize(
    ("kind", "subject", "old", "new", "line"),
    [
        ("mode", "mode", "advise", "automatic", "Mode advise -> automatic: too hot (ann)"),
        ("alarm", "core", None, "high", "Alarm, high: too hot [core]"),
        ("clear", "core", None, "high", 'Alarm cleared, was "too hot" [core]'),
        ("acknowledge", "core", "unacknowledged", "acknowledged", "Alarm acknowledged: too hot [core] (ann)"),
        ("write", "belt_speed", 1.0, 2.5, "Write belt_speed 1 -> 2.5: too hot (ann)"),
        ("goal", "core", 155.0, None, "Goal core 155 -> none: too hot (ann)"),
    ],
)
def test_an_event_reads_as_a_line(caplog, kind, subject, old, new, line):
    with caplog.at_level(logging.INFO):
        log_event(event(0, kind, subject=subject, old=old, new=new, who="ann", why="too hot"))
    assert caplog.messages == [line]
