"""Energy per tonne and per kg of water, which mean nothing while next to nothing leaves the machine."""

import math
from dataclasses import dataclass

from drytwin.state import State

# Each by the power that it divides.
PER_TONNE = {"specific_energy": "power", "specific_gas": "gas_power", "specific_electricity": "electric_power"}
PER_WATER = {"energy_per_water": "power", "gas_per_water": "gas_power", "electricity_per_water": "electric_power"}
RATIOS = PER_TONNE | PER_WATER

_LEAST_SHARE = 0.25  # of the recent highest throughput
_MEMORY_S = 3600.0  # so that a lasting low throughput becomes the usual one


@dataclass
class Flow:
    """Give it each tick in turn. The live twin and the reports share it, so that they agree."""

    _highest: float = 0.0
    _standing: float = 0.0  # above what a stopped belt still seems to deliver

    def follow(self, state: State) -> None:
        now = throughput_of(state) or 0.0
        self._highest = max(now, self._highest * math.exp(-max(state["step_s"], 0) / _MEMORY_S))
        stopped = any(alarm["id"] == "belt" and alarm["active"] for alarm in state["alarms"])
        self._standing = now / _LEAST_SHARE if stopped else 0.0

    def is_trickle(self, throughput: float | None) -> bool:
        return throughput is not None and throughput <= max(_LEAST_SHARE * self._highest, self._standing)


def throughput_of(state: State) -> float | None:
    return state["estimates"]["throughput"]["value"] if "throughput" in state["estimates"] else None
