"""What `drytwin check` makes of a setpoint."""

import json

import pytest
from typer.testing import CliRunner

from drytwin.cli import app
from tests.drivers.fieldbus.test_pymodbus_server import server
from tests.support import PEEK, free_port


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ("register: 0, scale: 0.1, min: 10, max: 40", 0, None),
        ("register: 0, scale: 0.1, min: 10, max: 21.45", 0, None),
        ("register: 0, scale: 0.1, gain: 10, min: 10, max: 40", 1, "It reads 215, outside the actuator's 10 to 40"),
        ("register: 0, scale: 0.1, gain: 0.1, min: 10, max: 40", 1, "It reads 2.15, outside"),
        ("register: 0, scale: 0.1, gain: 0.1, min: 0, max: 40", 0, "set to 2.15, but its signal reads 21.5"),
        ("register: 100, min: 10, max: 40", 0, "stopped machine"),
        ("register: 100, unit: degF, min: 10, max: 40", 0, "stopped machine"),
        ("register: 0, scale: 0.1, min: 10, max: 40, fallback: 21.5", 0, "stopped machine"),
    ],
)
def test_a_setpoint_is_held_to_its_range_and_compared_with_its_signal(tmp_path, keys, code, words):
    port, plant = free_port(), tmp_path / "rod.yaml"
    plant.write_text(
        PEEK.replace("{column: 3}", "{device: d, register: 0, scale: 0.1, min: 5}")
        + f"devices: {{d: {{protocol: modbus-tcp, host: 127.0.0.1, port: {port}, timeout_s: 20}}}}\n"
        + f"actuators: {{air_temperature: {{device: d, {keys}}}}}\n"
    )
    with server("modbus-tcp", port):
        text, found = (CliRunner().invoke(app, ["check", str(plant), *more]) for more in ([], ["--json"]))
    assert (text.exit_code, found.exit_code) == (code, code)
    hint = json.loads(found.stdout)["setpoints"]["air_temperature"]["hint"]
    assert (words in hint and hint in text.stdout) if words else hint is None
