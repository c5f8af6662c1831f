"""What each column other than the time is for: readings, their tags, their units or their quality."""

from collections.abc import Mapping
from dataclasses import dataclass

from drivers.logs.kinds import Kind, column_kind
from drivers.logs.layout import Layout
from drivers.logs.names import plain, unit_in, unit_of_cell
from drivers.logs.tags import find_tags
from drivers.logs.timing import Sample, Timing
from drivers.logs.words import (
    COUNTER,
    FLUX,
    IDENTIFIER,
    NOTE,
    QUALITY,
    TAG,
    TIME_OR_TEMPERATURE,
    UNIT,
    VALUE,
    mentions_time,
    says,
)


@dataclass(frozen=True)
class Roles:
    values: tuple[int, ...]  # the columns that may hold readings
    tags: tuple[int, ...]  # those that say whose readings a row holds; the chief one first
    units: Mapping[int, int]  # from a column of readings to the column of its units
    qualities: Mapping[int, tuple[int, ...]]  # from what may be a quality column to the readings that it speaks of
    by_tag: bool  # whether the readings are in a column such as `Value`, which names nothing


def find_roles(layout: Layout, sample: Sample, timing: Timing, tag: int | None) -> Roles:
    """`tag` is a column that the whole file has shown to tell series apart."""
    headers = layout.headers
    kinds = {i: column_kind(sample, i) for i in range(layout.width) if i not in timing.columns}
    time_name = headers[timing.main]
    free = [i for i, kind in kinds.items() if kind is not Kind.STAMP and not (time_name and headers[i] == time_name)]
    unit_columns = [i for i in free if kinds[i] is not Kind.NUMBER and _holds_units(headers[i], sample, i)]
    free = [i for i in free if i not in unit_columns]
    generic = [i for i in free if says(VALUE, headers[i]) and plain(headers[i]) != "state"]
    rated = [i for i in free if says(QUALITY, headers[i])]
    measured = [i for i in free if kinds[i] is Kind.NUMBER and i not in rated and _is_measured(headers[i], sample, i)]
    if not generic and not measured:  # beside other readings, a state is the machine's
        generic = [i for i in free if plain(headers[i]) == "state"]
    if "_time" in headers and {"_field", "_measurement"} & set(headers):
        free = [i for i in free if headers[i] and (i in generic or not says(FLUX, headers[i]))]
        tags = [i for i in free if i not in generic and ("_value" in headers or kinds[i] is Kind.TEXT)]
        tags.sort(key=lambda i: (headers[i] != "_field", headers[i] == "_measurement"))
    else:
        others = [i for i in free if i not in generic and i not in rated and not says(NOTE, headers[i])]
        bare = bool(generic) and not measured
        tags = [] if timing.blocks else find_tags(headers, sample, timing, {i: kinds[i] for i in others}, bare)
    tags = tags if tag is None else [tag]
    generic = [i for i in generic if i not in tags]
    by_tag = bool(tags and generic)
    values = generic if by_tag else [i for i in free if i not in tags]
    readings = [i for i in values if i not in rated and (by_tag or kinds[i] is not Kind.TEXT)]
    units: dict[int, int] = {}
    for column in unit_columns:
        beside = [i for i in readings if i < column][-1:] or readings[:1]
        units |= dict.fromkeys(readings if by_tag else beside, column)
    qualities = {}
    for column in (i for i in rated if i not in tags):
        for_row = by_tag or (len(rated) == 1 and plain(headers[column]) in ("quality", "validity", "valid", "status"))
        qualities[column] = tuple(readings if for_row else [i for i in readings if i < column][-1:])
    return Roles(tuple(values), tuple(tags), units, qualities, by_tag)


def _is_measured(header: str, sample: Sample, index: int) -> bool:
    """Whether a column of numbers has readings under a name of their own."""
    if says(VALUE, header) or says(COUNTER, header) or says(IDENTIFIER, header):
        return False
    if mentions_time(header):
        return says(TIME_OR_TEMPERATURE, header)
    return not says(TAG, header) or not all(row[index].isdecimal() for row in sample)


def _holds_units(header: str, sample: Sample, index: int) -> bool:
    cells = {row[index] for row in sample} - {""}
    if says(UNIT, header) and (plain(header) not in ("unit", "units") or not cells or any(map(unit_of_cell, cells))):
        return True
    return bool(cells) and all(unit_in(cell) and (not header or not cell.isalpha()) for cell in cells)
