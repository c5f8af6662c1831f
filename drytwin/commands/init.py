"""`drytwin init`."""

from pathlib import Path
from typing import Annotated

import typer

from drytwin.commands.options import PlantName


def init(
    plant: PlantName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The plant file to write, such as my-dryer.yaml.")],
) -> None:
    """Write a commented copy of a shipped plant to edit."""
    from drivers.errors import InputError, suggest
    from drytwin.output import check_output
    from drytwin.shipped import shipped

    plants = shipped("plants")
    if plant not in plants:
        raise InputError(f"There is no shipped plant '{plant}'. {suggest(plant, plants)}")
    check_output(file)
    try:
        with file.open("x", encoding="utf-8") as copy:
            copy.write(plants[plant].read_text("utf-8"))
    except FileExistsError as error:
        raise InputError(f"{file} exists already, and is left as it is. Choose another name.") from error
    print(f"Wrote {file}. Give it a name of its own, edit its machine and devices, then try: drytwin check {file}")
