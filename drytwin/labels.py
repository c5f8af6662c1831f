"""What estimates, signals and constants are called on screens, plots and reports."""

from controllers.words import spoken
from drytwin.plantfile import Plant


def label(plant: Plant, name: str) -> str:
    words = plant.labels.get(name) or spoken(name)
    return words[:1].upper() + words[1:]
