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
from twin.body.layout import Solid
from twin.body.particle import Particle
from twin.compiled import compiled, exp, inner, log
from twin.machines.conveyor import exposure
from twin.machines.conveyor.exposure import copy
from twin.machines.conveyor.tables import AGE, BARE, GAP, LOADING, NONE, PRESENT, PRODUCT, SLOT, Record
from twin.spec import Array

_PASSES_TO_FORGET = 2  # what left the belt so long ago need not be followed
_STANDING = 1e-30  # slots
_STEEP_SLOTS, _STEEP_STEPS = 3, 3  # in a zone's first slots its air sends a front through the bed, so steps are shorter
_ROUGH_STEPS = 2.0  # times the longest step, for slopes and plans. Under air, the steps decide the fronts
_PLAIN_STEPS = 0.9  # times the longest step: for slopes, first order will do for less than this
_SLIGHT_DOSE = 0.01
_ROUNDING = 1e-9  # of a slot: however a time is cut into steps, the parcels move on at the same moment
_STRAY_LAYERS = 0.005  # less than this on the belt is the noise of an empty scale
_NO_COPIES = np.empty((0, 0, 0, 0, 0))
# A member's step: its length, and its slots in all, just now and still to go.
_SECONDS, _WHOLE, _MOVED, _LEFT = range(4)


class Parcels:
    """States are viewed as `[member, slot, level, state]`."""

    def __init__(self, particle: Particle, lines: Records, zones: Records, levels: Records) -> None:
        self.particle, self.lines, self.zones, self.levels = particle, lines, zones, levels
        self.slot_zones = np.repeat(np.arange(len(zones)), zones["parcels"] + 1)
        self.count = int(zones["parcels"].sum())
        self.shape = (len(self.slot_zones), len(levels), int(lines["width"][0]))
        self._within = np.arange(self.shape[0]) - zones["first_slot"][self.slot_zones]
        self.riding = self._within < zones["parcels"][self.slot_zones]
        self.edges = np.append(0, np.cumsum(zones["area"])) / zones["area"].sum()  # as shares of the way
        self._pace, self._is_drum, self._length = lines[["pace", "is_drum", "length"]][0].item()
        self._suppliers = np.flatnonzero(zones["first_of_supply"])
        self._blown = bool(zones["direction"].any())
        fine = particle.solid
        long = fine if self._blown else fine._replace(max_step=_ROUGH_STEPS * fine.max_step)
        roughest = fine if self._blown else long._replace(plain_step=_PLAIN_STEPS * fine.max_step)
        self._fine, self._long, self._rough = ((solid, lines, zones, levels) for solid in (fine, long, roughest))
        self._slots = np.zeros(self.shape[0], SLOT)
        self._slots["zone"], self._slots["within"] = self.slot_zones, self._within
        self._slots["clock"], self._slots["beyond"] = zones["clock"][self.slot_zones], ~self.riding
        # A steady state takes so many steps to reach each slot from the one before.
        parts = np.where(self._blown & (self._within <= _STEEP_SLOTS), _STEEP_STEPS, 1) * (self._within > 0)
        self._way, self._reached = np.repeat(self._slots, parts), np.cumsum(parts)
        self._passes = self._way["clock"] / self.count / np.repeat(parts, parts)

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
        air, rows = self.particle.surroundings, len(inputs)
        conditions = np.zeros((rows, len(self.zones), exposure.FLOW + 1))
        faces = np.zeros((rows, len(self._suppliers), 2, at.SURROUNDINGS))
        exposure.surroundings(self.lines, self.zones, air.stated, constants, inputs, conditions, faces)
        if air.adjusts(humid=not math.isnan(conditions.item(exposure.HUMIDITY))):
            supplied = conditions.take(self._suppliers, axis=1).reshape(-1, conditions.shape[-1]).T
            air.adjust(faces.reshape(-1, *faces.shape[2:]), supplied[exposure.TEMPERATURE], supplied[exposure.HUMIDITY])
        return conditions, faces

    def filled(self, constants: Array, inputs: Array) -> Array:
        return np.tile(feeds(self.lines, constants, inputs), (1, self.shape[0] * self.shape[1]))

    def steady(self, constants: Array, inputs: Array) -> Array:
        """One parcel is held in each slot for as long as it would take to pass it, and leaves a copy there."""
        parcel = feeds(self.lines, constants, inputs)[:, None, None].repeat(self.shape[1], axis=2)
        parcel[..., at.FED] = 1
        passed, around = np.empty((1 + len(self._way), *parcel.shape)), self.surroundings(constants, inputs)
        _ride(*self._fine, self._way, parcel, constants, inputs, *around, self._passes, 0, passed)
        view = np.ascontiguousarray(passed[self._reached, :, 0].swapaxes(0, 1))
        if self._blown:
            view[:, self._within == 0, :, AGE] = 0
        return view.reshape(len(view), -1)

    def advance(self, states: Array, constants: Array, inputs: Array, seconds: float, rough: bool = False) -> None:
        given, step = (constants, inputs, *self.surroundings(constants, inputs)), np.array([seconds], float)
        tables = self._rough if rough else self._fine
        _ride(*tables, self._slots, self.view(states), *given, step, self.count, _NO_COPIES)

    def course(self, states: Array, constants: Array, inputs: Array, steps: Sequence[float]) -> Array:
        """As `Process.course`, with the surroundings of all steps found at once."""
        view, rows = self.view(states), np.ascontiguousarray(inputs).reshape(-1, inputs.shape[-1])
        given = constants, rows, *self.surroundings(constants, rows)
        passed = np.empty((1 + len(steps), *view.shape))
        _ride(*self._long, self._slots, view, *given, np.array(steps, float), self.count, passed)
        return passed[1:].reshape(len(steps), *states.shape)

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
def _ride(
    solid: Solid,
    lines: Records,
    zones: Records,
    levels: Records,
    slots: Records,
    view: Array,
    constants: Array,
    inputs: Array,
    conditions: Array,
    supplies: Array,
    steps: Array,
    count: int,
    passed: Array,
) -> None:
    """`steps` of so many seconds on a belt of `count` parcels. `passed` gets the first state and that after each step.

    The inputs and surroundings have a row for each member, or for each step and member. With a `count` of 0, one
    parcel stands in one slot after the other, and the steps are shares of the residence time.
    """
    line, members, width = lines[0], len(view), view.shape[1]
    clocks, felt = np.empty((members, _LEFT + 1)), np.empty((members, width))
    room = exposure.workspace(solid, lines, view)
    _keep(view, passed, 0)
    for step in range(len(steps)):
        row, first = step * members if len(inputs) > members else 0, 0 if count else step
        here, given, moving = slots[first : first + width], inputs[row : row + members], True
        for member in range(members):
            pace, own = passes_per_second(line, given[member]), clocks[member]
            own[_SECONDS], own[_WHOLE] = (
                steps[step] / (1 if count else pace),
                max(steps[step] * count * pace, _STANDING),
            )
            own[_LEFT] = min(own[_WHOLE], _PASSES_TO_FORGET * count if count else 1.0)
            for level in range(view.shape[2] if line.blown and not count else 0):
                view[member, 0, level, AGE] *= step > 0 and slots[step].zone == slots[step - 1].zone
        while moving:
            _share_out(line, here, view, constants, clocks, felt)
            around = conditions[row : row + members], supplies[row : row + members]
            exposure.treat(solid, lines, zones, levels, here, view, constants, around[0], around[1], felt, room)
            moving = False
            for member in range(members):
                own = clocks[member]
                if own[_WHOLE] > _STANDING:
                    _move(line, here, view[member], constants[member], given[member], own[_MOVED])
                own[_LEFT] -= own[_MOVED]
                moving |= own[_LEFT] > 0
        _keep(view, passed, 1 + step)


