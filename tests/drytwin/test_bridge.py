"""From the record through real Mosquitto into real InfluxDB."""

import itertools
import json
import re
import threading
import time
from contextlib import contextmanager

import pytest

from drivers.influx import InfluxSpec
from drivers.influx.database import Database
from drivers.mqtt.broker import embedded_broker
from drivers.mqtt.client import Connection, MqttSpec
from drytwin.live import run as live
from drytwin.plantfile import load_plant
from drytwin.record import Record
from drytwin.telemetry.bridge import Bridge
from drytwin.telemetry.points import objection_to_demo
from drytwin.telemetry.publisher import Publisher
from tests.services import Influx, Mosquitto, Subscriber, answering, version_2_front
from tests.states import START, core, event, state
from tests.support import eventually, free_port

pytestmark = pytest.mark.scenario

NAMES = (f"line-{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx")) as running:
        yield running


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def name():
    return next(NAMES)


@contextmanager
def twin(folder, name, mqtt, **options):
    """Yields a function that makes ticks, with the publisher as its attribute."""
    with Record(folder / "record.sqlite") as record, Publisher(record.path, name, mqtt, **options) as publisher:

        def tick(sequences, events=(), **changes):
            for sequence in sequences:
                made = state(sequence, plant=name, **changes)
                record.append(made, events)
                publisher.notify(made)

        tick.publisher = publisher
        yield tick


def arrives(tick, sequence):
    eventually(lambda: tick.publisher.delivered.tick == sequence, timeout=60)


