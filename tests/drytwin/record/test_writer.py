import math
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from drivers.errors import InputError
from drytwin.record import History, Record
from drytwin.record.outbox import Cursor, load_cursor, save_cursor
from tests.states import START, event, state
from tests.support import absent, eventually


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ünï #1 %20" / "record.sqlite"


def sequences(path):
    return [tick["sequence"] for tick in History(path).states()]


def test_a_restart_finds_everything_exactly(path):
    awkward = {"x": {"value": 0.1 + 0.2, "sd": 5e-324}, "y": {"value": -1.7976931348623157e308, "sd": None}}
    ticks = [state(0, estimates={}), state(1, estimates=awkward, warnings=["Сушилка 🌰 \ud800 \0"]), state(2)]
    with Record(path) as record:
        assert (record.last_state(), record.latest_checkpoint(), record.recall("mode")) == (None, None, None)
        for tick in ticks:
            record.append(tick)
            record.save_checkpoint(tick["sequence"], bytes([tick["sequence"]]) * 300_000)
        record.remember("wear", {"oven": 1})
        record.remember("wear", {"oven": 2})
    with Record(path) as record:
        assert record.last_state() == ticks[-1]
        assert record.latest_checkpoint() == (2, b"\2" * 300_000)
        assert record.recall("wear") == {"oven": 2}
        record.append(state(3))
        assert list(History(path).states()) == [*ticks, state(3)]


def test_a_number_that_is_not_finite_is_recorded_as_unknown(path):
    with Record(path) as record:
        record.append(state(0, setpoints={"a": math.nan, "b": -math.inf, "c": 1.5}, warnings=["NaN"]))
        assert record.last_state() == state(0, setpoints={"a": None, "b": None, "c": 1.5}, warnings=["NaN"])


def test_a_sequence_cannot_be_used_twice(path):
    with Record(path) as record:
        record.append(state(4))
        with pytest.raises(ValueError, match="does not follow tick 4"):
            record.append(state(4))


def test_a_tick_takes_a_third_of_its_text_or_less(path):
    with Record(path) as record:
        for sequence in range(1000):
            record.append(state(sequence))
    assert path.stat().st_size < sum(len(str(state(sequence))) for sequence in range(1000)) / 3


def test_a_killed_writer_keeps_every_tick_that_it_flushed(path):
    script = (
        "import itertools, pathlib, sys; from drytwin.record import Record; from tests.states import *\n"
        "record = Record(pathlib.Path(sys.argv[1]))\n"
        "for n in itertools.count(): record.append(state(n), [event(n)]); record.flush(); print(n, flush=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]
    ) as writer:
        assert any(int(line) == 410 for line in writer.stdout)
        writer.kill()
    with Record(path) as record:
        last = record.last_state()["sequence"]
    assert last >= 410
    assert sequences(path) == [one["epoch"] for one in History(path).events()] == list(range(last + 1))


@pytest.mark.parametrize("opener", [Record, History])
def test_files_that_are_not_ours_are_refused_untouched(tmp_path, opener):
    Record(tmp_path / "newer").close()
    with closing(sqlite3.connect(tmp_path / "newer")) as db:
        db.execute("PRAGMA user_version=99")
    with closing(sqlite3.connect(tmp_path / "foreign")) as db:
        db.execute("CREATE TABLE ticks (x)")
    (tmp_path / "text").write_text("time,temperature\n" * 99)
    for name, message in [
        ("newer", "format 99.*Upgrade"),
        ("foreign", "not a drytwin record"),
        ("text", "not a database"),
    ]:
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=message):
            opener(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_reading_a_missing_record_creates_nothing(tmp_path):
    with pytest.raises(InputError, match="There is no record"):
        History(tmp_path / "record.sqlite")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def disk():
    """`disk(full=True)` has the kernel refuse every write to a file."""
    if sys.platform == "win32":
        absent("Windows has no limit on file size")
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    yield lambda full: resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]) if full else limits)
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_is_a_fault_and_what_it_refused_is_written_later(path, disk):
    with Record(path) as record:
        record.append(state(0))
        disk(full=True)
        try:
            for sequence in range(1, 250):
                record.append(state(sequence), [event(sequence)])
            record.remember("mode", "advise")
            record.save_checkpoint(249, b"twin")
            record.flush()
            fault, seen, mode = record.fault, sequences(path), record.recall("mode")
        finally:
            disk(full=False)
        assert "disk" in fault
        assert (seen, mode) == ([0], "advise")
        record.append(state(250))
        eventually(lambda: record.fault is None and len(sequences(path)) == 251)
    with Record(path) as record:
        assert (record.recall("mode"), record.latest_checkpoint()) == ("advise", (249, b"twin"))
    assert list(History(path).states()) == [state(sequence) for sequence in range(251)]
    assert [one["epoch"] for one in History(path).events()] == list(range(1, 250))


def test_memory_holds_a_bounded_number_of_ticks_and_counts_the_rest(path, monkeypatch):
    monkeypatch.setattr("drytwin.record.backlog.MOST_TICKS", 20)
    with Record(path) as record, closing(sqlite3.connect(path)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        for sequence in range(50):
            record.append(state(sequence))
        assert (record.lost, record.fault) == (30, "database is locked")
        other_program.rollback()
    assert sequences(path) == list(range(30, 50))


def test_the_tick_does_not_wait_for_a_stalled_housekeeper(path, monkeypatch):
    stalled, released = threading.Event(), threading.Event()
    monkeypatch.setattr("drytwin.record.writer.thin_checkpoints", lambda *_: (stalled.set(), released.wait(60)))
    with Record(path) as record:
        record.append(state(200))
        assert stalled.wait(30)
        record.append(state(201))
        assert sequences(path) == [200]
        released.set()
        eventually(lambda: sequences(path) == [200, 201])


def test_a_cursor_past_the_end_comes_back(path):
    with Record(path) as record:
        record.append(state(7), [event(START)])
    save_cursor(path, Cursor(tick=90, event=40))
    Record(path).close()
    assert load_cursor(path) == (7, 1)
