"""Reading a record, also while the twin writes it."""

import json
import math
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from drivers.errors import InputError
from drytwin.record.batches import BATCH_KINDS, RecordedBatch, batches_in
from drytwin.record.store import BEFORE_ALL, Checkpoint, connect, read_ticks, scalar, transaction
from drytwin.record.trend import Series, trend
from drytwin.state import Event, State

PAGE = 100
_FIRST_TICK = 1  # of a record from which nothing has been deleted


class Span(NamedTuple):
    """The earliest and the latest epoch, and the first and the last sequence."""

    start: float
    end: float
    first: int
    last: int


class History:
    """A read-only view for any thread or process. It holds nothing open between calls. Ranges include both ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        connect(path, writable=False).close()

    @contextmanager
    def _snapshot(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(connect(self.path, writable=False)) as db, transaction(db):
                yield db
        except sqlite3.Error as error:
            raise InputError(f"Cannot read the record {self.path}: {error}.") from error

    def states(
        self,
        after_sequence: int | None = None,
        start: float | None = None,
        end: float | None = None,
        limit: int | None = None,
    ) -> Iterator[State]:
        """Ticks in the order they were made, a page at a time, so a slow reader holds up no one."""
        after = BEFORE_ALL if after_sequence is None else after_sequence
        left = math.inf if limit is None else limit
        with self._snapshot() as db:
            if start is None and end is None:
                last = scalar(db, "SELECT max(sequence) FROM ticks", default=BEFORE_ALL)
            else:
                query = "SELECT min(sequence), max(sequence) FROM ticks WHERE epoch BETWEEN ? AND ?"
                first, last = db.execute(query, _range(start, end)).fetchone()
                if first is None:
                    return
                after = max(after, first - 1)
        clause = "WHERE sequence > ? AND sequence <= ? AND +epoch BETWEEN ? AND ? ORDER BY sequence LIMIT ?"
        while after < last and left > 0:
            with self._snapshot() as db:
                page = list(read_ticks(db, clause, after, last, *_range(start, end), min(PAGE, left)))
            yield from page
            after, left = page[-1]["sequence"] if page else last, left - len(page)

    def events(
        self,
        start: float | None = None,
        end: float | None = None,
        kinds: Collection[str] | None = None,
        limit: int | None = None,
    ) -> list[Event]:
        """Oldest first. With a limit, the latest ones."""
        of_kind = "" if kinds is None else f"AND kind IN ({','.join('?' * len(kinds))})"
        query = f"SELECT event FROM events WHERE epoch BETWEEN ? AND ? {of_kind} ORDER BY id DESC LIMIT ?"
        with self._snapshot() as db:
            rows = db.execute(query, (*_range(start, end), *(kinds or ()), -1 if limit is None else limit)).fetchall()
        return [json.loads(text) for (text,) in reversed(rows)]

    def numbered_events(self, after_id: int, limit: int) -> list[tuple[int, Event]]:
        with self._snapshot() as db:
            rows = db.execute("SELECT id, event FROM events WHERE id > ? ORDER BY id LIMIT ?", (after_id, limit))
            return [(number, json.loads(text)) for number, text in rows]

    def batches(self) -> list[RecordedBatch]:
        """Oldest first. A batch that was never ended ends where the next one starts."""
        batches, span = batches_in(self.events(kinds=BATCH_KINDS)), self.span()
        for batch in batches:
            if span and span.first > _FIRST_TICK and batch["started"] < span.start:
                batch["expired"] = True
        return batches

    def is_simulated(self) -> bool:
        """Whether this is the demo's record."""
        with self._snapshot() as db:
            if (stored := scalar(db, "SELECT value FROM memory WHERE key = 'simulated'")) is not None:
                return bool(json.loads(stored))
        # An older record does not say. Only in the demo does the twin start a batch itself, and there at every start.
        events = self.events(kinds=["twin", "batch"])
        starts = [event["kind"] for event in events if event["who"] == "twin" and event["new"] == "started"]
        return starts.count("batch") >= max(starts.count("twin"), 1)

    def span(self) -> Span | None:
        """None while the record has no tick."""
        ends = ("min(epoch)", "max(epoch)", "min(sequence)", "max(sequence)")
        with self._snapshot() as db:
            found = [scalar(db, f"SELECT {end} FROM ticks") for end in ends]
        return None if found[0] is None else Span(*found)

    def latest_checkpoint(self) -> Checkpoint | None:
        with self._snapshot() as db:
            row = db.execute("SELECT * FROM checkpoints ORDER BY sequence DESC LIMIT 1").fetchone()
        return Checkpoint(*row) if row else None

    def earliest_checkpoint(self) -> Checkpoint | None:
        """The oldest one whose following ticks are all still here."""
        query = "SELECT * FROM checkpoints WHERE sequence >= (SELECT min(sequence) - 1 FROM ticks) ORDER BY 1 LIMIT 1"
        with self._snapshot() as db:
            row = db.execute(query).fetchone()
        return Checkpoint(*row) if row else None

    def trend(self, names: Sequence[str], start: float | None, end: float | None, points: int) -> dict[str, Series]:
        """At most `points` buckets of each name: `estimates.X`, `constants.X`, `readings.X` or `setpoints.X`."""
        with self._snapshot() as db:
            return trend(db, names, *_range(start, end), points)


def _range(start: float | None, end: float | None) -> tuple[float, float]:
    return -math.inf if start is None else start, math.inf if end is None else end
