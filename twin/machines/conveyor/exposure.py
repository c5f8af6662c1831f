"""What each body of the bed meets: its share of the emitters' light, and the air that has come through the bed.

A level of the bed is a heat exchanger with n transfer units. Air that enters it at T leaves at T_s + (T − T_s) exp(−n),
so its bodies act as if they met the entering air with h (1 − exp(−n)) / n. The same holds for vapour. The next level
gets that air less what this one has really taken, so heat and water are conserved at any resolution.
"""

import math

import numpy as np

from twin.body import layout as at
from twin.body import solver
from twin.body.faces import meet
from twin.body.grid import Records
from twin.body.layout import Skin, Solid
from twin.compiled import anywhere, in_place, inner
from twin.isotherms import water_activity
from twin.machines.conveyor.tables import AGE, EXHAUST_TEMPERATURE, EXHAUST_WATER, LOADING, NONE, UP, Record
from twin.properties import (
    AIR_DENSITY,
    AIR_HEAT_CAPACITY,
    ATMOSPHERE,
    KELVIN,
    MOLAR_MASS_RATIO,
    STEFAN_BOLTZMANN,
    VAPOUR_CONSTANT,
    saturation_pressure,
)
from twin.spec import Array

# What a member's inputs amount to in a zone: °C, %, kg/kg, W per m² of a lone body, a factor on h, and kg/m²/s.
TEMPERATURE, HUMIDITY, WATER, LIGHT, STIRRING, FLOW = range(6)
OPEN_LAYERS = 5.0  # that the air above a bed can reach; assumed
_STILL_AIR_M_S = 0.01  # what seeps through a bed whose fan is off

Air = tuple[float, float]  # °C, and kg of water per kg of dry air
Workspace = tuple[Array, Array, Array, Array, Array, solver.Workspace]


@in_place
def surroundings(
    lines: Records, zones: Records, stated: Records, constants: Array, inputs: Array, found: Array, faces: Array
) -> None:
    """Fills `found[row, zone, condition]` and a lone body's `faces[row, supply]`, which come as zeros.

    If there are more rows of inputs than of constants, the constants repeat.
    """
    for row in range(len(inputs)):
        for number in range(len(zones)):
            zone, given, own, met = zones[number], inputs[row], constants[row % len(constants)], found[row, number]
            met[TEMPERATURE], met[STIRRING] = given[zone.temperature], 1.0
            met[HUMIDITY] = np.nan if zone.humidity == NONE else given[zone.humidity]
            if zone.is_dew_point or zone.direction:
                saturated = saturation_pressure(met[TEMPERATURE])
                if zone.is_dew_point and math.isfinite(met[HUMIDITY]):
                    met[HUMIDITY] = min(100 * saturation_pressure(met[HUMIDITY]) / saturated, 100.0)
                pressure = met[HUMIDITY] / 100 * saturated if math.isfinite(met[HUMIDITY]) else 0.0
                met[WATER] = MOLAR_MASS_RATIO * pressure / max(ATMOSPHERE - pressure, 1.0)
            if zone.power != NONE:
                glow = given[zone.power] / 100 * own[zone.efficiency_constant]
                met[LIGHT] = zone.absorbed * glow * own[at.ABSORPTIVITY]
            if zone.speed != NONE:
                speed = max(given[zone.speed] * (own[zone.flow_constant] if zone.direction else 1.0), _STILL_AIR_M_S)
                met[STIRRING] = speed ** lines[0].speed_exponent
                met[FLOW] = AIR_DENSITY * speed * (1 - own[lines[0].bypass_constant])
            if zone.first_of_supply:
                meet(stated, own, met[TEMPERATURE], met[HUMIDITY], 1.0, faces[row, zone.air_supply])


@inner
def surface_of(line: Record, constants: Array, loading: float) -> float:
    """The bodies' surface in m² per m² of belt."""
    return float(loading / (line.dry_mass * constants[at.DENSITY] * constants[at.SIZE]))


@inner
def layers_of(line: Record, constants: Array, loading: float) -> float:
    """A layer is full at the plant file's loading, or when the bodies' shadows cover the belt."""
    return 1.0 if line.is_drum else max(loading / line.one_layer, surface_of(line, constants, loading) * line.shadow)


@inner
def _light(line: Record, levels: Records, level: int, layers: float) -> float:
    """What a body absorbs, as a share of what it would alone. A bed shares what one layer absorbs."""
    if layers <= 1 or len(levels) == 1:
        return 1 / max(layers, 1.0)
    # The top layer shades no part of itself, so a bed of barely more than one layer is lit evenly.
    thickness, own, mean = line.attenuation * line.layer_depth * (layers - 1), 0.0, 0.0
    for number in range(len(levels)):
        each = levels[number]
        light = math.exp(-thickness * each.top) * _effectiveness(thickness * (each.bottom - each.top))
        own, mean = light if number == level else own, mean + each.share * light
    return own / mean / layers


@inner
def _effectiveness(units: float) -> float:
    """The mean of exp(−x) from 0 to `units`."""
    return -math.expm1(-units) / units if units > 1e-9 else 1.0


