import math

import pytest

from drivers.logs import LogOptions, Wanted, open_log, runs
from simulators.recorded import Recorded
from tests.rig import rig_of

NAMES = ("air", "power", "lab")


@pytest.fixture
def run(tmp_path):
    """The air every 2 s with a gap from 40 to 100 s, the power on change, and one lab sample."""
    rows = [
        f"{t},{20 + t},{ {0: 50, 6: 70}.get(t, '') },{0.1 if t == 4 else ''}"
        for t in (*range(0, 41, 2), *range(100, 121, 2))
    ]
    (path := tmp_path / "log.csv").write_text("\n".join(["time_s,air,power,lab", *rows]))
    return runs([open_log(path, LogOptions())], {name: Wanted(name) for name in NAMES})[0]


def played(source, seconds, step_s=1):
    shown = {0: source.sensors()}
    for time in range(step_s, seconds + 1, step_s):
        source.advance(step_s, {"power": 99})
        shown[time] = source.sensors()
    return {name: {t: row[name] for t, row in shown.items() if not math.isnan(row[name])} for name in NAMES}


def test_readings_show_from_their_time_on_and_not_through_a_gap(run):
    shown = played(Recorded(run, held=["power"], sampled=["lab"]), 120)
    assert shown["air"] == {t: 20 + (40 if 40 < t < 100 else t // 2 * 2) for t in (*range(60), *range(100, 121))}
    assert shown["power"] == {t: 50 if t < 6 else 70 for t in range(121)}
    assert shown["lab"] == {4: 0.1}


def test_a_sample_between_two_steps_is_not_lost(run):
    assert played(Recorded(run, sampled=["lab"]), 30, step_s=10)["lab"] == {10: 0.1}


def test_a_later_start_knows_the_setpoint_from_before_it(run):
    source = Recorded(run, held=["power"], sampled=["lab"], start=30, end=110)
    assert (source.duration_s, played(source, 0)) == (80, {"air": {0: 50}, "power": {0: 70}, "lab": {}})


def test_in_playback_a_register_that_is_signal_and_setpoint_follows_the_log_and_not_a_write():
    text = """
        devices: {zone: {protocol: modbus-tcp, host: 127.0.0.1, timeout_s: 20, profile: gefran-gfx4-ir}}
        signals: {power: {device: zone, point: power}}
        actuators: {power: {device: zone, point: power}}
    """
    with rig_of(text, {"power": 50}, {"power": 75}, playback={"power": 30}) as rig:
        assert rig.signal("power").value == 50
        rig.sense(power=70)
        assert rig.write("power", 10).cause == "read-back differs"
        assert rig.signal("power").value == 70


def test_in_playback_a_setpoint_follows_a_step_in_its_signal_and_not_its_noise():
    text = """
        devices: {oven: {protocol: modbus-tcp, host: 127.0.0.1, timeout_s: 20, profile: eurotherm-3200}}
        signals: {air: {device: oven, point: process_value}}
        actuators: {air: {device: oven, point: setpoint}}
    """
    with rig_of(text, {"air": 80}, {"air": 79}, playback={"air": 2}) as rig:
        held = [rig.sense(air=air) or rig.look().setpoints["air"].value for air in (80.5, 79.5, math.nan, 90, 90.5)]
        assert (held, rig.signal("air").value) == ([80, 80, 80, 90, 90], 90.5)
