"""The loop's timing, by an injected clock, against emulated devices on real sockets."""

from contextlib import contextmanager

import pytest

from drivers.errors import InputError
from drivers.fieldbus.snapshot import DeviceHealth, Snapshot
from drytwin.live.console import Console
from drytwin.live.emulation import emulator
from drytwin.live.line import open_line
from drytwin.live.pace import Pace
from drytwin.plantfile import load_plant
from drytwin.record import History
from simulators.plants import build

pytestmark = pytest.mark.scenario


class FakeClock:
    """Every wait overshoots, as a real one does."""

    def __init__(self, happenings=None):
        self.now, self.offset, self.happenings = 100.0, 1.8e9, happenings or {}

    def monotonic(self):
        return self.now

    def wall(self):
        return self.now + self.offset

    def wait(self, event, seconds):
        self.now += seconds + 0.013
        self.happenings.pop(int(self.now), lambda clock: None)(self)


@contextmanager
def line_of(folder):
    plant = load_plant("soy-micronizer").changed({"mqtt": None})
    wiring = plant.wiring().relocated()
    devices = emulator(plant, wiring, build(plant.simulation, plant.local_setpoints()), None)
    with devices, open_line(plant, folder, wiring) as line:
        line.fieldbus.refresh(30)
        yield line, devices


def ticks(folder, clock, duration_s):
    with line_of(folder) as (line, _):
        Pace(line, clock=clock).run(duration_s)
    return list(History(line.record.path).states())


def test_late_wake_ups_do_not_add_up(tmp_path):
    states = ticks(tmp_path, FakeClock(), 200)
    assert [state["epoch"] - 1.8e9 for state in states] == pytest.approx(list(range(100, 301)), abs=1e-4)
    assert {state["step_s"] for state in states} == {1}


def test_a_stall_skips_ticks_and_the_model_catches_up(tmp_path):
    states = ticks(tmp_path, FakeClock({105: lambda clock: setattr(clock, "now", clock.now + 3.5)}), 12)
    assert [state["step_s"] for state in states] == [1, 1, 1, 1, 1, 4, 1, 1, 1, 1]


@pytest.mark.parametrize("step", [-3600, 86400])
def test_a_stepped_system_clock_does_not_disturb_the_model(tmp_path, step):
    states = ticks(tmp_path, FakeClock({105: lambda clock: setattr(clock, "offset", clock.offset + step)}), 12)
    assert states[-1]["epoch"] - states[0]["epoch"] == pytest.approx(12 + step)
    assert {state["step_s"] for state in states} == {1}
    assert [state["fresh"] for state in states].count(True) == 1


def test_a_sped_up_clock_is_refused_on_real_devices(tmp_path, monkeypatch):
    with line_of(tmp_path) as (line, devices):
        real = Snapshot({}, {}, {"plc": DeviceHealth(True, True, None, 0.001)}, None)
        monkeypatch.setattr(line.fieldbus, "refresh", lambda _: real)
        with pytest.raises(InputError, match="refused on real devices"):
            Pace(line, 10, FakeClock()).run(5)
        assert (line.state, devices.writes) == (None, [])


def test_a_silent_device_costs_its_own_readings_and_never_the_tick(tmp_path):
    with line_of(tmp_path) as (line, devices):
        devices.inject("delay:thermostat=60")
        line.fieldbus.refresh(30)
        Pace(line, clock=FakeClock()).run(8)
        readings = line.state["readings"]
        assert [name for name, each in readings.items() if each["value"] is None and "lab" not in name] == [
            "air_temperature"
        ]
        assert line.state["sequence"] == 9


def test_two_twins_cannot_share_a_data_folder(tmp_path):
    with (
        line_of(tmp_path) as (line, _),
        pytest.raises(InputError, match="Another twin"),
        open_line(line.twin.plant, tmp_path, line.fieldbus.wiring),
    ):
        pass


def test_the_view_has_a_setting_until_the_guard_has_brought_it_there(tmp_path):
    with line_of(tmp_path) as (line, _):
        console, seen = Console(line, Pace(line)), []
        line.tick(1.8e9, 1)
        line.twin.operator.apply({"emitter_power_3": 55}, "ann")
        for second in range(1, 10):
            line.tick(1.8e9 + second, 1)
            line.settle()
            seen.append(console.view()["on_the_way"])
    assert (seen[0], seen[-1]) == ({"emitter_power_3": 55}, {})