@inner
def _pressure(water: float) -> float:
    return ATMOSPHERE * max(water, 0.0) / (MOLAR_MASS_RATIO + max(water, 0.0))


@inner
def _area(solid: Solid, body: Array, constants: Array) -> float:
    """Of a body that shrinks, as a share of its first."""
    if not solid.shrinkage:
        return 1.0
    volume = 1 - solid.shrinkage * constants[solid.shrinkage_column] / constants[at.SIZE] * body[at.WATER_LOST]
    return float(max(volume, solver.SMALLEST_VOLUME) ** (1 - 1 / solid.dimensions))


@inner
def _meet_above(faces: Array, met: Array, skins: tuple[Skin, Skin], reach: float) -> None:
    """Air that passes over the bed reaches only this share of it."""
    for side in range(2):
        face = faces[side]
        face[at.HEAT_TRANSFER] *= reach * met[STIRRING]
        face[at.MASS_TRANSFER] *= reach * (met[STIRRING] if skins[side].by_vapour else 1.0)
        face[at.EMISSIVITY] *= reach
        face[at.FLUX] *= reach


@inner
def _meet_within(
    faces: Array, met: Array, skins: tuple[Skin, Skin], air: Air, surface: float, layers: float, t: float
) -> None:
    """`air` enters a level that has `surface` m² per m² of belt, at `t` °C. Only the outer layer sees the walls."""
    grey = 4 * STEFAN_BOLTZMANN * (max(air[0], t) + KELVIN) ** 3 / max(layers, 1.0)
    heat = water = 0.0
    for side in range(2):
        heat += faces[side, at.HEAT_TRANSFER] * met[STIRRING] + faces[side, at.EMISSIVITY] * grey
        water += faces[side, at.MASS_TRANSFER] * met[STIRRING] * skins[side].by_vapour
    pressure = _pressure(air[1])
    denser = (ATMOSPHERE - pressure) ** 2 / (MOLAR_MASS_RATIO * ATMOSPHERE * VAPOUR_CONSTANT * (t + KELVIN))  # kg/m³
    for_heat = _effectiveness(heat * surface / (met[FLOW] * AIR_HEAT_CAPACITY))
    for_water = _effectiveness(water * surface * denser / met[FLOW])
    for side in range(2):
        face = faces[side]
        face[at.AIR], face[at.WALL], face[at.FLUX] = air[0], air[0], 0.0
        face[at.HEAT_TRANSFER] *= for_heat * met[STIRRING]
        face[at.EMISSIVITY] *= for_heat / max(layers, 1.0)
        if skins[side].by_vapour:
            face[at.MASS_TRANSFER] *= for_water * met[STIRRING]
            face[at.MOISTURE] = pressure


@inner
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def _copy_faces(source: Array, target: Array) -> None:
    for side in range(2):
        for column in range(at.SURROUNDINGS):
            target[side, column] = source[side, column]


@inner
def _level_of(zone: Record, levels: Records, turn: int) -> int:
    """The levels in the order in which the zone's air meets them."""
    return len(levels) - 1 - turn if zone.direction == UP else turn


@anywhere
def workspace(solid: Solid, lines: Records, bodies: Array) -> Workspace:
    """For `treat`. Bodies that meet no air from another level are solved where they lie."""
    members, slots, levels, width = bodies.shape
    layer = bodies.reshape(members, slots, width) if levels + lines[0].blown == 1 else np.empty((members, slots, width))
    step, absorbed, airs = np.empty((members, slots)), np.empty((members, slots)), np.empty((members, slots, 2))
    return layer, step, absorbed, airs, np.empty((members, slots, 2, at.SURROUNDINGS)), solver.workspace(solid)


@inner
def treat(
    solid: Solid,
    lines: Records,
    zones: Records,
    levels: Records,
    places: Records,
    bodies: Array,
    constants: Array,
    conditions: Array,
    supplies: Array,
    seconds: Array,
    room: Workspace,
) -> None:
    """`seconds[member, slot]` pass for `bodies[member, slot, level]`. The levels take turns, as the air reaches them.

    `supplies[member, supply]` are the faces of a lone body.
    """
    line, members, slots, steps = lines[0], len(bodies), len(places), 1
    for length in seconds.flat:
        steps = max(steps, solver.step_count(solid, length) if line.blown else 1)
    (layer, step, absorbed, airs, faces, lanes), direct = room, len(levels) + line.blown == 1
    for done in range(steps * len(levels)):
        turn = done % len(levels)
        for member in range(members):
            for slot in range(slots):
                zone, met, air = zones[places[slot].zone], conditions[member, places[slot].zone], airs[member, slot]
                level, own = _level_of(zone, levels, turn), faces[member, slot]
                if turn == 0:
                    air[0], air[1], step[member, slot] = met[TEMPERATURE], met[WATER], seconds[member, slot] / steps
                body = layer[member, slot]
                if not direct:
                    copy(bodies[member, slot, level], body)
                _copy_faces(supplies[member, zone.air_supply], own)
                absorbed[member, slot] = _expose(
                    solid, line, zone, levels, level, body, constants[member], met, air, own
                )
        solver.solve(solid, layer, constants, faces, absorbed, step, lanes)
        for member in range(0 if direct else members):
            for slot in range(slots):
                zone, parcel, air = zones[places[slot].zone], bodies[member, slot], airs[member, slot]
                level, after = _level_of(zone, levels, turn), layer[member, slot]
                passed = conditions[member, places[slot].zone, FLOW] * step[member, slot] * abs(zone.direction)
                if passed > 0:  # kg of air per m² of belt
                    surface = levels[level].share * surface_of(line, constants[member], after[LOADING])
                    _pass_on(air, parcel[level], after, surface / passed)
                copy(after, parcel[level])
                if passed > 0 and turn == len(levels) - 1:
                    _remember_exhaust(line, parcel[0], air, step[member, slot])


