"""Sorting a stream of any length in bounded memory."""

import heapq
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from operator import itemgetter
from typing import IO

# The run, the time, the place in the file, and the readings.
Entry = tuple[int, float, int, dict[str, float]]

HELD_CELLS = 50_000
FAN_IN = 32
_ORDER = itemgetter(0, 1, 2)


def in_order(entries: Iterable[Entry], width: int) -> Iterator[Entry]:
    """A merge sort through temporary files. `width` is the most readings that an entry has."""
    source, batch = iter(entries), max(HELD_CELLS // (width + 3), FAN_IN)
    levels: list[list[IO[bytes]]] = []
    with ExitStack() as cleanup:
        cleanup.callback(lambda: [file.close() for level in levels for file in level])
        while len(held := sorted(islice(source, batch), key=_ORDER)) == batch:
            spilled = _spill(iter(held), batch // FAN_IN)
            held.clear()
            for level in levels:
                level.append(spilled)
                if len(level) < FAN_IN:
                    break
                spilled = _spill(heapq.merge(*map(_read, level), key=_ORDER), batch // FAN_IN)
                level.clear()
            else:
                levels.append([spilled])
        yield from heapq.merge(held, *(_read(file) for level in levels for file in level), key=_ORDER)


def _spill(entries: Iterator[Entry], block: int) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by whoever reads it)
    while some := list(islice(entries, block)):
        pickle.dump(some, file)
    file.seek(0)
    return file


def _read(file: IO[bytes]) -> Iterator[Entry]:
    with file:
        while True:
            try:
                yield from pickle.load(file)
            except EOFError:
                return
