"""What a sensor says."""

import math
from dataclasses import dataclass

GOOD = "good"


@dataclass(frozen=True, slots=True)
class Reading:
    """A value in the product's units, when it was taken, and `good` or a short cause such as `sensor break`.

    A reading that is not good holds NaN.
    """

    value: float
    time: float
    quality: str = GOOD

    @property
    def good(self) -> bool:
        return self.quality == GOOD and math.isfinite(self.value)
