"""From a plant file's belt or drum to the tables that the compiled code reads."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.body.particle import Particle
from twin.body.spec import Body
from twin.constants import Constant
from twin.machines.conveyor import resolution
from twin.machines.conveyor.inputs import BeltInputs
from twin.machines.conveyor.parcels import Parcels
from twin.machines.conveyor.tables import (
    DOWN,
    ELECTRIC,
    EXTRA_COLUMNS,
    EXTRA_COLUMNS_UNDER_AIR,
    GAS,
    LINE,
    NONE,
    STILL,
    UNHEATED,
    UP,
    ZONE,
)
from twin.machines.spec import BeltSpec, Declared, DrumSpec, ZoneSpec
from twin.process import columns
from twin.properties import AIR_DENSITY, AIR_HEAT_CAPACITY

_DAY = 86400.0
_HIDDEN = ("size", "conductivity", "attenuation", "inner_evaporation")  # they barely show at the surface
_DEEPEST_HEAP_M = 2.0  # that a crawling belt takes from the feeder
_NO_FEED = 0.02  # of the usual rate: a scale shows so much with nothing on it
_REMEMBERED_SLOTS = 8  # over which a parcel averages its exhaust at most, as when the belt stands
_FEED_DRIFT_S, _LOT = 1800.0, 20  # a lot of feed lasts at least so many seconds, and so many residence times


def constants_of(
    particle: Particle, spec: BeltSpec | DrumSpec, zones: Sequence[ZoneSpec], fed: bool, residence_s: float
) -> list[Constant]:
    """A plant runs for a season, so nothing that the filter learns is final. The standard deviations are assumed."""
    constants = []
    for constant in particle.constants("feed_moisture"):
        if constant.name in _HIDDEN:
            constants.append(replace(constant, held=True, drift_s=2 * _DAY))
        elif constant.name == "feed_moisture":
            constants.append(replace(constant, sd=0.2, drift_sd=0.2, drift_s=max(_FEED_DRIFT_S, _LOT * residence_s)))
        elif constant.name == "heat_transfer":
            constants.append(replace(constant, drift_sd=constant.sd, drift_s=_DAY / 4))
        else:
            constants.append(replace(constant, drift_s=2 * _DAY))
    suffixes = [f"_{n + 1}" if len(zones) > 1 else "" for n in range(len(zones))]
    fouling = Constant("", 0.05, scale="share", drift_sd=0.1, drift_s=_DAY / 8, per_run=True)
    fan, blown = Constant("", 0.08, drift_sd=0.15, drift_s=2 * _DAY, per_run=True), any(zone.air_flow for zone in zones)
    return [
        *constants,
        Constant("residence", 0.005, held=True),
        *(replace(fouling, name=f"emitter_efficiency{s}") for s, z in zip(suffixes, zones, strict=True) if z.flux_w_m2),
        *(replace(fan, name=f"air_flow{s}") for s, z in zip(suffixes, zones, strict=True) if z.air_flow),
        Constant("loading", 0.02, held=True, drift_s=2 * _DAY, used=fed or blown),
        Constant("air_bypass", 0.08, 0.0, scale="offset", drift_s=2 * _DAY, used=blown),
    ]


def parcels_of(
    particle: Particle,
    spec: BeltSpec | DrumSpec,
    zones: Sequence[ZoneSpec],
    counts: np.ndarray,
    named: BeltInputs,
    constants: Sequence[Constant],
    declared: Declared,
) -> Parcels:
    column = columns(named.inputs) | {each.name: index for index, each in enumerate(constants)}
    lines, body = np.zeros(1, LINE), particle.body
    length, blown = sum(zone.length_m for zone in zones), any(zone.air_flow for zone in zones)
    width = spec.width_m if isinstance(spec, BeltSpec) else 1.0
    known = {
        "length": length,
        "area": length * width,
        "moisture": body.initial.moisture,
        "dry_mass": particle.dry_mass,
        "shadow": _shadow(body),
        "speed_exponent": particle.sides[0][1].speed_exponent,
        "layer_depth": _layer_depth(body),
        "base_kw": spec.base_kw,
        "air_kw_per_k": spec.air_kw_per_k,
        "latent_heat": particle.material.latent_heat_j_kg,
        "nodes": particle.nodes,
        "width": particle.size + (EXTRA_COLUMNS_UNDER_AIR if blown else EXTRA_COLUMNS),
        "blown": blown,
        "held": any(face.temperature == "held" for _, face, _ in particle.sides),
        "memory_s": _REMEMBERED_SLOTS * length / (declared.usual.get("belt_speed") or 1e-9) / counts.sum(),
        "reactions": len(particle.material.reactions),
        "pace": column[named.pace.name],
        "feed_temperature": column["feed_temperature"],
        "feed_rate": column.get("feed_rate", NONE),
        "residence_constant": column["residence"],
        "loading_constant": column["loading"],
        "bypass_constant": column["air_bypass"],
    }
    if isinstance(spec, DrumSpec):
        known |= {"is_drum": True, "fixed_loading": True, "usual_loading": spec.holdup_kg / length}
    else:
        known |= _bed(particle, spec, blown, declared)
    for name, value in known.items():
        lines[name] = value
    table = _zones(particle, zones, counts, named, column, width)
    return Parcels(particle, lines, table, _levels(particle, spec, lines[0], zones, declared))


def _layer_depth(body: Body) -> float:
    return body.size_m * (1 if body.shape == "slab" else 2)


def _shadow(body: Body) -> float:
    """Of a body on the belt, as a share of its surface."""
    if body.shape == "slab":
        return float(1 / (body.size_m * body.specific_surface()))
    return 1 / math.pi if body.shape == "cylinder" and not body.length_m else 1 / 4


def _bed(particle: Particle, spec: BeltSpec, blown: bool, declared: Declared) -> dict[str, float]:
    """The loading comes from the depth, or else from the feed, or else it is one layer."""
    body, layer_depth = particle.body, _layer_depth(particle.body)
    bulk_density = particle.dry_mass * body.specific_surface() * (1 - spec.porosity)
    one_layer = spec.loading_kg_m2 or bulk_density * layer_depth
    by_density = bool(spec.bed_depth_m and (blown or not spec.loading_kg_m2))
    feed, speed, usual = declared.usual.get("feed_rate"), declared.usual.get("belt_speed"), one_layer
    if spec.bed_depth_m:
        usual = spec.bed_depth_m * bulk_density if by_density else one_layer * max(spec.bed_depth_m / layer_depth, 1)
    elif feed and speed:
        usual = feed / 3600 / (1 + body.initial.moisture) / (speed * spec.width_m)
    return {
        "one_layer": one_layer,
        "usual_loading": usual,
        "most_loading": max(_DEEPEST_HEAP_M * bulk_density, usual),
        "by_density": by_density,
        "fixed_loading": bool(spec.bed_depth_m) or "feed_rate" not in declared.usual,
        "least_feed": _NO_FEED * (feed or 0),
        "attenuation": spec.bed_attenuation_per_m,
        "ambient": spec.ambient_c,
    }


def _zones(
    particle: Particle,
    zones: Sequence[ZoneSpec],
    counts: np.ndarray,
    named: BeltInputs,
    column: dict[str, int],
    width: float,
) -> np.ndarray:
    table, lengths = np.zeros(len(zones), ZONE), np.array([zone.length_m for zone in zones])
    table["area"], table["clock"] = lengths * width, resolution.clocks(lengths, counts)
    table["parcels"], table["first_slot"] = counts, np.cumsum(counts + 1) - counts - 1
    supplies: dict[tuple[int, int], int] = {}
    for number, (row, zone) in enumerate(zip(table, zones, strict=True)):
        row["sealed"] = number not in named.temperatures
        aired = next(iter(named.temperatures)) if row["sealed"] else number  # a sealed zone ignores the air it is given
        row["temperature"] = column[named.temperatures[aired]]
        row["humidity"] = _column(column, named.humidities, aired)
        row["is_dew_point"] = named.humidities.get(aired) in named.dew_points
        row["first_of_supply"] = (row["temperature"], row["humidity"]) not in supplies
        row["air_supply"] = supplies.setdefault((row["temperature"], row["humidity"]), len(supplies))
        row["speed"], row["power"] = _column(column, named.speeds, number), _column(column, named.powers, number)
        row["direction"] = {"up": UP, "down": DOWN, None: STILL}[zone.air_flow]
        row["heater"] = {"gas": GAS, "electric": ELECTRIC, "none": UNHEATED}[zone.heater if zone.air_flow else "none"]
        row["absorbed"] = particle.absorbed_w_m2 * (zone.flux_w_m2 or 0)
        row["electric_kw"], row["gas_kw"] = zone.electric_kw or 0, zone.gas_kw or 0
        suffix = f"_{number + 1}" if len(zones) > 1 else ""
        row["efficiency_constant"] = column.get(f"emitter_efficiency{suffix}", NONE)
        row["flow_constant"] = column.get(f"air_flow{suffix}", NONE)
    return table


def _column(column: dict[str, int], names: dict[int, str], zone: int) -> int:
    return column[names[zone]] if zone in names else NONE


def transfer_units(particle: Particle, loading: float, air_speed: float) -> float:
    """Of a whole bed, for heat."""
    transfer = sum(face.heat_transfer_w_m2_k * air_speed**face.speed_exponent for _, face, _ in particle.sides)
    return float(transfer * loading / particle.dry_mass / (AIR_DENSITY * air_speed * AIR_HEAT_CAPACITY))


def usual_transfer_units(
    particle: Particle, spec: BeltSpec | DrumSpec, zones: Sequence[ZoneSpec], declared: Declared
) -> float:
    """In the zone with the slowest air through the bed, or 0 without any."""
    usual = declared.usual
    blown = (number for number, zone in enumerate(zones, 1) if zone.air_flow)
    speeds = [usual.get(f"air_speed_{number}", usual.get("air_speed")) or 1.0 for number in blown]
    if not speeds or isinstance(spec, DrumSpec):
        return 0.0
    return transfer_units(particle, _bed(particle, spec, True, declared)["usual_loading"], min(speeds))


def _levels(
    particle: Particle, spec: BeltSpec | DrumSpec, line: np.void, zones: Sequence[ZoneSpec], declared: Declared
) -> np.ndarray:
    if isinstance(spec, DrumSpec) or spec.mixing:
        return resolution.strata(deep=False)
    if spec.levels or line["blown"] or (particle.infrared and not line["fixed_loading"]):
        return resolution.levels(spec.levels, usual_transfer_units(particle, spec, zones, declared))
    full = min(line["one_layer"], line["dry_mass"] / line["shadow"])
    return resolution.strata(deep=line["usual_loading"] > full * (1 + 1e-9))
