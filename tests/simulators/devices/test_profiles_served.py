"""Every profile as mbpoll sees it. The addresses and words are typed here, not taken from the profiles."""

import subprocess
from dataclasses import replace

import pytest
from pytest import approx

from drivers.fieldbus import Fieldbus
from tests.rig import NEVER, PATIENCE_S, rig_of, wiring_of
from tests.support import program

# The signal's keys and value with the words that hold it, then the same for the setpoint.
PROFILES = {
    "eurotherm-3200": (
        ("point: process_value", 75.0, {0x8002: [0x4296, 0], 1: [750]}),
        ("point: setpoint", 100.0, {0x8034: [0x42C8, 0], 0x800A: [0x42C8, 0], 26: [1000], 5: [1000], 276: [1]}),
    ),
    "omron-e5cc": (
        ("point: process_value, scale: 0.1", -2.5, {0x2000: [0xFFE7], 2: [0x0210, 0]}),
        ("point: setpoint, scale: 0.1", 80.5, {0x2103: [805], 0x2002: [805]}),
    ),
    "watlow-ez-zone-pm": (
        ("point: process_value", (75 - 32) / 1.8, {360: [0, 0x4296], 2490: [30]}),
        ("point: setpoint", 100.0, {2160: [0, 0x4354], 2494: [59]}),
    ),
    "gefran-gfx4-ir": (("point: process_value, scale: 1", 412, {0: [412]}), ("point: power", 62.5, {252: [625]})),
    "altivar-320": (
        ("point: speed, gain: 0.002", 0.05, {3202: [250], 3201: [0x0204]}),
        ("point: speed_reference, gain: 0.002", 0.06, {8502: [300]}),
    ),
    "abb-acs355": (
        ("point: speed, register: 4, gain: 0.01", 1.5, {4: [150], 3: [0x0204]}),
        ("point: speed_reference, gain: 2", 0.5, {1: [5000]}),
    ),
    "delta-ms300": (
        ("point: speed, gain: 1", 49.99, {0x2103: [4999]}),
        ("point: speed_reference, gain: 1", 50, {0x2001: [5000], 0x2100: [0]}),
    ),
    "calex-pyrominibus": (("point: temperature", 140.1, {0x0E: [1401], 0x11: [0]}), None),
    "vaisala-hmp110": (("point: temperature", 75.0, {2: [0, 0x4296]}), None),
    "template": (("point: power", 40, {10: [400]}), ("point: power_setpoint", 55, {20: [550], 11: [2]})),
}


def mbpoll(rig, address, *words, count=1):
    port = rig.bus.wiring.devices["d"].spec.port
    options = ["-0", "-1", "-o", 10, "-t", "4:hex", "-p", port, "-r", address, *([] if words else ["-c", count])]
    done = subprocess.run(
        [program("mbpoll"), *map(str, [*options, "127.0.0.1", *words])], capture_output=True, text=True
    )
    if done.returncode:
        return done.stderr
    return [int(line.split()[1], 16) for line in done.stdout.splitlines() if line.startswith("[")]


def plant(profile):
    (keys, _, _), setpoint = PROFILES[profile]
    text = f"devices: {{d: {{protocol: modbus-tcp, host: 127.0.0.1, timeout_s: 20, profile: {profile}}}}}\n"
    text += f"signals: {{x: {{device: d, {keys}}}}}\n"
    text += f"actuators: {{y: {{device: d, {setpoint[0]}}}}}" if setpoint else ""
    return text


def served(profile):
    return rig_of(plant(profile), {"x": PROFILES[profile][0][1]}, {"y": 0})


@pytest.mark.parametrize("profile", PROFILES)
def test_values_lie_where_the_manual_says(profile):
    (_, value, words), setpoint = PROFILES[profile]
    with served(profile) as rig:
        assert rig.signal("x").value == approx(value)
        if setpoint:
            assert rig.write("y", setpoint[1]).ok
            words = words | setpoint[2]
        assert {address: mbpoll(rig, address, count=len(held)) for address, held in words.items()} == words


@pytest.mark.parametrize(
    ("profile", "fault", "address", "words", "cause"),
    [
        ("eurotherm-3200", "break:x", 75, [1 << 5], "sensor break"),
        ("omron-e5cc", "break:x", 2, [0x0210, 1 << 6], "input error"),
        ("calex-pyrominibus", "break:x", 0x11, [1], "sensor fault"),
        ("vaisala-hmp110", "break:x", 2, [0, 0x7FC0], "no value"),
        ("altivar-320", "local:d", 3201, [0x0004], "local mode"),
        ("watlow-ez-zone-pm", "local:d", 2494, [0], "saving to EEPROM"),
    ],
)
def test_a_fault_shows_in_the_devices_own_status(profile, fault, address, words, cause):
    with served(profile) as rig, rig.fault(fault):
        seen = rig.look()
        assert mbpoll(rig, address, count=len(words)) == words
    assert cause in (seen.signals["x"].quality, seen.devices["d"].cause)


def test_a_thermostat_that_sends_another_unit_is_neither_believed_nor_written_to():
    with served("watlow-ez-zone-pm") as rig:
        celsius = wiring_of(plant("watlow-ez-zone-pm").replace("point:", "unit: degC, point:"))
        with Fieldbus(replace(celsius, devices=rig.bus.wiring.devices), NEVER) as bus:
            assert bus.refresh(PATIENCE_S).signals["x"].quality == "wrong unit"
            assert bus.write("y", 50).result().cause == "wrong unit"
        assert rig.emulator.writes == []


def test_the_twin_follows_what_mbpoll_writes_to_either_form_of_the_setpoint():
    with served("eurotherm-3200") as rig:
        for address, words, value in ((26, [905], 90.5), (0x8034, [0x4296, 0], 75)):
            assert mbpoll(rig, address, *words) == []
            assert rig.look().setpoints["y"].value == value
            rig.emulator.step(1)
            assert rig.bench.advanced[-1] == (1, {"y": value})


def test_writes_that_must_not_steer_the_plant_do_not():
    with served("eurotherm-3200") as rig:
        assert "Illegal data address" in mbpoll(rig, 1, 500), "the process value"
        assert mbpoll(rig, 999, 500) == [], "an unused address is acknowledged and dropped"
        assert mbpoll(rig, 0x8034, 0x4296) == [], "half a float"
        assert mbpoll(rig, 0x8034, 0x7FC0, 0) == [], "NaN"
        assert mbpoll(rig, 276, 0) == mbpoll(rig, 26, 500) == [], "local mode"
        assert (rig.emulator.setpoints(), mbpoll(rig, 1), mbpoll(rig, 5)) == ({"y": 0}, [750], [0])
        assert [write.name for write in rig.emulator.writes if write.applied] == ["holding 276"]
        assert len(rig.emulator.writes) == 6
