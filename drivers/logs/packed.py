"""Dates and clocks that are written as plain numbers, such as 20240325, 45376, 140000 or 0.5833."""

import re
from datetime import date, timedelta
from functools import lru_cache

from drivers.logs.stamps import is_date

SERIALS = (32874, 73051)  # a spreadsheet's days from 1990 to 2100


@lru_cache(maxsize=64)
def unpacked_date(cell: str) -> str | None:
    if match := re.fullmatch(r"(\d{5})(?:[.,]0*)?", cell):
        serial = int(match[1])
        return (date(1899, 12, 30) + timedelta(serial)).isoformat() if SERIALS[0] < serial < SERIALS[1] else None
    match = re.fullmatch(r"(199\d|20\d\d)(\d\d)(\d\d)([01]\d|2[0-3])?", cell)
    if match and is_date(day := "-".join(match.groups()[:3])):
        return f"{day} {match[4]}:00" if match[4] else day
    return None


def unpacked_clock(cell: str) -> str | None:
    if re.fullmatch(r"0(?:[.,]\d+)?", cell):
        digits = max(len(cell) - 2, 0)
        exact = float(cell.replace(",", ".")) * 86400
        # A fraction that was cut to a few decimals misses its second by as much as its last digit.
        minutes, seconds = divmod(round(exact, 0 if abs(exact - round(exact)) <= 86400 * 0.51 / 10**digits else 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    match = re.fullmatch(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)", cell.zfill(6)) if cell else None
    return ":".join(match.groups()) if match else None


def day_of_year(year: str, day: str) -> str:
    """The date, or text that is none."""
    if not re.fullmatch(r"(?:19|20)\d\d \d{1,3}", f"{year} {day}"):
        return "?"
    found = date(int(year), 1, 1) + timedelta(int(day) - 1)
    return found.isoformat() if found.year == int(year) else "?"
