"""Makes one report or export on request: a `Job` as JSON on standard input, the document on standard output.

It is a process of its own because reading a week of ticks in the twin's process would hold up the tick.
"""

import io
import json
import os
import sys
from pathlib import Path
from typing import Literal, TextIO

from typing_extensions import TypedDict

from drivers.errors import InputError
from drytwin.station import Description


class Job(TypedDict):
    document: Literal["report", "ticks", "events"]
    description: Description
    record: str
    batch: str | None
    start: float | None
    end: float | None
    zone: str | None
    decimal_comma: bool
    print_script: str | None


def work(job: Job, out: TextIO) -> None:
    from drivers.logs.cells.zones import zone_named
    from drytwin.record import History
    from drytwin.reports.export import export
    from drytwin.reports.period import choose_period
    from drytwin.reports.report import compile_report

    history, is_report = History(Path(job["record"])), job["document"] == "report"
    zone = zone_named(job["zone"]) if job["zone"] else None
    period = choose_period(history, job["batch"], job["start"], job["end"], zone, shift=is_report)
    if is_report:
        from drytwin.reports.page import as_html  # matplotlib takes a second to load

        out.write(as_html(compile_report(job["description"], history, period), job["print_script"]))
    else:
        export(history, period, out, job["document"] == "events", job["decimal_comma"])


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    try:
        with io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", errors="replace", newline="") as output:
            work(json.load(sys.stdin.buffer), output)
    except InputError as error:
        sys.stderr.buffer.write(f"\n{' '.join(str(error).split())}".encode(errors="replace"))
        sys.exit(2)
