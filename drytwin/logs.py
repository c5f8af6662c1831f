"""From what a user types for LOG to a log."""

from pathlib import Path

from drivers.errors import InputError
from drivers.logs import Log, LogOptions, open_log


def open_source(text: str, options: LogOptions) -> Log:
    """A logger's file, a record or its data folder, or an `influxdb://` address."""
    # Imported here: a logger's file should not wait for the database client and numpy to load.
    if "://" in text:
        from drivers.influx.log import open_influx

        return open_influx(text, options)
    path = Path(text)
    if path.is_dir() or _is_sqlite(path):
        from drytwin.record import FILE_NAME
        from drytwin.record.log import open_record

        if path.is_dir() and not (path / FILE_NAME).is_file():
            raise InputError(f"{text} is a folder without a {FILE_NAME}. Name a log, or one plant's data folder.")
        return open_record(path / FILE_NAME if path.is_dir() else path, options)
    return open_log(path, options)


def _is_sqlite(path: Path) -> bool:
    if path.suffix == ".sqlite":  # unopened: closing a second handle would drop this process's locks on it
        return True
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as opened:
            return opened.read(16) == b"SQLite format 3\0"
    except OSError:
        return False
