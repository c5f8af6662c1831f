"""The live state to MQTT, and the record to the bridge.

One parcel of the record is under way at a time, and the cursor moves only on the bridge's receipt for it. While no
receipt comes, small empty parcels follow. The bridge answers in order, so a receipt for one of those shows that the
full parcel went missing, and it is sent again. The broker may have dropped it for its size, so the next is smaller.
"""

import logging
import math
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError

from drivers.errors import InputError
from drivers.mqtt.client import Connection, MqttSpec
from drytwin.record import History, encode
from drytwin.record.outbox import Cursor, load_cursor, save_cursor
from drytwin.state import State
from drytwin.telemetry.topics import OFFLINE, ONLINE, Leaf, Outage, Receipt, topic

TICKS_PER_PARCEL = 50
EVENTS_PER_PARCEL = 200
ENVELOPE_BYTES = 150
ASK_EVERY_S = 1.0
SAVE_EVERY_S = 5.0
FAREWELL_S = 3.0
BRIDGE_PATIENCE_S = 30.0
MOST_LOSSES = 3  # of a parcel with one entry, before the broker is blamed

T = TypeVar("T")
_ANSWER: TypeAdapter[Receipt | Outage] = TypeAdapter(Receipt | Outage)

log = logging.getLogger(__name__)


