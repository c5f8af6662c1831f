"""Messages through Apprise, to a webhook and a mail server on loopback."""

import json
import socketserver
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from drytwin import InputError, load_plant
from drytwin.cli import app
from drytwin.notifications.notifier import Notifier
from drytwin.record import Record
from drytwin.telemetry.publisher import Publisher
from drytwin.text.messages import Amount, Name, say
from tests.demo import demo
from tests.services import Mosquitto, Service
from tests.states import state
from tests.support import COMMAND, eventually


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.open.wait(20)
        if (status := self.server.status) == 200:
            self.server.messages.append(message)
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.messages.append(message_from_bytes(text, policy=policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@contextmanager
def listening(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.messages, server.status, server.open = [], 200, threading.Event()
        server.open.set()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.open.set()
        server.shutdown()


@pytest.fixture
def hook(monkeypatch):
    with listening(Webhook) as server:
        monkeypatch.setenv("HOOK", f"json://127.0.0.1:{server.server_port}/secret-path")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


def plant_file(folder, more="", notify="[{url: {env: HOOK}}]"):
    path = folder / "line.yaml"
    path.write_text(f"extends: soy-micronizer\nname: line\nnotify: {notify}\n{more}\n", encoding="utf-8")
    return path


def alarm(name, cause, **more):
    return {"id": name, "priority": "high", "cause": cause, "action": "Look.", "since": 0, "active": True, **more}


def test_a_cause_and_its_consequence_make_one_message_in_the_plants_units(hook, tmp_path):
    hot = say("The core is above {limit}", limit=Amount(100, "degC"))
    with Notifier(load_plant(plant_file(tmp_path, "screen: {temperature_unit: degF}"))) as notifier:
        alarms = [alarm("belt", "The belt has stopped"), alarm("limit", hot, caused_by="belt")]
        notifier.notify({"alarms": [*alarms, alarm("mqtt", "Shelved", shelved_until=9e9)]})
        eventually(lambda: hook.messages)
        notifier.notify({"alarms": []})
    raised, cleared = hook.messages
    assert (raised["title"], cleared["title"]) == ("line: high alarm", "line: an alarm has cleared")
    assert raised["message"].startswith("The belt has stopped\nLook.\nAs a consequence: The core is above 212")
    assert cleared["message"].startswith("Cleared: The belt has stopped")


def test_a_message_is_in_the_plants_language(hook, tmp_path):
    hot = say("{Name} is above {limit}", name=Name("core_temperature"), limit=Amount(155, "degC"))
    with Notifier(load_plant(plant_file(tmp_path, "screen: {language: uk}"))) as notifier:
        notifier.notify({"alarms": [alarm("limit", hot)]})
        (raised,) = eventually(lambda: hook.messages)
    assert raised["message"].startswith("Температура ядра вище 155,0 °C") and "alarm" not in raised["title"]


def test_a_recipient_that_hangs_or_fails_holds_up_nothing_and_loses_nothing(hook, tmp_path, monkeypatch):
    with listening(Webhook) as other:
        monkeypatch.setenv("OTHER", f"json://127.0.0.1:{other.server_port}")
        plant = load_plant(plant_file(tmp_path, notify="[{url: {env: HOOK}}, {url: {env: OTHER}}]"))
        hook.open.clear()
        hook.status = 503
        with Notifier(plant) as notifier:
            notifier.notify({"alarms": [alarm("belt", "The belt has stopped")]})
            eventually(lambda: other.messages)
            notifier.notify({"alarms": [alarm("belt", "The belt has stopped")]})
            hook.open.set()
            [(name, fault)] = eventually(lambda: notifier.faults).items()
            assert ("HOOK" in name, "503" in fault, "secret-path" in name + fault) == (True, True, False)
            hook.status = 200
            eventually(lambda: hook.messages and not notifier.faults)
    assert (len(hook.messages), len(other.messages)) == (1, 1)


def test_the_command_sends_a_test_to_each_address(hook, tmp_path):
    path = plant_file(tmp_path, notify="[{url: {env: HOOK}}, {url: {file: mail.txt}, priority: high}]")
    with listening(Mail) as mail:
        address = f"mailto://127.0.0.1:{mail.server_port}?from=twin@example.org&to=shift@example.org"
        (tmp_path / "mail.txt").write_text(f"{address}\r\n", encoding="utf-8-sig")
        assert CliRunner().invoke(app, ["notify", str(path)]).exit_code == 0
        hook.status = 401
        failed = CliRunner().invoke(app, ["notify", str(path)])
    assert (hook.messages[0]["title"], mail.messages[0]["Subject"]) == ("line: test message",) * 2
    assert (failed.exit_code, "not delivered" in failed.output, len(mail.messages)) == (1, True, 2)


@pytest.mark.parametrize(
    ("notify", "message"),
    [
        ("[{url: 'json://127.0.0.1'}]", "does not go in the plant file"),
        ("[{url: {env: UNSET_ADDRESS}}]", "UNSET_ADDRESS is not set"),
        ("[{url: {env: WRONG}}]", "WRONG must hold one Apprise address"),
    ],
)
def test_a_bad_address_is_refused_without_showing_it(tmp_path, monkeypatch, notify, message):
    monkeypatch.setenv("WRONG", "nonsense-token")
    with pytest.raises(InputError, match=message) as refusal:
        Notifier(load_plant(plant_file(tmp_path, notify=notify)))
    assert "nonsense-token" not in str(refusal.value)


@pytest.mark.scenario
def test_the_live_twin_notifies_a_pulled_cable_once_and_its_clearing(hook, tmp_path):
    def about_the_plc():
        return [each["title"] for each in hook.messages if "No answer from plc" in each["message"]]

    with demo(plant_file(tmp_path), tmp_path, "--speed", 5) as running:
        running.client.post("/api/disturbances", json={"name": "pulled-cable", "active": True}).raise_for_status()
        eventually(about_the_plc, 120)
        running.client.post("/api/disturbances", json={"name": "pulled-cable", "active": False}).raise_for_status()
        eventually(lambda: about_the_plc()[1:], 120)
    assert about_the_plc() == ["line (simulated): high alarm", "line (simulated): an alarm has cleared"]


@pytest.mark.scenario
def test_the_bridge_notifies_a_twin_that_dies_and_its_return(hook, tmp_path):
    def hear(publisher):
        publisher.notify(state(1))
        return "is heard" in (tmp_path / "bridge.log").read_text()

    with Mosquitto(tmp_path) as broker, Record(tmp_path / "record.sqlite") as record:
        command = [*COMMAND, "bridge", plant_file(tmp_path, f"mqtt: {{port: {broker.port}}}")]
        with Service(command, tmp_path / "bridge.log", cwd=tmp_path):
            with Publisher(record.path, "line", broker.spec) as twin:
                eventually(lambda: hear(twin), 60)
            assert eventually(lambda: hook.messages)[0]["message"].startswith("The twin of line is silent")
            with Publisher(record.path, "line", broker.spec) as twin:
                eventually(lambda: hear(twin) and hook.messages[1:])
    assert hook.messages[1]["message"].startswith("Cleared: The twin of line is silent")
