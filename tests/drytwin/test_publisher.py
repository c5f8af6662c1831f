import json
import sqlite3
import time
from contextlib import closing

import pytest

from drivers.mqtt.client import MqttSpec
from drytwin.record import History, Record, RecordSpec
from drytwin.telemetry.publisher import Publisher
from tests.services import Mosquitto, Subscriber
from tests.states import state
from tests.support import eventually, free_port

STATE, STATUS, OUTBOX = (f"drytwin/line/{leaf}" for leaf in ("state", "status", "outbox"))


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def record(tmp_path):
    with Record(tmp_path / "record.sqlite") as opened:
        yield opened


def retained(broker, topic):
    with Subscriber(broker.port, topic) as late:
        time.sleep(0.05)
        return next((message.payload for message in late.messages if message.retain), None)


def test_a_late_subscriber_gets_the_state_and_the_status_also_from_a_restarted_broker(broker, record):
    with Publisher(record.path, "line", broker.spec) as publisher:
        publisher.notify(state(3))
        for restart in (False, True):
            if restart:
                broker.kill()
                broker.start()
            assert json.loads(eventually(lambda: retained(broker, STATE))) == state(3)
            assert retained(broker, STATUS) == b"online"
    eventually(lambda: retained(broker, STATUS) == b"offline")


def test_without_a_bridge_only_small_questions_go_out(broker, record):
    for sequence in range(150):
        record.append(state(sequence))
    began = time.monotonic()
    with Subscriber(broker.port) as listener, Publisher(record.path, "line", broker.spec) as publisher:
        for sequence in range(150, 300):
            record.append(state(sequence))
            publisher.notify(state(sequence))
        eventually(lambda: len(listener.payloads(OUTBOX)) >= 2)
    assert len(listener.payloads(OUTBOX)) <= time.monotonic() - began + 1
    assert max(map(len, listener.payloads(OUTBOX))) < 150
    assert publisher.delivered.tick == -1


def test_only_the_receipt_for_its_own_parcel_moves_the_cursor(broker, record):
    record.append(state(0))
    with Subscriber(broker.port) as bridge, Publisher(record.path, "line", broker.spec) as publisher:

        def parcels(full, after=0):
            return [
                p for p in map(json.loads, bridge.payloads(OUTBOX)) if bool(p["ticks"]) == full and p["number"] > after
            ]

        def answer(parcel, **changes):
            bridge.client.publish("drytwin/line/ack", json.dumps({**parcel, "ticks": [], **changes}))

        answer(eventually(lambda: parcels(full=False))[0])
        first = eventually(lambda: parcels(full=True))[0]
        bridge.client.publish("drytwin/line/ack", b"\xff")
        answer(first, sender="an earlier run")
        answer(first, number=first["number"] - 1)
        answer(eventually(lambda: parcels(full=False, after=first["number"]))[0])
        again = eventually(lambda: parcels(full=True, after=first["number"]))[0]
        assert again["ticks"] == [state(0)]
        assert publisher.delivered.tick == -1
        for sequence in range(1, 6):
            record.append(state(sequence))
        answer(again)
        eventually(lambda: publisher.delivered.tick == 0)
        backlog = eventually(lambda: parcels(full=True, after=again["number"]))[0]
        assert len(backlog["ticks"]) == 5  # the lost parcel has come through, so it was not too large


def test_ticks_that_the_record_cannot_take_still_go_out_live(broker, record):
    with (
        closing(sqlite3.connect(record.path)) as other_program,
        Subscriber(broker.port) as listener,
        Publisher(record.path, "line", broker.spec) as publisher,
    ):
        eventually(lambda: listener.payloads(OUTBOX))
        other_program.execute("BEGIN IMMEDIATE")
        for sequence in range(20):
            record.append(state(sequence))
            publisher.notify(state(sequence))
        eventually(lambda: len(listener.payloads(STATE)) == 20)
        assert record.fault
    assert [json.loads(payload) for payload in listener.payloads(STATE)] == [state(n) for n in range(20)]


@pytest.mark.parametrize(("expects_bridge", "first"), [(True, 0), (False, 8)])
def test_only_a_plant_with_a_bridge_holds_ticks_past_their_days(tmp_path, expects_bridge, first):
    with (
        Record(tmp_path / "record.sqlite", RecordSpec(days=1)) as record,
        Publisher(record.path, "line", MqttSpec(port=free_port()), expects_bridge),
    ):
        for sequence in range(10):
            record.append(state(sequence, step_s=86400.0))
    assert History(record.path).span().first == first


def test_an_absent_broker_is_a_fault_and_nothing_more(record):
    with Publisher(record.path, "line", MqttSpec(port=free_port())) as publisher:
        for sequence in range(500):
            publisher.notify(state(sequence))
        eventually(lambda: "cannot connect" in publisher.fault)
