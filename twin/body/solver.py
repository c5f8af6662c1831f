"""Coupled heat and moisture in many bodies at once. docs/models.md has the equations.

A step is implicit Euler, once whole and twice by halves, extrapolated: second order, stable at any length, and
conservative. Each Euler step eliminates the 2×2 blocks from the centre outwards, which leaves two equations at the
surface for Newton's method. Every inner loop runs over the `count` lanes, and compiles to vector instructions.
"""

import math
from typing import Any

import numpy as np

from twin.body import layout as at
from twin.body.grid import Records
from twin.body.layout import EXCHANGE, LANES, SHARED, WORK, Skin, Solid
from twin.compiled import anywhere, compiled, exp, in_lane, inner, log
from twin.isotherms import water_activity
from twin.properties import KELVIN, STEFAN_BOLTZMANN, VAPOUR_CONSTANT, saturation_pressure, saturation_slope
from twin.spec import Array

MOST_STEPS = 100  # surroundings are constant during a call, so by its end longer steps have left no trace
SMALLEST_VOLUME = 0.02  # the share of its first volume below which no body shrinks
_WHOLE, _FIRST_HALF, _SECOND_HALF, _PLAIN = range(4)  # the Euler steps

Lanes = Any  # one record of WORK, SHARED or EXCHANGE. `in_lane` gives one body's part of it
Workspace = tuple[Records, Records, Records, Array]


@compiled
def advance(solid: Solid, bodies: Array, constants: Array, faces: Array, absorbed: Array, seconds: Array) -> None:
    """Advance `bodies[member, body, state]` in place, with each member's `constants[member]`.

    `absorbed[member, body]` is radiant power in W per m² of face. In `faces[member, body, side]` and
    `seconds[member, body]`, one body may stand for all of a member's.
    """
    solve(solid, bodies, constants, faces, absorbed, seconds, workspace(solid))


@anywhere
def workspace(solid: Solid) -> Workspace:
    """The row after the last node holds the heat gained and the water lost, which are extrapolated like the rest."""
    nodes = len(solid.nodes)
    return np.empty(nodes + 1, WORK), np.empty(1, SHARED), np.empty(2, EXCHANGE), np.empty(nodes)


@inner
def solve(
    solid: Solid, bodies: Array, constants: Array, faces: Array, absorbed: Array, seconds: Array, room: Workspace
) -> None:
    (work, shared, sides, sources), nodes, longest = room, len(solid.nodes), 0.0
    for length in seconds.flat:
        longest = max(longest, length)
    steps, plain = step_count(solid, longest), longest < solid.plain_step
    lanes, face, bottom, member, place = shared[0], sides[at.OUTER], sides[at.INNER], 0, 0
    while member < len(bodies):
        count = 0
        while count < LANES and member < len(bodies):
            if place == 0:
                _spread_radiation(solid, constants[member], absorbed[member], sources)
            length = seconds[member, min(place, seconds.shape[1] - 1)]
            if length != 0:
                own = in_lane(lanes, count)
                own.member, own.place, own.absorbed, own.step = member, place, absorbed[member, place], length / steps
                _load(solid, work, own, count, bodies[member, place], constants[member], sources)
                for side in range(2):
                    _load_face(in_lane(sides[side], count), faces[member, min(place, faces.shape[1] - 1), side])
                count += 1
            member, place = (member, place + 1) if place + 1 < bodies.shape[1] else (member + 1, 0)
        for turn in range(1 if plain else 3 * steps):
            stage = _PLAIN if plain else turn % 3
            share = 1.0 if stage in (_WHOLE, _PLAIN) else 0.5
            if stage != _FIRST_HALF:  # the first half step starts where the whole one did
                _properties(solid, work, lanes, count)
            if solid.two_faced:
                _exchange(solid.inner, bottom, work[0], lanes, count)
            _eliminate(solid, work, lanes, bottom, count, share)
            for _ in range(50):
                _exchange(solid.outer, face, work[nodes - 1], lanes, count)
                if _newton_step(solid, work[nodes - 1], lanes, face, count, share):
                    break
            _substitute(work, lanes, face, bottom, count, share, -1.0 if stage == _WHOLE else 1 / share)
            _extrapolate(work, count, stage)
            if stage >= _SECOND_HALF:
                _react(solid.reactions, work, lanes, count, bodies)
        for lane in range(count):
            own = in_lane(lanes, lane)
            _store(solid.nodes, work, own, lane, bodies[own.member, own.place])


