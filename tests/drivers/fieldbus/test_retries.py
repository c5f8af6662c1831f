"""What is tried again, so that one mishap does not end automatic mode, and what never is."""

import struct
import time

import pytest

from drivers.commissioning import survey
from drivers.fieldbus import Written
from tests.drivers.fieldbus.scripted import Scripted, connected, seen
from tests.rig import PATIENCE_S
from tests.support import eventually

pytestmark = pytest.mark.scenario

POINTS = """
signals: {air: {device: d, register: 0}, surface: {device: d, register: 10}}
actuators: {power: {device: d, register: 20}, fan: {device: d, register: 30}}
heartbeat: {device: d, register: 40}
"""
VALUES = {"air": 21, "surface": 140}
MISHAPS = {
    "lost": lambda request: None,
    "garbled": lambda request: request.refused(1)[::-1],
    "busy": lambda request: request.refused(6),
    "acknowledged": lambda request: request.refused(5),
    "lost behind the gateway": lambda request: request.refused(11),
}


def oven(framing="tcp", ignores_other_functions=False):
    device = Scripted({0: 21, 10: 140, 20: 1, 30: 2, 40: 0}, framing)
    if ignores_other_functions:
        device.script = lambda request: device.reply(request) if request.function in (3, 6) else None
    return device


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize(("framing", "terse"), [("tcp", False), ("rtu", False), ("rtu", True)])
def test_one_mishap_costs_neither_a_reading_nor_a_write(mishap, framing, terse):
    device = oven(framing, terse)
    with connected(device, POINTS, "timeout_s: 0.3") as bus:
        bus.interval_s = 5  # so that the last poll is not yet stale
        device.once(lambda request: request.function == 3, MISHAPS[mishap])
        assert seen(bus) == VALUES
        device.once(lambda request: request.function == 6, MISHAPS[mishap])
        writes = bus.write("power", 7), bus.write("fan", 8)
        assert [each.result() for each in writes] == [Written(True, 7), Written(True, 8)]
    assert [request.address for request in device.writes()] == [20, 20, 30]


@pytest.mark.parametrize("late_s", [0.18, 0.28])
def test_a_device_that_is_always_slower_than_the_time_out_gives_no_wrong_value(late_s):
    device = oven("rtu", ignores_other_functions=True)

    def slow(request):
        """Its replies go to whoever is connected by then, as behind a serial gateway."""
        if request.function == 3:
            time.sleep(late_s)
            device.masters[-1].sendall(device.reply(request))

    with connected(device, POINTS, "timeout_s: 0.15") as bus:
        device.script = slow
        assert all(value == VALUES[name] or isinstance(value, str) for name, value in seen(bus).items())


@pytest.mark.parametrize(("mishap", "tries", "cause"), [("lost", 2, "read-back differs"), ("busy", 6, "device busy")])
def test_a_write_is_given_up_in_the_end(mishap, tries, cause):
    device = oven()
    device.script = lambda request: MISHAPS[mishap](request) if request.function == 6 else device.reply(request)
    with connected(device, POINTS) as bus:
        assert bus.write("power", 7).result() == Written(False, 1, cause)
    assert len(device.writes()) == tries


@pytest.mark.parametrize("mishap", ["lost", "busy"])
@pytest.mark.parametrize(("change", "cause"), [({20: 3}, "read-back differs"), ({0: 0}, "local mode")])
def test_a_write_is_not_sent_again_once_someone_else_has_acted(mishap, change, cause):
    device = oven()
    with connected(device, POINTS, "timeout_s: 0.4, remote: [{register: 0, expect: 21, cause: local mode}]") as bus:
        device.once(lambda r: r.function == 6, lambda request: device.words.update(change) or MISHAPS[mishap](request))
        assert bus.write("power", 7).result().cause == cause
    assert len(device.writes()) == 1


def test_a_lost_heartbeat_is_no_outage(caplog):
    device = oven()
    with connected(device, POINTS) as bus:
        device.once(lambda request: request.function == 6, MISHAPS["lost"])
        for count in (1, 2):
            bus.beat(count)
            eventually(lambda count=count: len(device.writes()) == count)
        eventually(lambda: device.words[40] == 2)
    assert caplog.records == []


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
@pytest.mark.parametrize("unknown", [[0], [11], [0, 5]])
def test_an_address_that_a_device_ignores_costs_only_itself(framing, unknown):
    device = Scripted({10: 140}, framing)
    device.script = lambda r: device.reply(r) if r.function == 3 and r.data == struct.pack(">HH", 10, 1) else None
    points = ", ".join(f"at_{address}: {{device: d, register: {address}}}" for address in (10, *unknown))
    expected = {"at_10": 140} | {f"at_{address}": "no answer at this address" for address in unknown}
    with connected(device, f"signals: {{{points}}}", "timeout_s: 0.15") as bus:
        eventually(lambda: seen(bus) == expected)
        device.script = device.reply
        device.words |= dict.fromkeys(unknown, 140)
        eventually(lambda: set(seen(bus).values()) == {140})


