"""What can be told of the deployment without a container engine, Grafana or a running systemd."""

import json
import re
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from drytwin.telemetry.points import event_line, tick_lines
from tests.deployment.stack import COMPOSE, ROOT, SECRETS, SERVICES, Stack
from tests.services import Influx, Subscriber
from tests.states import START, event, state
from tests.support import eventually, program

DECLARED = yaml.safe_load(COMPOSE)["services"]
PINNED = r"[\w/-]+:\d+\.\d+\.\d+(-[\w-]+)?"


def test_the_compose_file_follows_its_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    done = subprocess.run(check, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", DECLARED)
def test_a_service_is_pinned_checked_on_loopback_and_without_a_default_password(name):
    service = DECLARED[name]
    assert "build" in service or re.fullmatch(PINNED, service["image"])
    assert "healthcheck" in service or service["restart"] == "no"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for key, value in service.get("environment", {}).items():
        assert not re.search("PASSWORD|TOKEN", key) or re.fullmatch(r"\$\{\w+:\?[^}]*\}", value)
    sources = [volume.split(":")[0] for volume in service["volumes"]]
    assert all((ROOT / it).is_dir() if it[0] == "." else it in yaml.safe_load(COMPOSE)["volumes"] for it in sources)


def test_the_image_is_pinned_not_root_and_gets_every_package():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert {bool(re.fullmatch(PINNED, image)) for image in re.findall(r"^FROM (\S+)", dockerfile, re.M)} == {True}
    assert int(re.findall(r"^USER (\S+)", dockerfile, re.M)[-1]) > 0
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {*wheel["packages"], *wheel["force-include"], project["project"]["readme"]}
    assert needed <= set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))


def test_the_brokers_accounts_may_do_only_their_own_part(tmp_path):
    stack = Stack(tmp_path, {name: f"{name} $pä ss" for name in SECRETS})
    logins = {user: (user, f"MQTT_{user.upper()}_PASSWORD $pä ss") for user in ("twin", "bridge", "viewer")}
    with stack.mosquitto(), ExitStack() as exits:
        clients = {user: exits.enter_context(Subscriber(stack.ports[1883], "#", logins[user])) for user in logins}
        for user, one in clients.items():
            for leaf in ("state", "status", "outbox", "ack"):
                one.client.publish(f"drytwin/line/{leaf}", user, qos=1).wait_for_publish(30)
        clients["twin"].client.publish("drytwin/end/status", "end")  # it arrives after all the others
        eventually(lambda: all(one.messages and one.messages[-1].payload == b"end" for one in clients.values()))
        heard = {
            user: {(it.topic.split("/")[2], it.payload.decode()) for it in one.messages[:-1]}
            for user, one in clients.items()
        }
        assert heard == {
            "twin": {("state", "twin"), ("status", "twin"), ("ack", "bridge")},  # its screen shows the other lines
            "bridge": {("outbox", "twin"), ("state", "twin"), ("status", "twin")},
            "viewer": {("state", "twin"), ("status", "twin")},
        }
        anonymous = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(stack.ports[1883]), "-t", "#", "-E"]
        assert "not authorised" in subprocess.run(anonymous, capture_output=True, text=True, timeout=60).stderr


def test_every_query_of_the_dashboard_finds_what_the_bridge_stores(tmp_path):
    dashboard = json.loads((SERVICES / "grafana/dashboards/drytwin.json").read_text())
    (source,) = yaml.safe_load((SERVICES / "grafana/datasources/influxdb.yaml").read_text())["datasources"]
    assert source["jsonData"]["dbName"] == DECLARED["influxdb"]["environment"]["DOCKER_INFLUXDB_INIT_BUCKET"]
    estimates = {"core_temperature": {"value": 150.0, "sd": 2.0}, "moisture": {"value": 0.25, "sd": 0.125}}
    lines = [*tick_lines("line", state(0, estimates=estimates)), event_line("line", 1, event(START))]
    macros = {
        "plant": "line",
        "estimate": "moisture",
        "timeFilter": f"time >= {START - 60:.0f}s AND time <= {START + 60:.0f}s",
        "__interval": "10s",
    }
    with Influx(tmp_path) as influx:
        influx.write("\n".join(lines + tick_lines("other", state(1))).encode())

        def answer(query):
            """As in Grafana, a name without braces runs to the end of the word."""
            return influx.rows(re.sub(r"\$(\w+)|\$\{(\w+)\}", lambda found: macros[found[1] or found[2]], query))

        found = {panel["title"]: [answer(it["query"]) for it in panel["targets"]] for panel in dashboard["panels"]}
        plants, fields = (answer(variable["query"]) for variable in dashboard["templating"]["list"])
    assert {panel["datasource"]["uid"] for panel in dashboard["panels"]} == {source["uid"]}
    assert all(len(rows) == 1 for answers in found.values() for rows in answers), found
    chosen = "$estimate, in the product's unit"
    bands = [found[title][0][0] for title in ("Core temperature", "Moisture, wet basis", chosen)]
    assert [[band[key] for key in ("-2 sd", "estimate", "+2 sd")] for band in bands] == [
        [146, 150, 154],
        [0, 20, pytest.approx(100 / 3)],
        [0, 0.25, 0.5],
    ]
    assert [row["value"] for row in plants] == ["line", "other"]
    assert "moisture_sd" in [row["fieldKey"] for row in fields]


def test_systemd_accepts_the_units(tmp_path):
    for unit in (SERVICES / "systemd").iterdir():
        (tmp_path / unit.name).write_text(
            unit.read_text().replace("/opt/drytwin/bin", str(Path(sys.executable).parent))
        )
    units = [tmp_path / "drytwin@line-1.service", tmp_path / "drytwin-bridge.service"]
    done = subprocess.run([program("systemd-analyze"), "verify", *units], capture_output=True, text=True, timeout=60)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "drytwin" in line]) == (0, [])
