"""Where a table's titles, names, units and readings are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers.errors import InputError
from drivers.logs.cells.kinds import Anchor, Cell, anchor_of, column_kind, kind_of, length_of
from drivers.logs.cells.names import COUNTER, UNIT, lettered, mentions_time, says, split_unit, unit_in, with_basis
from drivers.logs.cells.numbers import read_number
from drivers.logs.formats.text import Cells

HEAD_ROWS = 500  # the readings must begin within these
_HEADER_ROWS = 12


class NoTimeColumn(InputError):
    """No column holds the time. The titles may still imply it."""


@dataclass(frozen=True)
class TableLayout:
    headers: tuple[str, ...]  # "" for a column without one
    units: tuple[str | None, ...]
    name_row: tuple[str, ...]  # as written; empty if there is none
    unit_row: tuple[str, ...]
    above: tuple[tuple[str, ...], ...]  # the titles and header rows
    body_line: int
    torn: bool  # whether the comma between columns also parts the last one from its decimals

    @property
    def width(self) -> int:
        return len(self.headers)

    def label(self, index: int) -> str:
        return self.headers[index] or f"column {index + 1}"

    def with_columns(self, headers: Sequence[str]) -> "TableLayout":
        """With the columns that later tables in the same file add."""
        return replace(
            self,
            headers=(*self.headers, *headers),
            units=(*self.units, *(split_unit(header)[1] for header in headers)),
            name_row=(*self.name_row, *headers),
        )


def find_layout(head: Sequence[Cells], delimiter: str, decimal: str | None) -> tuple[TableLayout, list[list[str]]]:
    """The layout, and the first rows of readings, all of its width."""
    rows = [cells for _, cells in head]
    anchor, start = _first_reading(rows)
    sample = [cells for cells in rows[start:] if _fits(cells, anchor)]
    usual = sorted(map(length_of, sample))[len(sample) // 2]
    even = padded(sample, usual)
    readings = [i for i in range(usual) if i != anchor[0] and column_kind(even, i) is not Cell.STAMP]
    block = range(max(start - _HEADER_ROWS, 0), start)
    unit_at = next((i for i in reversed(block) if _is_unit_row(rows[i], rows[:i], rows[i + 1], anchor)), None)
    timed_at, name_at = _name_rows(rows, [i for i in block if i != unit_at], readings or [anchor[0]], anchor)
    if name_at is None and unit_at is not None:
        name_at, unit_at = unit_at, None
    torn = False
    if name_at is None:
        while start and _fits(rows[start - 1], anchor):
            start -= 1
        width = max(map(length_of, sample))
    else:
        if length_of(rows[name_at]) == usual + 1 and rows[name_at][0].endswith(":"):  # `Fields: time mass`
            rows[name_at] = rows[name_at][1:]
        if _lacks_first_name(rows[name_at], sample, usual):
            rows[name_at] = ["", *rows[name_at]]
        torn = delimiter == "," and decimal != "." and _is_torn(head[start][0], rows[name_at], sample, decimal)
        width = len(rows[name_at]) if torn else max(length_of(rows[name_at]), usual)
    if name_at is not None and unit_at is not None and _lacks_first_unit(rows[name_at], rows[unit_at], delimiter):
        rows[unit_at] = ["", *rows[unit_at]]
    name_row, timed_row, unit_row = padded([[] if i is None else rows[i] for i in (name_at, timed_at, unit_at)], width)
    headers = [timed_row[i] or name if i not in readings and i < usual else name for i, name in enumerate(name_row)]
    if name_at and len(set(filter(None, headers))) < len(list(filter(None, headers))):
        headers = _qualified(headers, padded([rows[name_at - 1]], width)[0])
    if unit_at is None:  # in a preamble of keys and values, the units may stand far above the names
        keyed = (row for row in rows[:start] if says(UNIT, row[0]) and usual <= length_of(row) <= width)
        unit_row = padded([next((row for row in keyed if usual > 2), [])], width)[0]
    last = start - 1 if name_at is None else max(i for i in (name_at, timed_at, unit_at) if i is not None)
    layout = TableLayout(
        headers=tuple(headers),
        units=tuple(_units(headers, unit_row)),
        name_row=() if name_at is None else tuple(name_row),
        unit_row=() if unit_at is None else tuple(unit_row),
        above=tuple(tuple(row[: length_of(row)]) for row in rows[: last + 1]),
        body_line=head[last + 1][0],
        torn=torn,
    )
    return layout, padded(sample, width)


def padded(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[*row[:width], *[""] * (width - len(row))] for row in rows]


def _fits(cells: Sequence[str], anchor: Anchor) -> bool:
    return anchor[0] < len(cells) and kind_of(cells[anchor[0]]) is anchor[1]


def _first_reading(rows: Sequence[list[str]]) -> tuple[Anchor, int]:
    anchors = [anchor_of(cells) for cells in rows]
    if rows and len(rows[0]) > 2 and rows[0] == [str(index) for index in range(len(rows[0]))]:
        anchors[0] = None  # columns that are merely numbered
    weights: Counter[Anchor] = Counter()
    for cells, anchor in zip(rows, anchors, strict=True):
        if anchor:
            labelled = kind_of(cells[0]) is Cell.TEXT  # as the lines of a title block are
            weights[anchor] += (4 if anchor[1] is Cell.STAMP else 1) * (1 if labelled else 5)
    if not weights:
        raise NoTimeColumn(
            f"there is no row with a time and a reading in the first {HEAD_ROWS} rows; the last of them begins "
            f"{rows[-1][0][:40]!r}. Check the form of the times, --separator and --encoding."
            if rows
            else "there are no rows."
        )
    anchor = weights.most_common(1)[0][0]
    start = anchors.index(anchor)
    # Of trials side by side, a later one may go on alone for most of the rows.
    while start and (before := anchors[start - 1]) and before[1] is anchor[1] and before[0] < anchor[0]:
        if not _fits(rows[start - 1], anchor):
            break
        start -= 1
    anchor = anchors[start] or anchor
    # A title block may have lines that look like readings; the header after them shows that they are not.
    headed = [index for index, cells in enumerate(rows) if not anchors[index] and _is_timed_header(cells, anchor)]
    if headed and headed[0] > start and anchors[headed[0] :].count(anchor) > anchors[: headed[0]].count(anchor):
        start = anchors.index(anchor, headed[0])
    return anchor, start


def _is_timed_header(cells: Sequence[str], anchor: Anchor) -> bool:
    if _fits(cells, anchor) or len(list(filter(None, cells))) < 2:
        return False
    near = cells[max(anchor[0] - 1, 0) : anchor[0] + 3] if anchor[1] is Cell.STAMP else cells
    return any(map(mentions_time, near)) and Cell.STAMP not in map(kind_of, cells)


def _is_unit_row(cells: Sequence[str], before: Sequence[list[str]], after: Sequence[str], anchor: Anchor) -> bool:
    rest = [cell for cell in cells[1:] if cell and not mentions_time(cell)]
    if Cell.NUMBER in map(kind_of, rest) or Cell.STAMP in map(kind_of, rest):
        return False
    near = (
        [*before[-4:], after]
        if _is_timed_header(after, anchor) and length_of(after) == length_of(cells)
        else before[-4:]
    )
    if not any(length_of(row) >= length_of(cells) and len(list(filter(None, row))) > 1 for row in near):
        return False
    if _is_timed_header(cells, anchor) and not any(_is_timed_header(row, anchor) for row in before[-4:]):
        return False
    units = [cell for cell in rest if unit_in(cell) or cell[0] + cell[-1] in ("[]", "()")]
    labelled = says(UNIT, cells[0]) and len(rest) > 1
    return (bool(units) and (labelled or 3 * len(units) >= len(rest))) or (not rest and bool(unit_in(cells[0])))


def _name_rows(
    rows: Sequence[list[str]], block: Sequence[int], readings: Sequence[int], anchor: Anchor
) -> tuple[int | None, int | None]:
    """The row that names the time, and the one that names the readings: in a stacked header they may differ."""

    def names(at: int) -> list[str]:
        cells = rows[at]
        return [cells[i] for i in readings if i < len(cells) and kind_of(cells[i]) in (Cell.TEXT, Cell.MISSING)]

    def score(at: int) -> tuple[int, bool, int]:
        """Single letters are rather a row of types."""
        return len(set(names(at))), any(len(name) > 1 for name in names(at)), at

    # Of two rows that name the time, a narrower one is a title such as `Time base, 10 s`.
    timed = [at for at in block if _is_timed_header(rows[at], anchor)]
    timed_at = max(timed, key=lambda at: (min(length_of(rows[at]), max(readings) + 1), *score(at)), default=None)
    if timed_at is not None and 2 * len(names(timed_at)) > len(readings):
        return timed_at, timed_at
    full = [at for at in block if 2 * len(names(at)) > len(readings) and not _fits(rows[at], anchor)]
    if timed_at is not None:
        full = [at for at in full if at > timed_at or length_of(rows[at]) > max(readings) > 1]
    elif not full and block and rows[block[-1]][1:] == [str(i) for i in range(1, len(rows[block[-1]]))] != []:
        return None, block[-1]
    return timed_at, max(full, key=score, default=timed_at)


def _qualified(headers: list[str], upper: Sequence[str]) -> list[str]:
    """Twin names take the heading above them, which a spreadsheet merges over several columns."""
    heading, joined = "", []
    for name, above in zip(headers, upper, strict=True):
        heading = above or heading
        joined.append(f"{heading} {name}".strip() if name and headers.count(name) > 1 else name)
    return joined if len(set(filter(None, joined))) == len(list(filter(None, joined))) else headers


def _units(headers: Sequence[str], unit_row: Sequence[str]) -> list[str | None]:
    letters = lettered(headers)
    units = []
    for header, cell in zip(headers, unit_row, strict=True):
        stem, unit = (header, None) if header in letters else split_unit(header)
        written = cell.strip("()[] ")
        if written and written not in ("-", "1") and not says(UNIT, written):
            unit = with_basis(stem, unit_in(written) or written)[1]
        elif len(header) > 1:
            unit = unit or (unit_in(header) if not header.isalpha() or len(header) > 3 else None)
        units.append(unit)
    return units


def _lacks_first_name(names: Sequence[str], sample: Sequence[Sequence[str]], usual: int) -> bool:
    """Whether rows begin with their own number, for which the header has no cell, and go on with the time."""
    numbered = len(sample) > 2 and all(row[0] == str(number) for number, row in enumerate(sample, 1))
    if usual != len(names) + 1 or not numbered or not mentions_time(names[0]):
        return False
    times = [number[0] for row in sample if (number := read_number(row[1]))]
    return kind_of(sample[0][1]) is Cell.STAMP or (len(times) == len(sample) and times == sorted(set(times)))


def _lacks_first_unit(names: Sequence[str], units: Sequence[str], delimiter: str) -> bool:
    """Spaces cannot show that the cell under a leading counter is empty."""
    return delimiter.startswith(" ") and len(units) == len(names) - 1 and says(COUNTER, names[0])


def _is_torn(line: int, names: Sequence[str], sample: Sequence[Sequence[str]], decimal: str | None) -> bool:
    """Commas that mark both columns and decimals can be read only where the last column is the one number."""
    numbers = []
    for row in sample:
        own = [index for index, cell in enumerate(row) if kind_of(cell) is Cell.NUMBER]
        if not all(re.fullmatch(r"[-+]?\d+", row[index]) for index in own):
            return False
        numbers += own
    readable = min(numbers, default=0) == len(names) - 1
    if readable and decimal:
        return True
    if numbers.count(len(names)) > len(sample) / (4 if readable else 2):
        remedy = "If so, add --decimal ','" if readable else "If so, export with another separator"
        raise InputError(
            f"rows from line {line} on have more cells than the header's {len(names)}, as when commas mark both "
            f"columns and decimals. {remedy}; if not, add --decimal '.'."
        )
    return False
