"""Finding the column that tells runs apart, in a file whose time begins again for each."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from drivers.logs.table import canonical

MAX_RUNS = 500


class Restarts:
    def __init__(self, columns: Iterable[int], named: Iterable[int]) -> None:
        """A column in `named` is called `run` or the like; any other must change exactly where the time goes back."""
        self._named = set(named)
        self._spans: dict[int, dict[str, list[float]]] = {index: {} for index in [*sorted(self._named), *columns]}
        self._previous: tuple[float, Sequence[str]] | None = None
        self._onward = self._back = 0

    def add(self, time: float, cells: Sequence[str]) -> None:
        before, earlier = self._previous or (time, cells)
        self._previous = time, cells
        self._onward += time > before
        self._back += time < before
        for index, spans in list(self._spans.items()):
            changed = cells[index] != earlier[index]
            if (index not in self._named and changed != (time < before)) or len(spans) > MAX_RUNS:
                del self._spans[index]
            elif span := spans.get(cells[index]):
                span[:] = min(span[0], time), max(span[1], time)
            else:
                spans[cells[index]] = [time, time]

    def column(self) -> tuple[int, list[str]] | None:
        """The column and its values, if their stretches of time overlap."""
        for index, spans in self._spans.items():
            overlap = any(later[0] < sooner[1] for sooner, later in pairwise(sorted(spans.values())))
            if overlap and (index in self._named or self._onward > 2 * self._back):
                return index, list(dict.fromkeys(map(canonical, spans)))
        return None
