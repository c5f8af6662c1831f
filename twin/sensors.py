"""Instruments as the filter knows them, and the gate that keeps outliers from it."""

from dataclasses import dataclass

import numpy as np

from twin.constants import Constant
from twin.spec import Array

GATE = 4.0  # standard deviations
LEAP = 12.0  # no process moves so far between two readings, so this is more likely the sensor's fault
PATIENCE, LEAP_PATIENCE = 3, 30  # readings in a row outside the gate before they are believed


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

    @property
    def rejected(self) -> Array:
        return np.asarray((self.strikes > 0) & (self.strikes < self.patience))

    def after(self, surprises: Array) -> "Verdicts":
        """`surprises` are in standard deviations, and NaN where a sensor is silent."""
        size = np.abs(surprises)
        strikes = np.where(size > GATE, self.strikes + 1, np.where(np.isnan(size), self.strikes, 0))
        patience = np.where(self.strikes == 0, np.where(size > LEAP, LEAP_PATIENCE, PATIENCE), self.patience)
        return Verdicts(strikes, patience)
