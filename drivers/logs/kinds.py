"""Telling rows of readings from titles and headers, and the separator that makes them so."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache

from drivers.errors import InputError
from drivers.logs.cells import ALIGNED, split
from drivers.logs.numbers import BREAK_WORDS, EMPTY, read_number
from drivers.logs.stamps import is_date, read_stamp

_LOOKED_AT = 40  # cells of a row
_TORN = re.compile(r"\d+(?:[;\t|]+-?\d+| +-?\d\d?)")  # the halves of two numbers, split at their decimal commas


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()  # a word in place of a number
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()


Anchor = tuple[int, Kind]


@lru_cache(maxsize=2048)
def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.BLANK
    if (stamp := read_stamp(cell)) and (stamp.date is None or is_date(stamp.date)):
        return Kind.STAMP
    if read_number(cell):
        return Kind.NUMBER
    missing = cell.casefold() in EMPTY or (BREAK_WORDS.fullmatch(cell) and cell[0] != "#")
    return Kind.MISSING if missing else Kind.TEXT


def column_kind(rows: Iterable[Sequence[str]], index: int) -> Kind:
    counts = Counter(map(kind_of, [row[index] for row in rows]))
    return max((Kind.BLANK, Kind.NUMBER, Kind.STAMP, Kind.TEXT), key=lambda k: counts[k] if k is not Kind.BLANK else 0)


def anchor_of(cells: Sequence[str]) -> Anchor | None:
    """Where a row of readings has its clock or, failing that, its first number. Other rows have no anchor."""
    kinds = [kind_of(cell) for cell in cells[:_LOOKED_AT]]
    if Kind.STAMP in kinds and (Kind.NUMBER in kinds or Kind.MISSING in kinds):
        index = kinds.index(Kind.STAMP)
        return index + (kinds[index + 1 : index + 2] == [Kind.STAMP] and ":" not in cells[index]), Kind.STAMP
    if Kind.NUMBER in kinds and (kinds.count(Kind.NUMBER) > 1 or len(list(filter(None, cells[_LOOKED_AT:])))):
        return kinds.index(Kind.NUMBER), Kind.NUMBER
    return None


def delimiter_of(lines: Sequence[tuple[int, str]]) -> str:
    """The separator that leaves the most rows of clean numbers and times."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0][1], re.IGNORECASE)):
        return declared[1]
    scores, refusal = {}, None
    # Spaces in an unreadable date must not pass for the separator of a file that plainly has another.
    punctuated = sum(";" in line for _, line in lines) > len(lines) / 2 or (
        all("," in line for _, line in lines) and not any(line[:1].isdecimal() for _, line in lines[:1])
    )
    for delimiter in "\t;|," if punctuated else "\t;|, ":
        if any(delimiter in line for _, line in lines):
            try:
                scores[delimiter] = sum(_cleanness(cells) for _, cells in split(lines, delimiter))
            except InputError as error:
                refusal = refusal or error
    if refusal and not any(scores.values()):
        raise refusal
    # Commas and spaces also occur within cells, so they must do clearly better.
    handicap = {",": 0.6, " ": 0.35}
    best = max(scores, key=lambda delimiter: scores[delimiter] * handicap.get(delimiter, 1), default=",")
    return max((" ", ALIGNED), key=lambda spaces: _evenness(lines, spaces)) if best == " " else best


def _evenness(lines: Sequence[tuple[int, str]], delimiter: str) -> int:
    """How many lines have the commonest number of cells."""
    return max(Counter(len(cells) for _, cells in split(lines, delimiter) if len(cells) > 1).values(), default=0)


def _cleanness(cells: Sequence[str]) -> float:
    if not anchor_of(cells) or any(_TORN.fullmatch(cell) for cell in cells[:_LOOKED_AT]):
        return 0
    kinds = [kind_of(cell) for cell in cells[:_LOOKED_AT] if cell]
    return 1 - kinds.count(Kind.TEXT) / len(kinds) / 2
