"""Fit a plant's constants to its logs. docs/calibration.md is the manual."""

from drytwin.calibration.calibrate import calibrate
from drytwin.calibration.result import Calibration

__all__ = ["Calibration", "calibrate"]
