"""The plant file. docs/plant-file.md describes its keys."""

from drytwin.plantfile.doubts import unit_doubts
from drytwin.plantfile.load import load_plant
from drytwin.plantfile.plant import Plant

__all__ = ["Plant", "load_plant", "unit_doubts"]
