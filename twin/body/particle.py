"""A body made ready for the solver: one bean, nut, seed or stack, in as many copies as a machine holds."""

import re

import numpy as np

from twin.body import layout as at
from twin.body import solver
from twin.body.faces import Surroundings, skin
from twin.body.grid import diffusion_time, make_grid, pivot_diffusivity
from twin.body.layout import REACTION, Solid
from twin.body.spec import Body, Face, Infrared
from twin.causes import Cause
from twin.constants import Constant
from twin.materials import Material, Reaction, coldest
from twin.process import Input, Profile, air_humidity
from twin.properties import GAS_CONSTANT, KELVIN, WATER_DENSITY
from twin.spec import Array

_OPAQUE = 1e9  # per metre
_MOISTURE_WORTH_A_KELVIN = 0.002
_SORPTION_HEAT = Constant("sorption_heat", 0.15, 0.0, scale="offset")  # a share of the latent heat; its sd is assumed


class Particle:
    """Its masses, powers and totals are per m² of the outer face. Temperatures are in °C and moistures in kg/kg."""

    def __init__(
        self,
        body: Body,
        surface: Face,
        bottom: Face | None = None,
        infrared: Infrared | None = None,
        *,
        blown: bool = False,
    ) -> None:
        """Air that is `blown` through a bed tells by its cooling what water left, so the heat of sorption counts."""
        self.body, self.infrared, self.material = body, infrared, body.material
        self.two_faced = bottom is not None
        self.sides = [(at.OUTER, surface, body.layers[-1])] + ([(at.INNER, bottom, body.layers[0])] if bottom else [])
        self.grid = make_grid(body, self.two_faced)
        self.nodes = nodes = len(self.grid.positions)
        self.surroundings = Surroundings(self.sides, nodes)
        self.faces = self.surroundings.faces
        self.size = (2 + len(self.material.reactions)) * nodes + at.TRAILING
        self.dry_mass = float(self.grid.nodes["mass"].sum())  # kg per m² of surface
        self.weights = np.zeros(self.size)
        self.weights[: 2 * nodes] = np.repeat([1, 1 / _MOISTURE_WORTH_A_KELVIN], nodes) / np.sqrt(nodes)
        self._ranged = [  # each material that has a valid range, with its nodes' shares of its volume
            (layer.material, np.flatnonzero(volumes), volumes / volumes.sum())
            for layer, volumes in zip(body.layers, self.grid.layer_volumes, strict=True)
            if layer.material.valid_temperature_c or layer.material.valid_moisture
        ]
        laws = [_law(reaction) for reaction in self.material.reactions.values()]
        self._others = _other_materials(body)
        own = [*self._others.values()]
        columns = [
            at.FIRST_RATE + len(laws) + own.index(each.material) if each.material in own else at.CONDUCTIVITY
            for each in body.layers
        ]
        self._optional = _optional_constants(body) + [_SORPTION_HEAT] * (blown and body.moist)
        optional = {each.name: at.FIRST_RATE + len(laws) + len(own) + i for i, each in enumerate(self._optional)}
        self.solid = Solid(
            self.grid.nodes,
            np.array(columns, np.intp)[self.grid.layers],
            self.grid.conductance_bends,
            self.grid.capacity_bends,
            np.array(laws, REACTION),
            skin(surface, body.layers[-1]),
            skin(bottom or Face(), body.layers[0]),
            float(self.material.latent_heat_j_kg),
            float(self.material.inner_evaporation),
            float(_OPAQUE if infrared is None or infrared.attenuation_per_m is None else infrared.attenuation_per_m),
            float(body.max_step_s or diffusion_time(body.layers) / 200),
            self.two_faced,
            self.material.shrinkage * body.specific_surface() / WATER_DENSITY,
            float(body.dimensions),
            optional.get("shrinkage", at.SIZE),
            optional.get("diffusivity_per_moisture", at.SIZE),
            optional.get(_SORPTION_HEAT.name, -1),
        )

    def constants(self, moisture_name: str) -> list[Constant]:
        """In the order of `layout`. The standard deviations are assumed: what handbook values are usually worth."""
        material, surface, moist, lamp = self.material, self.sides[0][1], self.body.moist, self.infrared
        faces = [face for _, face, _ in self.sides]
        diffusivity = pivot_diffusivity(material)[0]
        vapour, activation = material.vapour_conductivity_w_m_k, material.activation_energy_j_mol
        evaporates = any(face.evaporation != "none" for face in faces)
        convects = [face.heat_transfer_w_m2_k or face.free_convection_length_m for face in faces]
        attenuation = (lamp and lamp.attenuation_per_m) or 0.0

        def known(name: str, sd: float, nominal: float | None, unit: str, used: object = True) -> Constant:
            return Constant(name, sd, nominal or 1.0, unit if nominal else "", used=bool(used))

        return [
            known("size", 0.02, self.body.size_m, "m"),
            known("density", 0.05 * moist, material.density_kg_m3, "kg/m3"),
            known("heat_capacity", 0.1, coldest(material.heat_capacity_j_kg_k), "J/kg/K"),
            known("conductivity", 0.2, coldest(material.conductivity_w_m_k), "W/m/K"),
            known("vapour_conductivity", 0.5, vapour, "W/m/K", vapour),
            known("diffusivity", material.diffusivity_sd or 0.3, diffusivity, "m2/s", diffusivity),
            known("activation_energy", 0.1, activation, "J/mol", diffusivity and activation),
            Constant("inner_evaporation", 0, material.inner_evaporation, scale="offset", used=bool(diffusivity)),
            known("attenuation", 0.3, attenuation, "1/m", attenuation),
            known("equilibrium_moisture", 0.05, surface.equilibrium_moisture, "kg/kg", evaporates),
            known("heat_transfer", 0.25, surface.heat_transfer_w_m2_k, "W/m2/K", convects[0]),
            known("bottom_heat_transfer", 0.25, faces[-1].heat_transfer_w_m2_k, "W/m2/K", any(convects[1:])),
            known(
                "mass_transfer", 0.25, surface.mass_transfer_m_s, "m/s", evaporates and surface.evaporation != "held"
            ),
            known("emissivity", 0.2, surface.emissivity, "", any(face.emissivity for face in faces)),
            known("absorptivity", 0.1, lamp.absorptivity if lamp else None, "", lamp),
            Constant(moisture_name, 0.1, self.body.initial.moisture, "kg/kg", used=moist, per_run=True),
            *(known(f"{name}_rate", 0.7, law.rate_per_s, "1/s") for name, law in material.reactions.items()),
            *(known(name, 0.2, coldest(other.conductivity_w_m_k), "W/m/K") for name, other in self._others.items()),
            *self._optional,
        ]

    def humidity_input(self) -> list[Input]:
        """The air's humidity, if a face needs it or can use it."""
        open_faces = [(face, layer) for _, face, layer in self.sides if face.evaporation != "none"]
        if any(face.evaporation == "vapour" or face.equilibrium_moisture is None for face, _ in open_faces):
            return [air_humidity(None)]
        return [air_humidity(np.nan)] if any(layer.material.isotherm for _, layer in open_faces) else []

    @property
    def absorbed_w_m2(self) -> float:
        """Per m² of surface with the emitters at 100%."""
        if self.infrared is None:
            return 0.0
        body = self.body
        # A convex body that lies at random shades a quarter of its surface.
        shadow = 1 / np.pi if body.shape == "cylinder" and not body.length_m else 1 / 4
        if body.shape == "slab":
            stopped = -np.expm1(-self.solid.attenuation * body.size_m) or 1.0  # the rest passes through
            shadow = stopped / (body.size_m * body.specific_surface())
        return float(self.infrared.incident_w_m2 * self.infrared.absorptivity * shadow)

    def fresh(self, constants: Array, temperature: Array) -> Array:
        states = np.zeros((len(constants), self.size))
        states[:, : self.nodes] = temperature[:, None]
        states[:, self.nodes : 2 * self.nodes] = self.body.initial.moisture * constants[:, at.INITIAL_MOISTURE, None]
        return states

    def advance(self, bodies: Array, constants: Array, faces: Array, absorbed: Array, seconds: Array) -> None:
        """In place. `faces` and `seconds` are for each member, or for each of its bodies. See `solver.advance`."""
        faces, seconds = faces.reshape(len(faces), -1, 2, at.SURROUNDINGS), seconds.reshape(len(seconds), -1)
        solver.advance(self.solid, bodies, constants, faces, absorbed, seconds)

    def volume(self, bodies: Array, constants: Array) -> Array:
        """`[member, body]`, as a share of the volume at the start."""
        shrinkage = self.solid.shrinkage * constants[:, self.solid.shrinkage_column] / constants[:, at.SIZE]
        return np.maximum(1 - shrinkage[:, None] * bodies[..., at.WATER_LOST], solver.SMALLEST_VOLUME)

    def warnings(self, bodies: Array) -> list[str]:
        """For one member's bodies. A valid moisture is a layer's mean, as it is measured; dew may wet a face more."""
        bodies = bodies.reshape(-1, self.size)
        found: list[str] = []
        if self.material.for_slow_drying and self.infrared is None:
            found.append(Cause("slow_drying", material=self.material.name, other=self.material.for_slow_drying))
        for material, own, shares in self._ranged if len(bodies) else ():
            t, m = bodies[:, own[0] : own[-1] + 1], bodies[:, self.nodes : 2 * self.nodes] @ shares
            found += material.outside_range((t.min(), t.max()), (m.min(), m.max()))
        return list(dict.fromkeys(found))

    def cut(self, state: Array, title: str) -> Profile:
        axis = "Height" if self.two_faced else "Distance from the centre"
        moistures = state[self.nodes : 2 * self.nodes] if self.body.moist else None
        boundaries = np.cumsum([layer.thickness_m for layer in self.body.layers])[:-1]
        return Profile(title, axis, self.grid.positions, state[: self.nodes], moistures, boundaries)


