"""The Compose services together, and the examples of the two manual pages against them."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from benchmarks.installation import devices_on_free_ports
from drytwin.plantfile import load_plant
from tests.deployment.stack import ROOT, SECRETS, Stack
from tests.services import Influx, Subscriber, fetch, version_2_front
from tests.support import eventually, program

pytestmark = pytest.mark.scenario


def example(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    (found,) = re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    return found


def shell(script, folder, **variables):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables
    command = [program("sh"), "-ec", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True).stdout


def test_the_services_carry_an_estimate_from_the_devices_to_the_database(tmp_path):
    shell(example("deployment.md", "sh").partition("docker compose")[0], tmp_path)
    secrets = dict(line.split("=") for line in (tmp_path / ".env").read_text().splitlines())
    assert (sorted(secrets), len(set(secrets.values()))) == (SECRETS, len(SECRETS))
    devices = devices_on_free_ports("soy-micronizer")
    with ExitStack() as exits:
        influx = exits.enter_context(Influx(tmp_path))
        front = urlsplit(exits.enter_context(version_2_front(influx, secrets["INFLUX_TOKEN"])))
        stack = Stack(tmp_path, secrets, {8086: front.port, 5020: devices["thermostat"]["port"]})
        account = stack.service("account")
        subprocess.run(account.command, check=True, capture_output=True, **account.options)
        twin = exits.enter_context(stack.service("twin", twin=yaml.dump({"devices": devices})))
        exits.enter_context(stack.mosquitto())
        emulator = exits.enter_context(stack.service("emulator", twin=yaml.dump({"devices": devices})))
        bridge = exits.enter_context(stack.service("bridge"))
        viewer = exits.enter_context(Subscriber(stack.ports[1883], "#", ("viewer", secrets["MQTT_VIEWER_PASSWORD"])))

        def published():
            states = map(json.loads, viewer.payloads("drytwin/soy-micronizer/state"))
            return {round(state["epoch"] * 1e6): state["estimates"].get("core_temperature") for state in states}

        def stored_too():
            live, rows = published(), influx.rows(example("telemetry.md", "sql"))
            return [(row, live[row["time"] // 1000]) for row in rows if row["time"] // 1000 in live]

        row, live = eventually(stored_too, 120)[0]
        assert {"value": row["core_temperature"], "sd": row["core_temperature_sd"]} == live

        screen = f"http://127.0.0.1:{stack.ports[8050]}/api"
        login = json.dumps({"name": "operator", "password": secrets["OPERATOR_PASSWORD"]}).encode()
        assert fetch(f"{screen}/state")[0] == 401
        assert fetch(f"{screen}/session", login, {"Content-Type": "application/json"})[0] == 204

        script = example("telemetry.md", "sh").replace("drytwin-data/soy-micronizer", "twin")
        script = re.sub(r"from=\d{4}", "from=2000", script).replace("8086", str(front.port))
        assert shell(script, tmp_path, INFLUX_TOKEN=secrets["INFLUX_TOKEN"]).count("surface_temperature_3") == 2

        assert [service.stop() for service in (twin, emulator, bridge)] == [0, 0, 0]
        eventually(lambda: viewer.payloads("drytwin/soy-micronizer/status")[-1] == b"offline")
    entries = [json.loads(line) for line in twin.log.read_text().splitlines() if line.startswith("{")]
    assert any(entry["plant"] == "soy-micronizer" and "a clean stop" in entry["message"] for entry in entries)
    assert not any(secret in service.log.read_text() for secret in secrets.values() for service in (twin, bridge))


def test_the_manuals_settings_are_a_plant(tmp_path):
    (tmp_path / "plant.yaml").write_text(example("telemetry.md", "yaml"))
    plant = load_plant(str(tmp_path / "plant.yaml"))
    assert (plant.influxdb.version, plant.mqtt.address) == (2, ("127.0.0.1", 1883))
    assert plant.record == load_plant("soy-micronizer").record