def test_estimates_are_read_back_with_their_own_time(tmp_path, broker, influx, name):
    with Bridge(broker.spec, influx.spec, name, tmp_path), twin(tmp_path, name, broker.spec) as tick:
        tick(range(5))
        arrives(tick, 4)
    rows = influx.rows(f"SELECT * FROM drytwin_estimates WHERE plant = '{name}'")
    assert [(row["time"] // 1000, row["core_temperature"], row["core_temperature_sd"]) for row in rows] == [
        ((START + sequence) * 1e6, core(sequence), 2.0) for sequence in range(5)
    ]
    reading = influx.rows(f"SELECT * FROM drytwin_readings WHERE plant = '{name}'")[0]
    assert reading["belt_speed"] == 60
    assert not [field for field in reading if "lab_moisture" in field]


def test_a_bridge_that_first_starts_late_gets_more_than_a_broker_would_queue(tmp_path, broker, influx, name):
    with twin(tmp_path, name, broker.spec) as tick, Subscriber(broker.port, "drytwin/+/state") as live:
        tick(range(1100))
        eventually(lambda: live.messages and json.loads(live.messages[-1].payload)["sequence"] == 1099)
        with Bridge(broker.spec, influx.spec, name, tmp_path):
            arrives(tick, 1099)
        assert influx.sequences(name) == list(range(1100))
        seen = [json.loads(message.payload)["sequence"] for message in live.messages]
        assert seen == sorted(seen), "backfill must not show on the live topic"


def test_ticks_made_while_the_broker_is_dead_arrive(tmp_path, broker, influx, name):
    with Bridge(broker.spec, influx.spec, name, tmp_path), twin(tmp_path, name, broker.spec) as tick:
        tick(range(10))
        arrives(tick, 9)
        broker.freeze()  # so that a parcel dies with it
        tick(range(10, 20))
        broker.kill()
        tick(range(20, 90))
        broker.start()
        arrives(tick, 89)
    assert influx.sequences(name) == list(range(90))


def test_ticks_go_on_while_the_publisher_is_stuck_and_arrive_afterwards(tmp_path, broker, influx, name, monkeypatch):
    stuck, released, publish = threading.Event(), threading.Event(), Connection.publish

    def slowly(*arguments, **options):
        if threading.current_thread().name == "publisher":
            stuck.set()
            assert released.wait(120)
        publish(*arguments, **options)

    monkeypatch.setattr(Connection, "publish", slowly)
    with Bridge(broker.spec, influx.spec, name, tmp_path), twin(tmp_path, name, broker.spec) as tick:
        assert stuck.wait(30)
        tick(range(300))
        assert tick.publisher.delivered.tick == -1
        released.set()
        arrives(tick, 299)
    assert influx.sequences(name) == list(range(300))


def test_no_receipt_comes_before_the_database_has_the_tick(tmp_path, broker, influx, name):
    with twin(tmp_path, name, broker.spec) as tick:
        with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge:
            tick(range(10))
            arrives(tick, 9)
            influx.kill()
            try:
                tick(range(10, 30))
                eventually(lambda: "does not answer" in (bridge.fault or ""))
                time.sleep(1.5)
                assert tick.publisher.delivered.tick == 9
            finally:
                bridge.__exit__()  # with the parcel in its hands
                influx.start()
        with Bridge(broker.spec, influx.spec, name, tmp_path):
            arrives(tick, 29)
    assert influx.sequences(name) == list(range(30))


def test_a_bridge_outlasts_its_database(tmp_path, broker, influx, name):
    with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge, twin(tmp_path, name, broker.spec) as tick:
        influx.kill()
        try:
            tick(range(70))
            eventually(lambda: "does not answer" in (bridge.fault or ""))
        finally:
            influx.start()
        arrives(tick, 69)
        assert bridge.fault is None
    assert influx.sequences(name) == list(range(70))


def test_the_last_ticks_leave_at_exit_and_a_restart_sends_only_the_rest(tmp_path, broker, influx, name, monkeypatch):
    monkeypatch.setattr("drytwin.telemetry.publisher.FAREWELL_S", 60)
    with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge:
        with twin(tmp_path, name, broker.spec) as tick:
            tick([0])
            arrives(tick, 0)
            tick(range(1, 120))
        assert influx.sequences(name) == list(range(120))
        before = bridge.ticks
        with twin(tmp_path, name, broker.spec) as tick:
            tick([120])
            arrives(tick, 120)
        assert bridge.ticks - before == 1


def test_sending_everything_again_makes_no_duplicate(tmp_path, broker, influx, name):
    with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge:
        with twin(tmp_path, name, broker.spec) as tick:
            tick(range(20), [event(START)])
            arrives(tick, 19)
        (tmp_path / "record.delivered").write_bytes(b"\0\0")  # as a power cut leaves it
        with twin(tmp_path, name, broker.spec) as tick:
            arrives(tick, 19)
        assert bridge.ticks == 40
    assert influx.sequences(name) == list(range(20))
    assert len(influx.rows(f"SELECT * FROM drytwin_events WHERE plant = '{name}'")) == 20


def test_ticks_that_share_a_time_after_a_clock_step_stay_apart(tmp_path, broker, influx, name):
    with Bridge(broker.spec, influx.spec, name, tmp_path), twin(tmp_path, name, broker.spec) as tick:
        tick([1, 2, 3601], epoch=START)
        arrives(tick, 3601)
    assert influx.sequences(name) == [1, 2, 3601]


def test_a_refused_point_is_set_aside_and_the_rest_goes_on(tmp_path, broker, influx, name):
    assert influx.write(f'drytwin_setpoints,plant=other valve="open" {int(START)}000000000'.encode())[0] == 204
    with twin(tmp_path, name, broker.spec) as tick:
        tick(range(5))
        tick([5], setpoints={"valve": 40.0})
        tick(range(6, 10), setpoints={"belt_speed": 1})  # a whole number must not become an integer field
        with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge:
            arrives(tick, 9)
    assert influx.sequences(name) == list(range(10))
    assert len(influx.rows(f"SELECT belt_speed FROM drytwin_setpoints WHERE plant = '{name}'")) == 9
    cause, line = (tmp_path / "rejected.lp").read_text().splitlines()
    assert "field type conflict" in cause
    assert line == f"drytwin_setpoints,plant={name} valve=40 {int(START) + 5}000000005"
    assert bridge.rejected == 1


def test_malformed_messages_do_not_stop_the_bridge(tmp_path, broker, influx, name):
    parcel = {"version": 1, "sender": "s", "number": 7, "ticks": [{"sequence": 0}, 3, state(1)], "events": [None]}
    with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge, Subscriber(broker.port) as other:

        def answered(*payloads):
            for payload in payloads:
                other.client.publish(f"drytwin/{name}/outbox", payload)
            time.sleep(0.1)
            return {json.loads(receipt)["number"] for receipt in other.payloads(f"drytwin/{name}/ack")}

        eventually(lambda: answered(json.dumps({"sender": "s", "number": 1})))
        answered(
            b"\xff", b"", b"[]", b"[" * 100_000, json.dumps(parcel | {"version": 2, "number": 6}), json.dumps(parcel)
        )
        eventually(lambda: 7 in answered())
        assert answered() == {1, 7}
    assert influx.sequences(name) == [1]
    assert bridge.rejected == 3


@pytest.mark.parametrize(
    "text", ['a "b", c=d\\', "x\nevil,plant=y v=1 1", '\\",v="1', "Сушилка №2 🌰", "'; DROP DATABASE"]
)
def test_users_text_stays_text(tmp_path, broker, influx, name, text):
    with Bridge(broker.spec, influx.spec, name, tmp_path) as bridge, twin(tmp_path, name, broker.spec) as tick:
        batch = {"id": "1", "name": text, "started": START}
        tick([0], [event(START, "mode", who=text, old=text, new=None, why=text)], batch=batch)
        arrives(tick, 0)
    (row,) = influx.rows(f"SELECT * FROM drytwin_events WHERE plant = '{name}'")
    assert (row["who"], row["old_text"], row["why"], row["kind"]) == (text, text, text, "mode")
    assert influx.rows(f"SELECT batch_name FROM drytwin_ticks WHERE plant = '{name}'")[0]["batch_name"] == text
    assert bridge.rejected == 0
    assert all(row["name"].startswith("drytwin_") for row in influx.rows("SHOW MEASUREMENTS"))


def test_one_bridge_serves_every_plant_whatever_its_name(tmp_path, broker, influx):
    with Bridge(broker.spec, influx.spec, None, tmp_path):
        for number, name in enumerate(["hall 1/line #2+", "Сушилка, 100%=", "a\\,b=c"]):
            with twin(tmp_path / str(number), name, broker.spec) as tick:
                tick([9000 + number])
                arrives(tick, 9000 + number)
    rows = influx.rows("SELECT sequence, plant FROM drytwin_ticks WHERE sequence >= 9000")
    assert [row["plant"] for row in rows] == ["hall 1/line #2+", "Сушилка, 100%=", "a%5C,b=c"]


def test_the_embedded_broker_carries_the_same_path(tmp_path, influx, name):
    mqtt = MqttSpec(port=free_port())
    with embedded_broker(mqtt.port), twin(tmp_path, name, mqtt) as tick, Bridge(mqtt, influx.spec, name, tmp_path):
        tick(range(120))
        arrives(tick, 119)
        with Subscriber(mqtt.port) as late:
            assert json.loads(eventually(lambda: late.payloads(f"drytwin/{name}/state"))[-1]) == state(119, plant=name)
    assert influx.sequences(name) == list(range(120))


def test_the_demo_fills_a_database_only_while_it_has_no_real_history(tmp_path, influx, name, capsys, monkeypatch):
    def tick_until_stored(pace, duration_s):
        pace.run(duration_s)
        eventually(lambda: influx.rows("SELECT * FROM drytwin_estimates", "fresh"))

    monkeypatch.setattr(live, "_tick", tick_until_stored)
    database = {"url": influx.url, "database": "fresh"}
    plant = load_plant("milk-pallet").changed({"name": name, "influxdb": database, "mqtt": None, "screen.port": 0})
    live.demo(plant, tmp_path, None, plant.period_s, browser=False)
    assert f"'fresh' at {influx.url} gets the ticks" in capsys.readouterr().out
    for measurement in ("drytwin_ticks", "drytwin_estimates", "drytwin_events"):
        rows = influx.rows(f"SELECT * FROM {measurement}", "fresh")
        assert {(row["plant"], row["simulated"]) for row in rows} == {(name, "true")}
    assert "gets the ticks" in live._where_ticks_go(plant)
    influx.write(f"drytwin_ticks,plant={name} sequence=777i 1".encode(), "fresh")
    assert f"gets no ticks while it holds real history of {name}" in live._where_ticks_go(plant)


def test_a_sites_own_bridge_turns_the_demo_away_and_serves_the_plant(tmp_path, broker, influx, name, caplog):
    with Bridge(broker.spec, influx.spec, None, tmp_path), twin(tmp_path / "real", name, broker.spec) as real:
        real([1])
        arrives(real, 1)
        with twin(tmp_path / "demo", name, broker.spec, simulated=True) as demo:
            demo([50])
            eventually(lambda: f"holds real history of {name}" in caplog.text)
            real([2])
            arrives(real, 2)
    assert influx.sequences(name) == [1, 2]


def test_simulated_ticks_wait_for_a_database_that_is_away_but_not_for_one_that_may_not_be_read(influx):
    with (
        version_2_front(influx, "right") as url,
        Database(InfluxSpec(url=url, org="mill", bucket="drytwin")) as database,
    ):
        assert objection_to_demo(database, "line") is None
    with Database(InfluxSpec(url=url, org="mill", bucket="drytwin")) as database:
        assert "does not answer" in objection_to_demo(database, "line")


@pytest.mark.parametrize("limit", ["max_packet_size 9000", "message_size_limit 9000"])
def test_a_backlog_passes_a_broker_that_hangs_up_on_large_packets_or_drops_them(tmp_path, influx, name, limit):
    with Mosquitto(tmp_path, f"allow_anonymous true\n{limit}") as broker:
        mqtt = broker.spec.model_copy(update={"max_packet_bytes": 30_000})
        with twin(tmp_path, name, mqtt) as tick:
            tick(range(40))
            with Bridge(mqtt, influx.spec, name, tmp_path):
                arrives(tick, 39)
    assert influx.sequences(name) == list(range(40))


def test_no_parcel_is_larger_than_the_stated_limit(tmp_path, broker, influx, name):
    mqtt = broker.spec.model_copy(update={"max_packet_bytes": 8000})
    with Subscriber(broker.port) as listener, twin(tmp_path, name, mqtt) as tick:
        tick(range(20), [event(START, why="x" * 900)] * 2)
        with Bridge(mqtt, influx.spec, name, tmp_path):
            arrives(tick, 19)
    assert 6000 < max(len(message.topic) + len(message.payload) + 5 for message in listener.messages) <= 8000


@pytest.mark.parametrize(
    ("limit", "fault", "words"),
    [
        ("max_packet_size", "fault", "its packet limit may be below"),
        ("message_size_limit", "storage_fault", "drops a message"),
    ],
)
def test_a_limit_below_one_tick_is_named(tmp_path, influx, name, limit, fault, words):
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\n{limit} 1500") as broker,
        Bridge(broker.spec, influx.spec, name, tmp_path),
        twin(tmp_path, name, broker.spec) as tick,
    ):
        tick([0])
        eventually(lambda: words in (getattr(tick.publisher, fault) or ""))
    assert tick.publisher.delivered.tick == -1