@inner
def step_count(solid: Solid, seconds: float) -> int:
    return max(math.ceil(min(seconds / solid.max_step - 1e-9, MOST_STEPS)), 1)


@inner
def _load(solid: Solid, work: Records, own: Lanes, lane: int, body: Array, constants: Array, sources: Array) -> None:
    nodes, size, density = len(solid.nodes), constants[at.SIZE], constants[at.DENSITY]
    per_size, columns, totals = 1 / size, solid.conductivity_columns, in_lane(work[nodes], lane)
    for i in range(nodes):
        node = in_lane(work[i], lane)
        node.t, node.m, node.source = body[i], body[nodes + i], sources[i]
        node.conductivity = constants[columns[i]] * per_size
    own.density, own.mass, own.heat_capacity = density, density * size, constants[at.HEAT_CAPACITY]
    own.vapour, own.sorption = constants[at.VAPOUR_CONDUCTIVITY] * per_size, constants[at.SORPTION]
    own.diffusivity = constants[at.DIFFUSIVITY] * density * per_size
    own.activation, own.sensitivity = constants[at.ACTIVATION_ENERGY], constants[solid.sensitivity_column]
    latent = solid.latent_heat * (1 + (constants[solid.sorption_heat_column] if solid.sorption_heat_column >= 0 else 0))
    own.latent = (solid.inner_evaporation + constants[at.INNER_EVAPORATION]) * latent
    own.surface_latent = latent - own.latent
    own.shrinkage, own.lost_before = solid.shrinkage * constants[solid.shrinkage_column] * per_size, body[at.WATER_LOST]
    totals.t = totals.m = own.radiation = 0.0
    own.area = own.volume = own.closeness = 1.0


@inner
def _load_face(face: Lanes, met: Array) -> None:
    face.air, face.wall, face.heat_transfer = met[at.AIR], met[at.WALL], met[at.HEAT_TRANSFER]
    face.emissivity, face.flux = met[at.EMISSIVITY], met[at.FLUX]
    face.mass_transfer, face.moisture = met[at.MASS_TRANSFER], met[at.MOISTURE]
    face.t = face.m = face.q = face.q_by_t = face.j = face.j_by_t = face.j_by_m = 0.0


@inner
def _store(fixed: Records, work: Records, own: Lanes, lane: int, body: Array) -> None:
    nodes, lowest, water = len(fixed), 0.0, 0.0
    for i in range(nodes):
        node = in_lane(work[i], lane)
        body[i], body[nodes + i] = node.t, node.m
        lowest, water = min(lowest, node.m), water + fixed[i].mass * node.m
    totals, last = in_lane(work[nodes], lane), nodes - 1
    body[at.HEAT_GAINED] += totals.t
    body[at.WATER_LOST] += totals.m
    body[at.ABSORBED] += own.radiation
    # A long step can draw slightly more water from a dry face than it holds. Its neighbours make that up.
    for turn in range(2 * last if lowest < 0 < water else 0):
        i, beside = (turn, turn + 1) if turn < last else (2 * last - turn, 2 * last - turn - 1)
        if body[nodes + i] < 0:
            body[nodes + beside] += body[nodes + i] * fixed[i].mass / fixed[beside].mass
            body[nodes + i] = 0.0


@inner
def _spread_radiation(solid: Solid, constants: Array, absorbed: Array, sources: Array) -> None:
    """Lambert and Beer's law. Fills each node's share of what one member's bodies absorb."""
    attenuation, lit, total = solid.attenuation * constants[at.ATTENUATION] * constants[at.SIZE], False, 0.0
    for power in absorbed:
        lit |= power != 0
    for i in range(len(sources)):
        sources[i] = solid.nodes[i].volume * exp(-attenuation * solid.nodes[i].depth) if lit else 1.0
        total += sources[i]
    for i in range(len(sources)):
        sources[i] *= 1 / total


