"""A twin and its screen, from start to stop: on a plant's devices, or on the demo's."""

import gc
import math
import signal
import socket
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from drivers.errors import InputError
from drivers.mqtt.client import MqttSpec
from drytwin.compilation import compile_filter, explaining_delay
from drytwin.live.console import Console
from drytwin.live.line import open_line
from drytwin.live.lines import Lines
from drytwin.live.memory import limit_pools
from drytwin.live.pace import Pace
from drytwin.plantfile import Plant
from drytwin.screen.server import require_port, serve
from drytwin.text.catalogue import display_of
from drytwin.text.messages import say, shown

LOOPBACK = "127.0.0.1"


def run(plant: Plant, folder: Path, speed: float | None, duration_s: float = math.inf) -> None:
    wiring = plant.wiring()
    fixed = {name for name, spec in plant.signals.items() if spec.value is not None}
    for each in plant.build().inputs:
        if each.default is None and each.name not in {*wiring.signals, *wiring.setpoints, *fixed}:
            raise InputError(
                f"{plant.name}: a live twin needs signals.{each.name} on a `device`, or with a fixed `value`."
            )
    if unwired := [name for name in plant.actuators if name not in wiring.setpoints]:
        raise InputError(f"{plant.name}: actuators.{unwired[0]} needs a `device`. Remove it if the twin cannot set it.")
    require_port(plant.screen)
    limit_pools()
    compile_filter(plant)
    with open_line(plant, folder, wiring) as line, Lines(plant.mqtt) if plant.mqtt else nullcontext() as lines:
        pace = Pace(line, speed)
        with serve(Console(line, pace, lines=lines), plant.screen) as url, _stopping(pace):
            print(f"{plant.title or plant.name}: the screen is at {url} and the record in {folder}. Ctrl+C stops it.")
            _tick(pace, duration_s)


def demo(plant: Plant, folder: Path, speed: float | None, duration_s: float, browser: bool) -> None:
    from drivers.mqtt.broker import embedded_broker
    from drytwin.live.demo import Stage
    from drytwin.telemetry.bridge import Bridge

    require_port(plant.screen)
    with explaining_delay():
        stage = Stage(plant, speed)
        plant = stage.plant
        compile_filter(plant)
    # The demo must never reach a plant's own broker, so it brings one.
    mqtt = MqttSpec(host=LOOPBACK, port=_broker_port(plant.mqtt))
    plant = plant.model_copy(update={"mqtt": mqtt})
    storing = _where_ticks_go(plant)
    with ExitStack() as stack:
        stack.enter_context(embedded_broker(mqtt.port or 0))
        if plant.influxdb:
            stack.enter_context(Bridge(mqtt, plant.influxdb, plant.name, folder))
        stack.enter_context(stage.devices)
        line = stack.enter_context(open_line(plant, folder, stage.wiring, anew=True, simulated=True))
        pace = Pace(line, clock=stage)
        url = stack.enter_context(serve(Console(line, pace, stage, stack.enter_context(Lines(mqtt))), plant.screen))
        stack.enter_context(_stopping(pace))
        print(f"{plant.title or plant.name}, simulated at speed {stage.speed:g}. Ctrl+C stops it.")
        print(f"  Screen   {url}\n  Record   {folder}\n  MQTT     {LOOPBACK}:{mqtt.port}")
        print(f"  InfluxDB {storing}")
        print(f"  Devices  {', '.join(f'{names[0]} {place}' for place, names in stage.wiring.endpoints().items())}")
        if browser:
            webbrowser.open(url)
        line.first_batch = shown(say("Demo batch"), display_of(plant.screen.language, plant.screen.temperature_unit))
        _tick(pace, duration_s)


def _where_ticks_go(plant: Plant) -> str:
    from drivers.influx.database import Database
    from drytwin.telemetry.points import objection_to_demo

    if (influx := plant.influxdb) is None:
        return "none in the plant file, so the ticks stay in the record"
    with Database(influx) as database:
        objection = objection_to_demo(database, plant.name)
    place = f"'{influx.bucket or influx.database}' at {influx.url}"
    if objection:
        return f"{place} gets no ticks while {objection}"
    return f"{place} gets the ticks, tagged plant={plant.name} and simulated=true"


def _tick(pace: Pace, duration_s: float) -> None:
    # A full garbage collection stops every thread, and one long trend is enough to bring it on. Most objects belong
    # to the libraries and live for ever, so it need not visit them.
    gc.freeze()
    pace.run(duration_s)


def _broker_port(mqtt: MqttSpec | None) -> int:
    """The plant file's, if it is free."""
    try:
        probe = socket.create_server((LOOPBACK, (mqtt and mqtt.port) or 0))
    except OSError:
        probe = socket.create_server((LOOPBACK, 0))
    with probe:
        return int(probe.getsockname()[1])


@contextmanager
def _stopping(pace: Pace) -> Iterator[None]:
    """A signal ends the loop between two ticks, never inside one."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    before = [signal.signal(number, lambda *_: pace.stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
