"""A simulated plant is always a shipped machine and product. This says when a plant file describes another."""

from typing import Any

from drytwin.plantfile import Plant, load_plant
from drytwin.shipped import shipped

_MACHINE = {"body", "surface", "bottom", "infrared", "belt", "drum", "bed", "tray"}
_NUMERICS = {"nodes", "grading", "max_step_s", "probes", "parcels_per_zone", "start", "levels"}


def stand_in_warnings(plant: Plant) -> list[str]:
    if (own := plant.simulation) is None:
        return []
    original = next(each for each in map(load_plant, shipped("plants")) if _stands_for(each) == _stands_for(plant))
    mine, theirs = _machine(plant), _machine(original)
    if not (other := sorted(name for name in _MACHINE if mine[name] != theirs[name])):
        return []
    return [
        f"The simulated {own.kind} is always the machine and product of {original.name}, but this file has another "
        f"{' and '.join(other)}. So this run says nothing of your plant; `simulate` and `optimize` do."
    ]


def _stands_for(plant: Plant) -> dict[str, Any]:
    return plant.simulation.model_dump(include={"kind", "product"}) if plant.simulation else {}


def _machine(plant: Plant) -> dict[str, Any]:
    return plant.model_dump(include=_MACHINE, exclude=dict.fromkeys(_MACHINE, _NUMERICS))
