import json
import socket
import sys

import pytest

from drytwin.record import Record
from drytwin.telemetry.publisher import Publisher
from tests.services import Influx, Mosquitto, Service, fetch
from tests.states import state
from tests.support import COMMAND, drytwin, eventually, free_port

pytestmark = pytest.mark.scenario


def plant_file(folder, mqtt_port, influx_url, more=""):
    path = folder / "line.yaml"
    influxdb = f"{{url: '{influx_url}', database: drytwin{more}}}"
    path.write_text(f"extends: soy-micronizer\nname: line\nmqtt: {{port: {mqtt_port}}}\ninfluxdb: {influxdb}\n")
    return path


def test_the_command_stores_its_plant_survives_a_kill_and_tells_its_health(tmp_path):
    port = free_port()

    def health():
        status, body = fetch(f"http://127.0.0.1:{port}/health")
        return status, json.loads(body or "{}")

    with Mosquitto(tmp_path) as broker, Influx(tmp_path) as influx, Record(tmp_path / "record.sqlite") as record:
        command = [*COMMAND, "bridge", plant_file(tmp_path, broker.port, influx.url), "--health-port", port]
        for sequence in range(600):
            record.append(state(sequence))
        with (
            Service(command, tmp_path / "bridge.log", lambda: health()[0] == 200, cwd=tmp_path) as bridge,
            Publisher(record.path, "line", broker.spec) as publisher,
        ):
            eventually(lambda: publisher.delivered.tick >= 0)
            bridge.kill()
            bridge.start()
            eventually(lambda: publisher.delivered.tick == 599)
            broker.kill()
            eventually(lambda: health()[0] == 503)
            assert "connect" in health()[1]["fault"]
            assert bridge.stop() == 0 or sys.platform == "win32"
        assert influx.sequences("line") == list(range(600))
    assert "Traceback" not in bridge.log.read_text()


@pytest.mark.parametrize("message", ["has no influxdb section", "NO_SUCH_TOKEN is not set", "another --health-port"])
def test_bad_input_is_one_message(tmp_path, message):
    token = ", token: {env: NO_SUCH_TOKEN}" if "TOKEN" in message else ""
    plant = plant_file(tmp_path, free_port(), f"http://127.0.0.1:{free_port()}", token)
    if "section" in message:
        plant.write_text(plant.read_text().partition("influxdb")[0])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = drytwin("bridge", plant, "--health-port", taken.getsockname()[1], cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
