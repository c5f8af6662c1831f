"""A replay's rows as the text of a CSV file."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from pydantic_core import to_json

from drivers.logs.cells.zones import iso
from drytwin.output import inert
from drytwin.replays.ticks import blocks
from twin.spec import Array

_FIGURES, _EXACT_POWERS = 10, 22  # a float holds no higher power of ten exactly


@dataclass(frozen=True)
class RunTable:
    """`header` may have columns that this run lacks. With a `name`, its last column is that name."""

    header: Sequence[str]
    columns: Sequence[str]
    zone: tzinfo | None  # None if the times are plain seconds
    name: str

    def text(self, rows: Iterable[Array]) -> Iterator[str]:
        """NaN is an empty cell. Ten figures hide binary noise, but a time keeps all of its own."""
        names = self.header[1 : -1 if self.name else None]
        places = [self.columns.index(name) if name in self.columns else -1 for name in names]
        end = line(["", self.name]) if self.name else "\n"
        for some in blocks(rows):
            block = np.column_stack([some, np.full(len(some), np.nan)])
            times = [iso(time, self.zone) if self.zone else f"{time:.15g}" for time in block[:, 0].tolist()]
            yield "".join(f"{time},{cells}{end}" for time, cells in zip(times, _cells(block[:, places]), strict=True))


def _cells(block: Array) -> list[str]:
    """A JSON encoder writes numbers several times sooner than Python does."""
    with np.errstate(all="ignore"):
        shift = _FIGURES - 1 - np.floor(np.log10(np.abs(block)))
        scale = 10 ** np.clip(shift, 0, _EXACT_POWERS)
        rounded = np.where(shift > _EXACT_POWERS, block, np.rint(block * scale) / scale) + 0.0  # no negative zero
    text = to_json(rounded.tolist(), inf_nan_mode="null").decode()
    return text.replace(".0,", ",").replace(".0]", "]").replace("null", "")[2:-2].split("],[")


def line(texts: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(inert, texts))
    return text.getvalue()
