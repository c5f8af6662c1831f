"""The first pass over a file, which gathers what only the whole of it can settle."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from drivers.errors import InputError
from drivers.logs.cells import MAX_COLUMNS
from drivers.logs.dates import Calendar
from drivers.logs.numbers import Evidence, read_number
from drivers.logs.quality import MAX_CODES
from drivers.logs.restarts import MAX_RUNS, Restarts
from drivers.logs.stamps import read_stamp
from drivers.logs.summary import Tally
from drivers.logs.table import Key, Table, canonical
from drivers.logs.words import RUN, says

_BATCH_CELLS = 20_000


@dataclass
class Survey:
    calendar: Calendar = field(default_factory=Calendar)
    times: Evidence = field(default_factory=Evidence)
    series: dict[Key, dict[int, Evidence]] = field(default_factory=dict)
    codes: dict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    kept: dict[Key, None] = field(default_factory=dict)  # the values of the filtered columns, as they came
    runs: tuple[int, list[str]] | None = None
    unknown_headers: list[str] = field(default_factory=list)


def survey(table: Table) -> Survey:
    found, timing, headers = Survey(), table.timing, table.layout.headers
    free = [] if timing.dated or timing.blocks else [i for i in table.roles.values if i not in table.filters]
    restarts = Restarts([] if table.roles.tags else free, (i for i in free if says(RUN, headers[i])))
    batch: dict[Key, list[list[str]]] = defaultdict(list)
    whens: list[str] = []
    for line, key, when, cells in table.records(Tally(), found.unknown_headers):
        if timing.numeric:
            if (time := _roughly(when)) is None:
                continue
        elif (stamp := read_stamp(when)) and (stamp.date is not None) == timing.dated:
            found.calendar.add(key, stamp, line)
            time = stamp.seconds
        else:
            continue
        if free:
            restarts.add(time, cells)
        batch[key].append(cells)
        whens.append(when)
        if len(whens) * len(cells) >= _BATCH_CELLS:
            _digest(table, found, batch, whens)
    _digest(table, found, batch, whens)
    found.runs = restarts.column()
    return found


def _roughly(text: str) -> float | None:
    """A number whose marks are not yet settled."""
    if text.isdecimal():
        return float(text)
    number = read_number(text)
    return number[0] if number else None


def _digest(table: Table, found: Survey, batch: dict[Key, list[list[str]]], whens: list[str]) -> None:
    """Column by column, which is far quicker than cell by cell."""
    if table.timing.numeric:
        found.times.add(whens)
    for key, rows in batch.items():
        columns = list(zip(*rows, strict=True))
        if key not in found.series:
            found.series[key] = {index: Evidence() for index in table.columns_of(key)}
            if len(found.series) > MAX_COLUMNS or len(found.series) * len(found.series[key]) > 10 * MAX_COLUMNS:
                raise InputError(f"there are more than the limit of {MAX_COLUMNS:,} tags. Pick some with --where.")
        for index, evidence in found.series[key].items():
            evidence.add(columns[index])
            if index in table.roles.units and not evidence.unit:
                evidence.unit = next(filter(None, columns[table.roles.units[index]]), None)
        for index in table.roles.qualities:
            if len(found.codes[index]) <= MAX_CODES + 1:
                found.codes[index].update(columns[index])
        if table.filters and len(found.kept) <= MAX_RUNS:
            found.kept |= dict.fromkeys(zip(*(map(canonical, columns[i]) for i in table.filters), strict=True))
    batch.clear()
    whens.clear()
