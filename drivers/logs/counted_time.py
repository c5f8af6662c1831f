"""Finding a time that is one number."""

import re
from collections.abc import Sequence
from itertools import pairwise

from drivers.logs.kinds import Kind
from drivers.logs.layout import Layout
from drivers.logs.numbers import read_number
from drivers.logs.options import SECONDS
from drivers.logs.timing import Sample, Timing, blocks_of, time_unit_of
from drivers.logs.words import COUNTER, TIME, TIME_OR_TEMPERATURE, mentions_time, says
from drivers.units import spelled


def counted_timing(layout: Layout, sample: Sample, kinds: Sequence[Kind]) -> Timing | None:
    numeric = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]
    first = next((index for index in numeric if not says(COUNTER, layout.headers[index])), None)
    named = [index for index in numeric if _names_time(layout, index, index == 0 and _keeps_direction(sample, 0))]
    if named:
        return Timing(named[0], numeric=True, blocks=blocks_of(layout, named))
    # Without its name to go by, a time is the leading column, or one in a unit of time, and keeps its direction.
    for index in numeric:
        header, timed = layout.headers[index], time_unit_of(layout, index) in SECONDS
        # Unnamed numbers may follow tags, which recur, but not the row labels of a table of properties.
        unnamed = not any(layout.headers[: index + 1]) and all(_recurs(sample, before) for before in range(index))
        leads = index == first and (timed or unnamed or (len(header) > 2 and mentions_time(header)))
        if (leads or (timed and spelled(header))) and _keeps_direction(sample, index):
            return Timing(index, numeric=True)
    return None


def _names_time(layout: Layout, index: int, leading: bool) -> bool:
    header, unit = layout.headers[index], time_unit_of(layout, index)
    if unit in SECONDS and says(TIME, header.rpartition(": ")[2]):  # also `Run 1: Time (s)`
        return True
    if says(TIME_OR_TEMPERATURE, header):
        return unit in SECONDS or (unit is None and (leading or header in ("t", "ts")))
    return says(TIME, header) or (unit in SECONDS and says(TIME, re.sub(r"[\W_]+[^\W_]+\W*$", "", header)))


def _recurs(sample: Sample, index: int) -> bool:
    return len({row[index] for row in sample}) <= len(sample) / 2


def _keeps_direction(sample: Sample, index: int) -> bool:
    values = [number[0] for row in sample if (number := read_number(row[index]))]
    rises, falls = (sum(sign * (b - a) > 0 for a, b in pairwise(values)) for sign in (1, -1))
    return len(values) == 1 or max(rises, falls) > 3 * min(rises, falls)
