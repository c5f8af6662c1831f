"""A batch in a deep bed. The air cools and takes up water on its way up, so a body is followed at several levels."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.particle import Particle
from twin.body.readout import Readout
from twin.body.solver import MOST_STEPS
from twin.causes import Cause
from twin.compiled import compiled, in_place, inner
from twin.constants import Constant
from twin.isotherms import Coefficients, water_activity
from twin.machines.spec import BedSpec, Declared
from twin.process import AIR_TEMPERATURE, Input, Output, Picture, Process, Profile, air_humidity
from twin.properties import (
    AIR_DENSITY,
    AIR_HEAT_CAPACITY,
    ATMOSPHERE,
    KELVIN,
    MOLAR_MASS_RATIO,
    VAPOUR_CONSTANT,
    saturation_pressure,
)
from twin.spec import Array

AIR, HUMIDITY, SPEED, VIBRATION = range(4)
_STILL_AIR_M_S = 0.01  # what seeps through a bed whose fan is off
_MOST_UNITS = 1.0  # of heat transfer between two levels, at which the mean moisture's fall errs by a few percent
_USUAL_UNITS, _MOST_LEVELS = 0.6, 200  # at the usual air speed, which leaves room for a slower fan
_SIZES = ("surface", "dry_mass", "area_m2", "speed_exponent", "vibration_gain", "ambient_c", "fan_kw", "vibration_kw")
_WET_SURFACE_SD = (0.6, 0.9), (0.0, 1.0)  # water activities, and kelvins; assumed


class Bed(Process):
    def __init__(self, particle: Particle, spec: BedSpec, declared: Declared) -> None:
        surface = particle.sides[0][1]
        if surface.evaporation != "vapour" or particle.two_faced or particle.infrared or not particle.body.moist:
            raise ValueError(
                "a bed needs a moist body and `surface.evaporation: vapour`, and takes no bottom or infrared"
            )
        if surface.free_convection_length_m or surface.temperature == "held" or not surface.heat_transfer_w_m2_k:
            raise ValueError("a bed needs `surface.heat_transfer_w_m2_k`, and takes no free convection or held face")
        self._surface = particle.body.specific_surface() * (1 - spec.porosity) * spec.depth_m
        if "levels" not in spec.model_fields_set:
            speed, vibration = declared.usual.get("air_speed") or 1.0, declared.usual.get("vibration") or 0.0
            stirring = speed**spec.speed_exponent * (1 + spec.vibration_gain * vibration / 100)
            units = surface.heat_transfer_w_m2_k * stirring * self._surface / (AIR_DENSITY * AIR_HEAT_CAPACITY * speed)
            levels = min(math.ceil(units / _USUAL_UNITS) + 1, _MOST_LEVELS)
            spec = spec.model_copy(update={"levels": max(levels, spec.levels)})
        self.particle, self.spec, self._readout = particle, spec, Readout(particle)
        self.weights = np.tile(particle.weights, spec.levels)
        self._shares = np.ones(spec.levels) / (spec.levels - 1)
        self._shares[[0, -1]] /= 2
        self.inputs: tuple[Input, ...] = (
            AIR_TEMPERATURE,
            air_humidity(None),
            Input("air_speed", "m/s", 0, 20, doubt=0.3, default=1),
            Input("vibration", "%", 0, 105, doubt=20, default=0),
        )
        own = [
            c if c.name != "heat_transfer" else replace(c, drift_sd=0.08, drift_s=2e5)
            for c in particle.constants("initial_moisture")
        ]
        self.constants: tuple[Constant, ...] = (
            *own,
            Constant("air_flow", 0.1, drift_sd=0.03, drift_s=2e5),
            Constant("initial_temperature", 2, particle.body.initial.temperature_c, "degC", "offset", per_run=True),
            # A kernel's store of water, against its shell's, shows only late in a batch.
            Constant("product_moisture", 0.15, per_run=True, used=len(particle.body.layers) > 1),
        )
        self._flow = len(own)
        known = spec.model_dump() | {"surface": self._surface, "dry_mass": particle.dry_mass}
        self._sizes = np.array([tuple(known[name] for name in _SIZES)], [(name, "f8") for name in _SIZES])
        self.outputs: tuple[Output, ...] = (
            *self._readout.outputs,
            *(Output(name, "degC") for name in ("outlet_core_temperature", "shell_temperature", "exhaust_temperature")),
            Output("exhaust_humidity", "%"),
            Output("inlet_moisture", "kg/kg"),
            Output("outlet_moisture", "kg/kg"),
            Output("mass", "kg"),
            Output("power", "kW"),
        )
        self.caveats = (Cause("even_air"),)

    def start(self, constants: Array, inputs: Array, empty: bool = False) -> Array:
        temperature = self.particle.body.initial.temperature_c + constants[:, self._flow + 1]
        fresh, nodes = self.particle.fresh(constants, temperature), self.particle.nodes
        volumes = self.particle.grid.layer_volumes
        in_product = volumes[[layer.product for layer in self.particle.body.layers]].sum(axis=0) / volumes.sum(axis=0)
        fresh[:, nodes : 2 * nodes] *= 1 + in_product * (constants[:, self._flow + 2, None] - 1)
        return np.tile(fresh, self.spec.levels)

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        self.course(states, constants, inputs[None], [seconds])

    def course(self, states: Array, constants: Array, inputs: Array, steps: Sequence[float]) -> Array:
        """The air of all steps is worked out at once, since that costs as much as the solver does."""
        particle, count, passed = self.particle, len(states), np.empty((len(steps), *states.shape))
        bodies, dark = states.reshape(count, self.spec.levels, -1), np.zeros((count, self.spec.levels))
        faces, units = self._air(np.tile(constants, (len(steps), 1)), inputs.reshape(-1, inputs.shape[-1]))
        for step, seconds in enumerate(steps):
            parts = min(max(math.ceil(seconds / particle.solid.max_step - 1e-9), 1), MOST_STEPS)
            own, lengths = slice(step * count, (step + 1) * count), np.full((count, 1), seconds / parts)
            for _ in range(parts):
                self._blow(states, constants, faces[own], units[own])
                particle.advance(bodies, constants, faces[own], dark, lengths)
            passed[step] = states
        return passed

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        readout, bodies = self._readout, states.reshape(len(states), self.spec.levels, -1)
        faces, units = self._air(constants, inputs)
        self._blow(states, constants, faces, units)
        columns = readout.MEAN, readout.hottest, readout.moisture
        return _summary(self._sizes, columns, self._shares, readout.read(bodies, constants), faces, constants, inputs)

    def doubt(self, state: Array) -> Array:
        """While evaporation cools the inlet, no sensor tells how soon its surface will dry and its core warm."""
        nodes, sds = self.particle.nodes, np.zeros(len(self.outputs))
        activity = water_activity(self.particle.solid.outer.isotherm, state[nodes - 1], state[2 * nodes - 1])[0]
        sds[self._readout.CORE] = sds[self._readout.hottest] = np.interp(activity, *_WET_SURFACE_SD)
        return sds

    def warnings(self, state: Array, constants: Array, inputs: Array) -> list[str]:
        coarse = self._air(constants[None], inputs[None])[1][0, 0] > _MOST_UNITS
        return self.particle.warnings(state) + ([Cause("coarse_bed", key="bed.levels")] if coarse else [])

    def picture(self, state: Array, constants: Array) -> Picture:
        bodies = state.reshape(self.spec.levels, -1)
        read, heights = (
            self._readout.read(bodies[None], constants[None])[0],
            np.linspace(0, self.spec.depth_m, len(bodies)),
        )
        cores, moistures = read[:, self._readout.CORE], read[:, self._readout.moisture]
        machine = Profile("Core temperature", "Height above the air inlet", heights, cores, moistures, np.zeros(0))
        cut = self.particle.cut(bodies[0], "At the air inlet, from the core to the surface")
        return Picture("bed", self.particle.body.outline, machine, cut)

    def _air(self, constants: Array, inputs: Array) -> tuple[Array, Array]:
        """Each level's faces as if it lay at the inlet, and the transfer between two levels.

        For heat that is in transfer units, and for water in m³ of exchanged air per kg of dry air.
        """
        faces = self.particle.faces(constants, inputs[:, AIR], inputs[:, HUMIDITY])
        return _stirred(self._sizes, self.spec.levels, self._flow, faces, constants, inputs)

    def _blow(self, states: Array, constants: Array, faces: Array, units: Array) -> None:
        bodies = states.reshape(len(states), self.spec.levels, -1)
        _pass_air(self.particle.solid.outer.isotherm, self.particle.nodes, bodies, constants, faces, units)


@compiled
def _stirred(
    sizes: Records, levels: int, flow: int, alone: Array, constants: Array, inputs: Array
) -> tuple[Array, Array]:
    bed, faces, units = sizes[0], np.zeros((len(alone), levels, 2, at.SURROUNDINGS)), np.empty((len(alone), 2))
    for member in range(len(alone)):
        speed = max(inputs[member, SPEED] * constants[member, flow], _STILL_AIR_M_S)
        stirring = speed**bed.speed_exponent * (1 + bed.vibration_gain * inputs[member, VIBRATION] / 100)
        for level in range(levels):
            face = faces[member, level, at.OUTER]
            for column in range(at.SURROUNDINGS):
                face[column] = alone[member, at.OUTER, column]
            face[at.HEAT_TRANSFER] *= stirring
            face[at.MASS_TRANSFER] *= stirring
        exposure = stirring * bed.surface / (levels - 1) / constants[member, at.SIZE] / (AIR_DENSITY * speed)
        units[member, 0] = alone[member, at.OUTER, at.HEAT_TRANSFER] * exposure / AIR_HEAT_CAPACITY
        units[member, 1] = alone[member, at.OUTER, at.MASS_TRANSFER] * exposure
    return faces, units


@compiled
def _summary(
    sizes: Records,
    columns: tuple[int, int, int],
    shares: Array,
    levels: Array,
    faces: Array,
    constants: Array,
    inputs: Array,
) -> Array:
    """The bed's outputs, from the read-out of `levels[member, level]`."""
    bed, (mean, hottest, moisture), count = sizes[0], columns, levels.shape[2]
    found = np.zeros((len(levels), count + 8))
    for member in range(len(levels)):
        row, read, given = found[member], levels[member], inputs[member]
        for column in range(count):
            for level in range(len(read)):
                row[column] += shares[level] * read[level, column]
        for column in range(mean):  # the core and the surface: at the inlet, where the air is hottest, and on top
            row[column], row[count + column] = read[0, column], read[-1, column]
        row[hottest], row[hottest + 1] = read[0, hottest], read[0, hottest + 1]
        for each in read:
            row[hottest], row[hottest + 1] = max(row[hottest], each[hottest]), min(row[hottest + 1], each[hottest + 1])
        exhaust, rest = faces[member, -1, at.OUTER], row[count + mean :]
        rest[0], rest[1] = exhaust[at.AIR], 100 * exhaust[at.MOISTURE] / saturation_pressure(exhaust[at.AIR])
        rest[2], rest[3] = read[0, moisture], read[-1, moisture]
        rest[4] = bed.dry_mass * bed.surface * bed.area_m2 * constants[member, at.DENSITY] * (1 + row[moisture])
        air = AIR_DENSITY * AIR_HEAT_CAPACITY * bed.area_m2 * given[SPEED]  # W/K
        drives = bed.fan_kw * given[SPEED] ** 3 + bed.vibration_kw * given[VIBRATION] / 100
        rest[5] = air * max(given[AIR] - bed.ambient_c, 0.0) / 1000 + drives
    return found


