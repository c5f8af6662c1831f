"""What is read off a conveyor's state in compiled code: the product at each place, the exhausts and the energy."""

import math

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.layout import Solid
from twin.body.readout import CORE, SURFACE, Tables, read_quality, read_state
from twin.compiled import compiled, inner
from twin.machines.conveyor.exposure import (
    FLOW,
    HUMIDITY,
    TEMPERATURE,
    WATER,
    exhaust_of,
    relative_humidity,
    surface_of,
)
from twin.machines.conveyor.parcels import fill, passes_per_second, read_at
from twin.machines.conveyor.tables import (
    AGE,
    ELECTRIC,
    EXHAUST_TEMPERATURE,
    EXHAUST_WATER,
    GAS,
    LOADING,
    NONE,
    PRESENT,
    Record,
)
from twin.process import Output
from twin.properties import AIR_DENSITY, AIR_HEAT_CAPACITY
from twin.spec import Array

ECONOMY = (
    Output("feed_moisture", "kg/kg"),
    Output("drying_efficiency", "fraction"),
    Output("throughput", "kg/h"),
    Output("water_removed", "kg/h"),
    *(Output(name, "kW") for name in ("power", "gas_power", "electric_power")),
    *(Output(name, "kWh/t") for name in ("specific_energy", "specific_gas", "specific_electricity")),
    *(Output(name, "kWh/kg") for name in ("energy_per_water", "gas_per_water", "electricity_per_water")),
)
_ROOM_C = 20.0  # above which `air_kw_per_k` counts


@compiled
def survey(
    lines: Records,
    zones: Records,
    levels: Records,
    places: Records,
    readout: Tables,
    hold: tuple[float, float],
    view: Array,
    constants: Array,
    inputs: Array,
    found: Array,
    figures: Array,
) -> None:
    """Fills `found[member, place, level, state]`, with the feed before the `places`, and `figures[member, column]`.

    The columns are the read-out at each place and after the `hold`, the bottom's core, the hottest product, ECONOMY.
    """
    line, last, size = lines[0], len(zones) - 1, len(readout[0]) + 2 + len(readout[3])
    read, taken = np.empty(size), np.empty(len(zones))
    for member in range(len(view)):
        ends, own, given, row = found[member], constants[member], inputs[member], figures[member]
        for level in range(view.shape[2]):
            fill(line, own, given, ends[0, level])
        read_at(line, zones, places, view[member], ends)
        for number in range(len(places) + 1):
            place, held = min(number, len(places) - 1), number == len(places)
            for level in range(len(levels)):
                body = ends[1 + (last if held else place), level]
                read_state(readout, body, read)
                if hold[0] > 0 if held else places[place].doses:
                    read_quality(readout, body, own, (hold[0] * held, hold[1]), read)
                _add_level(row[number * size :], read, len(readout[0]), level, levels[level].share)
        rest = row[(len(places) + 1) * size :]
        rest[0], rest[1] = read[CORE], _hottest(zones, readout[1], view[member], ends)
        _economy(line, zones, levels, ends, own, given, taken, rest[2:])


@inner
def _add_level(bed: Array, read: Array, hottest: int, level: int, share: float) -> None:
    """A bed's read-out is the mean over its depth, but for the extremes. A pyrometer sees the top."""
    for i in range(len(read)):
        if level == 0:
            bed[i] = read[i] * (1.0 if i == SURFACE or hottest <= i <= hottest + 1 else share)
        elif hottest <= i <= hottest + 1:
            bed[i] = max(bed[i], read[i]) if i == hottest else min(bed[i], read[i])
        elif i != SURFACE:
            bed[i] += share * read[i]


@inner
def _hottest(zones: Records, shares: Array, slots: Array, ends: Array) -> float:
    """Among the parcels and the zones' ends. If all is bare, it is what product would reach."""
    present = anything = -np.inf
    for number in range(len(zones)):
        zone = zones[number]
        for slot in range(zone.parcels + 1):
            parcel, own = slots[zone.first_slot + slot] if slot < zone.parcels else ends[1 + number], -np.inf
            for level in range(len(parcel)):
                for node in range(len(shares)):
                    own = max(own, parcel[level, node]) if shares[node] else own
            anything, present = max(anything, own), max(present, own) if parcel[0, PRESENT] >= 0.5 else present
    return present if present > -np.inf else anything


