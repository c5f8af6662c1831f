"""What stands behind the emulated devices."""

from collections.abc import Mapping
from typing import Protocol


class Source(Protocol):
    """A simulated plant or a recorded log."""

    def advance(self, seconds: float, setpoints: Mapping[str, float]) -> None:
        """Let plant time pass. A setpoint that is left out stays as it was."""

    def sensors(self) -> dict[str, float]:
        """What each instrument shows now, with its lag and noise. NaN is no value, as between lab samples."""
