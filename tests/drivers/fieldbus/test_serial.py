"""Modbus RTU over a pair of pseudo-terminals."""

import subprocess
from contextlib import contextmanager

import pytest
from pytest import approx

from drivers.commissioning import survey
from drivers.errors import InputError
from drivers.fieldbus import Fieldbus
from simulators.devices import Emulator
from tests.rig import NEVER, PATIENCE_S, Bench, Rig, wiring_of
from tests.support import eventually, program

VALUES = {"air": 58.5, "humidity": 12.5, "surface": 140.1}


def line(port, baud_rate=19200, timeout_s=20):
    settings = f"protocol: modbus-rtu, serial_port: '{port}', baud_rate: {baud_rate}, timeout_s: {timeout_s}"
    return wiring_of(f"""
        devices:
          thermostat: {{{settings}, unit_id: 1, profile: omron-e5cc}}
          probe: {{{settings}, unit_id: 240, profile: vaisala-hmp110}}
          pyrometer: {{{settings}, unit_id: 3, profile: calex-pyrominibus}}
        signals:
          air: {{device: thermostat, point: process_value, scale: 0.1}}
          humidity: {{device: probe, point: humidity}}
          surface: {{device: pyrometer, point: temperature}}
        actuators:
          air: {{device: thermostat, point: setpoint, scale: 0.1}}
    """)


@pytest.fixture
def devices(serial_cable):
    with Emulator(line(serial_cable.far), Bench(**VALUES), {"air": 60}, speed=None) as emulator:
        yield emulator


@contextmanager
def connected(cable, devices, **settings):
    with Fieldbus(line(cable.near, **settings), NEVER) as bus:
        rig = Rig(devices.source, devices, bus)
        rig.recovered()
        yield rig


def good(snapshot):
    return {name: round(each.value, 6) for name, each in snapshot.signals.items() if each.good}


def test_three_devices_share_one_line(serial_cable, devices):
    with connected(serial_cable, devices) as rig:
        assert good(rig.look()) == VALUES
        assert rig.write("air", 72.3).ok
        assert rig.look().emulated_speed == 1
    assert devices.setpoints() == approx({"air": 72.3})


def test_a_dead_device_does_not_cost_the_others_on_its_line(serial_cable, devices):
    with connected(serial_cable, devices, timeout_s=0.3) as rig:
        with rig.fault("drop:probe"):
            seen = eventually(lambda: len(good(seen := rig.look())) == 2 and seen)
            assert good(seen) == {"air": 58.5, "surface": 140.1}
            assert seen.signals["humidity"].quality == "no answer"
        assert good(rig.recovered()) == VALUES


@pytest.mark.parametrize("late_s", [0.3, 0.9])
def test_a_late_reply_does_not_put_later_reads_one_behind(serial_cable, late_s):
    text = """
        devices: {oven: {protocol: modbus-rtu, serial_port: PORT, timeout_s: 0.2}}
        signals: {air: {device: oven, register: 0}, surface: {device: oven, register: 10}}
        actuators: {power: {device: oven, register: 20}}
    """
    near, far = (wiring_of(text.replace("PORT", port)) for port in (serial_cable.near, serial_cable.far))
    bench = Bench(air=21, surface=140)
    with Emulator(far, bench, {"power": 999}, speed=None) as emulator, Fieldbus(near, NEVER) as bus:
        rig = Rig(bench, emulator, bus)
        rig.recovered()
        assert rig.after_a_late_reply("oven", "power", late_s) == bench.values


def test_a_survey_finds_the_baud_rate(serial_cable, devices):
    wrong = line(serial_cable.near, 9600, timeout_s=0.3).on("probe")
    found = eventually(lambda: "It answers" in (found := survey(wrong, {}).devices["probe"]).hints[0] and found)
    assert (found.connected, found.hints) == (False, ("It answers with `baud_rate: 19200` and `parity: none`.",))


def test_mbpoll_reads_the_emulator_over_rtu(serial_cable, devices):
    arguments = [
        "-m",
        "rtu",
        "-b",
        "19200",
        "-P",
        "none",
        "-o",
        "10",
        "-a",
        "240",
        "-t",
        "4:float",
        "-0",
        "-r",
        "0",
        "-1",
    ]
    result = subprocess.run([program("mbpoll"), *arguments, serial_cable.near], capture_output=True, text=True)
    assert result.stdout.split()[-2:] == ["[0]:", "12.5"]


def test_a_port_that_is_not_there_is_named_at_both_ends(tmp_path):
    wiring = line(tmp_path / "ttyUSB9")
    with Fieldbus(wiring, NEVER) as bus:
        assert bus.refresh(PATIENCE_S).devices["probe"].cause == "serial port unavailable"
    with pytest.raises(InputError, match=r"cannot open the serial port .*ttyUSB9"), Emulator(wiring, Bench(), {}):
        pass
