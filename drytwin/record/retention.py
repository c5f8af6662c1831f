"""What the record forgets, and when."""

import sqlite3

from pydantic import Field

from drivers.settings.section import Section
from drytwin.record.outbox import Cursor
from drytwin.record.rollups import WIDTHS_S
from drytwin.record.store import BEFORE_ALL, scalar

MOST_CHECKPOINTS = 24
SLICE = 500  # ticks deleted in one transaction
_LASTING_KINDS = ("batch", "detail", "note", "sign-off", "sample")  # a lot's release record is never deleted


class RecordSpec(Section):
    """`days` counts the time that the twin ran, so a stepped system clock erases nothing."""

    days: float = Field(default=30, gt=0)
    size_mb: float = Field(default=4000, ge=1)


def thin_checkpoints(db: sqlite3.Connection, retention: RecordSpec) -> None:
    """Keep the oldest, the latest two and an even spread between, in at most a quarter of the record's size."""
    kept = [sequence for (sequence,) in db.execute("SELECT sequence FROM checkpoints ORDER BY sequence")]
    largest = scalar(db, "SELECT max(length(blob)) FROM checkpoints", default=0)
    room = min(MOST_CHECKPOINTS, max(3, int(retention.size_mb * 1e6 / 4 / (largest + 1))))
    while len(kept) > room:
        crowded = min(range(1, len(kept) - 2), key=lambda index: kept[index + 1] - kept[index - 1])
        db.execute("DELETE FROM checkpoints WHERE sequence = ?", (kept.pop(crowded),))


def next_cut(db: sqlite3.Connection, retention: RecordSpec, delivered: Cursor | None) -> int | None:
    """The last tick that should go now: one with a checkpoint where there is one, so an exact replay can start."""
    first, last = scalar(db, "SELECT min(sequence) FROM ticks"), scalar(db, "SELECT max(sequence) FROM ticks")
    if first == last:
        return None
    checkpoints = [row[0] for row in db.execute("SELECT sequence FROM checkpoints WHERE sequence >= ?", (first,))]
    pages = scalar(db, "PRAGMA page_count") - scalar(db, "PRAGMA freelist_count")
    excess = 1 - retention.size_mb * 1e6 / (pages * scalar(db, "PRAGMA page_size"))
    if excess > 0:
        needed: int = first + int((last - first) * excess)
        affordable = (needed + last) // 2
        return min((sequence for sequence in checkpoints if needed <= sequence <= affordable), default=needed)
    allowed = _last_expired(db, first, last, retention.days * 86400)
    if delivered is not None:
        waiting = scalar(db, "SELECT sequence FROM events WHERE id > ? ORDER BY id LIMIT 1", delivered.event)
        allowed = min(allowed, delivered.tick, last if waiting is None else waiting - 1)
    cut = max(
        (sequence for sequence in checkpoints if sequence <= allowed), default=BEFORE_ALL if checkpoints else allowed
    )
    return cut if cut >= first else None


def _last_expired(db: sqlite3.Connection, first: int, last: int, keep_s: float) -> int:
    query = "SELECT running_s FROM ticks WHERE sequence >= ? ORDER BY sequence LIMIT 1"
    oldest_kept = scalar(db, query, last) - keep_s
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if scalar(db, query, middle) < oldest_kept else (first, middle)
    return first - 1


def drop_slice(db: sqlite3.Connection, cut: int, delivered: Cursor | None) -> bool:
    """Delete the oldest ticks, with what belongs to them. True while more remain up to `cut`."""
    upto: int = min(cut, scalar(db, "SELECT min(sequence) FROM ticks") + SLICE)
    if delivered is not None:
        count = scalar(db, "SELECT count(*) FROM ticks WHERE sequence > ? AND sequence <= ?", delivered.tick, upto)
        db.execute("UPDATE losses SET undelivered = undelivered + ?", (count,))
    db.execute("DELETE FROM ticks WHERE sequence <= ?", (upto,))
    db.execute("DELETE FROM checkpoints WHERE sequence < ?", (upto,))
    db.execute("DELETE FROM primers WHERE sequence < (SELECT primer FROM ticks ORDER BY sequence LIMIT 1)")
    db.executemany("DELETE FROM rollups WHERE width = ? AND last <= ?", [(width, upto) for width in WIDTHS_S])
    kept = scalar(db, "SELECT id FROM events WHERE sequence > ? ORDER BY id LIMIT 1", upto, default=1 << 62)
    db.execute(f"DELETE FROM events WHERE id < ? AND kind NOT IN {_LASTING_KINDS}", (kept,))
    return upto < cut
