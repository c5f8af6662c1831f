"""Plug flow: evenly spaced parcels that each keep their own history."""

import numpy as np

from simulators.plants.body import TEMPERATURE, Array


class Conveyor:
    """Parcels in zones of equal length, as the columns of one state.

    Each zone has one more column than it has parcels: a copy of the parcel that last left, kept under the zone's
    conditions. The zone's end then always lies between two parcels of like history, and interpolation there is smooth.
    """

    def __init__(self, feed: Array, zones: int, per_zone: int) -> None:
        self.per_zone = per_zone
        self.state = np.repeat(feed, zones * (per_zone + 1), axis=2)
        self.zone, place = np.divmod(np.arange(zones * (per_zone + 1)), per_zone + 1)
        self.phase = 0.0  # how far the parcels have moved toward the next place
        self.front = 0  # the place that the first parcel has reached
        self._place = self.zone * per_zone + place
        self._inside = place < per_zone

    def fill(self, history: Array) -> None:
        """Load every place from a state with one column for each, the exit included."""
        self.state = np.ascontiguousarray(history[:, :, self._place])
        self.phase, self.front = 0.0, history.shape[2] - 1

    def shift(self, feed: Array) -> None:
        """Every parcel has reached the next place, and a new one enters."""
        stride = self.per_zone + 1
        self.state[:, :, 1:] = self.state[:, :, :-1]
        self.state[:, :, stride::stride] = self.state[:, :, stride - 1 : -1 : stride]
        self.state[:, :, :1] = feed
        self.phase, self.front = 0.0, self.front + 1

    def reached(self, zone: int) -> bool:
        return self.front >= (zone + 1) * self.per_zone

    def loaded(self) -> Array:
        """1 for each column that holds product inside the machine, else 0."""
        return np.where(self._inside & (self._place <= self.front), 1.0, 0.0)

    def at_end(self, zone: int) -> Array:
        """The state [quantity, node] at the end of a zone, counted from 0; NaN until product gets there."""
        last = self._last(zone)
        end = self.phase * self.state[:, :, last - 1] + (1 - self.phase) * self.state[:, :, last]
        return end if self.reached(zone) else end * np.nan

    def in_sight(self, zone: int, bare: float) -> float:
        """The surface temperature at the end of a zone, or `bare` where there is no product."""
        if not self.reached(zone):
            return bare
        last, read = self._last(zone), self.state.item
        return float(self.phase * read(TEMPERATURE, -1, last - 1) + (1 - self.phase) * read(TEMPERATURE, -1, last))

    def hottest(self) -> float:
        peaks = self.state[TEMPERATURE].max(axis=0)
        stride = self.per_zone + 1
        ends = peaks[stride - 1 :: stride]
        ends += self.phase * (peaks[stride - 2 :: stride] - ends)
        return float(peaks[self._place <= self.front].max())

    def _last(self, zone: int) -> int:
        return zone * (self.per_zone + 1) + self.per_zone
