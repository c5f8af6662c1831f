"""Noticing that a file holds two different series for one period under one name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from drivers.logs.ordering import Entry


@dataclass
class Overlap:
    crossings: int = 0  # how often the rows, in time order, go back up the file to another value of the same column
    last_line: int = 0

    def watch(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        place = 0
        values: dict[str, float] = {}
        copied = False
        for entry in entries:
            _, _, new_place, new_values = entry
            self.last_line = max(self.last_line, abs(new_place))
            self.crossings += new_place < place and not copied and not values.keys().isdisjoint(new_values)
            copied = new_place > place + 1 and new_values == values
            place, values = new_place, new_values
            yield entry
