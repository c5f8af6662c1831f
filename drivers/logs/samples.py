"""Telling a lab's separate results from a column that repeats its last one."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from drivers.logs.log import Row
from drivers.logs.summary import summarise

_REPEATS_BY_CHANCE = 3  # by which equal results may outnumber the changes in a list of samples
_PAUSE_STEPS = 3  # a shorter break in a column that holds its value is a lost reading


@dataclass(frozen=True)
class Habit:
    """What must lie between two equal readings for the second to be another sample."""

    scans: int  # of the log's other readings
    pause_s: float = 0.0
    remark: str | None = None  # what was assumed, if the column has equal readings in a row


def habit_of(rows: Iterable[Row], signal: str, scans: int, stored: bool) -> Habit:
    """`scans` is 0 if its logs hold only lab results. `stored`: drytwin wrote them, a reading per result."""
    repeats = changes = 0

    def readings() -> Iterator[Row]:
        nonlocal repeats, changes
        good = (Row(time, {signal: value}) for time, values in rows if (value := values.get(signal, math.nan)) == value)
        for before, row in pairwise(good):
            repeats, changes = (repeats + 1, changes) if row.values == before.values else (repeats, changes + 1)
            yield row

    step_s = summarise(readings()).interval or 0.0
    held = repeats > changes + _REPEATS_BY_CHANCE
    if stored or not repeats:
        return Habit(2 if held else 0)  # a signal that was only monitored is stored as its register stood
    if held:
        return Habit(2, _PAUSE_STEPS * step_s, "holds its last result, so an equal one counts only after a pause")
    table_of_samples = 1 + repeats + changes >= scans and changes >= 2 * repeats
    if table_of_samples or not scans:
        return Habit(0, remark="has equal results in a row, which count as separate samples")
    return Habit(2, remark="has equal results in a row, which count as one unless an empty cell parts them")


def once_each(rows: Iterable[Row], habits: Mapping[str, Habit], pace: str | None) -> Iterator[Row]:
    """Without the readings that only repeat a result. Each good reading of `pace`, or else each row, is a scan.

    Scans are counted because a logger that was off has not seen its column go empty.
    """
    scans, last = 0, dict.fromkeys(habits, (math.nan, 0.0, 0))
    for row in rows:
        time, values = row
        scans += pace is None or not math.isnan(values.get(pace, math.nan))
        for signal, habit in habits.items():
            if math.isnan(value := values.get(signal, math.nan)):
                continue
            (shown, then, scans_then), last[signal] = last[signal], (value, time, scans)
            if value == shown and (scans - scans_then < habit.scans or time - then <= habit.pause_s):
                del values[signal]
        yield row
