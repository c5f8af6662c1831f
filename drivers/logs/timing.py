"""Which columns hold the time, and in what form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from drivers.errors import InputError, suggest
from drivers.logs.kinds import Kind, column_kind
from drivers.logs.layout import Layout
from drivers.logs.names import matches, plain, split_unit
from drivers.logs.numbers import read_number
from drivers.logs.options import SECONDS
from drivers.logs.stamps import Stamp, read_stamp
from drivers.logs.words import BOUNDS, COUNTER, PARTS, TIME, mentions_time, says
from drivers.units import spelled

Sample = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Timing:
    main: int
    numeric: bool = False
    dated: bool = False  # of text; whether a number is a date depends on its size
    parts: Mapping[str, int] = field(default_factory=dict)  # when split: `date`, `clock` and the keys of PARTS
    blocks: tuple[int, ...] = ()  # when each trend has a time column of its own

    @property
    def columns(self) -> set[int]:
        return {self.main, *self.parts.values(), *self.blocks}

    def joined(self, cells: Sequence[str], last_date: str) -> tuple[str, str]:
        """The parts as one text, and their date, which a log may write only when it changes."""
        part = {name: cells[index] for name, index in self.parts.items()}
        date = part.get("date", "")
        if "year" in part:
            date = f"{part['year'] if len(part['year']) != 2 else '20' + part['year']}-{part['month']}-{part['day']}"
        elif ":" in date and (stamp := read_stamp(date)):
            date = stamp.date or date
        clock = part.get("clock", "")
        if "hour" in part:
            clock = f"{part['hour']}:{part.get('minute', '0')}:{part.get('second', '0')}"
        if not clock and "clock" in part:
            return "", last_date
        if part.get("milli"):
            clock += "." + part["milli"].zfill(3)
        date = date or last_date
        return " ".join(filter(None, (date, clock, part.get("half"), part.get("zone")))), date


def column_at(layout: Layout, name: str, option: str) -> int:
    found = matches(name, layout.headers)
    if not found and name.isdecimal() and 1 <= int(name) <= layout.width:
        return int(name) - 1
    if len(found) > 1:
        raise InputError(
            f"'{name}' of {option} fits columns {', '.join(str(i + 1) for i in found)}. Give its position."
        )
    if not found:
        raise InputError(f"there is no column '{name}' for {option}. {suggest(name, filter(None, layout.headers))}")
    return found[0]


def find_timing(layout: Layout, sample: Sample, given: str | None) -> Timing:
    kinds = [column_kind(sample, index) for index in range(layout.width)]
    if given:
        names = [given] if matches(given, layout.headers) else given.split("+")
        chosen = [column_at(layout, name.strip(), "--time-column") for name in names]
        if len(chosen) > 1:
            return Timing(chosen[1], dated=True, parts={"date": chosen[0], "clock": chosen[1]})
        if kinds[chosen[0]] is Kind.NUMBER:
            return Timing(chosen[0], numeric=True)
        if stamps := _stamps(sample, chosen[0]):
            return Timing(chosen[0], dated=stamps[0].date is not None)
        raise InputError(f"column '{layout.label(chosen[0])}' holds no times: it begins with '{sample[0][chosen[0]]}'.")
    written = _written(layout, sample, kinds)
    counted = _counted(layout, sample, kinds)
    if written and not (counted and _constant(sample, written) and not _constant(sample, counted)):
        return written
    if counted:
        return counted
    raise InputError(
        f"this is not a time series: no column holds times (the first is '{layout.label(0)}'). If one does, name it "
        "with --time-column; for a sample counter, add its period, such as --time-unit 10s."
    )


def time_unit_of(layout: Layout, index: int) -> str | None:
    """From `time_h`, `Time (min)`, a row of units, or a column that is just called `seconds`."""
    words = re.findall(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+", layout.headers[index])
    last = words[-1].lower() if words else ""
    unit = {"ns": "ns", "us": "us", "µs": "us", "μs": "us"}.get(last) or spelled(last)
    return layout.units[index] or (unit if unit in SECONDS else None)


def _stamps(sample: Sample, index: int) -> list[Stamp]:
    return [stamp for row in sample if (stamp := read_stamp(row[index]))]


def _constant(sample: Sample, timing: Timing) -> bool:
    return len({tuple(row[index] for index in timing.columns) for row in sample}) == 1


def _written(layout: Layout, sample: Sample, kinds: Sequence[Kind]) -> Timing | None:
    stamps = {index: _stamps(sample, index) for index, kind in enumerate(kinds) if kind is Kind.STAMP}
    order = sorted(stamps, key=lambda i: (says(BOUNDS, layout.headers[i]), 2 * len(stamps[i]) < len(sample), i))
    dates = [i for i in order if stamps[i][0].date and not any(stamp.seconds for stamp in stamps[i])]
    full = [i for i in order if stamps[i][0].date and i not in dates]
    clocks = [i for i in order if not stamps[i][0].date]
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
            return Timing(main, dated=True, blocks=_blocks(layout, sorted(full)))
        return Timing(main, dated=True, parts={"clock": main, "milli": main + 1})
    if dates:
        parts["date"] = dates[0]
        after = dates[0] + 1
        if after < layout.width and (after in clocks or _completes(layout, sample, dates[0])):
            clocks = [after]
    elif {"year", "month", "day"} <= named.keys():
        parts |= {part: named[part] for part in ("year", "month", "day")}
    dated = bool(parts)
    if clocks:
        parts["clock"] = clocks[0]
    elif "hour" in named and (dated or "minute" in named):
        for part in ("hour", "minute", "second"):
            if named.get(part, -1) == named["hour"] + len(parts.keys() & {"hour", "minute"}):
                parts[part] = named[part]
    if not parts:
        return None
    main = parts.get("clock", min(parts.values()))
    for index in range(max(parts.values()) + 1, min(max(parts.values()) + 3, layout.width)):
        if all(row[index].upper() in ("AM", "PM") for row in sample):
            parts["half"] = index
        parts |= {part: index for part in ("milli", "zone") if named.get(part) == index}
    if len(parts) == 1:
        return Timing(main, dated=dated, blocks=_blocks(layout, sorted(clocks)))
    return Timing(main, dated=dated, parts=parts)


def _completes(layout: Layout, sample: Sample, date: int) -> bool:
    """Whether the next column is a clock that only its date shows to be one, such as 10.30.00."""
    stamp = read_stamp(f"{sample[0][date]} {sample[0][date + 1]}")
    return says(TIME, layout.headers[date + 1]) and not layout.units[date + 1] and bool(stamp and stamp.fields)


def _blocks(layout: Layout, times: Sequence[int]) -> tuple[int, ...]:
    strides = {after - before for before, after in pairwise([*times, layout.width])}
    regular = len(times) > 1 and len(strides) == 1 and strides != {1}
    return tuple(times) if regular and all(mentions_time(layout.headers[index]) for index in times) else ()


def _counted(layout: Layout, sample: Sample, kinds: Sequence[Kind]) -> Timing | None:
    numeric = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]
    first = next((index for index in numeric if not says(COUNTER, layout.headers[index])), None)
    named = [index for index in numeric if _names_time(layout, index, index == 0 and _keeps_direction(sample, 0))]
    if named:
        return Timing(named[0], numeric=True, blocks=_blocks(layout, named))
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
    if plain(split_unit(header)[0]) in ("t", "ts"):  # also a temperature
        return unit in SECONDS or (unit is None and (leading or header in ("t", "ts")))
    return says(TIME, header) or (unit in SECONDS and says(TIME, re.sub(r"[\W_]+[^\W_]+\W*$", "", header)))


def _recurs(sample: Sample, index: int) -> bool:
    return len({row[index] for row in sample}) <= len(sample) / 2


def _keeps_direction(sample: Sample, index: int) -> bool:
    values = [number[0] for row in sample if (number := read_number(row[index]))]
    rises, falls = (sum(sign * (b - a) > 0 for a, b in pairwise(values)) for sign in (1, -1))
    return len(values) == 1 or max(rises, falls) > 3 * min(rises, falls)
