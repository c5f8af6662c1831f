"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError

_MOST_SPEED = 100_000

PlantName = Annotated[str, typer.Argument(metavar="PLANT", help="A shipped plant's name, or a plant file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
DataDir = Annotated[
    Path | None, typer.Option("--data-dir", help="Where the record is kept. [default: drytwin-data/NAME]")
]
Cluster = Annotated[
    str | None, typer.Option("--cluster", metavar="ADDRESS", help="Work on this Dask scheduler: tcp://HOST:8786.")
]


def data_folder(given: Path | None, plant_name: str) -> Path:
    return given or Path("drytwin-data") / plant_name


def demo_folder(given: Path | None, plant_name: str) -> Path:
    return data_folder(given, f"{plant_name}-demo")


def check_pace(speed: float | None, duration: float | None) -> None:
    if speed is not None and not 0 < speed <= _MOST_SPEED:
        raise InputError(f"--speed cannot be {speed:g}. Give a number above 0, up to {_MOST_SPEED}.")
    if duration is not None and not duration > 0:
        raise InputError(f"--duration cannot be {duration:g}. Give seconds above 0.")
