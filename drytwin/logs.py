"""From what a user types for LOG to a log."""

from pathlib import Path

from drivers.logs import Log, LogOptions, open_log


def open_source(text: str, options: LogOptions) -> Log:
    return open_log(Path(text), options)
