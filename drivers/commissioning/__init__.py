"""Reads every point of a wiring, and looks for the likely cause of each failure. It never writes."""

from drivers.commissioning.findings import DeviceFinding, Finding, Survey
from drivers.commissioning.survey import survey

__all__ = ["DeviceFinding", "Finding", "Survey", "survey"]
