"""Any range of the record as a bounded number of points."""

import math
import sqlite3
from collections.abc import Sequence

import numpy as np
from typing_extensions import TypedDict

from drytwin.record import rollups
from drytwin.record.rollups import MAX, MEAN, MIN, SD, WIDTHS_S, Rollup
from drytwin.record.store import BEFORE_ALL, read_ticks, scalar

MOST_TICKS = 2000  # unpacked for one trend; a longer range comes from the rollups


class Series(TypedDict):
    """One entry per bucket that holds a tick, in order of time. Null is a bucket without a good value."""

    time: list[float]  # the mean epoch of the bucket's ticks
    mean: list[float | None]
    min: list[float | None]
    max: list[float | None]
    sd: list[float | None]  # the mean of an estimate's own standard deviation; null for readings and setpoints


def trend(db: sqlite3.Connection, names: Sequence[str], start: float, end: float, points: int) -> dict[str, Series]:
    first = scalar(db, "SELECT min(epoch) FROM ticks WHERE epoch >= ?", start, default=math.inf)
    last = scalar(db, "SELECT max(epoch) FROM ticks WHERE epoch <= ?", end, default=-math.inf)
    if first > last:
        return {name: Series(time=[], mean=[], min=[], max=[], sd=[]) for name in names}
    bucket = max((last - first) / max(points - 1, 1), 1e-3)
    counted = "SELECT count(*) FROM (SELECT 1 FROM ticks WHERE epoch BETWEEN ? AND ? LIMIT ?)"
    if scalar(db, counted, first, last, MOST_TICKS + 1) > MOST_TICKS:
        bucket = max(bucket, WIDTHS_S[0])
    if widths := [width for width in WIDTHS_S if width <= bucket]:
        bucket = math.ceil(bucket / widths[-1]) * widths[-1]

    parts = _cover(db, names, widths, first, math.nextafter(last, math.inf), BEFORE_ALL)
    parts.sort(key=lambda part: part.epoch)
    epochs, ticks = np.array([part.epoch for part in parts]), np.array([part.ticks for part in parts])
    _, starts = np.unique(epochs // bucket if points > 1 else np.zeros(len(parts)), return_index=True)
    times = first + np.add.reduceat((epochs - first) * ticks, starts) / np.add.reduceat(ticks, starts)
    merged = rollups.combine(rollups.table(parts, names), starts)

    def column(index: int, statistic: int) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in merged[:, index, statistic].tolist()]

    return {
        name: Series(
            time=times.tolist(), mean=column(i, MEAN), min=column(i, MIN), max=column(i, MAX), sd=column(i, SD)
        )
        for i, name in enumerate(names)
    }


def _cover(
    db: sqlite3.Connection, names: Sequence[str], widths: Sequence[int], start: float, stop: float, after: int
) -> list[Rollup]:
    """Each tick later than `after` with start <= epoch < stop, once, in the coarsest pieces that fit."""
    if not widths:
        states = read_ticks(db, "WHERE epoch >= ? AND epoch < ? AND +sequence > ?", start, stop, after)
        return [rollups.of_tick(state, names) for state in states]
    *finer, width = widths
    low, high = math.ceil(start / width) * width, math.floor(stop / width) * width
    if low >= high:
        return _cover(db, names, finer, start, stop, after)
    return [
        *_cover(db, names, finer, start, low, after),
        *rollups.read(db, width, "epoch >= ? AND epoch < ? AND +last > ?", low, high, after),
        *_cover(db, names, finer, low, high, max(after, rollups.last_rolled(db, width))),
        *_cover(db, names, finer, high, stop, after),
    ]
