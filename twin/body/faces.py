"""What a body's faces meet: from a plant file's `Face` and the air to the numbers that the solver takes."""

import math
from collections.abc import Sequence

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records, arrhenius
from twin.body.layout import Skin
from twin.body.spec import Face, Layer
from twin.compiled import in_place, inner
from twin.properties import ATMOSPHERE, mass_transfer, saturation_pressure
from twin.properties.convection import free_convection
from twin.spec import Array

Side = tuple[int, Face, Layer]  # OUTER or INNER, with the layer behind it

_HELD_HEAT, _HELD_WATER = 1e8, 1e2  # transfer so large that the face follows its surroundings
_STILL_AIR_M_S = 0.1  # assumed: how fast free convection moves air that nothing blows
_NUMBERS = ("heat_transfer", "speed_exponent", "emissivity", "wall", "flux", "mass_transfer", "equilibrium_moisture")
_STATED = np.dtype([*((name, "f8") for name in _NUMBERS), ("by_analogy", "?"), ("by_vapour", "?")], align=True)
_NOTHING = np.zeros(0)


def skin(face: Face, layer: Layer) -> Skin:
    if face.evaporation in ("linear", "held") and face.equilibrium_moisture is None and not layer.material.isotherm:
        raise ValueError(f"{face.evaporation} evaporation needs equilibrium_moisture, or a material with an isotherm")
    if face.evaporation == "vapour" and not layer.material.isotherm:
        raise ValueError("vapour evaporation needs a material with an isotherm, or the body would dry below zero")
    return Skin(face.evaporation == "vapour", float(layer.material.density_kg_m3), layer.material.sorption)


class Surroundings:
    def __init__(self, sides: Sequence[Side], nodes: int) -> None:
        self._sides, self._nodes = sides, nodes
        self.stated = np.array([_stated(face) for _, face, _ in sides], _STATED)
        self._sorbs = any(face.evaporation == "linear" and layer.material.isotherm for _, face, layer in sides)
        self._unusual = any(
            face.mass_transfer_at_c is not None or "held" in (face.evaporation, face.temperature)
            for _, face, _ in sides
        )

    def faces(
        self,
        constants: Array,
        air: Array,
        humidity: Array | None,
        states: Array | None = None,
        speed: Array | None = None,
    ) -> Array:
        """`[member, side, column]` in air of this temperature in °C, relative humidity in percent and speed in m/s.

        Free convection needs the `states` of one body per member. Without a speed, the coefficients hold as stated.
        """
        faces = np.zeros((len(air), 2, at.SURROUNDINGS))
        for side, face, _ in self._sides:
            if face.free_convection_length_m and states is not None:
                own, up = states[:, self._nodes - 1 if side == at.OUTER else 0], side == at.OUTER
                faces[:, side, at.HEAT_TRANSFER] = free_convection(air, own, face.free_convection_length_m, up)
        damp = _NOTHING if humidity is None else humidity.astype(float)
        blown = _NOTHING if speed is None else speed.astype(float)
        _fill(self.stated, np.ascontiguousarray(constants), air.astype(float), damp, blown, faces)
        self.adjust(faces, air, humidity)
        return faces

    def adjusts(self, humid: bool) -> bool:
        """Whether `adjust` would change anything."""
        return self._unusual or (humid and self._sorbs)

    def adjust(self, faces: Array, air: Array, humidity: Array | None) -> None:
        """What `meet` leaves out: held faces, transfer that follows the air's heat, and the isotherm's equilibrium."""
        for side, face, layer in self._sides:
            met, isotherm = faces[:, side], layer.material.isotherm
            if face.mass_transfer_at_c is not None:
                met[:, at.MASS_TRANSFER] *= arrhenius(layer.material, air, face.mass_transfer_at_c)
            if (
                face.evaporation in ("linear", "held")
                and isotherm
                and humidity is not None
                and not np.isnan(humidity[0])
            ):
                met[:, at.MOISTURE] = isotherm.moisture(air, np.clip(humidity / 100, 1e-4, 0.98))
            if face.evaporation == "held":
                met[:, at.MASS_TRANSFER] = _HELD_WATER
            if face.temperature == "held":
                met[:, at.HEAT_TRANSFER] = _HELD_HEAT


def _stated(face: Face) -> tuple[float, ...]:
    wall, by_vapour = (
        math.nan if face.wall_temperature_c is None else face.wall_temperature_c,
        face.evaporation == "vapour",
    )
    water = face.mass_transfer_m_s or 0, face.equilibrium_moisture or 0, by_vapour and not face.mass_transfer_m_s
    return face.heat_transfer_w_m2_k, face.speed_exponent, face.emissivity, wall, face.flux_w_m2, *water, by_vapour


@in_place
def _fill(stated: Records, constants: Array, air: Array, humidity: Array, speed: Array, faces: Array) -> None:
    """`faces` arrive with their free convection. `humidity` and `speed` may be empty."""
    for member in range(len(air)):
        flow = (speed[member] * speed[member] + _STILL_AIR_M_S**2) / (1 + _STILL_AIR_M_S**2) if len(speed) else 1.0
        meet(stated, constants[member], air[member], humidity[member] if len(humidity) else 0.0, flow, faces[member])


@inner
def meet(stated: Records, own: Array, t: float, humidity: float, flow: float, faces: Array) -> None:
    """One member's `faces[side]`. `flow` is the square of the air's speed, relative to that of the coefficients."""
    for side in range(len(stated)):
        face, met = stated[side], faces[side]
        stirring = flow ** (face.speed_exponent / 2)
        convection = (met[at.HEAT_TRANSFER] + face.heat_transfer * stirring) * own[at.CONVECTION + side]
        met[at.AIR], met[at.WALL] = t, t if math.isnan(face.wall) else face.wall
        met[at.HEAT_TRANSFER], met[at.FLUX] = convection, face.flux
        met[at.EMISSIVITY], met[at.MOISTURE] = face.emissivity * own[at.RADIATION], face.equilibrium_moisture
        transfer = mass_transfer(convection) if face.by_analogy else face.mass_transfer * stirring
        met[at.MASS_TRANSFER] = transfer * own[at.EVAPORATION]
        if face.by_vapour:
            met[at.MOISTURE] = min(max(humidity / 100 * saturation_pressure(t), 0.0), ATMOSPHERE)
