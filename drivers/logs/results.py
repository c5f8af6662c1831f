"""drytwin's own CSV files as logs: which columns are readings, and which the twin's estimates."""

from drivers.logs.log import Log

_LEAST_ESTIMATES = 5  # every model has as many; a table of means and deviations rarely has


def reading_column(log: Log, signal: str) -> str | None:
    """As `export` and `replay` name it, since an estimate may have the signal's own name."""
    names, key = _names(log), _key(signal)
    return names.get(f"{key}_measured") or names.get(f"measured_{key}")


def age_column(log: Log, column: str) -> str | None:
    """How long before its row an exported lab result was sampled."""
    key = _key(column)
    return _names(log).get(f"{key.removesuffix('_measured')}_age_s") if key.endswith("_measured") else None


def is_result(log: Log) -> bool:
    """Of `simulate`, `replay` or `export`."""
    return any(column.name == "core_temperature_sd" for column in log.columns) or bool(estimate_columns(log))


def is_reading(log: Log, column: str) -> bool:
    return _is_marked(_key(column)) and is_result(log)


def estimate_columns(log: Log) -> set[str]:
    """Of `replay` and `export`. Those of `simulate` are not among them: they stand in for a plant."""
    names = _names(log)
    keys, marked = list(names), any(map(_is_marked, names))
    doubted = {key.removesuffix("_sd") for key in keys if key.endswith("_sd")}.intersection(keys)
    estimates = {*doubted, *(f"{key}_sd" for key in doubted)}
    exported = marked and {"batch", "mode", "alarms"} <= {*keys, *map(_key, log.summary.text_columns)}
    if exported and not doubted:  # its deviations have been deleted
        return {name for key, name in names.items() if not key.endswith(("_measured", "_age_s"))}
    # A replay without sensors differs from a simulation only in the order of its columns.
    inputs_last = len(doubted) >= _LEAST_ESTIMATES and keys[0] in estimates and keys[-1] not in estimates
    replayed = "core_temperature" in doubted and (marked or inputs_last)
    return {names[key] for key in estimates} if exported or replayed else set()


def _is_marked(key: str) -> bool:
    return key.endswith("_measured") or key.startswith("measured_")


def _names(log: Log) -> dict[str, str]:
    return {_key(column.name): column.name for column in log.columns}


def _key(name: str) -> str:
    """The same once a header has been given capitals or spaces."""
    return "_".join(name.casefold().split())
