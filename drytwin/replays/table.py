"""A replay's rows as the text of a CSV file. Each row is formatted in one call, since cell by cell is slow."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from drivers.logs.cells.zones import iso
from drytwin.output import inert
from drytwin.replays.ticks import blocks
from twin.spec import Array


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
        places = [self.columns.index(name) for name in names if name in self.columns]
        form = "".join(",%.10g" if name in self.columns else "," for name in names)
        end = line(["", self.name]) if self.name else "\n"
        for some in blocks(rows):
            block = np.array(some) + 0.0  # without negative zeros
            block[np.isinf(block)] = np.nan
            times = [iso(time, self.zone) if self.zone else f"{time:.15g}" for time in block[:, 0].tolist()]
            cells = ((form % tuple(values)).replace("nan", "") for values in block[:, places].tolist())
            yield "".join(f"{time}{values}{end}" for time, values in zip(times, cells, strict=True))


def line(texts: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(inert, texts))
    return text.getvalue()
