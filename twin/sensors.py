"""Instruments as the filter knows them, and the gate that keeps outliers from it."""

from dataclasses import dataclass

import numpy as np

from twin.constants import Constant
from twin.spec import Array, Mask

GATE = 4.0  # standard deviations
LEAP = 25.0  # no process moves so far between two readings, so this is more likely the sensor's fault
PATIENCE, LEAP_PATIENCE = 2, 30  # readings in a row outside the gate before they are believed
_HEED = 0.25  # the newest surprise's share in the leaning
_LEANING = 1.4  # 3.7 standard deviations of the leaning of pure noise


@dataclass(frozen=True)
class Sensor:
    name: str
    output: str
    sd: float
    lag_s: float = 0.0
    bias_sd: float = 0.0
    lab: bool = False  # its results may arrive late

    def bias(self, unit: str) -> Constant:
        return Constant(f"{self.name}_bias", self.bias_sd, 0.0, "K" if unit == "degC" else unit, "offset")


@dataclass(frozen=True)
class Sample:
    """A lab result, `age_s` after it was taken."""

    sensor: str
    value: float
    age_s: float = 0.0


@dataclass(frozen=True)
class Verdicts:
    """Per sensor."""

    strikes: Array  # readings in a row outside the gate
    patience: Array  # how many of them it takes to be believed
    leaning: Array  # the recent mean of its surprises

    @property
    def rejected(self) -> Mask:
        return (self.strikes > 0) & (self.strikes < self.patience)

    @property
    def upset(self) -> Mask:
        """It has erred to one side for longer than noise would."""
        return (np.abs(self.leaning) > _LEANING) & ~self.rejected

    def after(self, surprises: Array) -> "Verdicts":
        """`surprises` are in standard deviations, and NaN where a sensor is silent."""
        size, silent = np.abs(surprises), np.isnan(surprises)
        strikes = np.where(silent, self.strikes, (self.strikes + 1) * (size > GATE))
        patience = np.where(self.strikes == 0, np.where(size > LEAP, LEAP_PATIENCE, PATIENCE), self.patience)
        leaning = self.leaning * ~self.upset
        leaning = np.where(silent, leaning, leaning + _HEED * (surprises.clip(-GATE, GATE) - leaning))
        return Verdicts(strikes, patience, leaning)