@compiled
def exhausts(
    solid: Solid,
    lines: Records,
    zones: Records,
    levels: Records,
    places: Records,
    view: Array,
    found: Array,
    constants: Array,
    conditions: Array,
    supplies: Array,
) -> Array:
    """`[member, place, (°C, %)]`: of all the air, then of each zone's, then of the air at each further place."""
    airs, faces = np.zeros((len(view), 1 + len(places), 2)), np.empty((2, at.SURROUNDINGS))
    for member in range(len(view)):
        travel, own, total = view[member, 0, 0, at.TRAVEL], constants[member], 0.0
        for number in range(len(places)):
            zone, met = zones[places[number].zone], conditions[member, places[number].zone]
            if not zone.direction:
                continue
            parcels, supply = zone.parcels if number < len(zones) else 0, supplies[member, zone.air_supply]
            t_air, water = met[TEMPERATURE], met[WATER]
            for point in range(parcels + 1):
                parcel = view[member, zone.first_slot + point] if point < parcels else found[member, 1 + number]
                top, now = parcel[0], exhaust_of(solid, lines[0], zone, levels, parcel, own, met, supply, faces)
                mean = (top[EXHAUST_TEMPERATURE], top[EXHAUST_WATER]) if top[AGE] > 0 else now
                of_now, of_mean = _weights(point, parcels, travel)
                through = min(max(top[PRESENT], 0.0), 1.0) * (1 - own[lines[0].bypass_constant])
                t_air += through * (of_now * (now[0] - met[TEMPERATURE]) + of_mean * (mean[0] - met[TEMPERATURE]))
                water += through * (of_now * (now[1] - met[WATER]) + of_mean * (mean[1] - met[WATER]))
            airs[member, 1 + number, 0], airs[member, 1 + number, 1] = t_air, water
            flow = met[FLOW] * zone.area if parcels else 0.0
            total += flow
            airs[member, 0, 0] += flow * t_air
            airs[member, 0, 1] += flow * water
        airs[member, 0, 0], airs[member, 0, 1] = airs[member, 0, 0] / total, airs[member, 0, 1] / total
        for number in range(1 + len(places)):
            air = airs[member, number]
            air[1] = relative_humidity(air[0], air[1]) if math.isfinite(conditions[member, 0, HUMIDITY]) else np.nan
    return airs


@inner
def _weights(point: int, parcels: int, travel: float) -> tuple[float, float]:
    """In a zone's mean, of a parcel's present exhaust and of its mean so far. The last point is the zone's end.

    This is the trapezoid rule, but for the first stretch. There the exhaust changes too steeply for it, so the two
    youngest parcels give what they have met on their way, the older one less and less.
    """
    if parcels == 0:
        return 1.0, 0.0
    before, after = min(max(point - 1, 0) + travel, parcels), min(point + 1 + travel, parcels)
    of_now, of_mean, older = (after - before) / 2, 0.0, 1 - travel if parcels > 1 else 0.0
    if point < min(parcels, 2):
        of_now, of_mean = of_now - older / 2, older * (1 + travel) if point else (1 - older) * travel
    return of_now / parcels, of_mean / parcels


@inner
def _economy(
    line: Record, zones: Records, levels: Records, ends: Array, own: Array, given: Array, taken: Array, row: Array
) -> None:
    """Fills `row` in the order of ECONOMY. A ratio is NaN while nothing leaves. `taken` is room to work in."""
    leaving = ends[len(zones)]
    dry_flow = leaving[0, LOADING] * min(leaving[0, PRESENT], 1.0) * line.area * passes_per_second(line, given)
    surface_flow = surface_of(line, own, dry_flow)  # m² of bodies per second
    gas, electric, air_kw, waste, lit, blown = 0.0, line.base_kw, 0.0, 0.0, False, False
    for supply in range(len(taken)):
        taken[supply] = 0
    for number in range(len(zones)):
        zone = zones[number]
        air_kw += line.air_kw_per_k * max(given[zone.temperature] - _ROOM_C, 0.0) / len(zones)
        if zone.power != NONE:
            glow, lit = given[zone.power] / 100, True
            gas, electric = gas + zone.gas_kw * glow, electric + zone.electric_kw * glow
            waste += glow * max(zone.gas_kw + zone.electric_kw - zone.absorbed / line.shadow * zone.area / 1000, 0.0)
        if zone.direction:
            heating, blown = _heating_kw(line, zone, given), True
            gas, electric = gas + heating * (zone.heater == GAS), electric + heating * (zone.heater == ELECTRIC)
        else:
            gained = _mean(levels, ends[number + 1], at.HEAT_GAINED) - _mean(levels, ends[number], at.HEAT_GAINED)
            taken[zone.air_supply] += surface_flow * gained / 1000
    # The air above the bed costs at least what the product takes from it. Emitters warm it too.
    from_air = 0.0
    for supply in range(len(taken)):
        from_air += max(taken[supply], 0.0)
    unpaid = 0.0 if line.held else from_air - waste  # a held face is a boundary condition, not air
    electric += max(air_kw, unpaid) if lit else air_kw + from_air
    lost, moisture = _mean(levels, leaving, at.WATER_LOST), line.moisture * own[at.INITIAL_MOISTURE]
    throughput, water = 3600 * dry_flow * (1 + moisture), 3600 * surface_flow * max(lost, 0.0)
    supplied = _mean(levels, leaving, at.ABSORBED if lit else at.HEAT_GAINED)
    efficiency = water / 3.6e6 / (gas + electric) if blown else lost / supplied
    row[0], row[1], row[2], row[3] = moisture, line.latent_heat * efficiency, throughput, water
    row[4], row[5], row[6] = gas + electric, gas, electric
    for source in range(3):
        row[7 + source], row[10 + source] = 1000 * row[4 + source] / throughput, row[4 + source] / water
    for column in range(len(row)):
        row[column] = row[column] if abs(row[column]) < np.inf else np.nan


@inner
def _heating_kw(line: Record, zone: Record, inputs: Array) -> float:
    """To warm fresh air to the zone's temperature."""
    flow = AIR_DENSITY * inputs[zone.speed] * zone.area
    return float(flow * AIR_HEAT_CAPACITY * max(inputs[zone.temperature] - line.ambient, 0.0) / 1000)


@inner
def _mean(levels: Records, parcel: Array, column: int) -> float:
    mean = 0.0
    for level in range(len(levels)):
        mean += levels[level].share * parcel[level, column]
    return mean
