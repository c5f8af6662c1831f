"""What `optimize` and `trial` share."""

from typing import Annotated

import typer

Objective = Annotated[
    str | None,
    typer.Option("--objective", metavar="NAME", help="hold, least-energy, most-throughput or shortest-batch."),
]
Targets = Annotated[
    list[str] | None, typer.Option("--target", metavar="NAME=VALUE", help="Of an estimate; `none` removes it.")
]
Limits = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="NAME=MIN:MAX", help="Of an estimate. A side left empty stays; `none` removes."),
]
