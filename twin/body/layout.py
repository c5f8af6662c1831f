"""The arrays that the compiled solver shares with the models around it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.body.grid import Records
from twin.isotherms import Coefficients
from twin.spec import Array

# The first columns of a member's constants. Each is a factor, but INNER_EVAPORATION is added.
SIZE, DENSITY, HEAT_CAPACITY, CONDUCTIVITY, VAPOUR_CONDUCTIVITY, DIFFUSIVITY = range(6)
ACTIVATION_ENERGY, INNER_EVAPORATION, ATTENUATION, SORPTION = range(6, 10)
# These act before or after the solver. There follow a rate for each reaction, a conductivity for each further
# material, and the machine's own constants.
CONVECTION, BOTTOM_CONVECTION, EVAPORATION, RADIATION, ABSORPTIVITY, INITIAL_MOISTURE, FIRST_RATE = range(10, 17)

# What a face meets, per member. MOISTURE is M_eq for linear evaporation and the air's vapour pressure otherwise.
AIR, WALL, HEAT_TRANSFER, EMISSIVITY, FLUX, MASS_TRANSFER, MOISTURE = range(7)
SURROUNDINGS = 7
OUTER, INNER = range(2)

# A body's state: temperatures, moistures, each reaction's ∫ rate dt at every node, then these totals per m² of the
# face's first area. Before them, a belt notes how far the body has moved in its slot, and whether it was fed.
TRAVEL, FED, WATER_LOST, HEAT_GAINED, ABSORBED = range(-5, 0)
TRAILING = 5

REACTION = np.dtype([(name, "f8") for name in ("rate", "activation", "pivot", "sensitivity", "moisture")])


class Skin(NamedTuple):
    """How water leaves a face."""

    by_vapour: bool
    density: float
    isotherm: Coefficients


class Solid(NamedTuple):
    """All that is fixed about a body."""

    nodes: Records
    conductivity_columns: NDArray[np.intp]  # per node, the constant for the element that leads outwards
    conductance_bends: Array
    capacity_bends: Array
    reactions: Records
    outer: Skin
    inner: Skin
    latent_heat: float
    inner_evaporation: float
    attenuation: float
    max_step: float
    two_faced: bool
    shrinkage: float  # the share of the volume that goes with each kg of water per m² of face
    dimensions: float  # in how many it shrinks
    shrinkage_column: int  # of the constants. Only a material that has such a property has a column for it
    sensitivity_column: int
    sorption_heat_column: int  # or -1
    plain_step: float = 0.0  # a shorter time is one step of implicit Euler, at a third of the work


LANES = 32


def _lanes(*numbers: str, indices: tuple[str, ...] = ()) -> np.dtype[np.void]:
    """A record in which each field is followed by room for the same field of the other lanes. See `in_lane`."""
    names, formats = [*numbers, *indices], ["f8"] * len(numbers) + ["u8"] * len(indices)
    *offsets, size = range(0, 8 * LANES * (len(names) + 1), 8 * LANES)
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size}, align=True)


# Bodies are solved LANES at a time, side by side, so that one instruction serves several. `t` is a temperature and `m`
# a moisture. There is one WORK for each node, one EXCHANGE for each face, and one SHARED.
WORK = _lanes(
    *("t", "m", "t_start", "m_start", "t_whole", "m_whole", "coldness", "wetness"),
    *("conductivity", "capacity", "conductance", "source"),
    *("rate", "exponent"),  # of diffusion to the next node during a step, and of each reaction after it
    *("t_own", "m_own", "tt", "tm", "mt", "mm"),  # a node's change is its own part plus this matrix times the next's
)
EXCHANGE = _lanes(
    *("air", "wall", "heat_transfer", "emissivity", "flux", "mass_transfer", "moisture"),
    *("t", "m", "q", "q_by_t", "j", "j_by_t", "j_by_m"),
)
SHARED = _lanes(
    *("step", "mass", "density", "heat_capacity", "vapour", "diffusivity", "activation", "sensitivity", "between"),
    *("latent", "surface_latent", "sorption", "absorbed", "exposure", "radiation"),
    *("shrinkage", "lost_before", "volume", "area", "closeness"),  # the last is 1 / length²; all relative to the start
    *("tt", "tm", "mt", "mm", "heat", "water"),  # what the nodes further in amount to, as seen from the next one
    *("unsettled", "gained", "lost"),  # of Newton's method at the surface
    indices=("member", "place"),
)
