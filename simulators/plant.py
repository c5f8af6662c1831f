"""What stands behind the emulated devices."""

from collections.abc import Mapping
from typing import Protocol


class Source(Protocol):
    """A simulated plant or a recorded log."""

    def advance(self, seconds: float, setpoints: Mapping[str, float]) -> None:
        """Let plant time pass. A setpoint that is left out stays as it was."""

    def sensors(self) -> dict[str, float]:
        """What each instrument shows now, with its lag and noise. NaN is no value, as between lab samples."""


class SimulatedPlant(Source, Protocol):
    """`copy.deepcopy` gives an independent plant with the same future."""

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The names that `disturb` takes, such as `wetter-feed`."""

    def disturb(self, name: str, active: bool = True) -> None: ...

    def truth(self) -> dict[str, float]:
        """The true state under the names of the twin's estimates. For scoring and the demo's overlay only."""