def _law(reaction: Reaction) -> tuple[float, ...]:
    activation, pivot = reaction.activation_energy_j_mol / GAS_CONSTANT, 1 / (reaction.reference_c + KELVIN)
    return reaction.rate_per_s, activation, pivot, reaction.moisture_sensitivity, reaction.reference_moisture


def _optional_constants(body: Body) -> list[Constant]:
    """Only a material that has these properties gets their columns. The standard deviations are assumed."""
    sensitivity = next(filter(None, (layer.material.diffusivity_per_moisture for layer in body.layers)), 0.0)
    both = Constant("shrinkage", 0.15, body.material.shrinkage), Constant("diffusivity_per_moisture", 0.7, sensitivity)
    return [each for each in both if each.nominal]


def _other_materials(body: Body) -> dict[str, Material]:
    """All but the innermost product, by the name of their own conductivity: the material's, or its first layer's."""
    found: dict[str, Material] = {}
    for number, layer in enumerate(body.layers, 1):
        if layer.material not in (body.material, *found.values()):
            word = "_".join(re.findall("[a-z]+", layer.material.name.lower()))[:40]
            taken = word in ("", "material", "vapour") or f"{word}_conductivity" in found
            found[f"layer_{number}_conductivity" if taken else f"{word}_conductivity"] = layer.material
    return found