@inner
def _share_out(line: Record, slots: Records, view: Array, constants: Array, clocks: Array, felt: Array) -> None:
    """How far each member goes before its parcels change slots, and the seconds that each parcel feels meanwhile."""
    for member in range(len(view)):
        own = clocks[member]
        own[_MOVED] = min(own[_LEFT], max(1 - view[member, 0, 0, at.TRAVEL], 0.0))
        seconds = own[_MOVED] / own[_WHOLE] * own[_SECONDS] * constants[member, line.residence_constant]
        running = own[_WHOLE] > _STANDING
        through = running and _is_through(view[member], own[_MOVED])
        for slot in range(len(slots)):
            dropped = through and slots[slot].beyond != 0  # by the next move, so it needs no treatment
            felt[member, slot] = 0.0 if dropped else seconds * (slots[slot].clock if running else 1.0)


@inner
def _is_through(parcels: Array, moved: float) -> bool:
    """Whether the parcels reach their next slots."""
    return bool(moved >= 1 - parcels[0, 0, at.TRAVEL] - _ROUNDING)


@inner
def _keep(view: Array, passed: Array, step: int) -> None:
    for member in range(len(view) if len(passed) else 0):
        for slot in range(view.shape[1]):
            for level in range(view.shape[2]):
                copy(view[member, slot, level], passed[step, member, slot, level])


@inner
def _move(line: Record, slots: Records, parcels: Array, constants: Array, inputs: Array, moved: float) -> None:
    travel, through = parcels[0, 0, at.TRAVEL], _is_through(parcels, moved)
    for level in range(parcels.shape[1] if through else 0):
        for slot in range(len(slots) - 1, 0, -1):  # a zone's first slot takes what has reached the end of the last
            copy(parcels[slot - (1 if slots[slot].within else 2), level], parcels[slot, level])
            if line.blown and not slots[slot].within:
                parcels[slot, level, AGE] = 0
        fill(line, constants, inputs, parcels[0, level])
        parcels[0, level, at.FED] = 1
    parcels[0, 0, at.TRAVEL] = 0.0 if through else travel + moved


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