@inner
def _properties(solid: Solid, work: Records, lanes: Lanes, count: int) -> None:
    """The body's size, each node's heat capacity, and the conductances that lead outwards from it."""
    nodes, conductance_bends, capacity_bends = len(solid.nodes), solid.conductance_bends, solid.capacity_bends
    for lane in range(count if solid.shrinkage else 0):
        own = in_lane(lanes, lane)
        own.volume = max(1 - own.shrinkage * (own.lost_before + in_lane(work[nodes], lane).m), SMALLEST_VOLUME)
        shortening = exp(-log(own.volume) / solid.dimensions)
        own.area, own.closeness = own.volume * shortening, shortening * shortening
    for i in range(nodes):
        here, outwards, fixed = work[i], work[min(i + 1, nodes - 1)], solid.nodes[i]
        dry, wet, conductance, by_water = fixed.capacity, fixed.water_capacity, fixed.conductance, fixed.per_moisture
        permeance, activation, pivot, vapour = fixed.permeance, fixed.activation, fixed.pivot, fixed.vapour
        by_moisture, usual = fixed.sensitivity, fixed.reference_moisture
        for lane in range(count):
            node, outer, own = in_lane(here, lane), in_lane(outwards, lane), in_lane(lanes, lane)
            t, m = (node.t + outer.t) / 2, max(node.m + outer.m, 0.0) / 2
            warmth = own.activation * activation * (pivot - 1 / (t + KELVIN))
            node.rate, node.exponent = own.diffusivity * permeance, warmth + own.sensitivity * by_moisture * (m - usual)
            node.capacity = own.mass * (own.heat_capacity * dry + wet * max(node.m, 0.0))
            node.conductance, own.between = node.conductivity * (conductance + by_water * m), t
        for lane in range(count if vapour else 0):  # Clausius and Clapeyron, relative to boiling
            node, own = in_lane(here, lane), in_lane(lanes, lane)
            node.conductance += own.vapour * vapour * exp(5000 * (1 / 373.15 - 1 / (min(own.between, 100.0) + KELVIN)))
        for bend in range(conductance_bends.shape[1]):
            start, slope = conductance_bends[i, bend, 0], conductance_bends[i, bend, 1]
            for lane in range(count):
                node = in_lane(here, lane)
                node.conductance += node.conductivity * slope * max(in_lane(lanes, lane).between - start, 0.0)
        for bend in range(capacity_bends.shape[1]):
            start, slope = capacity_bends[i, bend, 0], capacity_bends[i, bend, 1]
            for lane in range(count):
                node, own = in_lane(here, lane), in_lane(lanes, lane)
                node.capacity += own.mass * own.heat_capacity * slope * max(node.t - start, 0.0)
    _exponentiate(work, nodes - 1, count)


@inner
def _exponentiate(work: Records, nodes: int, count: int) -> None:
    """In a loop of its own, which is short enough for the processor to overlap its turns."""
    for i in range(nodes):
        for lane in range(count):
            node = in_lane(work[i], lane)
            node.rate *= exp(node.exponent)


@inner
def _exchange(skin: Skin, side: Lanes, edge: Lanes, lanes: Lanes, count: int) -> None:
    """The heat `q` into a face in W and the water `j` out of it in kg/s, per m² of its first area, with their slopes.

    They are taken at the state of the node at that `edge`, plus the change found so far.
    """
    for lane in range(count):
        face, node, own = in_lane(side, lane), in_lane(edge, lane), in_lane(lanes, lane)
        t, grey = node.t + face.t, face.emissivity * STEFAN_BOLTZMANN
        surface, wall = t + KELVIN, face.wall + KELVIN
        radiation = grey * (wall * wall * wall * wall - surface * surface * surface * surface)
        face.q = own.area * (face.heat_transfer * (face.air - t) + radiation + face.flux)
        face.q_by_t = -own.area * (face.heat_transfer + 4 * grey * surface * surface * surface)
        face.j_by_m = face.mass_transfer * skin.density * own.density * own.area / own.volume
        face.j = face.j_by_m * (node.m + face.m - face.moisture * own.sorption)
    for lane in range(count if skin.by_vapour else 0):
        face, node, own = in_lane(side, lane), in_lane(edge, lane), in_lane(lanes, lane)
        t, per_sorption = node.t + face.t, 1 / own.sorption
        activity, by_t, by_m = water_activity(skin.isotherm, t, (node.m + face.m) * per_sorption)
        saturated, coldness = saturation_pressure(t), 1 / (t + KELVIN)
        transfer = face.mass_transfer * own.area * coldness / VAPOUR_CONSTANT
        face.j = transfer * (activity * saturated - face.moisture)
        face.j_by_t = transfer * saturated * (by_t + activity * saturation_slope(t)) - face.j * coldness
        face.j_by_m = transfer * saturated * by_m * per_sorption


