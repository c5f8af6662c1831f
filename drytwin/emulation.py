"""From a plant to its emulated devices."""

from typing import TYPE_CHECKING

from drivers.wiring import Wiring
from simulators.devices import Emulator
from simulators.plant import Source

if TYPE_CHECKING:
    from drytwin.plantfile import Plant


def emulator(plant: "Plant", wiring: Wiring, source: Source, speed: float | None) -> Emulator:
    """It steps once a period, so that a lab sample stays in its register for as long as one tick takes."""
    return Emulator(wiring, source, plant.local_setpoints(), speed, plant.period_s, plant.control.watchdog_s)