def test_check_names_a_silent_address_and_finds_its_neighbour():
    device = Scripted({0: 80, 8: 60})
    device.script = lambda request: device.reply(request) if request.address in device.words else None
    with connected(
        device, "signals: {a: {device: d, register: 0}, b: {device: d, register: 9}}", "timeout_s: 0.2"
    ) as bus:
        found = survey(bus.wiring, {}).signals
    assert (found["a"].value, found["b"].quality) == (80, "no answer at this address")
    assert "holding 8, from 0, gives 60" in found["b"].hint


def test_a_time_out_while_this_computer_stood_still_is_not_blamed_on_the_device(caplog):
    device = oven()
    with connected(device, POINTS) as bus:
        loop, stalls = bus._background.loop, iter([0.6, 0.6])

        def script(request):
            if stall_s := next(stalls, 0):
                return loop.call_soon_threadsafe(time.sleep, stall_s) and None
            return device.reply(request)

        device.script = script
        assert bus.refresh(PATIENCE_S).lag_s > 0.3
        assert seen(bus) == VALUES
    assert caplog.records == []


OMRON = {2: 0x0210, 3: 0, 0x2000: 800, 0x2002: 800, 0x2103: 800}
THERMOSTAT = """
signals: {air: {device: d, point: process_value, scale: 0.1}}
actuators: {air: {device: d, point: setpoint, scale: 0.1}}
"""


def held_after(bus, device, changes):
    device.words.update(changes)
    return round(bus.refresh(PATIENCE_S).setpoints["air"].value, 6)


def test_a_ramp_is_neither_a_failed_write_nor_a_change_at_the_panel():
    device = Scripted(dict(OMRON))
    with connected(device, THERMOSTAT, "timeout_s: 20, profile: omron-e5cc") as bus:
        assert bus.write("air", 85).result() == Written(True, 85)
        assert [held_after(bus, device, {0x2002: working}) for working in (800, 801, 830)] == [85] * 3
        assert bus.write("air", 78).result() == Written(True, 78)
        assert [held_after(bus, device, {0x2002: working}) for working in (820, 780, 790)] == [78, 78, 79]


@pytest.mark.parametrize(
    ("changes", "stall_s"), [({0x2103: 900, 0x2002: 810}, 120), ({0x2002: 700}, 120), ({0x2002: 800}, 0)]
)
def test_a_ramp_that_is_changed_turns_away_or_stalls_shows_the_working_setpoint(changes, stall_s, monkeypatch):
    monkeypatch.setattr("drivers.fieldbus.poller.RAMP_STALL_S", stall_s)
    device = Scripted(dict(OMRON))
    with connected(device, THERMOSTAT, "timeout_s: 20, profile: omron-e5cc") as bus:
        assert bus.write("air", 85).result().ok
        assert held_after(bus, device, changes) == changes[0x2002] / 10


def test_a_eurotherms_setpoint_is_repeated_unasked_while_it_ramps_and_after_a_lost_reply():
    device = Scripted({1: 800, 5: 800, 26: 0, 75: 0, 276: 1})
    points = THERMOSTAT.replace("value,", "value_int16,").replace("setpoint,", "setpoint_int16,")
    with connected(device, points, "timeout_s: 0.5, profile: eurotherm-3200") as bus:
        assert bus.refresh(PATIENCE_S).setpoints["air"].value == 80
        assert bus.write("air", 84).result().ok
        device.once(lambda request: request.function == 6, MISHAPS["lost"])
        eventually(lambda: len(device.writes()) >= 3)
    assert {request.data for request in device.writes()} == {struct.pack(">HH", 26, 840)}


WATLOW = {360: 0, 361: 0x4330, 362: 61, 2160: 0, 2161: 0x4330, 2490: 30, 2494: 59}
EUROTHERM = {75: 0, 276: 1, 0x8002: 0x42A0, 0x8003: 0, 0x800A: 0x42A0, 0x800B: 0}


@pytest.mark.parametrize(
    ("profile", "words", "changes", "air", "cause"),
    [
        ("watlow-ez-zone-pm", WATLOW, {362: 65}, "input error", None),
        ("eurotherm-3200", EUROTHERM, {75: 1 << 10}, "input out of range", None),
        ("omron-e5cc", OMRON, {3: 1 << 2}, "converter error", None),
        ("omron-e5cc", OMRON, {2: 0x0610}, 80, "manual mode"),
        ("omron-e5cc", OMRON, {2: 0x0250}, 80, "in setup"),
    ],
)
def test_a_thermostats_own_status_is_heeded(profile, words, changes, air, cause):
    device, points = Scripted(dict(words)), THERMOSTAT if "omron" in profile else THERMOSTAT.replace(", scale: 0.1", "")
    with connected(device, points, f"timeout_s: 20, profile: {profile}") as bus:
        assert seen(bus) == {"air": pytest.approx(80)}
        device.words.update(changes)
        assert seen(bus) == {"air": air}
        health = bus.snapshot().devices["d"]
    assert (health.remote, health.cause) == (cause is None, cause)