@inner
def _eliminate(solid: Solid, work: Records, lanes: Lanes, bottom: Lanes, count: int, share: float) -> None:
    """From the centre or the bottom outwards, so that each node's change depends on the next node's alone."""
    for lane in range(count):
        own, face = in_lane(lanes, lane), in_lane(bottom, lane)
        dt, latent = share * own.step, own.surface_latent
        own.mt, own.mm, own.water = dt * face.j_by_t, dt * face.j_by_m, -dt * face.j
        own.tt, own.tm, own.heat = latent * own.mt - dt * face.q_by_t, latent * own.mm, dt * face.q + latent * own.water
        own.exposure, own.unsettled = dt * own.area * own.absorbed, 1.0
    for i in range(len(solid.nodes) - 1):
        here, outwards, mass, coupling = work[i], work[i + 1], solid.nodes[i].mass, solid.nodes[i].thermodiffusion
        for lane in range(count):
            node, outer, own = in_lane(here, lane), in_lane(outwards, lane), in_lane(lanes, lane)
            dt, dry, rise = share * own.step * own.closeness, mass * own.mass, outer.t - node.t
            k, g = dt * own.volume * node.conductance, dt * node.rate
            heat_in, water_in = k * rise, g * (outer.m - node.m + coupling * rise)
            tt, tm, mt, mm = (
                own.tt + node.capacity + k,
                own.tm - own.latent * dry,
                own.mt + g * coupling,
                own.mm + dry + g,
            )
            heat, water = own.heat + heat_in + own.exposure * node.source, own.water + water_in
            inverse = 1 / (tt * mm - tm * mt)
            t_own, m_own = (mm * heat - tm * water) * inverse, (tt * water - mt * heat) * inverse
            by_tm, by_mm = -tm * g * inverse, tt * g * inverse
            by_tt, by_mt = mm * k * inverse + by_tm * coupling, -mt * k * inverse + by_mm * coupling
            node.t_own, node.m_own, node.tt, node.tm, node.mt, node.mm = t_own, m_own, by_tt, by_tm, by_mt, by_mm
            own.tt, own.tm = k * (1 - by_tt), -k * by_tm
            own.mt, own.mm = g * (coupling * (1 - by_tt) - by_mt), g * (1 - by_mm - coupling * by_tm)
            own.heat, own.water = k * t_own - heat_in, g * (m_own + coupling * t_own) - water_in


@inner
def _newton_step(solid: Solid, surface: Lanes, lanes: Lanes, side: Lanes, count: int, share: float) -> bool:
    """On the surface's two equations. A lane that has settled stays as it is. Returns whether all have."""
    mass, damping, unsettled = solid.nodes[-1].mass, 1.0 if solid.outer.by_vapour else 0.0, 0
    for lane in range(count):
        node, own, face = in_lane(surface, lane), in_lane(lanes, lane), in_lane(side, lane)
        dt, latent, dry = share * own.step, own.surface_latent, mass * own.mass
        tt, tm, mt, mm = own.tt + node.capacity, own.tm - own.latent * dry, own.mt, own.mm + dry
        q, q_by_t, j, j_by_t, j_by_m = dt * face.q, dt * face.q_by_t, dt * face.j, dt * face.j_by_t, dt * face.j_by_m
        heat = own.heat + own.exposure * node.source + q - latent * j - tt * face.t - tm * face.m
        water = own.water - j - mt * face.t - mm * face.m
        a, b, c, d = tt + latent * j_by_t - q_by_t, tm + latent * j_by_m, mt + j_by_t, mm + j_by_m
        inverse = own.unsettled / (a * d - b * c)
        t_move, m_move = (d * heat - b * water) * inverse, (a * water - c * heat) * inverse
        if own.unsettled:
            own.gained, own.lost = q + q_by_t * t_move, j + j_by_t * t_move + j_by_m * m_move
        # An isotherm is an S-curve, on which undamped Newton steps can circle.
        excess = damping * max(abs(t_move) / 20, abs(m_move) / (0.3 * abs(node.m + face.m) + 1e-3))
        taken = 1 / max(excess, 1.0)
        face.t, face.m, own.unsettled = face.t + t_move * taken, face.m + m_move * taken, 1.0 if excess >= 1e-4 else 0.0
        unsettled += excess >= 1e-4
    return not unsettled