def test_ticks_pass_a_broker_that_retains_nothing(tmp_path, influx, name, caplog):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nretain_available false") as broker,
        Bridge(broker.spec, influx.spec, name, tmp_path),
        twin(tmp_path, name, broker.spec) as tick,
    ):
        tick(range(3))
        arrives(tick, 2)
    assert "refuses retained messages" in caplog.text


def test_a_prefix_and_a_client_id_serve_twin_and_bridge_together(tmp_path, broker, influx, name):
    mqtt = MqttSpec(port=broker.port, topic_prefix="mill/hall 2", client_id="dryer7")
    with (
        Subscriber(broker.port) as listener,
        Bridge(mqtt, influx.spec, None, tmp_path),
        twin(tmp_path, name, mqtt) as tick,
    ):
        tick([0])
        arrives(tick, 0)
    assert {message.topic.rpartition("/")[0] for message in listener.messages} == {f"mill/hall 2/{name}"}
    assert influx.sequences(name) == [0]
    assert set(re.findall(r" as (dryer7\S*)", broker.log.read_text())) == {"dryer7", "dryer7-bridge"}


def test_an_outage_of_the_database_reaches_the_twin_and_retry_after_is_honoured(tmp_path, broker, name):
    answers = [(429, {"Retry-After": "3"}, b"over the write limit"), (204, {}, b"")]
    with (
        answering(answers) as (url, asked),
        Bridge(broker.spec, InfluxSpec(url=url, database="d"), name, tmp_path) as bridge,
        twin(tmp_path, name, broker.spec) as tick,
    ):
        tick([0])
        eventually(lambda: "over the write limit" in (tick.publisher.storage_fault or ""))
        arrives(tick, 0)
        assert (bridge.fault, tick.publisher.storage_fault, bridge.rejected) == (None, None, 0)
    assert asked[1].time - asked[0].time >= 3


def test_a_missing_bridge_is_noticed(tmp_path, broker, name, monkeypatch):
    monkeypatch.setattr("drytwin.telemetry.publisher.BRIDGE_PATIENCE_S", 0)
    with twin(tmp_path, name, broker.spec) as tick:
        eventually(lambda: tick.publisher.storage_fault == "no bridge answers")
