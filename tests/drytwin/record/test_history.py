import sqlite3
from collections import defaultdict
from contextlib import closing
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drytwin.record import History, Record
from tests.states import START, core, event, state

COUNT = 3300
CORE, SENSOR = "estimates.core_temperature", "readings.probe"


def epoch(sequence):
    """The clock steps back at tick 1500, and the twin is down for a while before tick 2500."""
    return START + 0.25 + 3 * sequence - 1234 * (sequence >= 1500) + 5000 * (sequence >= 2500)


def probe(sequence):
    return None if sequence % 7 == 0 or 300 <= sequence < 1000 else float(sequence)


def tick(sequence):
    quality = "sensor break" if probe(sequence) is None else "good"
    estimates = {"core_temperature": {"value": core(sequence), "sd": 1 + sequence / 1000}} if sequence >= 5 else {}
    readings = {"probe": {"value": probe(sequence), "quality": quality}}
    return state(sequence, epoch(sequence), estimates=estimates, constants={}, readings=readings)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "record.sqlite"
    with Record(path) as record:
        for sequence in range(COUNT - 90):
            record.append(tick(sequence))
    with Record(path) as record:  # left open, so that the last ticks are in no rollup
        for sequence in range(COUNT - 90, COUNT):
            record.append(tick(sequence))
        record.flush()
        yield History(path)


def test_states_come_in_sequence_whatever_the_clock_did(history):
    start, end = epoch(1400), epoch(1520) + 1234
    inside = [tick(n) for n in range(COUNT) if start <= epoch(n) <= end]
    assert list(history.states(start=start, end=end)) == inside
    assert list(history.states(after_sequence=1410, start=start, end=end, limit=3)) == inside[11:14]
    assert [one["sequence"] for one in history.states(after_sequence=99, limit=1100)] == list(range(100, 1200))
    assert list(history.states(start=epoch(COUNT))) == []
    assert history.span() == (epoch(0), epoch(COUNT - 1), 0, COUNT - 1)


@settings(max_examples=30)
@given(st.floats(-100, 14000), st.floats(0, 15000), st.integers(1, 2000))
def test_a_trend_agrees_with_the_ticks_in_its_range(history, offset, length, points):
    start, end = START + offset, START + offset + length
    values = [probe(n) for n in range(COUNT) if start <= epoch(n) <= end and probe(n) is not None]
    series = history.trend([SENSOR], start, end, points)[SENSOR]
    assert len(series["time"]) <= points
    assert series["time"] == sorted(series["time"])
    assert all(start <= time <= end for time in series["time"])
    assert min(filter(None, series["min"]), default=None) == min(values, default=None)
    assert max(filter(None, series["max"]), default=None) == max(values, default=None)


@pytest.mark.parametrize(("points", "width"), [(2000, 10), (138, 100), (15, 1000), (8, 2000)])
def test_each_bucket_is_the_plain_statistics_of_its_ticks(history, points, width):
    buckets = defaultdict(list)
    for sequence in range(COUNT):
        buckets[epoch(sequence) // width].append(sequence)
    groups = [buckets[key] for key in sorted(buckets)]

    def each(statistic, value):
        known = ([value(n) for n in group if value(n) is not None] for group in groups)
        return [pytest.approx(statistic(values), rel=1e-6) if values else None for values in known]

    found = history.trend([CORE, SENSOR, "setpoints.unknown"], None, None, points)
    assert [time - START for time in found[CORE]["time"]] == each(fmean, lambda n: epoch(n) - START)
    assert found[CORE]["mean"] == each(fmean, lambda n: core(n) if n >= 5 else None)
    assert found[CORE]["sd"] == each(fmean, lambda n: 1 + n / 1000 if n >= 5 else None)
    assert [found[SENSOR][key] for key in ("mean", "min", "max")] == [each(f, probe) for f in (fmean, min, max)]
    assert found[SENSOR]["sd"] == found["setpoints.unknown"]["mean"] == [None] * len(groups)


def test_a_short_trend_is_the_ticks_themselves(history):
    series = history.trend([CORE], epoch(10), epoch(60), 500)[CORE]
    assert (series["time"], series["mean"]) == ([epoch(n) for n in range(10, 61)], [core(n) for n in range(10, 61)])


def test_a_long_trend_unpacks_few_ticks(history, monkeypatch):
    from drytwin.record.rollups import of_tick

    unpacked = []
    monkeypatch.setattr(
        "drytwin.record.rollups.of_tick", lambda one, *only: unpacked.append(one) or of_tick(one, *only)
    )
    history.trend([CORE], None, None, 100)
    assert 90 <= len(unpacked) < 100


def test_events_and_batches(tmp_path):
    def batch(time, number, new):
        return event(time, "batch", subject=number, new=new, why=f"lot '{number}'")

    events = [batch(1, "a", "started"), event(2), batch(3, "a", "ended"), batch(4, "b", "started"), event(5, "mode")]
    events.append(batch(6, "c", "started"))
    with Record(tmp_path / "record.sqlite") as record:
        for one in events:
            record.note(one)
    history = History(record.path)
    assert history.span() is None
    assert history.trend([CORE], None, None, 9)[CORE]["time"] == []
    assert history.events(2, 5) == events[1:5]
    assert history.events(kinds=["write", "mode"]) == [events[1], events[4]]
    assert history.events(limit=2) == events[4:]
    assert [tuple(one.values()) for one in history.batches()] == [
        ("a", "lot 'a'", 1, 3),
        ("b", "lot 'b'", 4, 6),
        ("c", "lot 'c'", 6, None),
    ]


def test_a_damaged_tick_is_one_clear_error(tmp_path):
    with Record(tmp_path / "record.sqlite") as record:
        record.append(state(0))
    with closing(sqlite3.connect(record.path)) as db, db:
        db.execute("UPDATE ticks SET state = x'00ff'")
    with pytest.raises(InputError, match=r"record\.sqlite: a tick is damaged"):
        list(History(record.path).states())
