"""Statistics of every number over 10, 100 and 1000 s, so that a long trend reads few rows."""

import json
import sqlite3
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drytwin.record.store import BEFORE_ALL, read_ticks, scalar
from drytwin.state import State

WIDTHS_S = (10, 100, 1000)
COUNT, MEAN, MIN, MAX, SD = range(5)
PAGE = 1000


class Rollup(NamedTuple):
    """Successive ticks within one slot of time. `statistics` has a row per name, NaN where nothing is known."""

    last: int
    epoch: float  # the ticks' mean
    ticks: int
    names: tuple[str, ...]
    statistics: NDArray[np.float64]


def numbers(state: State) -> dict[str, tuple[float | None, float | None]]:
    """Each value with its standard deviation, under names such as `estimates.core_temperature`."""
    return {
        **{f"estimates.{name}": (it["value"], it["sd"]) for name, it in state["estimates"].items()},
        **{f"constants.{name}": (it["value"], it["sd"]) for name, it in state["constants"].items()},
        **{
            f"readings.{name}": (it["value"] if it["quality"] == "good" else None, None)
            for name, it in state["readings"].items()
        },
        **{f"setpoints.{name}": (value, None) for name, value in state["setpoints"].items()},
    }


def of_tick(state: State, only: Collection[str] | None = None) -> Rollup:
    found = {name: pair for name, pair in numbers(state).items() if only is None or name in only}
    statistics = np.array(list(found.values()), dtype=float).reshape(-1, 2)[:, [0, 0, 0, 0, 1]]
    statistics[:, COUNT] = np.isfinite(statistics[:, MEAN])
    return Rollup(state["sequence"], state["epoch"], 1, tuple(found), statistics)


def table(rollups: Sequence[Rollup], names: Sequence[str]) -> NDArray[np.float64]:
    """The statistics of `names`, as rollups × names × 5."""
    result = np.full((len(rollups), len(names), 5), np.nan)
    result[:, :, COUNT] = 0
    start = 0
    for layout, same in groupby(rollups, key=lambda rollup: rollup.names):
        rows = {name: row for row, name in enumerate(layout)}
        present = [column for column, name in enumerate(names) if name in rows]
        block = np.array([rollup.statistics for rollup in same])
        result[start : start + len(block), present] = block[:, [rows[names[column]] for column in present]]
        start += len(block)
    return result


def combine(statistics: NDArray[np.float64], starts: NDArray[np.intp]) -> NDArray[np.float64]:
    """Merge the runs of a `table` that begin at `starts`."""

    def mean(column: int) -> NDArray[np.float64]:
        known = np.isfinite(statistics[..., column])
        weights = statistics[..., COUNT] * known
        total = np.add.reduceat(np.where(known, statistics[..., column], 0) * weights, starts)
        with np.errstate(invalid="ignore"):
            return np.asarray(total / np.add.reduceat(weights, starts))

    count = np.add.reduceat(statistics[..., COUNT], starts)
    low, high = np.fmin.reduceat(statistics[..., MIN], starts), np.fmax.reduceat(statistics[..., MAX], starts)
    return np.stack([count, mean(MEAN), low, high, mean(SD)], axis=-1)


@lru_cache(maxsize=64)
def _names(layout: str) -> tuple[str, ...]:
    return tuple(json.loads(layout))


def read(db: sqlite3.Connection, width: int, clause: str, *values: object) -> list[Rollup]:
    layouts = {number: _names(names) for number, names in db.execute("SELECT id, names FROM layouts")}
    query = f"SELECT last, epoch, ticks, layout, statistics FROM rollups WHERE width = ? AND {clause}"
    return [
        Rollup(last, epoch, ticks, layouts[layout], np.frombuffer(blob, "<f4").reshape(-1, 5).astype(float))
        for last, epoch, ticks, layout, blob in db.execute(query, (width, *values))
    ]


def last_rolled(db: sqlite3.Connection, width: int) -> int:
    return int(scalar(db, "SELECT max(last) FROM rollups WHERE width = ?", width, default=BEFORE_ALL))


def due(db: sqlite3.Connection, width: int) -> list[Rollup]:
    """The next rollups of `width` whose slot has closed, made from the next finer ones."""
    after, level = last_rolled(db, width), WIDTHS_S.index(width)
    if level:
        parts = read(db, WIDTHS_S[level - 1], "last > ? ORDER BY last LIMIT ?", after, PAGE)
    else:
        parts = [of_tick(s) for s in read_ticks(db, "WHERE sequence > ? ORDER BY sequence LIMIT ?", after, PAGE)]
    slots = [list(same) for _, same in groupby(parts, key=lambda part: part.epoch // width)]
    return [_merged(slot) for slot in (slots if len(slots) == 1 and len(parts) == PAGE else slots[:-1])]


def _merged(parts: list[Rollup]) -> Rollup:
    names = tuple(dict.fromkeys(name for layout in dict.fromkeys(part.names for part in parts) for name in layout))
    ticks = sum(part.ticks for part in parts)
    epoch = parts[0].epoch + sum((part.epoch - parts[0].epoch) * part.ticks for part in parts) / ticks
    return Rollup(parts[-1].last, epoch, ticks, names, combine(table(parts, names), np.zeros(1, np.intp))[0])


def store(db: sqlite3.Connection, width: int, rollups: Sequence[Rollup]) -> None:
    for rollup in rollups:
        layout = json.dumps(rollup.names)
        db.execute("INSERT OR IGNORE INTO layouts (names) VALUES (?)", (layout,))
        with np.errstate(over="ignore"):
            blob = rollup.statistics.astype("<f4").tobytes()
        db.execute(
            "INSERT INTO rollups VALUES (?, ?, ?, ?, (SELECT id FROM layouts WHERE names = ?), ?)",
            (width, rollup.last, rollup.epoch, rollup.ticks, layout, blob),
        )
