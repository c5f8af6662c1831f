"""How far the database has the record. It lies in a file of its own, so the publisher never holds the tick's lock."""

import json
from pathlib import Path
from typing import NamedTuple

from drytwin.record.store import BEFORE_ALL


class Cursor(NamedTuple):
    """The last tick and the last event that the bridge has acknowledged."""

    tick: int = BEFORE_ALL
    event: int = BEFORE_ALL


def _file(record: Path) -> Path:
    return record.with_suffix(".delivered")


def load_cursor(record: Path) -> Cursor | None:
    """None if the record was never published. A damaged file means sending again, which is harmless."""
    try:
        saved = json.loads(_file(record).read_bytes())
        return Cursor(int(saved["tick"]), int(saved["event"])) if saved["version"] == 1 else Cursor()
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, KeyError):
        return Cursor()


def save_cursor(record: Path, cursor: Cursor) -> None:
    draft = record.with_suffix(".delivered-new")
    draft.write_text(json.dumps({"version": 1, **cursor._asdict()}), encoding="ascii")
    draft.replace(_file(record))


def rewind_cursor(record: Path, end: Cursor) -> None:
    """A power cut, a restored backup or a deleted record leaves the cursor past the end, where it would skip ticks."""
    if (cursor := load_cursor(record)) and (cursor.tick > end.tick or cursor.event > end.event):
        save_cursor(record, Cursor(min(cursor.tick, end.tick), min(cursor.event, end.event)))
