"""What to say of a name that the model lacks."""

from collections.abc import Collection

from drivers.errors import suggest
from twin.model import ModelSpec


def zone_hint(plant: ModelSpec, name: str, known: Collection[str]) -> str | None:
    """For a name that the machine would have with more zones."""
    conveyor, (stem, _, number) = plant.belt or plant.drum, name.removesuffix("_bias").rpartition("_")
    if not (conveyor and number.isdecimal() and int(number) > conveyor.zones):
        return None
    if not any(each.removesuffix("_bias") in (stem, f"{stem}_1") for each in known):
        return None
    return f"The {'belt' if plant.belt else 'drum'} has {conveyor.zones} zone{'s' * (conveyor.zones > 1)}."


def name_hint(plant: ModelSpec, name: str, known: Collection[str]) -> str:
    return zone_hint(plant, name, known) or suggest(name, known)
