"""What the inputs did between two readings."""

import math

from twin.spec import Array

RAMP_PERIODS = 5
_MOST_PIECES = 20


def pieces(before: Array, after: Array, seconds: float, period_s: float) -> list[tuple[float, Array]]:
    """Seconds, and the inputs to hold for them: the old ones, which ramp to the new in the last few periods.

    A logger that writes only changes leaves long gaps in which nothing moved.
    """
    if seconds <= (ramp := RAMP_PERIODS * period_s):
        return [(seconds, (before + after) * 0.5)]
    count = min(math.ceil((seconds - ramp) / (4 * RAMP_PERIODS * period_s)), _MOST_PIECES)
    return [((seconds - ramp) / count, before) for _ in range(count)] + [(ramp, (before + after) / 2)]
