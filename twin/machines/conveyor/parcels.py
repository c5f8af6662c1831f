"""Parcels of product that ride through zones, each with its own loading and history.

A zone has a slot per parcel and one more, for the parcel that has just left it and still feels its heat. So every
parcel enters a zone exactly at its edge, and the value at a zone's end lies between two smooth histories.

Where the belt is bare, a parcel of the usual loading rides all the same. It shows what product would meet there.
"""

import math
from collections.abc import Sequence

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.particle import Particle
from twin.compiled import compiled, exp, inner, log
from twin.machines.conveyor import exposure
from twin.machines.conveyor.exposure import copy
from twin.machines.conveyor.tables import AGE, BARE, GAP, LOADING, NONE, PRESENT, PRODUCT, Indices, Record
from twin.spec import Array

_PASSES_TO_FORGET = 2
_STEEP_SLOTS, _STEEP_STEPS = 3, 3  # in a zone's first slots its air sends a front through the bed, so steps are shorter
_SLIGHT_DOSE = 0.01
_ROUNDING = 1e-9  # of a slot: however a time is cut into steps, the parcels move on at the same moment
_STRAY_LAYERS = 0.005  # less than this on the belt is the noise of an empty scale


class Parcels:
    """States are viewed as `[member, slot, level, state]`."""

    def __init__(self, particle: Particle, lines: Records, zones: Records, levels: Records) -> None:
        self.particle, self.lines, self.zones, self.levels = particle, lines, zones, levels
        self.slot_zones = np.repeat(np.arange(len(zones)), zones["parcels"] + 1)
        self.count, self._clocks = int(zones["parcels"].sum()), zones["clock"][self.slot_zones]
        self.shape = (len(self.slot_zones), len(levels), int(lines["width"][0]))
        self._within = np.arange(self.shape[0]) - zones["first_slot"][self.slot_zones]
        self.riding = self._within < zones["parcels"][self.slot_zones]
        self.edges = np.append(0, np.cumsum(zones["area"])) / zones["area"].sum()  # as shares of the way
        self._pace, self._is_drum, self._length = lines[["pace", "is_drum", "length"]][0].item()
        self._suppliers = np.unique(zones["air_supply"], return_index=True)[1]
        self._humid, self._blown = bool((zones["humidity"] != NONE).any()), bool(zones["direction"].any())
        self._parts = np.where(self._blown & (self._within <= _STEEP_SLOTS), _STEEP_STEPS, 1)
        self._tables = particle.solid, lines, zones, levels

    def view(self, states: Array) -> Array:
        return states.reshape(-1, *self.shape)

    def pace(self, inputs: Array) -> Array:
        """Each member's passes per second."""
        given = inputs[:, self._pace]
        return 1 / given if self._is_drum else np.maximum(given, 0) / self._length

    def residence_s(self, inputs: Array) -> float:
        """For one row of inputs."""
        given = float(inputs[self._pace])
        return given if self._is_drum else self._length / given if given > 0 else math.inf

    def surroundings(self, constants: Array, inputs: Array) -> tuple[Array, Array]:
        """Each zone's conditions, and the faces of a lone body in each supply of air."""
        conditions = exposure.zone_conditions(self.lines, self.zones, constants, inputs)
        supplied = conditions.take(self._suppliers, axis=1).reshape(-1, conditions.shape[-1])
        each = constants if len(self._suppliers) == 1 else np.repeat(constants, len(self._suppliers), axis=0)
        humidity = supplied[:, exposure.HUMIDITY] if self._humid else None
        faces = self.particle.faces(each, supplied[:, exposure.TEMPERATURE], humidity)
        return conditions, faces.reshape(len(inputs), -1, 2, at.SURROUNDINGS)

    def filled(self, constants: Array, inputs: Array) -> Array:
        return np.tile(feeds(self.lines, constants, inputs), (1, self.shape[0] * self.shape[1]))

    def steady(self, constants: Array, inputs: Array, residence: Array) -> Array:
        """One parcel makes the whole passage in `residence` seconds, and is copied to each slot on its way."""
        states, surroundings = self.filled(constants, inputs), self.surroundings(constants, inputs)
        view = self.view(states)
        view[..., at.FED] = 1
        parcel = view[:, :1].copy()
        steps = np.multiply.outer(self._clocks / self.count / self._parts, residence[:, None])
        for slot, parts in enumerate(self._parts.tolist()):
            if self._within[slot]:
                zone = self.slot_zones[slot : slot + 1]
                for _ in range(parts):
                    exposure.treat(*self._tables, zone, parcel, constants, *surroundings, steps[slot])
            elif self._blown:
                parcel[..., AGE] = 0
            view[:, slot] = parcel[:, 0]
        return states

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float) -> None:
        view, surroundings = self.view(states), self.surroundings(constants, inputs)
        left, moving = np.full(len(view), np.nan), True
        while moving:
            moved, step = _next_move(
                self.lines, self._clocks, self.count, view, constants, inputs, float(seconds), left
            )
            exposure.treat(*self._tables, self.slot_zones, view, constants, *surroundings, step)
            moving = _move(self.lines, self._within, view, constants, inputs, moved, left)

    def shares(self, state: Array) -> Array:
        """Of the way, that one member's parcels have come. One that has left a zone is beyond that zone's end."""
        within = (self._within + state[self.shape[-1] + at.TRAVEL]) / self.zones["parcels"][self.slot_zones]
        return np.asarray(self.edges[self.slot_zones] + within * np.diff(self.edges)[self.slot_zones])

    def set_gaps(self, states: Array, gaps: Sequence[tuple[float, float]]) -> None:
        shares, present = self.shares(states[0]), self.view(states)[..., PRESENT]
        hidden = np.zeros(len(shares), bool)
        for start, end in gaps:
            hidden |= (shares >= start) & ((shares <= end) | (end >= 1))
        present[:] = np.abs(present) * np.where(hidden, GAP, PRODUCT)[:, None]


