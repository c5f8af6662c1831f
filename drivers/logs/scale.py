"""Settling how the text of a time becomes seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import product

from drivers.errors import InputError
from drivers.logs.dates import DAY, Calendar
from drivers.logs.layout import Layout
from drivers.logs.numbers import Evidence
from drivers.logs.options import DATE_ORDERS, SECONDS, TIME_FORMS, LogOptions, seconds_in
from drivers.logs.packed import SERIALS
from drivers.logs.timing import Timing, time_unit_of
from drivers.logs.zones import fixed, offset_of, zone_in, zone_named

SERIAL_OF_1970 = 25569
_EPOCHS = (6.3e8, 2.9e9)  # 1990 to 2061
_ORIGINS = {1970: 0, 1904: -2082844800}  # the second is LabVIEW's


@dataclass(frozen=True)
class Scale:
    dated: bool
    numeric: bool = False
    factor: float = 1.0  # seconds in the unit of a number, or 1/60 for mm:ss
    origin: float = 0.0
    thousands: str = ""
    serial: bool = False
    date_order: str = "ymd"
    period: float | None = None  # after which a clock without dates begins again
    descending: bool = False
    zone: tzinfo | None = None  # of times that name none
    shown_in: tzinfo | None = None
    assumptions: tuple[str, ...] = ()


def numeric_scale(
    layout: Layout, timing: Timing, seen: Evidence, thousands: str, first: Sequence[str], options: LogOptions
) -> Scale:
    """`first` holds the column's leading cells."""
    name = layout.label(timing.main)
    unit = options.time_unit or time_unit_of(layout, timing.main) or seen.unit
    if unit not in (None, "serial") and not seconds_in(unit):
        raise InputError(f"the times in '{name}' are numbers, which cannot be in {unit}. Give --time-unit s, min or h.")
    factor = seconds_in(unit)
    if unit == "serial" or (unit in (None, "d") and _are_serials(name, seen, first, unit)):
        zone = _zone(layout, timing, options)
        notes = (f"The times in '{name}' are read as spreadsheet dates.", *_unplaced(zone))
        origin = -SERIAL_OF_1970 * DAY
        return Scale(True, True, DAY, origin, thousands, serial=True, zone=zone, shown_in=zone, assumptions=notes)
    for (year, origin), guess in product(_ORIGINS.items(), [unit] if unit else ["s", "ms", "us", "ns"]):
        size = factor or SECONDS[guess]
        if size <= 1 and _EPOCHS[0] < seen.high * size + origin < _EPOCHS[1]:
            if re.fullmatch(r"\d[.,]\d{1,6}[eE]\+?\d+", first[0]) and len(set(first)) < len(first) / 2:
                raise InputError(
                    f"a spreadsheet has rounded the times in '{name}' to {first[0]}. Use the original export."
                )
            note = f"The times in '{name}' are read as {guess} since {year}."
            zone = zone_named(options.timezone) if options.timezone else UTC
            return Scale(True, True, size, origin, thousands, shown_in=zone, assumptions=(note,))
    plain = unit or name == "time"  # the product's own name for seconds
    notes = () if plain else (f"The times in '{name}' are read as seconds; --time-unit says otherwise.",)
    return Scale(False, True, factor or 1.0, thousands=thousands, assumptions=notes)


def _are_serials(name: str, seen: Evidence, first: Sequence[str], unit: str | None) -> bool:
    if not SERIALS[0] < seen.low <= seen.high < SERIALS[1]:
        return False
    decimals = max((len(match[1].rstrip("0")) for cell in first if (match := re.search(r"[.,](\d+)", cell))), default=0)
    if unit or decimals > 4 or re.search("dat|serial|excel|дата", name, re.IGNORECASE):
        return True
    if decimals and seen.high - seen.low < len(set(first)) / 2:
        raise InputError(
            f"the times in '{name}', such as {first[0]}, may be spreadsheet dates or seconds. "
            "Add --time-unit serial or --time-unit s."
        )
    return False


