"""What to say of the signals that a run has no column for."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from drivers.errors import InputError, suggest
from drivers.logs.log import Log
from drivers.logs.names import matches, split_unit
from drivers.logs.results import estimate_columns
from drivers.logs.wanted import Wanted

_MOST_LISTED = 20


def missing(logs: Sequence[Log], absent: Mapping[str, Wanted], taken: Collection[str] = ()) -> InputError:
    """One message for all that are required or, if none is, for the first."""
    needed = [signal for signal, want in absent.items() if want.required] or [next(iter(absent))]
    causes = {signal: _cause(logs, signal, absent[signal]) for signal in needed}
    lines = [cause for cause in causes.values() if cause]
    if unnamed := {signal: str(absent[signal].column) for signal in needed if not causes[signal]}:
        lines.insert(0, _no_columns(logs, unnamed, taken))
    if spare := [signal for signal, want in absent.items() if want.expected and signal not in needed]:
        lines[-1] += f" Also absent, but not needed: {', '.join(spare)}."
    place = ", ".join(dict.fromkeys(log.name for log in logs))
    return InputError("\n".join(f"{place}: {line}" for line in lines))


def remarks(logs: Sequence[Log], absent: Mapping[str, Wanted], taken: Collection[str]) -> Iterator[str]:
    """Of signals that a run can do without."""
    for signal, want in absent.items():
        if estimate := _only_estimated(logs, signal):
            yield estimate
        elif want.expected and isinstance(want.column, str) and (near := _near_miss(logs, want.column, taken)):
            yield f"no column '{want.column}', so {signal} is not read. Did you mean '{near}'?"


def _cause(logs: Sequence[Log], signal: str, wanted: Wanted) -> str | None:
    """Where there is more to say than that no column has the name."""
    name = str(wanted.column)
    if matches(name, [text for log in logs for text in log.summary.text_columns]):
        return f"column '{name}', for {signal}, holds no numbers."
    if not wanted.mapped and (estimate := _only_estimated(logs, signal)):
        return estimate
    if isinstance(wanted.column, int):
        held = [f"{column.position} ({column.name})" for log in logs for column in log.columns if column.position]
        hint = f"Readings are in {', '.join(held[:_MOST_LISTED])}." if held else "This log's tags go by name."
        return f"no readings in column {name}, for {signal}. {hint}"
    return None


def _only_estimated(logs: Sequence[Log], signal: str) -> str | None:
    if not any(signal in estimate_columns(log) for log in logs):
        return None
    return f"'{signal}' is the twin's estimate and not a reading, so only --map {signal}={signal} would read it."


def _no_columns(logs: Sequence[Log], columns: Mapping[str, str], taken: Collection[str]) -> str:
    free = _free(logs, taken)
    if len(columns) == 1:
        [(signal, name)] = columns.items()
        hint = f"Did you mean '{near}'?" if (near := _near_miss(logs, name, taken)) else suggest(name, free or taken)
        return f"no column '{name}', for {signal}. {hint} Name it with --map {signal}=COLUMN."
    listed = []
    for signal, name in columns.items():
        near = _near_miss(logs, name, taken)
        listed.append(f"'{name}'" + f" for {signal}" * (name != signal) + f" (is it '{near}'?)" * bool(near))
    choices = f" {suggest('', free)}" * bool(free)
    return f"no column {', '.join(listed[:-1])} or {listed[-1]}.{choices} Name each with --map SIGNAL=COLUMN."


def _near_miss(logs: Sequence[Log], name: str, taken: Collection[str]) -> str | None:
    stems = {split_unit(column)[0]: column for column in _free(logs, taken)}
    hint = suggest(name, stems)
    return next((whole for stem, whole in stems.items() if f"mean '{stem}'?" in hint), None)


def _free(logs: Sequence[Log], taken: Collection[str]) -> list[str]:
    """The columns that may be offered."""
    barred = {*taken, *(name for log in logs for name in estimate_columns(log))}
    return [column.name for log in logs for column in log.columns if column.name not in barred]
