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
    with rig_of(text, {"power": 50}, {"power": 75}, playback=True) as rig:
        assert rig.signal("power").value == 50
        rig.sense(power=70)
        assert rig.write("power", 10).cause == "read-back differs"
        assert rig.signal("power").value == 70