@inner
def _expose(
    solid: Solid,
    line: Record,
    zone: Record,
    levels: Records,
    level: int,
    body: Array,
    constants: Array,
    met: Array,
    air: Array,
    faces: Array,
) -> float:
    """Turn a lone body's `faces` into those of one in the bed, which `air` reaches. Returns its share of light."""
    skins, layers = (solid.outer, solid.inner), layers_of(line, constants, body[LOADING])
    if zone.direction:
        surface = levels[level].share * surface_of(line, constants, body[LOADING]) * _area(solid, body, constants)
        _meet_within(faces, met, skins, (air[0], air[1]), surface, layers, body[line.nodes - 1])
    else:
        _meet_above(faces, met, skins, 0.0 if zone.sealed else min(OPEN_LAYERS / layers, 1.0))
    return float(met[LIGHT] * _light(line, levels, level, layers)) if met[LIGHT] else 0.0


@inner
def _pass_on(air: Array, before: Array, after: Array, surface_per_kg: float) -> None:
    """Take from the air what a level has gained, and add what it has lost."""
    air[0] -= surface_per_kg * (after[at.HEAT_GAINED] - before[at.HEAT_GAINED]) / AIR_HEAT_CAPACITY
    air[1] += surface_per_kg * (after[at.WATER_LOST] - before[at.WATER_LOST])


@inner
def _remember_exhaust(line: Record, top: Array, air: Array, seconds: float) -> None:
    top[AGE] = min(top[AGE], line.memory_s) + seconds
    top[EXHAUST_TEMPERATURE] += (air[0] - top[EXHAUST_TEMPERATURE]) * seconds / top[AGE]
    top[EXHAUST_WATER] += (air[1] - top[EXHAUST_WATER]) * seconds / top[AGE]


@inner
def exhaust_of(
    solid: Solid,
    line: Record,
    zone: Record,
    levels: Records,
    parcel: Array,
    constants: Array,
    met: Array,
    supply: Array,
    faces: Array,
) -> Air:
    """The air that leaves `parcel[level]` at this moment. `faces` is room to work in."""
    skins, t_air, water = (solid.outer, solid.inner), met[TEMPERATURE], met[WATER]
    layers, whole = layers_of(line, constants, parcel[0, LOADING]), surface_of(line, constants, parcel[0, LOADING])
    for turn in range(len(levels)):
        level = _level_of(zone, levels, turn)
        body = parcel[level]
        surface = levels[level].share * whole * _area(solid, body, constants)
        _copy_faces(supply, faces)
        _meet_within(faces, met, skins, (t_air, water), surface, layers, body[line.nodes - 1])
        for side in range(1 + solid.two_faced if surface else 0):
            node = line.nodes - 1 if side == at.OUTER else 0
            q, j = _fluxes(skins[side], faces[side], constants, body[node], body[line.nodes + node])
            t_air, water = t_air - surface * q / (met[FLOW] * AIR_HEAT_CAPACITY), water + surface * j / met[FLOW]
    return t_air, water


@inner
def _fluxes(skin: Skin, face: Array, constants: Array, t: float, m: float) -> tuple[float, float]:
    """W/m² into a face and kg/m²/s out of it, as the solver has them."""
    radiation = face[at.EMISSIVITY] * STEFAN_BOLTZMANN * ((face[at.WALL] + KELVIN) ** 4 - (t + KELVIN) ** 4)
    heat, sorption = face[at.HEAT_TRANSFER] * (face[at.AIR] - t) + radiation, constants[at.SORPTION]
    if not skin.by_vapour:
        transfer = face[at.MASS_TRANSFER] * skin.density * constants[at.DENSITY]
        return heat, transfer * (m - face[at.MOISTURE] * sorption)
    pressure = water_activity(skin.isotherm, t, m / sorption)[0] * saturation_pressure(t)
    return heat, face[at.MASS_TRANSFER] * (pressure - face[at.MOISTURE]) / (VAPOUR_CONSTANT * (t + KELVIN))


@inner
def relative_humidity(temperature: float, water: float) -> float:
    """In percent. Air that is mixed from warm and cold parts may fog."""
    return min(100 * _pressure(water) / saturation_pressure(temperature), 100.0)
