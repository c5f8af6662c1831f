import math
import re
import socket
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from asyncua import sync, ua
from pytest import approx

from drivers.errors import InputError
from drivers.fieldbus import Fieldbus
from simulators.devices import Emulator
from simulators.devices.faults import KINDS
from tests.rig import NEVER, PATIENCE_S, Bench, rig_of, wiring_of
from tests.support import eventually, free_port

OVEN = """
devices:
  oven: {protocol: modbus-tcp, host: 127.0.0.1, timeout_s: 20}
signals:
  air: {device: oven, register: 0, type: float32}
  door: {device: oven, register: 3, table: discrete}
  flame: {device: oven, register: 4, table: input, bit: 15}
actuators:
  power: {device: oven, register: 20}
  fan: {device: oven, register: 1, table: coil}
heartbeat: {device: oven, register: 2, table: coil}
"""
SENSORS = {"air": 20.0, "door": 1, "flame": 1}
LOCAL = {"power": 40, "fan": 0}


@pytest.fixture
def rig():
    with rig_of(OVEN, SENSORS, LOCAL, watchdog_s=3) as rig:
        yield rig


def airs(rig, count):
    return [rig.sense(air=20 + step) or rig.signal("air").value for step in range(1, count + 1)]


def test_bits_are_served_in_every_table(rig):
    assert rig.write("fan", 1).ok
    assert (rig.signal("door").value, rig.signal("flame").value, rig.emulator.setpoints()["fan"]) == (1, 1, 1)
    rig.sense(door=math.nan, flame=0)
    assert (rig.signal("door").quality, rig.signal("flame").value) == ("device failure", 0)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("freeze:air", [20, 20, 20, 20, 20]),
        ("freeze:air@2+2", [21, 22, 22, 24, 25]),
        ("drift:air=0.5", [21.5, 23, 24.5, 26, 27.5]),
        (" drift : air = -1 @ 3", [21, 22, 23, 23, 23]),
        ("spike:air=100", [121, 22, 23, 24, 25, 26, 27, 28, 29, 30, 131, 32]),
    ],
)
def test_sensor_faults(rig, fault, expected):
    rig.emulator.inject(fault)
    assert airs(rig, len(expected)) == approx(expected)
    rig.emulator.clear(fault.split("=")[0])
    assert airs(rig, 1) == [21]


def test_a_lab_result_stays_for_ten_steps():
    with rig_of(OVEN, SENSORS | {"air": math.nan}, LOCAL, sampled=["air"]) as rig:
        assert not rig.signal("air").good
        shown = [rig.sense(air=value) or rig.signal("air").value for value in (7, *[math.nan] * 11)]
    assert shown == approx([7] * 10 + [math.nan] * 2, nan_ok=True)


def test_a_coil_that_toggles_is_a_heartbeat_and_one_that_stands_still_is_none(rig):
    assert rig.write("power", 90).ok
    for count in (1, 2, 3):
        rig.bus.beat(count)
        eventually(lambda count=count: rig.emulator.beats == count)
        rig.emulator.step(2)
    assert rig.emulator.setpoints()["power"] == 90
    rig.bus.beat(5)
    rig.look()
    rig.emulator.step(4)
    assert [setpoints["power"] for _, setpoints in rig.bench.advanced[-4:]] == [90, 40, 40, 40]