def written_scale(layout: Layout, timing: Timing, calendar: Calendar, options: LogOptions) -> Scale:
    if not timing.dated:
        return _clock_scale(layout, timing, calendar, options)
    order, how = calendar.date_order(options.date_order or _stated_order(layout, timing, calendar))
    region = calendar.first.zone if calendar.first and "/" in (calendar.first.zone or "") else None
    zone = zone_named(region) if region else _zone(layout, timing, options)
    own = offset_of(calendar.first.zone) if calendar.first and calendar.first.zone else None
    shown_in = zone if own is None or options.timezone else fixed(own)
    notes = (*([how] if how else []), *_unplaced(shown_in))
    if options.timezone and zone != zone_named(options.timezone):
        notes += (f"The log's own zone, {zone}, is used rather than --timezone.",)
    return Scale(
        True, date_order=order, descending=calendar.descending, zone=zone, shown_in=shown_in, assumptions=notes
    )


def _stated_order(layout: Layout, timing: Timing, calendar: Calendar) -> str | None:
    """From a pattern such as dd/mm/yyyy above the dates, if they all fit it."""
    above = " ".join(row[index] for row in layout.above for index in timing.columns if index < len(row))
    match = re.search(r"(?<![a-zа-я])([dmyдмгtj])\1*[-./]([dmдмt])\2*[-./]([dyдгj])\3+", above.casefold())
    order = "".join(match.groups()).translate(str.maketrans("дмгtj", "dmydy")) if match else None
    return order if order in DATE_ORDERS and order not in calendar.misfits else None


def _clock_scale(layout: Layout, timing: Timing, calendar: Calendar, options: LogOptions) -> Scale:
    name = layout.label(timing.main)
    minutes, notes = False, []
    if calendar.short_clock:
        heading = f"{name} {layout.units[timing.main]}".casefold()
        said = re.search(r"(m)(?:m|in)?:s|(h)h?:m", heading)
        if options.time_unit in TIME_FORMS[1:]:
            minutes = options.time_unit == "mm:ss"
        elif said:
            minutes = bool(said[1])
        elif calendar.fractions or calendar.latest > DAY:
            minutes = True
        elif min(stamp.seconds for stamp in (calendar.first, *calendar.previous.values()) if stamp) < 3600:
            minutes = True
            notes.append(f"The times in '{name}' are read as mm:ss; --time-unit hh:mm says otherwise.")
        else:
            raise InputError(
                f"the times in '{name}' may be mm:ss or hh:mm. Add --time-unit mm:ss or --time-unit hh:mm."
            )
    if minutes:
        period = 3600.0 if 55 * 3600 < calendar.latest < 60 * 3600 else None
        return Scale(False, factor=1 / 60, period=period, descending=calendar.descending, assumptions=tuple(notes))
    notes.append(f"The times in '{name}' have no date: they count in seconds from the first 00:00:00.")
    origin = DAY * max(calendar.midnights.values(), default=0) if calendar.descending else 0
    if calendar.latest > DAY:
        return Scale(False, descending=calendar.descending)
    return Scale(False, origin=origin, period=DAY, descending=calendar.descending, assumptions=tuple(notes))


def _zone(layout: Layout, timing: Timing, options: LogOptions) -> tzinfo | None:
    """The header's, else the user's, else a title's: a title often gives the offset of the day of export."""
    for index in sorted(timing.columns):
        if zone := zone_in(f"{layout.headers[index]} {layout.units[index] or ''}".replace("utc", "UTC")):
            return zone
    if options.timezone:
        return zone_named(options.timezone)
    titles = (" ".join(row) for row in layout.above)
    zones = (zone_in(title) for title in titles if re.search("time ?zone|zeitzone|пояс", title, re.IGNORECASE))
    return next(filter(None, zones), None)


def _unplaced(zone: tzinfo | None) -> tuple[str, ...]:
    return () if zone else ("The times name no zone and are read as UTC; --timezone says otherwise.",)
