"""A sheet of an .xlsx workbook as numbered rows of cells."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.logs.cells import MAX_CELL, Cells, within_limit

MAX_TEXT_BYTES = 100_000_000  # a workbook's strings and styles are held in memory; its rows are not
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, IndexError, SyntaxError, EOFError, OSError)


@dataclass(frozen=True)
class SheetGrid:
    path: Path
    sheet: str
    delimiter: str = ""

    def rows(self) -> Iterator[Cells]:
        with _opened(self.path) as book:
            sheet = book[self.sheet]
            sheet.reset_dimensions()  # many writers state a wrong size
            for number, row in enumerate(sheet.iter_rows(), 1):
                cells = [_text(cell) for cell in row]
                if any(cells):
                    yield number, within_limit(number, cells)


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return [sheet.title for sheet in book.worksheets]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import, and most logs are text

    with path.open("rb") as file:
        try:
            held = [part for part in zipfile.ZipFile(file).infolist() if "/worksheets/" not in part.filename]
            if sum(part.file_size for part in held if part.filename.endswith(".xml")) > MAX_TEXT_BYTES:
                raise InputError(f"the workbook's text is over the limit of {MAX_TEXT_BYTES:,} bytes. Save it as CSV.")
            with warnings.catch_warnings(action="ignore"):  # about styles and drawings
                book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            yield book
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                "this is a damaged workbook or another kind of archive. Save it as .xlsx or CSV."
            ) from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        if value.year < 1905:  # a duration of a day or more, formatted as a time
            return _duration(value - datetime(1899, 12, 31))
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, timedelta):
        return _duration(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        percent = cell.number_format.endswith("%") and not cell.number_format.endswith("\\%")
        text = f"{value * 100:.15g}" if percent else repr(value)
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return text + ("0" if text[-4:-3] == "." and "e" not in text else "") + ("%" if percent else "")
    return " ".join(str(value).split())[:MAX_CELL]


def _duration(value: timedelta) -> str:
    minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
    return f"{'-' if value < timedelta() else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