@in_place
def _pass_air(isotherm: Coefficients, nodes: int, bodies: Array, constants: Array, faces: Array, units: Array) -> None:
    """Fill in the air above the inlet, exactly for surfaces that change linearly from level to level."""
    for member in range(len(bodies)):
        below = (0.0, 0.0)
        for level in range(bodies.shape[1]):
            t, m = bodies[member, level, nodes - 1], bodies[member, level, 2 * nodes - 1]
            here = (t, water_activity(isotherm, t, m / constants[member, at.SORPTION])[0] * saturation_pressure(t))
            if level:
                arriving, face = faces[member, level - 1, at.OUTER], faces[member, level, at.OUTER]
                face[at.AIR] = face[at.WALL] = _approach(arriving[at.AIR], below[0], here[0], units[member, 0])
                dry = max(ATMOSPHERE - arriving[at.MOISTURE], 1.0)
                pascals = dry**2 / (MOLAR_MASS_RATIO * ATMOSPHERE)  # for each kg of water in a kg of dry air
                uptake = units[member, 1] * pascals / (VAPOUR_CONSTANT * ((below[0] + t) / 2 + KELVIN))
                pressure = _approach(arriving[at.MOISTURE], below[1], here[1], uptake)
                face[at.MOISTURE] = min(pressure, saturation_pressure(face[at.AIR]))
            below = here


@inner
def _approach(air: float, first: float, last: float, units: float) -> float:
    return last + (air - first) * math.exp(-units) + (last - first) * math.expm1(-units) / max(units, 1e-12)
