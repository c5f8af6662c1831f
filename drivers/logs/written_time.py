"""Finding a time that is written as a date, a clock or their parts."""

import re
from collections.abc import Mapping, Sequence

from drivers.logs.kinds import Kind, kind_of
from drivers.logs.layout import Layout
from drivers.logs.names import plain
from drivers.logs.options import SECONDS
from drivers.logs.packed import unpacked_clock, unpacked_date
from drivers.logs.stamps import read_stamp
from drivers.logs.timing import Sample, Timing, blocks_of, stamps_in, time_unit_of
from drivers.logs.words import BOUNDS, DATE, PARTS, TIME, TIME_OR_TEMPERATURE, says


def written_timing(layout: Layout, sample: Sample, kinds: list[Kind]) -> Timing | None:
    stamps = {index: stamps_in(sample, index) for index, kind in enumerate(kinds) if kind is Kind.STAMP}
    order = sorted(stamps, key=lambda i: (says(BOUNDS, layout.headers[i]), 2 * len(stamps[i]) < len(sample), i))
    dates = [i for i in order if stamps[i][0].date and not any(stamp.seconds for stamp in stamps[i])]
    full = [i for i in order if stamps[i][0].date and i not in dates]
    clocks = [i for i in order if not stamps[i][0].date]
    dates = dates or ([] if full else packed_dates(layout, sample, kinds))
    named = {
        part: index
        for part, words in PARTS.items()
        for index in reversed(range(layout.width))
        if words.fullmatch(plain(layout.headers[index])) and (kinds[index] is Kind.NUMBER or part in ("half", "zone"))
    }
    parts = {}
    if full and not (dates and says(BOUNDS, layout.headers[full[0]])):
        # Of a local time and its twin in UTC, the one that names its zone is the safer.
        main = next((i for i in full[:2] if stamps[i][0].zone and not says(BOUNDS, layout.headers[i])), full[0])
        if named.get("milli") != main + 1:
            return Timing(main, dated=True, blocks=blocks_of(layout, sorted(full)))
        return Timing(main, dated=True, parts={"clock": main, "milli": main + 1})
    if dates:
        parts["date"] = dates[0]
        if _is_clock(layout, sample, kinds, dates[0] + 1):
            clocks = [dates[0] + 1]
    elif {"year", "month", "day"} <= named.keys():
        parts |= {part: named[part] for part in ("year", "month", "day")}
    elif {"year", "yday"} <= named.keys():
        parts |= {part: named[part] for part in ("year", "yday")}
    dated = bool(parts)
    if clocks:
        parts["clock"] = clocks[0]
    elif "hour" in named and _starts_clock(layout, sample, named, dated):
        for part in ("hour", "minute", "second"):
            if named.get(part, -1) == named["hour"] + len(parts.keys() & {"hour", "minute"}):
                parts[part] = named[part]
    if not parts:
        return None
    main = parts.get("clock", min(parts.values()))
    for index in range(max(parts.values()) + 1, min(max(parts.values()) + 3, layout.width)):
        if all(row[index].upper() in ("AM", "PM") for row in sample):
            parts["half"] = index
        if named.get("second") == index and all(re.fullmatch(r"0(?:[.,]\d+)?", row[index]) for row in sample):
            parts["fraction"] = index
        parts |= {part: index for part in ("milli", "zone") if named.get(part) == index}
    packed = packed_parts(sample, parts, kinds)
    if len(parts) == 1 and not packed:
        return Timing(main, dated=dated, blocks=blocks_of(layout, sorted(clocks)))
    return Timing(main, dated=dated, parts=parts, packed=packed)


def _starts_clock(layout: Layout, sample: Sample, named: Mapping[str, int], dated: bool) -> bool:
    """Whether a column of hours is part of a clock, and not the hours elapsed."""
    hour = named["hour"]
    whole = all(row[hour].isdecimal() for row in sample if row[hour])
    return whole and (named.get("minute") == hour + 1 or (dated and plain(layout.headers[hour]) != "hours"))


def packed_parts(sample: Sample, parts: Mapping[str, int], kinds: Sequence[Kind]) -> frozenset[str]:
    packed = {part for part in ("date", "clock") if part in parts and kinds[parts[part]] is Kind.NUMBER}
    if "clock" in packed and _is_hhmm(sample, parts["clock"]):
        packed ^= {"clock", "hhmm"}
    return frozenset(packed)


def _is_hhmm(sample: Sample, index: int) -> bool:
    """Seconds that count from the start would begin small."""
    cells = [row[index] for row in sample if row[index]]
    return (
        bool(cells)
        and len(cells[0]) > 2
        and all(len(cell) < 5 and unpacked_clock(cell + "00") and cell.isdecimal() for cell in cells)
    )


def packed_dates(layout: Layout, sample: Sample, kinds: list[Kind]) -> list[int]:
    """A spreadsheet's serial counts here only beside a clock: alone, it may have decimals further down."""
    return [
        index
        for index, kind in enumerate(kinds)
        if kind is Kind.NUMBER
        and says(DATE, layout.headers[index])
        and all(unpacked_date(row[index]) for row in sample if kind_of(row[index]) is Kind.NUMBER)
        and (re.fullmatch(r"\d{8,}", sample[0][index]) or _is_clock(layout, sample, kinds, index + 1))
    ]


def names_clock(layout: Layout, index: int) -> bool:
    if index >= layout.width or time_unit_of(layout, index) in SECONDS:
        return False
    return says(TIME, layout.headers[index]) and not says(TIME_OR_TEMPERATURE, layout.headers[index])


def _is_clock(layout: Layout, sample: Sample, kinds: list[Kind], index: int) -> bool:
    """Whether the column after a date is its clock, though it may look like none: 10.30.00, 103000, 0.4375."""
    if kinds[index : index + 1] == [Kind.STAMP]:
        return not stamps_in(sample, index)[0].date
    if not names_clock(layout, index):
        return False
    cells = [row[index] for row in sample if row[index]]
    if _is_hhmm(sample, index) or (cells and all(map(unpacked_clock, cells)) and max(map(len, cells)) > 4):
        return True
    stamp = read_stamp(f"{sample[0][index - 1]} {sample[0][index]}")
    return bool(stamp and stamp.fields)
