"""The demo's simulated plant. Only the screen and a lab's samples look behind its devices; the twin never does."""

import math
import threading
import time

import numpy as np

from controllers import goals
from drivers.errors import InputError
from drytwin.live.emulation import emulator, fully_wired
from drytwin.live.pace import SystemClock
from drytwin.plantfile import Plant
from drytwin.trial.controllers import LATE_TICKS
from drytwin.trial.scenario import OVERLOAD
from simulators.plants.base import OPERATOR_SAMPLES
from simulators.plants.spec import PlantSpec

PULLED_CABLE = "pulled-cable"

_PASSAGE_S, _SHORTEST_TICK_S = 85.0, 0.1  # on the wall, where the plant file gives no speed
_SEEDS = range(1, 21)  # among which the demo looks for a calm start


class Stage(SystemClock):
    """`plant` has a device for every signal and actuator. As the twin's clock, the stage can make its ticks late."""

    def __init__(self, plant: Plant, speed: float | None) -> None:
        self.plant, self._described, self._batches = fully_wired(plant), plant, 0
        self.wiring = self.plant.wiring().relocated()
        if not self.wiring.devices:
            raise InputError(f"{plant.name} needs `signals` for a demo. `drytwin init` writes an example.")
        self._settings = _calm_start(plant)
        self._product = plant.simulated(self._settings, plant.local_setpoints())
        self._lab_errors = np.random.default_rng(self._settings.seed)
        fitting = min(plant.residence_s(plant.build()) / _PASSAGE_S, plant.period_s / _SHORTEST_TICK_S)
        self.speed: float = speed or getattr(self._settings, "speed", None) or max(round(fitting), 1)
        self.devices = emulator(self.plant, self.wiring, self._product, self.speed, on_demand=True)
        sensors = [channel.device for name, channel in plant.wiring().signals.items() if name not in plant.actuators]
        beat = self.wiring.heartbeat and self.wiring.heartbeat.device
        self._cable = next(iter([device for device in sensors if device != beat] + sensors + [*self.wiring.devices]))
        self.disturbances = (*self._product.disturbances, PULLED_CABLE, OVERLOAD)
        self.active: frozenset[str] = frozenset()

    def truth(self) -> dict[str, float]:
        with self.devices.lock:
            return {name: value for name, value in self._product.truth().items() if math.isfinite(value)}

    def disturb(self, name: str, active: bool) -> None:
        with self.devices.lock:
            if name in self._product.disturbances:
                self._product.disturb(name, active)
            elif name == PULLED_CABLE and active != (name in self.active):
                (self.devices.inject if active else self.devices.clear)(f"drop:{self._cable}")
        self.active = self.active | {name} if active else self.active - {name}

    def samples(self, disturbance: str) -> dict[str, float]:
        """The results to type in as sampling begins, so that a newcomer need not wait for the operator's round."""
        if disturbance != OPERATOR_SAMPLES:
            return {}
        process, truth = self._described.build(), self.truth()
        possible = {each.name: each.possible for each in process.outputs}
        return {
            lab.name: float(np.clip(self._lab_errors.normal(truth[lab.output], lab.sd), *possible[lab.output]))
            for lab in self._described.sensors(process)
            if lab.lab and lab.output in truth and not self._described.signals[lab.name].device
        }

    def wait(self, event: threading.Event, seconds: float) -> None:
        if OVERLOAD in self.active:
            time.sleep(min(LATE_TICKS * self.plant.period_s / self.speed, LATE_TICKS))
        super().wait(event, 0 if OVERLOAD in self.active else seconds)

    def reload(self) -> None:
        """A new batch."""
        with self.devices.lock:
            self._batches += 1
            settings = self._settings.seeded(self._settings.seed + self._batches)
            self.devices.source = self._product = self._described.simulated(settings, self.devices.setpoints())
            self.active &= {PULLED_CABLE, OVERLOAD}
            self.devices.step(1e-3)


def _calm_start(plant: Plant) -> PlantSpec:
    """Unless the file names a seed, the first whose product leaves within its limits under the recipe."""
    settings = plant.simulation_settings()
    if "seed" in settings.model_fields_set or not plant.build().continuous:
        return settings
    for seed in _SEEDS:
        coarse = settings.model_copy(update={"seed": seed, "resolution": 0.5})
        truth = plant.simulated(coarse, plant.local_setpoints()).truth()
        if not any(side.broken(truth.get(side.name, side.value)) for side in goals.sides(plant.control)):
            return settings.seeded(seed)
    return settings
