"""The twin's results as other stacks see them: node-opcua's client, and Eclipse Tahu's Sparkplug decoder."""

import itertools
import json
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from drivers.errors import InputError
from drivers.fieldbus import Fieldbus
from drytwin.commands.opcua import certificate
from drytwin.live.line import open_line
from drytwin.live.scada import Scada
from drytwin.plantfile import load_plant
from drytwin.telemetry.bridge import Bridge
from tests.drivers.fieldbus.scripted import Scripted
from tests.rig import NEVER, PATIENCE_S
from tests.services import Mosquitto, Subscriber, answering
from tests.states import START, state
from tests.support import PEEK, absent, eventually, free_port, program

pytestmark = pytest.mark.scenario

NODE = Path(__file__).parents[2] / "drivers" / "node_opcua"
CORE = "ns=2;s=Estimates.core_temperature"
ALARM = {
    "id": "belt",
    "priority": "high",
    "cause": "Стоп",
    "action": "Go",
    "since": 0,
    "active": True,
    "acknowledged": False,
}
PROPOSAL = {
    "changes": [{"signal": "air_temperature", "now": 80, "proposed": 85}],
    "reason": "Too cold",
    "feasible": True,
}


def tick(sequence=0, core=150.5, **changes):
    return state(sequence, **{"estimates": {"core_temperature": {"value": core, "sd": 2.0}}, "constants": {}} | changes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scada")
    for name in ("twin", "scada", "stranger"):
        certificate(folder / name, f"urn:test:{name}", ["127.0.0.1"])
        (own := folder / f"pki-{name}" / "own" / "private").mkdir(parents=True)
        shutil.copy(folder / f"{name}.key", own / "private_key.pem")
    (folder / "password").write_text("secret 1")
    return folder


@pytest.fixture(scope="module")
def ask(folder):
    if not (NODE / "node_modules" / "sparkplug-payload").is_dir():
        absent(f"the tests' npm packages are not installed: npm install --no-package-lock --prefix {NODE}")
    command, pipe = [program("node"), NODE / "scada.js", folder], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8") as client:

        def ask(command, **given):
            print(json.dumps({"command": command, **given}), file=client.stdin, flush=True)
            answer = json.loads(next(line for line in client.stdout if line.startswith("answer "))[7:])
            return answer.get("error") or answer.get("result")

        yield ask
        client.kill()


def plant_with(folder, text):
    (file := folder / "plant.yaml").write_text(f"{PEEK}actuators: {{air_temperature: {{min: 0, max: 99}}}}\n{text}")
    return load_plant(file)


@contextmanager
def running(folder, text, stale_s=NEVER, **options):
    plant = plant_with(folder, text)
    with Fieldbus(plant.wiring(), NEVER) as bus, pytest.MonkeyPatch.context() as patch:
        patch.setattr("drytwin.live.scada.LEAST_STALE_S", stale_s)
        patch.setattr("drytwin.live.scada.STALE_PERIODS", 0)
        bus.refresh(PATIENCE_S)
        with Scada(plant, plant.build(), bus, **options) as scada:
            yield scada


@pytest.fixture(scope="module")
def served(folder):
    port = free_port()
    with running(folder, f"opcua_server: {{port: {port}}}") as scada:
        yield scada, f"opc.tcp://127.0.0.1:{port}"


def test_a_client_finds_each_estimate_with_its_sd_unit_time_and_status(served, ask):
    scada, url = served
    assert ask("connect", url=url, own="scada")[2] == "urn:drytwin:peek-rod"
    assert ask("read", nodeId=CORE)["status"] == "BadNoData"
    scada.notify(tick(7, alarms=[ALARM], proposals=[PROPOSAL]))
    eventually(lambda: ask("read", nodeId="ns=2;s=Alarms.active")["value"] == 1)
    tree = ask("tree")
    core = {"value": 150.5, "status": "Good", "time": (START + 7) * 1000, "node": CORE, "type": "Double"}
    assert tree["Estimates/core_temperature"] == core
    units = [tree[f"Estimates/core_temperature{end}/EngineeringUnits"]["value"] for end in ("", "_sd")]
    assert [(unit["unitId"], unit["displayName"]["text"]) for unit in units] == [(4408652, "°C"), (4932940, "K")]
    expected = {
        "Estimates/core_temperature_sd": 2,
        "Twin/valid": True,
        "Mode/actual": "advise",
        "Proposal/open": True,
        "Proposal/reason": "Too cold",
        "Proposal/Setpoints/air_temperature": 85,
        "Alarms/priority": "high",
        "Alarms/cause": "Стоп",
    }
    assert {path: tree[path]["value"] for path in expected} == expected
    assert json.loads(tree["Alarms/list"]["value"]) == [ALARM]


def test_a_subscriber_sees_when_an_estimate_cannot_be_trusted_and_nobody_can_write(served, ask):
    scada, url = served
    ask("connect", url=url, own="scada")
    ask("subscribe", nodeId=CORE)
    lost = {"readings": {"air_temperature": {"value": None, "quality": "no answer"}}}
    for made, seen in [
        (tick(core=140), (140, "Good")),
        (tick(core=141, model_only=True), (141, "UncertainSubNormal")),
        (tick(core=142, **lost), (142, "UncertainSubNormal")),
        (tick(core=143, alarms=[ALARM | {"id": "filter"}]), (None, "BadNoData")),
        (tick(core=144), (144, "Good")),
    ]:
        scada.notify(made)
        eventually(lambda seen=seen: [(last["value"], last["status"]) for last in ask("changes")[-1:]] == [seen])
    assert ask("write", nodeId=CORE, dataType="Double", value=1) == "BadNotWritable"
    assert ask("write", nodeId="ns=2;s=Mode.requested", dataType="String", value="automatic") == "BadNotWritable"
    assert ask("read", nodeId=CORE)["value"] == 144


def test_a_secured_server_serves_only_trusted_clients_and_marks_what_has_gone_stale(folder, ask):
    port, login = free_port(), {"userName": "scada", "password": "secret 1"}
    security = "{certificate: twin.pem, private_key: twin.key, trusted_clients: scada.der}"
    text = f"opcua_server: {{port: {port}, user: scada, password: {{file: password}}, security: {security}}}"
    with running(folder, text, stale_s=0.2) as scada:
        scada.notify(tick())

        def connect(**changes):
            given = {"url": f"opc.tcp://127.0.0.1:{port}", "own": "scada", "policy": "Basic256Sha256", "login": login}
            return ask("connect", **given | changes)

        assert "BadUserAccessDenied" in connect(own="stranger")
        assert "BadUserAccessDenied" in connect(login=login | {"password": "guess"})
        assert isinstance(connect(policy=None), str)
        for policy in ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"):
            assert connect(policy=policy)[1] == "urn:test:twin"
        eventually(lambda: ask("read", nodeId=CORE)["status"] == "UncertainLastUsableValue")
        assert ask("read", nodeId=CORE)["time"] == START * 1000
        assert ask("read", nodeId="ns=2;s=Twin.valid")["value"] is False


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("opcua_server: {host: 0.0.0.0}", "add `security`"),
        ("outputs: {core_temprature: {}}", "Did you mean 'core_temperature'"),
        ("outputs: {core_temperature_sd: {unit: m/s}}", "m/s cannot be converted to degC"),
    ],
)
def test_a_mistake_in_the_plant_file_is_named(folder, text, message):
    with pytest.raises(InputError, match=message):
        plant_with(folder, text)


