import random
import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest

from drytwin.record import History, Record, RecordSpec
from drytwin.record.outbox import Cursor, save_cursor
from tests.states import START, event, state

ONE_DAY = RecordSpec(days=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.sqlite"


def run(path, retention, sequences, checkpoint=b"", events=None):
    """A tick every 864 s, so a hundred to the day."""
    with Record(path, retention) as record:
        for sequence in sequences:
            record.append(state(sequence, START + 864 * sequence, step_s=864.0), (events or {}).get(sequence, []))
            if checkpoint and sequence % 60 == 0:
                record.save_checkpoint(sequence, checkpoint)
    assert record.fault is None
    return record


def test_ticks_older_than_the_days_go_with_their_events(path):
    run(path, ONE_DAY, range(301), events={199: [event(1.0)], 200: [event(2.0)]})
    assert list(History(path).states()) == [state(n, START + 864 * n, step_s=864.0) for n in range(200, 301)]
    assert History(path).events() == [event(2.0)]


def test_what_is_left_starts_right_after_a_checkpoint(path):
    run(path, ONE_DAY, range(301), b"twin")
    assert History(path).earliest_checkpoint() == (180, b"twin")
    assert History(path).span().first == 181


def test_a_clock_that_jumps_years_ahead_erases_nothing(path):
    with Record(path, ONE_DAY) as record:
        for sequence in range(250):
            record.append(state(sequence, START + sequence + 1e8 * (sequence > 100)))
    assert History(path).span().first == 0


def test_the_release_record_of_every_batch_outlasts_its_ticks(path):
    def at(sequence, kind, subject, new):
        return sequence, [event(START + 864 * sequence, kind, subject=subject, new=new, batch="1")]

    lasting = [at(1, "batch", "1", "started"), at(2, "detail", "lot", "117"), at(3, "sample", "lab_moisture", 0.1)]
    lasting += [at(4, "note", "1", None), at(5, "batch", "1", "ended"), at(6, "sign-off", "1", "released")]
    lasting += [at(9, "batch", "2", "started"), at(250, "batch", "3", "started")]
    run(path, ONE_DAY, range(301), events=dict([*lasting, at(7, "write", "belt_speed", 2.0)]))
    assert History(path).events() == [each for _, (each,) in lasting]
    assert [batch.get("expired", False) for batch in History(path).batches()] == [True, True, False]


@pytest.mark.parametrize(("cursor", "first"), [(Cursor(), 0), (Cursor(120, 1), 121), (Cursor(300, 0), 50)])
def test_undelivered_ticks_and_events_outlast_the_days(path, cursor, first):
    run(path, RecordSpec(), range(301), events={50: [event(START)]})
    save_cursor(path, cursor)
    assert run(path, ONE_DAY, []).dropped_undelivered == 0
    assert History(path).span().first == first


def test_the_size_bound_holds_and_counts_the_undelivered(path):
    retention, checkpoint = RecordSpec(days=1000, size_mb=1), random.Random(1).randbytes(20_000)
    run(path, retention, range(100), checkpoint)
    save_cursor(path, Cursor(tick=99))
    for start in range(100, 2500, 200):  # closing waits for the housekeeper, as the pause between live ticks does
        record = run(path, retention, range(start, start + 200), checkpoint)
    history = History(path)
    first = history.span().first
    assert 1500 < first < 2300
    assert record.dropped_undelivered == first - 100
    assert history.earliest_checkpoint().sequence == first - 1
    assert [tick["sequence"] for tick in history.states()] == list(range(first, 2500))
    assert path.stat().st_size < 1.6e6  # the bound, and the 200 ticks between two prunings


def test_checkpoints_are_thinned_but_the_ends_stay(path):
    with Record(path) as record:
        for sequence in range(0, 6000, 60):
            record.append(state(sequence))
            record.save_checkpoint(sequence, bytes(100_000))
    with Record(path) as record:
        assert (History(path).earliest_checkpoint().sequence, record.latest_checkpoint().sequence) == (0, 5940)
    with closing(sqlite3.connect(path)) as db:
        kept = [sequence for (sequence,) in db.execute("SELECT sequence FROM checkpoints ORDER BY 1")]
    assert len(kept) == 24
    assert max(later - earlier for earlier, later in pairwise(kept)) <= 2.5 * 6000 / 24
