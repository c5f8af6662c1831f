"""The records in which a conveyor is described to its compiled code."""

from typing import Any

import numpy as np

from twin.body import layout as at

Record = Any  # one row of a table below
NONE = -1  # in place of a column that the machine does not have


def _table(numbers: str, indices: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in numbers.split()] + [(name, "i8") for name in indices.split()])


# Loadings are in kg of dry matter per m² of belt, and `dry_mass` per m² of a body's surface.
# The indices are columns of the inputs, or of the constants.
LINE = _table(
    "length area moisture dry_mass shadow one_layer layer_depth attenuation speed_exponent"
    " fixed_loading by_density usual_loading most_loading least_feed base_kw air_kw_per_k ambient latent_heat memory_s",
    "nodes width reactions is_drum blown held pace feed_temperature feed_rate"
    " residence_constant loading_constant bypass_constant",
)

# `absorbed` is what a lone body takes at 100%, in W per m² of its surface. `clock` is explained in `resolution`.
ZONE = _table(
    "area clock absorbed electric_kw gas_kw",
    "first_slot parcels direction sealed heater air_supply first_of_supply"
    " temperature humidity is_dew_point speed power efficiency_constant flow_constant",
)
UP, STILL, DOWN = 1, 0, -1  # the air's `direction`
UNHEATED, GAS, ELECTRIC = range(3)  # its `heater`

# A place for one parcel, so many slots `within` its zone. The last of a zone is `beyond` its end.
SLOT = _table("clock", "zone within beyond")

# From the top of the bed. A level spans the depths `top` to `bottom`, as shares, and holds `share` of the mass.
LEVEL = _table("share top bottom")

# Where estimates are read: so many `slots` into a zone.
PLACE = _table("slots", "zone doses")

# A parcel's state is a body's, with more columns before the trailing ones. Only with air through the bed, its top level
# also keeps the mean of its exhaust since it entered the zone, and the seconds since then.
EXHAUST_TEMPERATURE, EXHAUST_WATER, AGE, LOADING, PRESENT = range(-at.TRAILING - 5, -at.TRAILING)
EXTRA_COLUMNS, EXTRA_COLUMNS_UNDER_AIR = 2, 5
PRODUCT, BARE, GAP = 1.0, 0.0, -1.0  # PRESENT: a parcel that was fed, one that was not, and one that `set_gaps` hides
