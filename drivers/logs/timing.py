"""The columns that hold a table's time, and its form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from drivers.errors import InputError, suggest
from drivers.logs.layout import Layout
from drivers.logs.names import matches
from drivers.logs.options import SECONDS
from drivers.logs.packed import day_of_year, unpacked_clock, unpacked_date
from drivers.logs.stamps import Stamp, read_stamp
from drivers.logs.words import BOUNDS, mentions_time, says
from drivers.units import spelled

Sample = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Timing:
    main: int
    numeric: bool = False
    dated: bool = False  # of text; whether a number is a date depends on its size
    parts: Mapping[str, int] = field(default_factory=dict)  # when split: `date`, `clock`, `fraction`, and keys of PARTS
    packed: frozenset[str] = frozenset()  # which are plain numbers: `date`, and `clock` or `hhmm`
    blocks: tuple[int, ...] = ()  # when each trend has a time column of its own

    @property
    def columns(self) -> set[int]:
        return {self.main, *self.parts.values(), *self.blocks}

    def joined(self, cells: Sequence[str], last_date: str) -> tuple[str, str]:
        """The parts as one text, and their date, which a log may write only when it changes."""
        part = {name: cells[index] for name, index in self.parts.items()}
        date = part.get("date", "")
        if "yday" in part:
            date = day_of_year(part["year"], part["yday"])
        elif "year" in part:
            date = f"{part['year'] if len(part['year']) != 2 else '20' + part['year']}-{part['month']}-{part['day']}"
        elif ":" in date and (stamp := read_stamp(date)):
            date = stamp.date or date
        elif "date" in self.packed:
            date = unpacked_date(date) or date
        clock = part.get("clock", "")
        if "clock" in self.packed:
            clock = unpacked_clock(clock) or clock
        elif "hhmm" in self.packed and clock:
            clock = unpacked_clock(clock + "00") or clock
        if "hour" in part:
            clock = f"{part['hour']}:{part.get('minute', '0')}:{part.get('second', '0')}"
        if not clock and "clock" in part:
            return "", last_date
        if fraction := (part["milli"].zfill(3) if part.get("milli") else part.get("fraction", "")[2:]):
            clock = re.sub(r"(:\d\d:\d\d)(?:[.,]\d+)?", rf"\1.{fraction}", clock) if fraction.isdecimal() else ""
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


def time_unit_of(layout: Layout, index: int) -> str | None:
    """From `time_h`, `Time (min)`, a row of units, or a column that is just called `seconds`."""
    words = re.findall(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+", layout.headers[index])
    last = words[-1].lower() if words else ""
    unit = {"ns": "ns", "us": "us", "µs": "us", "μs": "us"}.get(last) or spelled(last)
    return layout.units[index] or (unit if unit in SECONDS else None)


def stamps_in(sample: Sample, index: int) -> list[Stamp]:
    return [stamp for row in sample if (stamp := read_stamp(row[index]))]


def blocks_of(layout: Layout, times: Sequence[int]) -> tuple[int, ...]:
    strides = {after - before for before, after in pairwise([*times, layout.width])}
    regular = len(times) > 1 and len(strides) == 1 and strides != {1}
    headers = layout.headers
    alike = regular and (all(mentions_time(headers[i]) for i in times) or len({headers[i + 1] for i in times}) == 1)
    return tuple(times) if alike and not any(says(BOUNDS, headers[i]) for i in times) else ()
