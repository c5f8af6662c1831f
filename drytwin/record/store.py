"""The record's file: its tables, its version, and how a state is packed into a row."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from drivers.errors import InputError
from drytwin.state import State

FILE_NAME = "record.sqlite"
APPLICATION_ID = int.from_bytes(b"DRYT")

# Script N takes a file from version N to N + 1. Add to the end; never change one that was released.
MIGRATIONS = (
    """
    CREATE TABLE ticks (
        sequence INTEGER PRIMARY KEY, epoch REAL NOT NULL, running_s REAL NOT NULL,
        primer INTEGER NOT NULL, state BLOB NOT NULL);
    CREATE INDEX ticks_by_time ON ticks (epoch);
    CREATE TABLE primers (sequence INTEGER PRIMARY KEY, text BLOB NOT NULL);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, sequence INTEGER NOT NULL, epoch REAL NOT NULL,
        kind TEXT NOT NULL, event BLOB NOT NULL);
    CREATE INDEX events_by_time ON events (epoch);
    CREATE INDEX events_by_kind ON events (kind, epoch);
    CREATE TABLE checkpoints (sequence INTEGER PRIMARY KEY, blob BLOB NOT NULL);
    CREATE TABLE memory (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE);
    CREATE TABLE rollups (
        width INTEGER NOT NULL, last INTEGER NOT NULL, epoch REAL NOT NULL, ticks INTEGER NOT NULL,
        layout INTEGER NOT NULL, statistics BLOB NOT NULL, PRIMARY KEY (width, last));
    CREATE INDEX rollups_by_time ON rollups (width, epoch);
    CREATE TABLE losses (undelivered INTEGER NOT NULL);
    INSERT INTO losses VALUES (0);
    """,
)
VERSION = len(MIGRATIONS)
BEFORE_ALL = -1  # a sequence or event id below every real one


class Checkpoint(NamedTuple):
    """The twin's state after the tick `sequence`."""

    sequence: int
    blob: bytes


def connect(path: Path, *, writable: bool) -> sqlite3.Connection:
    """Open a record, or refuse it by name. A writer creates or migrates the file."""
    if writable:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise InputError(f"There is no record at {path}. Name the folder that the twin ran with (its --data-dir).")
    db = None
    try:
        db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        version = _version(db, path, may_be_empty=writable)
        if writable:
            # Only a WAL checkpoint waits for the disk, and the housekeeper runs those.
            for setting in ("journal_mode=WAL", "synchronous=NORMAL", "wal_autocheckpoint=0"):
                db.execute(f"PRAGMA {setting}")
            db.execute(f"PRAGMA journal_size_limit={8 << 20}")
            for number, script in enumerate(MIGRATIONS[version:], version + 1):
                stamp = f"PRAGMA application_id={APPLICATION_ID}; PRAGMA user_version={number};"
                db.executescript(f"BEGIN IMMEDIATE; {script} {stamp} COMMIT;")
        else:
            db.execute("PRAGMA query_only=ON")
    except (sqlite3.Error, InputError) as error:
        if db is not None:
            db.close()
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot open the record {path}: {error}. Mend that, or use another --data-dir.") from error
    return db


def _version(db: sqlite3.Connection, path: Path, may_be_empty: bool) -> int:
    if may_be_empty and not scalar(db, "SELECT count(*) FROM sqlite_master"):
        return 0
    if scalar(db, "PRAGMA application_id") != APPLICATION_ID:
        raise InputError(f"{path} is not a drytwin record. Move it away, or use another --data-dir.")
    version: int = scalar(db, "PRAGMA user_version")
    if version > VERSION:
        raise InputError(f"{path} has record format {version}; this drytwin reads up to {VERSION}. Upgrade drytwin.")
    return version


def scalar(db: sqlite3.Connection, query: str, *values: object, default: Any = None) -> Any:
    rows = db.execute(query, values).fetchall()
    return default if not rows or rows[0][0] is None else rows[0][0]


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN")
    with db:
        yield


def encode(value: object) -> bytes:
    """Strict JSON in ASCII, with floats exact. A number that is not finite becomes null."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:
        return encode(json.loads(json.dumps(value), parse_constant=lambda _: None))


def pack(text: bytes, primer: bytes) -> bytes:
    """Compress against a recent state, so that only what changed takes room."""
    packer = zlib.compressobj(zdict=primer)
    return packer.compress(text) + packer.flush()


def read_ticks(db: sqlite3.Connection, clause: str, *values: object) -> Iterator[State]:
    """The states that `clause` (WHERE, ORDER BY, LIMIT) selects from the table `ticks`, in turn: each takes 40 kB."""
    query = f"SELECT state, (SELECT text FROM primers WHERE sequence = ticks.primer) FROM ticks {clause}"
    try:
        for packed, primer in db.execute(query, values):
            yield json.loads(zlib.decompressobj(zdict=primer).decompress(packed))
    except (zlib.error, ValueError, TypeError) as error:
        raise sqlite3.DatabaseError(f"a tick is damaged ({error})") from error