@inner
def _substitute(
    work: Records, lanes: Lanes, side: Lanes, bottom: Lanes, count: int, share: float, weight: float
) -> None:
    """From the surface inwards. Each row is left with its change, the totals' too. `weight` is that in the result."""
    nodes = len(work) - 1
    for lane in range(count):
        node, face = in_lane(work[nodes - 1], lane), in_lane(side, lane)
        node.t_own, node.m_own, face.t, face.m = face.t, face.m, 0.0, 0.0
    for i in range(nodes - 2, -1, -1):
        here, outwards = work[i], work[i + 1]
        for lane in range(count):
            node, outer = in_lane(here, lane), in_lane(outwards, lane)
            t, m = outer.t_own, outer.m_own
            node.t_own, node.m_own = node.t_own + node.tt * t + node.tm * m, node.m_own + node.mt * t + node.mm * m
    for lane in range(count):
        own, face, node = in_lane(lanes, lane), in_lane(bottom, lane), in_lane(work[0], lane)
        dt, totals = share * own.step, in_lane(work[nodes], lane)
        totals.t_own = own.gained + dt * (face.q + face.q_by_t * node.t_own)
        totals.m_own = own.lost + dt * (face.j + face.j_by_t * node.t_own + face.j_by_m * node.m_own)
        own.radiation += weight * dt * own.area * own.absorbed


@inner
def _extrapolate(work: Records, count: int, stage: int) -> None:
    """Richardson's: twice the two half steps, less the whole one."""
    for i in range(len(work)):
        for lane in range(count):
            node = in_lane(work[i], lane)
            t, m = node.t + node.t_own, node.m + node.m_own
            if stage == _WHOLE:
                node.t_start, node.m_start, node.t_whole, node.m_whole = node.t, node.m, t, m
            elif stage == _FIRST_HALF:
                node.t, node.m = t, m
            elif stage == _SECOND_HALF:
                node.t, node.m = 2 * t - node.t_whole, 2 * m - node.m_whole
            else:
                node.t_start, node.m_start, node.t, node.m = node.t, node.m, t, m


@inner
def _react(laws: Records, work: Records, lanes: Lanes, count: int, bodies: Array) -> None:
    """Each reaction's dose grows by its rate at the middle of the step."""
    nodes = len(work) - 1
    for i in range(nodes if len(laws) else 0):
        for lane in range(count):
            node = in_lane(work[i], lane)
            node.coldness, node.wetness = 2 / (node.t + node.t_start + 2 * KELVIN), (node.m + node.m_start) / 2
    for r in range(len(laws)):
        law = laws[r]
        rate, activation, pivot, by_water, usual = law.rate, law.activation, law.pivot, law.sensitivity, law.moisture
        for i in range(nodes):
            for lane in range(count):
                node = in_lane(work[i], lane)
                node.rate = rate * in_lane(lanes, lane).step
                node.exponent = activation * (pivot - node.coldness) + by_water * (node.wetness - usual)
        _exponentiate(work, nodes, count)
        for lane in range(count):
            own = in_lane(lanes, lane)
            doses = bodies[own.member, own.place, (2 + r) * nodes :]
            for i in range(nodes):
                doses[i] += in_lane(work[i], lane).rate