class Publisher:
    """A context manager with its own thread. Enter it after the `Record` is open, and leave it before that closes.

    The record keeps undelivered ticks past their days: from the start, or without `expects_bridge` once one answers.
    """

    def __init__(
        self, record_path: Path, plant_name: str, mqtt: MqttSpec, expects_bridge: bool = True, simulated: bool = False
    ) -> None:
        self._path, self._simulated, self._expects_bridge = record_path, simulated, expects_bridge
        self._topics = {leaf: topic(plant_name, leaf, mqtt.topic_prefix) for leaf in get_args(Leaf)}
        self._most_bytes = self._usual_bytes = (
            mqtt.max_packet_bytes - ENVELOPE_BYTES - len(self._topics["outbox"].encode())
        )
        self._parcel_bytes = self._losses = 0
        self._outage: str | None = None
        self._heard_at = time.monotonic()
        self._history = History(record_path)
        self.delivered = load_cursor(record_path) or Cursor()
        self._saved = None if expects_bridge else self.delivered
        self._sender = uuid.uuid4().hex
        self._sent, self._lost_bytes = 0, math.inf
        self._asked_at = self._saved_at = -ASK_EVERY_S - SAVE_EVERY_S
        self._under_way: tuple[int, Cursor] | None = (0, self.delivered)  # so it starts by asking for a bridge
        self._unreadable: str | None = None
        self._live: deque[State] = deque(maxlen=100)
        self._latest: State | None = None
        self._receipts: deque[int] = deque()
        self._reconnected = self._closing = self._bridge_seen = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        presence = (self._topics["status"], ONLINE, OFFLINE)
        self._broker = Connection(mqtt, [self._topics["ack"]], self._received, self._connected, presence)
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        self._save()
        self._exits.enter_context(self._broker)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()
        self._exits.close()

    @property
    def fault(self) -> str | None:
        """Why nothing goes out just now."""
        return self._broker.fault or self._unreadable

    @property
    def storage_fault(self) -> str | None:
        """Why the ticks do not reach the database, although the broker is there."""
        if self.fault or not (self._expects_bridge or self._bridge_seen):
            return None
        if self._under_way and time.monotonic() - self._heard_at > BRIDGE_PATIENCE_S:
            return "no bridge answers"
        if self._losses >= MOST_LOSSES:
            return f"the broker drops a message of {self._parcel_bytes} bytes; raise its limit"
        return self._outage

    def notify(self, state: State) -> None:
        """Hand over a tick, after `Record.append`. It never blocks. The state must not change afterwards."""
        self._live.append(state)
        self._wake.set()

    def _connected(self) -> None:
        self._reconnected, self._heard_at = True, time.monotonic()
        self._wake.set()

    def _received(self, name: str, payload: bytes) -> None:
        with suppress(ValidationError):
            answer = _ANSWER.validate_json(payload)
            if name == self._topics["ack"] and answer.sender == self._sender:
                self._heard_at, self._outage = time.monotonic(), answer.fault if isinstance(answer, Outage) else None
                if isinstance(answer, Receipt):
                    self._receipts.append(answer.number)
                    self._wake.set()

    def _run(self) -> None:
        while not self._closing:
            self._wake.wait(ASK_EVERY_S / 2)
            self._step()
        deadline = time.monotonic() + (FAREWELL_S if self._bridge_seen else 0)
        self._step()
        while self._under_way and not self.fault and time.monotonic() < deadline:
            self._wake.wait(0.1)
            self._step()
        self._save()

    def _step(self) -> None:
        self._wake.clear()
        self._publish_live()
        while self._receipts:
            number = self._receipts.popleft()
            self._bridge_seen = True
            if self._under_way and number >= self._under_way[0]:
                if number == self._under_way[0]:
                    self.delivered, self._losses = self._under_way[1], 0
                    if self._parcel_bytes >= self._lost_bytes:  # so its size was not why that one was lost
                        self._most_bytes, self._lost_bytes = self._usual_bytes, math.inf
                elif self._parcel_bytes:
                    self._losses += self._parcel_bytes > self._most_bytes
                    self._most_bytes, self._lost_bytes = (
                        min(self._most_bytes, self._parcel_bytes // 2),
                        self._parcel_bytes,
                    )
                self._under_way = None
        if self._under_way is None:
            self._send_next()
        elif time.monotonic() - self._asked_at >= ASK_EVERY_S:
            self._send([], [])
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            self._save()

    def _publish_live(self) -> None:
        states = [self._live.popleft() for _ in range(len(self._live))]
        self._latest = states[-1] if states else self._latest
        if self._reconnected:  # the broker may have lost what it retained
            self._reconnected, self._asked_at = False, -ASK_EVERY_S
            states = [self._latest] if self._latest else []
        for state in states:
            self._broker.publish(self._topics["state"], encode(state), retain=True)

    def _send_next(self) -> None:
        try:
            waiting = self._history.numbered_events(self.delivered.event, EVENTS_PER_PARCEL)
            events, used = _fitting(waiting, self._most_bytes, at_least_one=True)
            waiting_ticks = self._history.states(after_sequence=self.delivered.tick, limit=TICKS_PER_PARCEL)
            ticks, more = _fitting(waiting_ticks, self._most_bytes - used, at_least_one=not events)
        except InputError as error:
            if str(error) != self._unreadable:
                log.error("%s", error)
            self._unreadable = str(error)
            return
        self._unreadable = None
        if not (ticks or events):
            self._most_bytes = self._usual_bytes  # a parcel may have been lost for another reason than its size
        else:
            self._parcel_bytes, self._heard_at = used + more, time.monotonic()
            self._send(ticks, [{"id": number, **event} for number, event in events])
            last_tick = ticks[-1]["sequence"] if ticks else self.delivered.tick
            self._under_way = (self._sent, Cursor(last_tick, events[-1][0] if events else self.delivered.event))

    def _send(self, ticks: list[State], events: list[dict[str, object]]) -> None:
        self._sent += 1
        self._asked_at = time.monotonic()
        receipt = Receipt(sender=self._sender, number=self._sent).model_dump()
        parcel = {**receipt, "ticks": ticks, "events": events, "simulated": self._simulated}
        self._broker.publish(self._topics["outbox"], encode(parcel))

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self.delivered != self._saved:
            with suppress(OSError):  # on a full disk; an older cursor only means sending again
                save_cursor(self._path, self.delivered)
                self._saved = self.delivered


def _fitting(entries: Iterable[T], most_bytes: int, at_least_one: bool) -> tuple[list[T], int]:
    """The first entries that fit, and their size."""
    taken: list[T] = []
    used = 0
    for entry in entries:
        size = len(encode(entry)) + 8  # with its comma, and an event's key for its id
        if used + size > most_bytes and (taken or not at_least_one):
            break
        taken.append(entry)
        used += size
    return taken, used
