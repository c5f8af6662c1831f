"""Plain text for the terminal."""

from collections.abc import Sequence


def table(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """`sides` has a < or a > for each column."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return ["  ".join(f"{c:{side}{w}}" for c, side, w in zip(row, sides, widths, strict=True)).rstrip() for row in rows]


def printable(line: str) -> str:
    """Text from a log or a device must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
