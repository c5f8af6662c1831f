"""What a cell holds, and how that tells rows of readings from titles and headers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from functools import lru_cache

from drivers.logs.cells.numbers import BREAK_WORDS, EMPTY, read_number
from drivers.logs.cells.stamps import is_date, read_stamp

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?").fullmatch  # most cells; too short for a date
LOOKED_AT = 40  # cells of a row


class Cell(IntEnum):  # which is hashed far sooner than a plain Enum
    BLANK = auto()
    MISSING = auto()  # a word in place of a number
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()


Anchor = tuple[int, Cell]


def kind_of(cell: str) -> Cell:
    return Cell.NUMBER if _PLAIN_NUMBER(cell) else _kind_of(cell) if cell else Cell.BLANK


@lru_cache(maxsize=2048)
def _kind_of(cell: str) -> Cell:
    if (stamp := read_stamp(cell)) and (stamp.date is None or is_date(stamp.date)):
        return Cell.STAMP
    if read_number(cell):
        return Cell.NUMBER
    missing = cell.casefold() in EMPTY or (BREAK_WORDS.fullmatch(cell) and cell[0] != "#")
    return Cell.MISSING if missing else Cell.TEXT


def column_kind(rows: Iterable[Sequence[str]], index: int) -> Cell:
    cells = [row[index] for row in rows]
    if cells and all(map(_PLAIN_NUMBER, set(cells))):
        return Cell.NUMBER
    counts = Counter(map(kind_of, cells))
    return max((Cell.BLANK, Cell.NUMBER, Cell.STAMP, Cell.TEXT), key=lambda k: counts[k] if k is not Cell.BLANK else 0)


def anchor_of(cells: Sequence[str]) -> Anchor | None:
    """Where a row of readings has its clock or, failing that, its first number. Other rows have no anchor."""
    kinds = [kind_of(cell) for cell in cells[:LOOKED_AT]]
    if Cell.STAMP in kinds and (Cell.NUMBER in kinds or Cell.MISSING in kinds):
        index = kinds.index(Cell.STAMP)
        return index + (kinds[index + 1 : index + 2] == [Cell.STAMP] and ":" not in cells[index]), Cell.STAMP
    if Cell.NUMBER in kinds and (kinds.count(Cell.NUMBER) > 1 or len(list(filter(None, cells[LOOKED_AT:])))):
        return kinds.index(Cell.NUMBER), Cell.NUMBER
    return None


def length_of(cells: Sequence[str]) -> int:
    """Without the empty cells at its end."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)
