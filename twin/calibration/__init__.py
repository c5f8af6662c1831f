"""Fitting a model's constants to recorded runs. docs/calibration.md describes the method."""
