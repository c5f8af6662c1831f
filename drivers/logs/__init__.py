"""Logs as loggers and historians save them, read as time-ordered rows. docs/logs.md has the rules."""

from drivers.logs.file import open_log
from drivers.logs.joining import runs, runs_of_sources
from drivers.logs.log import Column, Log, Row
from drivers.logs.options import LogOptions
from drivers.logs.run import Run
from drivers.logs.summary import Summary, summarise
from drivers.logs.wanted import Wanted

__all__ = [
    "Column",
    "Log",
    "LogOptions",
    "Row",
    "Run",
    "Summary",
    "Wanted",
    "open_log",
    "runs",
    "runs_of_sources",
    "summarise",
]
