"""The devices of a plant file on real sockets, with their faults. docs/devices.md lists those."""

from simulators.devices.device import Write
from simulators.devices.emulator import Emulator

__all__ = ["Emulator", "Write"]