def test_a_taken_port_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        text = f"opcua_server: {{port: {taken.getsockname()[1]}}}"
        with pytest.raises(InputError, match="Choose a free `port`"), running(folder, text):
            pass


def test_sparkplug_births_data_and_deaths(folder, ask, tmp_path):
    def messages():
        return [
            (each.topic, each.qos, each.retain, ask("decode", hex=each.payload.hex()))
            for each in list(host.messages)
            if "NCMD" not in each.topic
        ]

    def nth(number, kind):
        eventually(lambda: len(messages()) > number)
        topic, _, retained, payload = messages()[number]
        assert (topic, retained) == (f"spBv1.0/mill/{kind}/peek-rod", False)
        return payload.get("seq"), {metric.pop("name"): metric for metric in payload["metrics"]}

    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as host:
        with running(
            folder, f"mqtt: {{port: {broker.port}, client_id: dryer, sparkplug: {{group_id: mill}}}}"
        ) as scada:
            seq, birth = nth(0, "NBIRTH")
            assert (seq, birth["bdSeq"]["value"], birth["Node Control/Rebirth"]["value"]) == (0, 0, False)
            core = birth["Estimates/core_temperature"]
            assert (core["type"], core["value"], core["properties"]["engUnit"]["value"]) == ("Double", None, "degC")
            assert core["properties"]["Quality"] == {"type": "Int32", "value": 0}

            scada.notify(tick(1))
            seq, data = nth(1, "NDATA")
            core = data["Estimates/core_temperature"]
            assert (seq, core["value"], core["timestamp"]) == (1, 150.5, (START + 1) * 1000)
            assert core["properties"]["Quality"]["value"] == 192
            scada.notify(tick(2, core=151))
            assert nth(2, "NDATA")[1].keys() == {"Estimates/core_temperature", "Twin/sequence"}

            rebirth = {"metrics": [{"name": "Node Control/Rebirth", "type": "Boolean", "value": True}]}
            for payload in (b"\xff no protobuf", bytes.fromhex(ask("encode", payload=rebirth))):
                host.client.publish("spBv1.0/mill/NCMD/peek-rod", payload)
            seq, birth = nth(3, "NBIRTH")
            assert (seq, birth["bdSeq"]["value"], birth["Estimates/core_temperature"]["value"]) == (0, 0, 151)

            scada._sinks["mqtt.sparkplug"]._broker._client.socket().shutdown(socket.SHUT_RDWR)
            assert (nth(4, "NDEATH")[1]["bdSeq"]["value"], nth(5, "NBIRTH")[1]["bdSeq"]["value"]) == (0, 1)
            scada.notify(tick(3, constants={"new": {"value": 1.0, "sd": 0.1}}))
            assert "Constants/new" in nth(6, "NBIRTH")[1]
        seq, death = nth(7, "NDEATH")
        assert (seq, death.keys(), death["bdSeq"]["value"]) == (None, {"bdSeq"}, 1)


