"""Finding a signal's column in a log, and the way from its unit to the product's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from drivers.errors import InputError, suggest
from drivers.logs.log import Column, Log
from drivers.logs.names import composed, matches, split_unit
from drivers.units import UNITS, Unit, unit_named


@dataclass(frozen=True)
class Wanted:
    column: str | int  # a header, a position from 1, or FILE:COLUMN
    base: str | None = None  # the product's unit for the signal
    unit: str | None = None  # what the plant file says that the log holds
    invalid: tuple[float, ...] = ()
    required: bool = True
    mapped: bool = False  # `column` is from --map, not from the plant file
    expected: bool = True  # if it is absent, a similar column is pointed out
    delay_s: float = 0.0  # of a lab result, which the reader takes to be that much older than its row
    sampled: bool = False  # a lab result: a run gives each once, however long its column repeats it


@dataclass(frozen=True)
class Tap:
    """One signal, read from one column."""

    signal: str
    column: str
    unit: Unit
    invalid: tuple[float, ...]
    delay_s: float = 0.0  # by which its readings come later than the log has them
    sampled: bool = False

    def convert(self, value: float) -> float:
        return math.nan if value in self.invalid else self.unit.to_base(value)


def tap(log: Log, signal: str, wanted: Wanted) -> Tap | None:
    if _is_own(log, signal, wanted):  # the plant file's column, unit and codes are the logger's
        wanted = Wanted(
            wanted.column if wanted.mapped else signal, wanted.base, delay_s=wanted.delay_s, sampled=wanted.sampled
        )
    column = _column(log, signal, wanted.column)
    if column is None:
        return None
    unit = _unit(f"{log.name}: column '{column.name}'", column, signal, wanted)
    if unit.wet_basis and (extent := log.summary.extents.get(column.name)):
        in_percent = unit.scale == 1 and extent.high > 1 and extent.high not in wanted.invalid
        if in_percent:
            raise InputError(
                f"{log.name}: column '{column.name}' is a wet-basis fraction, but it reaches {extent.high:g}. "
                f"If it is in percent, add --unit '{column.name}=%wb'."
            )
    # drytwin stores a lab result at the time of its sample, where a logger has it at the time that it arrived.
    return Tap(signal, column.name, unit, wanted.invalid, wanted.delay_s if column.own else 0.0, wanted.sampled)


def _is_own(log: Log, signal: str, wanted: Wanted) -> bool:
    """A record, or a result of `simulate` or `replay` that has the signal, unless another of its columns is named."""
    names = {column.name for column in log.columns}
    is_result = {signal, "core_temperature_sd"} <= names and wanted.column not in names - {signal}
    return is_result or any(column.own for column in log.columns)


def missing(logs: Sequence[Log], signal: str, wanted: Wanted) -> InputError:
    place = ", ".join(dict.fromkeys(log.name for log in logs))
    name = str(wanted.column)
    texts = [text for log in logs for text in log.summary.text_columns]
    if matches(name, texts):
        return InputError(f"{place}: column '{name}', for {signal}, holds no numbers.")
    if isinstance(wanted.column, int):
        held = [f"{column.position} ({column.name})" for log in logs for column in log.columns if column.position]
        hint = f"Readings are in {', '.join(held[:20])}." if held else "This log's tags go by name."
        return InputError(f"{place}: no readings in column {name}, for {signal}. {hint}")
    hint = near_miss(logs, name) or suggest(name, (column.name for log in logs for column in log.columns))
    return InputError(f"{place}: no column '{name}', for {signal}. {hint} Name it with --map {signal}=COLUMN.")


def near_miss(logs: Sequence[Log], name: str, taken: Sequence[str] = ()) -> str | None:
    stems = {split_unit(c.name)[0]: c.name for log in logs for c in log.columns if c.name not in taken}
    hint = suggest(name, stems)
    return next((f"Did you mean '{whole}'?" for stem, whole in stems.items() if f"mean '{stem}'?" in hint), None)


def _column(log: Log, signal: str, wanted: str | int) -> Column | None:
    if isinstance(wanted, int):
        return next((column for column in log.columns if column.position == wanted), None)
    found = [log.columns[index] for index in matches(wanted, [column.name for column in log.columns])]
    if len(found) > 1:
        choices = " or ".join(f"'{column.name}'" for column in found)
        raise InputError(f"{log.name}: '{wanted}' could be {choices}. Choose with --map {signal}=COLUMN.")
    if found:
        return found[0]
    if wanted.isdecimal():
        return _column(log, signal, int(wanted))
    for colon in (index for index, letter in enumerate(wanted) if letter == ":"):
        if _is_called(log, wanted[:colon]):
            return _column(log, signal, wanted[colon + 1 :].strip())
    return None


def _is_called(log: Log, name: str) -> bool:
    """By the end of its path, with or without the suffix. Windows paths take both slashes and ignore case."""
    path, given = (PureWindowsPath(composed(text).casefold()) for text in (log.name, name.strip()))
    count = len(given.parts)
    return count > 0 and given.parts in (path.parts[-count:], (*path.parts[:-1], path.stem)[-count:])


def _unit(place: str, column: Column, signal: str, wanted: Wanted) -> Unit:
    header, stated = column.unit, wanted.unit
    base = wanted.base or (unit_named(stated).base if stated else None)
    if base is None:
        return Unit("")
    if header is None and base == "degC":
        header = column.temperature_unit
    if stated and header in UNITS and header != stated and not _leaves_open(header, stated):
        raise InputError(
            f"{place} is in {header}, but the plant file says {stated} for {signal}. "
            f"Give it `log_unit: '{header}'` there or, if the log is wrong, add --unit '{column.name}={stated}'."
        )
    name = stated or header
    if name is None:
        return Unit(base)
    if (name, base) == ("%", "kg/kg"):
        raise InputError(
            f"{place} is in %, which may be wet or dry basis. Add --unit '{column.name}=%wb' (or %db), "
            f"or give {signal} `log_unit: '%wb'` in the plant file."
        )
    if scale := {("%", "fraction"): 0.01, ("fraction", "%"): 100.0}.get((name, base)):
        return Unit(base, scale)
    if name not in UNITS or UNITS[name].base != base:
        choices = ", ".join(key for key, unit in UNITS.items() if unit.base == base) or base
        raise InputError(
            f"{place} is in {name}, but {signal} needs one of {choices}. "
            f"Choose another column or, if the unit is wrong, add --unit '{column.name}=UNIT'."
        )
    return UNITS[name]


def _leaves_open(header: str, stated: str) -> bool:
    """Percent and kg/kg do not say of what."""
    return (header, stated) in {("%", "%wb"), ("%", "%db"), ("kg/kg", "wb"), ("fraction", "wb"), ("fraction", "kg/kg")}
