"""Values that are valid, but look like a mistake of units."""

from collections.abc import Iterator

from twin.materials import coldest
from twin.model import ModelSpec

_THICKEST_M = 2
_LEAST_HEAT_CAPACITY = 50
_LEAST_FLUX = 300
_PERCENT_FROM = 5


def unit_doubts(plant: ModelSpec) -> Iterator[str]:
    """Warnings and never refusals, since a dimensionless test body is legitimate."""
    if body := plant.body:
        across = body.size_m * (1 if plant.bottom else 2)
        if plant.belt and across > plant.belt.width_m:
            yield f"The body is {across:g} m across, on a belt {plant.belt.width_m:g} m wide: thickness_m is in metres."
        elif across > _THICKEST_M:
            yield f"The body is {across:g} m thick: thickness_m is in metres."
    materials = {f"body.layers.{n}": layer.material for n, layer in enumerate(body.layers if body else ())}
    if tray := plant.tray:
        materials |= {"tray.plate": tray.plate.material} | ({"tray": tray.material} if tray.material else {})
    for place, material in materials.items():
        if (capacity := coldest(material.heat_capacity_j_kg_k)) < _LEAST_HEAT_CAPACITY:
            yield f"{place}.material.heat_capacity_j_kg_k is only {capacity:g}: it is in J/kg/K, not kJ/kg/K."
    if plant.infrared and plant.infrared.flux_w_m2 < _LEAST_FLUX:
        yield f"infrared.flux_w_m2 is only {plant.infrared.flux_w_m2:g}: it is in W/m2, not kW/m2."
    if (product := body or tray) and product.material and (valid := product.material.valid_moisture):
        moisture = product.initial.moisture
        if moisture >= max(_PERCENT_FROM, 2 * valid[1]):
            yield (
                f"initial.moisture is {moisture:g}, but {product.material.name} is known only up to {valid[1]:g}: "
                "it is in kg/kg, not percent."
            )