def test_outputs_are_valid_only_while_good_ticks_come(folder):
    plc = Scripted({0: 0, 1: 0, 2: 1, 3: 0})
    names = "core_temperature", "core_temperature_sd", "valid", "counter"
    outputs = ", ".join(f"{name}: {{device: plc, register: {n}, scale: 0.1}}" for n, name in enumerate(names))
    with (
        plc.on_tcp() as address,
        running(folder, f"devices: {{plc: {{{address}}}}}\noutputs: {{{outputs}}}", 1) as scada,
    ):
        eventually(lambda: plc.words[2] == 0)
        for spoiled in (tick(model_only=True), tick(core=None), None):
            eventually(lambda: scada.notify(tick()) or plc.words[2] == 1)
            eventually(lambda spoiled=spoiled: (spoiled and scada.notify(spoiled)) or plc.words[2] == 0)
        assert (plc.words[0], plc.words[1], scada.conditions()) == (1505, 20, {})
        eventually(lambda: scada.notify(tick(core=1e4)) or "cannot hold" in str(scada.conditions()))


def test_a_live_twin_feeds_its_plc_and_raises_an_alarm_when_the_database_refuses(folder, tmp_path):
    plc = Scripted({0: 80, 1: 0, 2: 0, 3: 0, 4: 80})
    with plc.on_tcp() as address, Mosquitto(tmp_path) as broker, answering([(401, {}, b"who are you")]) as (url, _):
        plant = plant_with(folder, f"devices: {{plc: {{{address}}}}}").changed(
            {
                "signals": {"air_temperature": {"device": "plc", "register": 0}},
                "actuators": None,
                "outputs.core_temperature": {"device": "plc", "register": 1, "scale": 0.01},
                "outputs.valid": {"device": "plc", "register": 2},
                "outputs.counter": {"device": "plc", "register": 3},
                "mqtt.port": broker.port,
                "influxdb": {"url": url, "database": "drytwin"},
            }
        )
        with Bridge(plant.mqtt, plant.influxdb, None, tmp_path), open_line(plant, tmp_path, plant.wiring()) as line:
            epochs = itertools.count(START)

            def alarms():
                line.fieldbus.refresh(PATIENCE_S)
                line.tick(next(epochs), 1)
                return [alarm for alarm in line.state["alarms"] if alarm["id"] == "database"]

            assert "401 who are you" in eventually(alarms, 300)[0]["cause"]
            alarms()
            core = line.state["estimates"]["core_temperature"]["value"]
            eventually(lambda: (plc.words[1], plc.words[2]) == (round(100 * core), 1))
        assert plc.words[2] == 0