@inner
def passes_per_second(line: Record, inputs: Array) -> float:
    return float(1 / inputs[line.pace] if line.is_drum else max(inputs[line.pace], 0.0) / line.length)


@inner
def fill(line: Record, constants: Array, inputs: Array, body: Array) -> None:
    """Make `body` one that is being fed now."""
    moisture = line.moisture * constants[at.INITIAL_MOISTURE]
    for i in range(len(body)):
        body[i] = inputs[line.feed_temperature] if i < line.nodes else moisture if i < 2 * line.nodes else 0.0
    fed = line.feed_rate == NONE or inputs[line.feed_rate] > line.least_feed
    loading = line.usual_loading * (constants[at.DENSITY] if line.by_density else 1.0)
    if fed and not line.fixed_loading:
        swept = max(passes_per_second(line, inputs) * line.area, 1e-12)  # m²/s
        taken = min(inputs[line.feed_rate] / 3600 / (1 + moisture) / swept, line.most_loading)
        fed = taken > _STRAY_LAYERS * min(line.one_layer, loading)
        loading = taken if fed else loading
    body[LOADING], body[PRESENT] = loading * constants[line.loading_constant], PRODUCT if fed else BARE


@compiled
def feeds(lines: Records, constants: Array, inputs: Array) -> Array:
    """`[member, state]` of a body that is being fed."""
    bodies = np.empty((len(inputs), lines[0].width))
    for member in range(len(inputs)):
        fill(lines[0], constants[member], inputs[member], bodies[member])
    return bodies


@compiled
def _next_move(
    lines: Records, clocks: Array, count: int, view: Array, constants: Array, inputs: Array, seconds: float, left: Array
) -> tuple[Array, Array]:
    """How far each member moves before its parcels change slots, and the seconds that each slot feels meanwhile.

    `left` is how many slots each has still to move in these `seconds`, and NaN before its first move.
    """
    moved, felt = np.empty(len(view)), np.empty(view.shape[:2])
    for member in range(len(view)):
        passes = seconds * passes_per_second(lines[0], inputs[member])
        whole = max(passes * count, 1e-30)
        if math.isnan(left[member]):  # what left the belt long ago need not be followed
            left[member] = min(whole, _PASSES_TO_FORGET * count)
        moved[member] = min(left[member], max(1 - view[member, 0, 0, at.TRAVEL], 0.0))
        own = moved[member] / whole * seconds * constants[member, lines[0].residence_constant]
        for slot in range(len(clocks)):
            felt[member, slot] = own * (clocks[slot] if passes else 1.0)
    return moved, felt


@compiled
def _move(
    lines: Records, within: Indices, view: Array, constants: Array, inputs: Array, moved: Array, left: Array
) -> bool:
    """Returns whether any member has further to go."""
    further = False
    for member in range(len(view)):
        slots, travel = view[member], view[member, 0, 0, at.TRAVEL]
        through = moved[member] >= 1 - travel - _ROUNDING
        for level in range(view.shape[2] if through else 0):
            for slot in range(len(slots) - 1, 0, -1):  # a zone's first slot takes what has reached the end of the last
                copy(slots[slot - (1 if within[slot] else 2), level], slots[slot, level])
                if lines[0].blown and not within[slot]:
                    slots[slot, level, AGE] = 0
            fill(lines[0], constants[member], inputs[member], slots[0, level])
            slots[0, level, at.FED] = 1
        slots[0, 0, at.TRAVEL] = 0.0 if through else travel + moved[member]
        left[member] -= moved[member]
        further |= left[member] > 0
    return further


@inner
def read_at(line: Record, zones: Records, places: Records, slots: Array, found: Array) -> None:
    """Fill `found[1 + place, level]` with what lies at each place. `found[0]` is the feed; the zones' ends are next."""
    travel = slots[0, 0, at.TRAVEL]
    for number in range(len(places)):
        place, target = places[number], found[1 + number]
        zone, ahead = zones[place.zone], place.slots - travel
        if ahead < 0:  # between the zone's inlet and its first parcel
            younger, older, share = found[place.zone], slots[zone.first_slot], place.slots / travel
        else:
            slot = min(int(ahead), zone.parcels - 1)
            younger, older, share = slots[zone.first_slot + slot], slots[zone.first_slot + slot + 1], ahead - slot
        for level in range(len(target)):
            a, b, body = younger[level], older[level], target[level]
            for i in range(len(body)):
                body[i] = a[i] + share * (b[i] - a[i])
            body[PRESENT] = (1 - share) * max(a[PRESENT], BARE) + share * max(b[PRESENT], BARE)
            # A dose grows about exponentially, so a straight line would overstate it.
            for i in range(2 * line.nodes, (2 + line.reactions * place.doses) * line.nodes):
                first, last = max(a[i], 0.0) + _SLIGHT_DOSE, max(b[i], 0.0) + _SLIGHT_DOSE
                body[i] = first * exp(share * log(last / first)) - _SLIGHT_DOSE
