"""From the units of devices and logs to the product's own, and back."""

from dataclasses import dataclass

from drivers.errors import InputError, suggest


@dataclass(frozen=True)
class Unit:
    """`base` is the product's unit for the same kind of quantity."""

    base: str
    scale: float = 1.0
    offset: float = 0.0
    wet_basis: bool = False

    def to_base(self, value: float) -> float:
        scaled = (value + self.offset) * self.scale
        if self.wet_basis:
            return scaled / (1 - scaled) if scaled < 1 else float("nan")
        return scaled

    def from_base(self, value: float) -> float:
        return (value / (1 + value) if self.wet_basis else value) / self.scale - self.offset


UNITS = {
    "degC": Unit("degC"),
    "degF": Unit("degC", 5 / 9, -32),
    "K": Unit("degC", offset=-273.15),
    "kg/kg": Unit("kg/kg"),
    "%db": Unit("kg/kg", 0.01),
    "%wb": Unit("kg/kg", 0.01, wet_basis=True),
    "wb": Unit("kg/kg", wet_basis=True),
    "%": Unit("%"),
    "m/s": Unit("m/s"),
    "m/min": Unit("m/s", 1 / 60),
    "mm/s": Unit("m/s", 0.001),
    "cm/s": Unit("m/s", 0.01),
    "ft/min": Unit("m/s", 0.00508),
    "s": Unit("s"),
    "min": Unit("s", 60),
    "h": Unit("s", 3600),
    "kg": Unit("kg"),
    "g": Unit("kg", 0.001),
    "lb": Unit("kg", 0.45359237),
}


def unit_named(name: str) -> Unit:
    if name not in UNITS:
        raise InputError(f"Unknown unit '{name}'. {suggest(name, UNITS)}")
    return UNITS[name]
