"""From a plant to its emulated devices."""

import math

from drivers.logs import Run
from drivers.wiring import Wiring
from drytwin.plantfile import Plant
from simulators.devices import Emulator
from simulators.plant import Source
from simulators.recorded import Recorded


def emulator(
    plant: Plant,
    wiring: Wiring,
    source: Source,
    speed: float | None,
    on_demand: bool = False,
    duration_s: float = math.inf,
) -> Emulator:
    """It steps once a period, so that a lab sample stays in its register for as long as one tick takes."""
    local, playback = plant.local_setpoints(), isinstance(source, Recorded)
    return Emulator(wiring, source, local, speed, plant.period_s, plant.watchdog_s, playback, on_demand, duration_s)


def recorded(plant: Plant, run: Run, start: float | None = None, end: float | None = None) -> Recorded:
    inputs = [each.name for each in plant.build().inputs]
    return Recorded(run, inputs, [name for name, spec in plant.signals.items() if spec.from_lab(name)], start, end)