@pytest.mark.parametrize(
    ("watchdog_s", "speed", "waited_s"), [(10, 20, 60), (100, 20, 100), (2, 20, 40), (2, 1, 2), (10, 0.5, 10)]
)
def test_speeding_up_leaves_the_watchdog_three_wall_seconds(watchdog_s, speed, waited_s):
    with rig_of(OVEN, SENSORS, LOCAL, watchdog_s=watchdog_s) as rig:
        rig.emulator.speed = speed
        assert rig.write("power", 90).ok
        rig.bus.beat(1)
        eventually(lambda: rig.emulator.beats)
        rig.emulator.step(waited_s - 1)
        assert rig.emulator.setpoints()["power"] == 90
        rig.emulator.step(1)
        assert rig.emulator.setpoints()["power"] == 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("drop", "write it as KIND:TARGET"),
        ("drop:oven@soon", "write it as KIND:TARGET"),
        ("frezze:air", "Did you mean 'freeze'?"),
        ("freeze:ayr", "Did you mean 'air'?"),
        ("drop:oven=3", "takes no number"),
        ("delay:oven", "write delay:oven=SECONDS"),
        ("delay:oven=-1", "write delay:oven=SECONDS"),
        ("drift:air=nan", "write drift:air=RATE"),
        ("restart:oven=1", "a fault of OPC UA"),
        ("force:power=1e6", "cannot hold"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Emulator(wiring_of(OVEN), Bench(), LOCAL).inject(text)


def test_the_manual_lists_every_fault():
    page = (Path(__file__).parents[3] / "docs" / "devices.md").read_text("utf-8")
    forms = [f"{name}:{kind.target}" + (f"={kind.number}" if kind.number else "") for name, kind in KINDS.items()]
    assert re.findall(r"^\| `(\S+:[A-Z=]+)` \|", page, re.M) == forms


def test_a_taken_port_is_one_message_and_leaves_no_other_port_open():
    other = "  fan: {protocol: modbus-tcp, host: 127.0.0.1, port: 1}\nsignals:\n  rpm: {device: fan, register: 0}"
    wiring = wiring_of(OVEN.replace("signals:", other)).relocated()
    first, second = (device.spec.port for device in wiring.devices.values())
    with (
        socket.create_server(("127.0.0.1", second)),
        pytest.raises(InputError, match=f"devices.fan: port {second} on 127.0.0.1 is taken"),
        Emulator(wiring, Bench(), LOCAL),
    ):
        pass
    socket.create_server(("127.0.0.1", first)).close()


def test_a_plant_that_fails_shows_no_values_and_tells_whoever_waits():
    class Failing(Bench):
        def advance(self, seconds, setpoints):
            raise InputError("the log broke off")

    wiring = wiring_of(OVEN).relocated()
    with Emulator(wiring, Failing(**SENSORS), LOCAL, speed=100) as emulator, Fieldbus(wiring, NEVER) as bus:
        with pytest.raises(InputError, match="broke off"):
            emulator.wait()
        assert bus.refresh(PATIENCE_S).signals["air"].quality == "no value"


def test_on_demand_the_plant_waits_for_a_master_and_then_runs_for_its_duration():
    wiring = wiring_of(OVEN).relocated()
    with Emulator(
        wiring, bench := Bench(**SENSORS), LOCAL, speed=1000, step_s=2, on_demand=True, duration_s=51
    ) as emulator:
        socket.create_connection(("127.0.0.1", wiring.devices["oven"].spec.port)).close()
        time.sleep(0.1)
        assert emulator.time_s == 0
        with Fieldbus(wiring, NEVER):
            emulator.wait()
    assert bench.advanced == [(2, LOCAL)] * 25 + [(1, LOCAL)]


def test_another_client_can_log_in_browse_subscribe_and_be_refused_as_by_a_plc(monkeypatch):
    monkeypatch.setenv("PLC_PASSWORD", "right")
    monkeypatch.setenv("GUESS", "wrong")
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    text = f"""
        devices: {{plc: {{protocol: opcua, url: "{url}", timeout_s: 20, user: twin, password: {{env: PLC_PASSWORD}}}}}}
        signals: {{air: {{device: plc, node: "ns=3;s=Air"}}}}
        actuators: {{power: {{device: plc, node: "ns=3;s=Power"}}}}
    """
    wiring, heard = wiring_of(text), []

    class Listener:
        def datachange_notification(self, node, value, data):
            heard.append(value)

    with Emulator(wiring, Bench(air=21.5), LOCAL, speed=None) as emulator:
        with Fieldbus(replace(wiring, devices=wiring_of(text.replace("PLC_PASSWORD", "GUESS")).devices), NEVER) as bus:
            assert bus.refresh(PATIENCE_S).devices["plc"].cause == "login refused"
        with sync.Client(url.replace("//", "//twin:right@"), timeout=20) as client:
            air, power = (client.nodes.objects.get_child(f"3:{name}") for name in ("Air", "Power"))
            client.create_subscription(50, Listener()).subscribe_data_change(air)
            eventually(lambda: 21.5 in heard)
            power.write_value(55.0)
            with pytest.raises(ua.uaerrors.BadNotWritable):
                air.write_value(1.0)
            emulator.inject("strict-writes:plc")
            with pytest.raises(ua.uaerrors.BadWriteNotSupported):
                power.write_value(ua.DataValue(ua.Variant(1, ua.VariantType.Float), SourceTimestamp=datetime.now(UTC)))
            with pytest.raises(ua.uaerrors.BadTypeMismatch):
                power.write_value(ua.DataValue(ua.Variant(1.0, ua.VariantType.Double)))
        assert emulator.setpoints() == {"power": 55}
