"""What `simulate` and `sweep` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="An input, a constant or a key of the plant file. Repeatable."),
]
Shown = Annotated[
    list[str] | None,
    typer.Option("--show", metavar="NAME,...", help="The results for the table and the plot. The CSV has them all."),
]
Out = Annotated[Path | None, typer.Option("--out", metavar="CSV", help="Every row, with every estimate and its sd.")]


def shown_names(texts: list[str] | None) -> list[str]:
    return list(dict.fromkeys(name for text in texts or () for name in text.replace(",", " ").split()))


def check_files(inputs: Sequence[str | None], out: Path | None, *plots: Path | None) -> None:
    """Before the work, so that none is wasted."""
    from drytwin.output import check_csv

    if out:
        check_csv(out, inputs)
    for index, plot in enumerate(plots):
        if plot:
            from drytwin.plots import check_plot

            check_plot(plot, [*inputs, out, *plots[:index]])
