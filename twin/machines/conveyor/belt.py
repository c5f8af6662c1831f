"""A conveyor as a `Process`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.body import layout as at
from twin.body.particle import Particle
from twin.body.spec import Body, Face, Infrared
from twin.causes import Cause
from twin.machines.conveyor import description, resolution
from twin.machines.conveyor.exposure import OPEN_LAYERS
from twin.machines.conveyor.inputs import LONGEST_RESIDENCE_S, BeltInputs
from twin.machines.conveyor.outputs import BeltOutputs
from twin.machines.conveyor.tables import LOADING, PRESENT
from twin.machines.spec import BeltSpec, Declared, DrumSpec
from twin.process import Picture, Process, Profile, Zone
from twin.spec import Array

_MOST_STATES = 200_000
_STEP = 0.01
_STRAY = 0.5  # of a step in the feed, by which the parcels at its front are uncertain
_LOADING_WORTH_A_KELVIN = 0.01  # of the usual
_COARSE = 2.5  # times the transfer units that a level is meant to have


class Belt(Process):
    continuous = True

    def __init__(
        self,
        body: Body,
        faces: tuple[Face, Face | None],
        infrared: Infrared | None,
        spec: BeltSpec | DrumSpec,
        declared: Declared,
    ) -> None:
        zones = spec.resolved_zones(infrared)
        lengths, blown = np.array([zone.length_m for zone in zones]), any(zone.air_flow for zone in zones)
        _check_faces([face for face in faces if face], blown)
        units = description.usual_transfer_units(Particle(body, *faces), spec, zones, declared) if blown else 0.0
        listed, residence_s = not isinstance(spec.zones, int), 0.0
        per_zone = spec.parcels_per_zone if not listed or "parcels_per_zone" in spec.model_fields_set else None
        counts = resolution.parcel_counts(lengths, per_zone, units)
        if listed:  # a number of equal zones keeps the body's own defaults
            speed = declared.usual.get("belt_speed")
            residence_s = lengths.sum() / speed if speed else resolution.likely_residence_s(body, blown)
            body = resolution.resolved_body(body, residence_s, counts.sum(), faces[1] is not None)
        # Each zone has its own flux, so the body is given 1 W/m².
        lamp = infrared.model_copy(update={"flux_w_m2": 1.0}) if infrared else None
        self.particle = particle = Particle(body, *faces, lamp, blown=blown)

        fed = "feed_rate" in declared.usual
        self.constants = tuple(description.constants_of(particle, spec, zones, fed, residence_s))
        residence = next(n for n, each in enumerate(self.constants) if each.name == "residence")
        named = BeltInputs(particle, spec, zones, declared, residence)
        self.parcels = parcels = description.parcels_of(particle, spec, zones, counts, named, self.constants, declared)
        if math.prod(parcels.shape) > _MOST_STATES:
            raise ValueError(f"the model has over {_MOST_STATES} states; lower body.nodes, parcels_per_zone or levels")
        self._gauges = BeltOutputs(parcels, spec, declared.estimates)
        self.inputs, self.outputs = named.inputs, self._gauges.outputs

        weights = np.zeros(parcels.shape)
        weights[..., : particle.size] = particle.weights / math.sqrt(len(parcels.levels) if listed else 1)
        weights[:, 0, LOADING] = 1 / (_LOADING_WORTH_A_KELVIN * parcels.lines["usual_loading"][0])
        self.weights = weights.ravel()
        # The zones in which the bed may become too deep for the model, or for the air above it.
        line = parcels.lines[0]
        self._open_loading = OPEN_LAYERS * min(line["one_layer"], line["dry_mass"] / line["shadow"])
        may_be_deep = not line["is_drum"] and (fed or line["usual_loading"] > self._open_loading)
        self._watched = [
            number
            for number, zone in enumerate(parcels.zones)
            if (len(parcels.levels) > 1 if zone["direction"] else may_be_deep and not zone["sealed"])
        ]
        self.kind = "belt" if isinstance(spec, BeltSpec) else "drum"
        self.starts_empty = None if spec.start == "auto" else spec.start == "empty"
        edges = np.append(0, np.cumsum(lengths)).tolist()
        self.zones = tuple(Zone(edges[n], edges[n + 1], zone.emitter, zone.air_flow) for n, zone in enumerate(zones))
        self.caveats = (Cause("unmixed_layers"),) * (len(parcels.levels) > 1 and not blown)
        self.caveats += (Cause("even_air" if len(parcels.levels) > 1 else "even_mixed_air"),) * blown
        self.caveats += (Cause("linear_in_bed"),) * (blown and faces[0].evaporation == "linear")

    def residence_s(self, inputs: Array) -> float:
        seconds = self.parcels.residence_s(inputs)
        return seconds if seconds < LONGEST_RESIDENCE_S else math.inf

    def start(self, constants: Array, inputs: Array, empty: bool = False) -> Array:
        if empty or not (self.parcels.pace(inputs) > 1 / LONGEST_RESIDENCE_S).all():
            return self.parcels.filled(constants, inputs)
        return self.parcels.steady(constants, inputs)

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        self.parcels.advance(states, constants, inputs, seconds)

    def advance_roughly(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        self.parcels.advance(states, constants, inputs, seconds, rough=True)

    def course(self, states: Array, constants: Array, inputs: Array, steps: Sequence[float]) -> Array:
        return self.parcels.course(states, constants, inputs, steps)

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        return self._gauges.observe(states, constants, inputs)

    def doubt(self, state: Array) -> Array:
        return self._gauges.sds(state)

    def presence(self, state: Array) -> Array:
        return self._gauges.presence(state)

    def set_gaps(self, states: Array, gaps: Sequence[tuple[float, float]]) -> None:
        self.parcels.set_gaps(states, gaps)

    def phase_s(self, state: Array, inputs: Array) -> float:
        slot_s = self.residence_s(inputs) / self.parcels.count
        return float(self.parcels.view(state)[0, 0, 0, at.TRAVEL]) * slot_s if math.isfinite(slot_s) else 0.0

    def upsets(
        self, jumps: Array, constants: Array, inputs: Array, output: int, heard: NDArray[np.intp]
    ) -> tuple[Array, Array]:
        """An emitter or a fan fails, or a new lot of feed arrives."""
        parcels, gauges, sudden = self.parcels, self._gauges, np.diag(jumps)
        place, feed = gauges.located[output], [at.INITIAL_MOISTURE]
        zone = parcels.zones[place["zone"]]
        failures = [column for column in zone[["efficiency_constant", "flow_constant"]].item() if column >= 0]
        if self.outputs[output].place is None or gauges.of_air[output]:  # it shows new feed from the start
            changes = sudden[feed + failures * bool(gauges.of_air[output])]
            return changes, np.zeros((len(changes), len(self.weights)))
        # New feed shows only when it reaches a sensor, and by then it fills the belt up to there.
        ways = [(self.outputs[each].place or (0, 0))[1] for each in (output, *heard)]
        first = int(ways[0] == min(ways))
        both = np.repeat(constants, 2, axis=0)
        both[1, at.INITIAL_MOISTURE] *= np.exp(_STEP * jumps[at.INITIAL_MOISTURE])
        usual, wetter = parcels.view(self.start(both, np.repeat(inputs, 2, axis=0)))
        slot = zone["first_slot"] + min(max(round(place["slots"]), 1), zone["parcels"])
        arriving, leaving, behind = shares = np.zeros((3, len(usual)))
        arriving[slot - 1] = leaving[slot : slot + 1 + (not parcels.riding[slot])] = _STRAY
        behind[:slot] = 1
        behind += leaving
        fronts = (shares[: 2 + first, :, None, None] * (wetter - usual) / _STEP).reshape(2 + first, -1)
        changes = np.vstack([np.zeros((2, len(jumps))), sudden[feed * first + failures]])
        return changes, np.vstack([fronts, np.zeros((len(failures), fronts.shape[1]))])

    def warnings(self, state: Array, constants: Array, inputs: Array) -> list[str]:
        parcels = self.parcels
        view = parcels.view(state)[0]
        found: list[str] = [Cause("first_filling")] if view[-1, 0, at.FED] < 0.5 else []
        if not (loaded := parcels.riding & (view[:, 0, PRESENT] > 0.5)).any():
            return found
        for number in self._watched:
            zone, own = parcels.zones[number], view[loaded & (parcels.slot_zones == number), 0, LOADING]
            loading = own.mean() if len(own) else 0.0
            if zone["direction"]:
                units = description.transfer_units(self.particle, loading, max(inputs[zone["speed"]], 0.01))
                if units * parcels.levels["share"].max() > _COARSE * resolution.UNITS_PER_LEVEL:
                    found.append(Cause("coarse_bed", key="belt.levels"))
            elif loading > self._open_loading:
                found.append(Cause("deep_without_air"))
        return list(dict.fromkeys(found)) + self.particle.warnings(view[loaded, :, : self.particle.size])

    def picture(self, state: Array, constants: Array) -> Picture:
        bodies, positions = self._along(state, constants)
        readout, deep = self._gauges.readout, len(self.parcels.levels) > 1
        read = readout.read(bodies.reshape(1, -1, bodies.shape[-1]), constants[None])[0].reshape(*bodies.shape[:2], -1)
        read[bodies[:, 0, PRESENT] < 0.5] = np.nan
        means, moist = self._typical(read), self.particle.body.moist
        borders = np.array([zone.end_m for zone in self.zones[:-1]])
        cores, moistures = means[:, readout.CORE], means[:, readout.moisture] if moist else None
        machine = Profile("Core temperature", "Distance from the feed", positions, cores, moistures, borders)
        cut = self.particle.cut(self._typical(bodies[-1]), "At the exit, from the core to the surface")
        bed = read[:, ::-1, readout.CORE] if deep else None
        wet = read[:, ::-1, readout.moisture] if deep and moist else None
        return Picture("belt" if self.kind == "belt" else "drum", self.particle.body.outline, machine, cut, bed, wet)

    def sections(self, state: Array, constants: Array) -> list[tuple[float, Profile]]:
        bodies, positions = self._along(state, constants)
        places, first = np.unique(positions.round(9), return_index=True)
        cuts = (self.particle.cut(self._typical(parcel), "") for parcel in bodies[first])
        return list(zip(places.tolist(), cuts, strict=True))

    def _typical(self, parcel: Array) -> Array:
        """The mean over a bed's depth."""
        return np.asarray(self.parcels.levels["share"] @ parcel)

    def _along(self, state: Array, constants: Array) -> tuple[Array, Array]:
        """One member's `[parcel, level, state]` with each zone's end, and their metres from the feed."""
        parcels, unused = self.parcels, np.ones((1, len(self.inputs)))
        bodies, shares = parcels.view(state)[0].copy(), parcels.shares(state)
        ends = self._gauges.survey(parcels.view(state), constants[None], unused)[0][0, 1 : len(self.zones) + 1]
        bodies[~parcels.riding], shares[~parcels.riding] = ends, parcels.edges[1:]
        return bodies, shares * self.zones[-1].end_m


def _check_faces(faces: list[Face], blown: bool) -> None:
    if any(face.free_convection_length_m for face in faces):
        raise ValueError("free_convection_length_m is for a body that sits still; give heat_transfer_w_m2_k")
    if blown and (not faces[0].heat_transfer_w_m2_k or any("held" in (f.temperature, f.evaporation) for f in faces)):
        raise ValueError("a zone with air_flow needs `surface.heat_transfer_w_m2_k`, and takes no held face")
