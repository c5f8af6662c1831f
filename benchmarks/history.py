"""What a week of ticks costs to record, and how fast its trend opens: python -m benchmarks.history

The ticks are made up, and as large as the micronizer's.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import typer

from drytwin.record import FILE_NAME, History, Record
from drytwin.record.rollups import numbers
from tests.states import START, state

POINTS = 1500


def main(days: float = 7) -> None:
    ticks, names = round(days * 86400), list(numbers(state(0)))
    with tempfile.TemporaryDirectory() as folder:
        path, append_s = Path(folder) / FILE_NAME, np.empty(ticks)
        with Record(path) as record:
            for sequence in range(ticks):
                made, began = state(sequence), time.perf_counter()
                record.append(made)
                append_s[sequence] = time.perf_counter() - began
        opened_s = {}
        for label, length in {"all": ticks, "day": 86400, "shift": 8 * 3600, "hour": 3600}.items():
            began = time.perf_counter()
            json.dumps(History(path).trend(names, START + ticks - length, START + ticks, POINTS))
            opened_s[label] = round(time.perf_counter() - began, 3)
        began = time.perf_counter()
        found = sum(1 for _ in History(path).states())
        figures = {
            "ticks": found,
            "series": len(names),
            "size_mb": round(path.stat().st_size / 1e6),
            "median_append_ms": round(1000 * float(np.median(append_s)), 2),
            "trend_s": opened_s,
            "reading_every_tick_s": round(time.perf_counter() - began, 1),
        }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    typer.run(main)
