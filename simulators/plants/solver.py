"""One time step of coupled heat and moisture for many bodies at once.

Properties are frozen over the step and the surface is linearised. The system B dy/dt = f + A (y − y₀) is then taken
by the L-stable second-order rule Δy = Δt (γ k + (1 − γ) S B k), with k = S f, S = (B − γ Δt A)⁻¹ and γ = 1 − 1/√2.
The unknowns are T and the potential U = M + δ T, in which the links between nodes do not mix heat and water.
"""

import math

import numpy as np

from simulators.plants.body import EXPOSURE, GAS_CONSTANT, KELVIN, MOISTURE, TEMPERATURE, Array, Laws, Mesh
from simulators.plants.compiled import compiled

# An exchange is an array [row, parcel], per m²: sensible heat in, water out, and their slopes with the face's state.
HEAT, HEAT_PER_KELVIN, WATER, WATER_PER_KELVIN, WATER_PER_MOISTURE, ABSORBED, BACK_HEAT, BACK_PER_KELVIN = range(8)
EXCHANGE_ROWS = 8

_GAMMA = 1 - math.sqrt(0.5)


def step(mesh: Mesh, laws: Laws, state: Array, exchange: Array, seconds: float) -> None:
    """Advance `state` in place. The back face is a slab's first node."""
    _, nodes, parcels = state.shape
    _step(mesh, laws, state, exchange, seconds, np.zeros((11, nodes + 2, parcels)))


@compiled
def _step(mesh: Mesh, laws: Laws, state: Array, exchange: Array, seconds: float, work: Array) -> None:
    # Work arrays hold node i in row i + 1, between two rows of zeros; a link has the row of its inner node.
    _, nodes, parcels = state.shape
    temperature, moisture = state[TEMPERATURE], state[MOISTURE]
    heat_link, water_link, capacity, rate_t, rate_u, first_t = work[0], work[1], work[2], work[3], work[4], work[5]
    first_u, tt, tu, ut, uu = work[6], work[7], work[8], work[9], work[10]
    reach, delta = _GAMMA * seconds, laws.thermogradient
    inner_latent = laws.inner_evaporation * laws.latent_heat
    outer_latent = laws.latent_heat - inner_latent

    # Each link's conductances, and what flows through it now.
    energy, reference = laws.diffusion_energy / GAS_CONSTANT, 1 / (laws.diffusion_at + KELVIN)
    for i in range(nodes - 1):
        for p in range(parcels):
            t, m = (temperature[i, p] + temperature[i + 1, p]) / 2, (moisture[i, p] + moisture[i + 1, p]) / 2
            factor = laws.conductivity_base + laws.conductivity_per_kelvin * t + laws.conductivity_per_moisture * m
            heat = mesh.heat_link[i] * factor
            water = mesh.water_link[i] * laws.diffusivity * math.exp(energy * (reference - 1 / (t + KELVIN)))
            rise = temperature[i + 1, p] - temperature[i, p]
            first_t[i + 1, p] = heat * rise
            first_u[i + 1, p] = water * (moisture[i + 1, p] - moisture[i, p] + delta * rise)
            heat_link[i + 1, p], water_link[i + 1, p] = reach * heat, reach * water

    # The right side f, and the inverse pivots [[tt, tu], [ut, uu]] of the block tridiagonal matrix.
    for i in range(1, nodes + 1):
        mass = mesh.dry_mass[i - 1]
        for p in range(parcels):
            heat, water = heat_link[i - 1, p], water_link[i - 1, p]
            capacity[i, p] = mesh.dry_capacity[i - 1] + mass * laws.water_capacity * moisture[i - 1, p]
            gain = first_t[i, p] - first_t[i - 1, p] + mesh.absorption[i - 1] * exchange[ABSORBED, p]
            wetting = first_u[i, p] - first_u[i - 1, p]
            a = capacity[i, p] + inner_latent * mass * delta + heat + heat_link[i, p] - heat * heat * tt[i - 1, p]
            b = -inner_latent * mass - heat * water * tu[i - 1, p]
            c = -mass * delta - heat * water * ut[i - 1, p]
            d = mass + water + water_link[i, p] - water * water * uu[i - 1, p]
            if i == 1:
                gain += exchange[BACK_HEAT, p]
                a -= reach * exchange[BACK_PER_KELVIN, p]
            if i == nodes:
                per_u = exchange[WATER_PER_MOISTURE, p]
                per_t = exchange[WATER_PER_KELVIN, p] - delta * per_u
                gain += exchange[HEAT, p] - outer_latent * exchange[WATER, p]
                wetting -= exchange[WATER, p]
                a += reach * (outer_latent * per_t - exchange[HEAT_PER_KELVIN, p])
                b += reach * outer_latent * per_u
                c += reach * per_t
                d += reach * per_u
            rate_t[i, p], rate_u[i, p] = gain, wetting
            scale = 1 / (a * d - b * c)
            tt[i, p], tu[i, p], ut[i, p], uu[i, p] = d * scale, -b * scale, -c * scale, a * scale

    # Two solves: k = S f, then S B k.
    for stage in range(2):
        for i in range(1, nodes + 1):
            mass = mesh.dry_mass[i - 1]
            for p in range(parcels):
                heat, water = rate_t[i, p], rate_u[i, p]
                if stage == 1:
                    first_t[i, p], first_u[i, p] = heat, water
                    water = mass * (water - delta * heat)
                    heat = capacity[i, p] * heat - inner_latent * water
                heat += heat_link[i - 1, p] * rate_t[i - 1, p]
                water += water_link[i - 1, p] * rate_u[i - 1, p]
                rate_t[i, p], rate_u[i, p] = tt[i, p] * heat + tu[i, p] * water, ut[i, p] * heat + uu[i, p] * water
        for i in range(nodes - 1, 0, -1):
            for p in range(parcels):
                heat, water = heat_link[i, p] * rate_t[i + 1, p], water_link[i, p] * rate_u[i + 1, p]
                rate_t[i, p] += tt[i, p] * heat + tu[i, p] * water
                rate_u[i, p] += ut[i, p] * heat + uu[i, p] * water

    energy, reference = laws.reaction_energy / GAS_CONSTANT, 1 / (laws.reaction_at + KELVIN)
    for i in range(nodes):
        for p in range(parcels):
            rise = reach * first_t[i + 1, p] + (seconds - reach) * rate_t[i + 1, p]
            if laws.reaction_rate > 0:
                midway = temperature[i, p] + rise / 2 + KELVIN
                state[EXPOSURE, i, p] += seconds * laws.reaction_rate * math.exp(energy * (reference - 1 / midway))
            temperature[i, p] += rise
            moisture[i, p] += reach * first_u[i + 1, p] + (seconds - reach) * rate_u[i + 1, p] - delta * rise
