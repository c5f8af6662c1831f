"""Writing the record without ever holding up or breaking the tick."""

import json
import logging
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

from drivers.errors import InputError
from drytwin.record import rollups
from drytwin.record.backlog import Backlog
from drytwin.record.outbox import Cursor, load_cursor, rewind_cursor
from drytwin.record.retention import RecordSpec, drop_slice, next_cut, thin_checkpoints
from drytwin.record.store import BEFORE_ALL, Checkpoint, connect, encode, read_ticks, scalar, transaction
from drytwin.state import Event, State

HOUSEKEEPING_TICKS = 200
PATIENCE_S = 0.04

log = logging.getLogger(__name__)


class Record:
    """The writer, for one thread. Close it, or use it as a context manager.

    Whatever waits for the disk (syncing, rolling up, pruning) is left to a housekeeper thread, which starts just after
    a tick. Should it still be busy at the next one, it writes that tick when it is done; `flush` waits for that.
    """

    def __init__(self, path: Path, retention: RecordSpec | None = None) -> None:
        self.path = path
        self._retention = retention or RecordSpec()
        self._db = connect(path, writable=True)
        try:
            self._backlog = Backlog(self._db)
            self._memory: dict[str, bytes] = dict(self._db.execute("SELECT key, value FROM memory"))
            self._undelivered: int = scalar(self._db, "SELECT undelivered FROM losses")
            last_event = scalar(self._db, "SELECT seq FROM sqlite_sequence WHERE name = 'events'", default=BEFORE_ALL)
        except sqlite3.Error as error:
            self._db.close()
            raise InputError(f"Cannot read the record {path}: {error}. Move it away to start a new one.") from error
        rewind_cursor(path, Cursor(self._backlog.sequence, last_event))
        self._db.execute("PRAGMA busy_timeout=5")  # another program's lock must not stall the tick
        self._faults: dict[str, str] = {}
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closing = False
        self._housekeeper = threading.Thread(target=self._keep_house, name="record", daemon=True)
        self._housekeeper.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def fault(self) -> str | None:
        """Why the record cannot be written or kept just now."""
        return self._faults.get("write") or self._faults.get("tidy")

    @property
    def lost(self) -> int:
        """Ticks since opening that never reached the disk, because it was full for longer than memory holds."""
        return self._backlog.lost

    @property
    def dropped_undelivered(self) -> int:
        """Ticks that the size bound has ever removed before the bridge had them."""
        return self._undelivered

    def append(self, state: State, events: Sequence[Event] = ()) -> None:
        previous = max(self._backlog.sequence, 0)
        self._backlog.add(state, events)
        self._write()
        if state["sequence"] // HOUSEKEEPING_TICKS > previous // HOUSEKEEPING_TICKS:
            self._wake.set()

    def note(self, event: Event) -> None:
        self._backlog.add(None, [event])
        self._write()

    def save_checkpoint(self, sequence: int, blob: bytes) -> None:
        self._backlog.add_checkpoint(Checkpoint(sequence, blob))
        self._write()

    def remember(self, key: str, value: object) -> None:
        """Keep a JSON value through restarts. An unchanged value costs no write."""
        if (text := encode(value)) != self._memory.get(key):
            self._memory[key] = text
            self._backlog.remember(key, text)
            self._write()

    def recall(self, key: str) -> Any:
        return json.loads(self._memory.get(key, b"null"))

    def last_state(self) -> State | None:
        self.flush()
        with self._lock, self._surviving("tidy", clears=False):
            return next(read_ticks(self._db, "ORDER BY sequence DESC LIMIT 1"), None)
        return None

    def latest_checkpoint(self) -> Checkpoint | None:
        self.flush()
        with self._lock, self._surviving("tidy", clears=False):
            row = self._db.execute("SELECT * FROM checkpoints ORDER BY sequence DESC LIMIT 1").fetchone()
            return Checkpoint(*row) if row else None
        return None

    def flush(self) -> None:
        """Wait until readers can see everything given so far, unless the disk refuses it."""
        while self._backlog:
            with self._lock, self._surviving("write"):
                self._backlog.write_some(self._db)
            if "write" in self._faults:
                return

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._housekeeper.join()
        self._db.close()

    def _write(self) -> None:
        if self._lock.acquire(timeout=PATIENCE_S):
            try:
                with self._surviving("write"):
                    self._backlog.write_some(self._db)
            finally:
                self._lock.release()
        if self._backlog:
            self._wake.set()

    @contextmanager
    def _surviving(self, job: str, clears: bool = True) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, InputError) as error:
            if job not in self._faults:
                log.error("Cannot %s the record %s: %s", job, self.path, error)
            self._faults[job] = str(error)
        else:
            if clears and self._faults.pop(job, None) is not None:
                log.info("The record %s works again", self.path)

    def _keep_house(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait()
            self._wake.clear()
            last_round = self._closing
            self.flush()
            with self._surviving("tidy"), closing(connect(self.path, writable=False)) as aside:
                try:
                    self._prune()
                    self._roll_up(aside)
                finally:
                    self._sync(aside)
            self.flush()

    def _roll_up(self, aside: sqlite3.Connection) -> None:
        for width in rollups.WIDTHS_S:
            while due := rollups.due(aside, width):
                with self._lock, transaction(self._db):
                    rollups.store(self._db, width, due)
                if due[-1].last > self._backlog.sequence - HOUSEKEEPING_TICKS:
                    break

    def _prune(self) -> None:
        delivered = load_cursor(self.path)
        while True:
            with self._lock, transaction(self._db):
                thin_checkpoints(self._db, self._retention)
                cut = next_cut(self._db, self._retention, delivered)
            if cut is None:
                break
            more = True
            while more:
                with self._lock, transaction(self._db):
                    more = drop_slice(self._db, cut, delivered)
        with self._lock:
            before, self._undelivered = self._undelivered, scalar(self._db, "SELECT undelivered FROM losses")
        if self._undelivered > before:
            log.warning("The record is at its size bound: %d ticks went undelivered", self._undelivered - before)

    def _sync(self, aside: sqlite3.Connection) -> None:
        aside.execute("PRAGMA wal_checkpoint(PASSIVE)")  # the bulk of it, beside the writer
        with self._lock:
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            # The first write after a checkpoint syncs the log's new header. Better here than in the tick.
            self._db.execute(f"PRAGMA user_version={scalar(self._db, 'PRAGMA user_version')}")
