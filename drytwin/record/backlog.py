"""What waits to be written: for a moment while the disk works, for longer while it is full."""

import sqlite3
import threading
from collections import deque
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import Any, NamedTuple

from drytwin.record.store import BEFORE_ALL, Checkpoint, encode, pack, scalar, transaction
from drytwin.state import Event, State

MOST_TICKS = 3600
MOST_EVENTS = 20_000
TICKS_AT_ONCE = 8
EVENTS_AT_ONCE = 200
PRIMER_TICKS = 200


class _Tick(NamedTuple):
    sequence: int
    epoch: float
    running_s: float
    text: bytes


class _Note(NamedTuple):
    sequence: int
    epoch: float
    kind: str
    text: bytes


class Backlog:
    """One thread adds, while one thread at a time writes. Past its bounds the oldest is given up."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.sequence: int = scalar(db, "SELECT max(sequence) FROM ticks", default=BEFORE_ALL)
        self.lost = 0
        self._running_s = scalar(db, "SELECT running_s FROM ticks WHERE sequence = ?", self.sequence, default=0.0)
        self._ticks: deque[_Tick] = deque(maxlen=MOST_TICKS)
        self._notes: deque[_Note] = deque(maxlen=MOST_EVENTS)
        self._memory: dict[str, bytes] = {}
        self._checkpoints: deque[Checkpoint] = deque(maxlen=1)
        self._primer: _Tick | None = None
        self._guard = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._ticks or self._notes or self._memory or self._checkpoints)

    def add(self, state: State | None, events: Sequence[Event]) -> None:
        with self._guard:
            if state is not None:
                if state["sequence"] <= self.sequence:
                    raise ValueError(f"Tick {state['sequence']} does not follow tick {self.sequence}.")
                self.sequence = state["sequence"]
                self._running_s += max(0.0, state["step_s"])
                self.lost += len(self._ticks) == MOST_TICKS
                self._ticks.append(_Tick(self.sequence, state["epoch"], self._running_s, encode(state)))
            for event in events:
                self._notes.append(_Note(self.sequence, event["epoch"], event["kind"], encode(event)))

    def remember(self, key: str, text: bytes) -> None:
        with self._guard:
            self._memory[key] = text

    def add_checkpoint(self, checkpoint: Checkpoint) -> None:
        with self._guard:
            self._checkpoints.append(checkpoint)

    def write_some(self, db: sqlite3.Connection) -> None:
        """One short transaction. If it fails, everything stays here."""
        with self._guard:
            ticks, memory = list(islice(self._ticks, TICKS_AT_ONCE)), dict(self._memory)
            upto = ticks[-1].sequence if len(self._ticks) > len(ticks) else self.sequence
            notes = list(takewhile(lambda note: note.sequence <= upto, islice(self._notes, EVENTS_AT_ONCE)))
            checkpoints = [checkpoint for checkpoint in self._checkpoints if len(self._ticks) == len(ticks)]
        primer = self._primer
        with transaction(db):
            for tick in ticks:
                if primer is None or _outgrown(primer, tick):
                    primer = tick
                    db.execute("INSERT INTO primers VALUES (?, ?)", (tick.sequence, tick.text))
                row = (tick.sequence, tick.epoch, tick.running_s, primer.sequence, pack(tick.text, primer.text))
                db.execute("INSERT INTO ticks VALUES (?, ?, ?, ?, ?)", row)
            db.executemany("INSERT INTO events (sequence, epoch, kind, event) VALUES (?, ?, ?, ?)", notes)
            db.executemany("INSERT OR REPLACE INTO memory VALUES (?, ?)", memory.items())
            db.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", checkpoints)
        self._primer = primer
        with self._guard:
            self.lost -= len(ticks) - _take_off(self._ticks, ticks)  # pushed out while they were being written
            _take_off(self._notes, notes)
            _take_off(self._checkpoints, checkpoints)
            self._memory = {key: text for key, text in self._memory.items() if text != memory.get(key)}


def _outgrown(primer: _Tick, tick: _Tick) -> bool:
    """The first ticks have no estimates yet, and make a poor primer for those that do."""
    return tick.sequence - primer.sequence >= PRIMER_TICKS or len(tick.text) > 1.2 * len(primer.text)


def _take_off(queue: deque[Any], written: Sequence[object]) -> int:
    before = len(queue)
    for entry in written:
        if queue and queue[0] is entry:
            queue.popleft()
    return before - len(queue)
