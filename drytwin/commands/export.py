"""`drytwin export`."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from drytwin.commands.options import AsJson, DataDir, PlantName, data_folder
from drytwin.commands.record_options import Batch, End, Start, Zone, open_history, period_of, written_whole


def export(
    plant: PlantName,
    batch: Batch = None,
    start: Start = None,
    end: End = None,
    zone: Zone = None,
    events: Annotated[bool, typer.Option("--events", help="The audit trail instead of the ticks.")] = False,
    decimal_comma: Annotated[bool, typer.Option("--decimal-comma", help="With semicolons between columns.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="[default: standard output]")] = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Write the record, or a batch or range of it, as CSV."""
    from drytwin.plantfile import load_plant
    from drytwin.reports.export import export as write_csv

    if as_json and out is None:
        raise InputError("--json needs --out, because the CSV would go to standard output too.")
    name = load_plant(plant).name
    history = open_history(data_folder(data_dir, name), name)
    period = period_of(history, batch, start, end, zone, shift=False)
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="", line_buffering=False)
        write_csv(history, period, sys.stdout, events, decimal_comma)
        return
    with written_whole(out, (".csv", ".txt")) as file:
        rows = write_csv(history, period, file, events, decimal_comma)
    print(json.dumps({"rows": rows, "out": str(out)}) if as_json else f"Wrote {rows} rows to {out}.")
