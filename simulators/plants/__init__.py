"""The five simulated plants. Their solver is loaded only when one is built."""

from simulators.plants.spec import SimulationSpec

__all__ = ["SimulationSpec"]
