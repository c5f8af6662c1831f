"""`drytwin sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from drytwin.commands.options import AsJson, Cluster, Out, PlantName, Sets, Shown, check_files, shown_names
from drytwin.text.terminal import print_notes, print_table

_MOST_PRINTED = 100  # rows, where a file has them all


def sweep(
    plant: PlantName,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="NAME=VALUES", help="a,b,c or START:STOP:COUNT, of any setting. Repeatable."),
    ] = None,
    sets: Sets = None,
    duration: Annotated[
        str | None,
        typer.Option("--duration", metavar="S", help="Of a batch: seconds, or 12h. [default: until its targets]"),
    ] = None,
    out: Out = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Curves for one setting, maps for two: PNG, SVG, PDF.")
    ] = None,
    show: Shown = None,
    as_json: AsJson = False,
    cluster: Cluster = None,
) -> None:
    """Run the model over a grid of settings: the steady exit of a belt or drum, or the end of a batch."""
    from drytwin import output, simulation
    from drytwin.compilation import compile_model
    from drytwin.plantfile import load_plant, suspect_units
    from drytwin.simulation.sweep import check_results
    from drytwin.simulation.sweeps.grid import require_plottable
    from drytwin.simulation.tables import sweep_table
    from drytwin.text import parsing

    check_files([plant], out, plot)
    varied, settings, names = parsing.pairs("--vary", vary), parsing.pairs("--set", sets), shown_names(show)
    if plot:
        require_plottable(len(varied))
    loaded = load_plant(plant)
    print_notes(suspect_units(loaded))
    if names:
        check_results(loaded, varied, settings, names)
    compile_model(loaded)
    grid = simulation.sweep(loaded, varied, settings, duration=duration, cluster=cluster)
    grid.require_results(names)
    if out:
        grid.to_csv(out)
    if plot:
        from drytwin.plots import save_plot

        save_plot(grid.plot(*names), plot)
    if as_json:
        print(output.json_text(grid.summary()))
    elif not (out and output.is_stream(out)):
        if not out or len(grid.rows) <= _MOST_PRINTED:
            print_table(*sweep_table(grid, names))
            print()
        if "keeps_limits" in grid.rows[0]:
            print(f"{grid['keeps_limits'].sum()} of {len(grid.rows)} rows keep every limit.")
        if out:
            print(f"Wrote {len(grid.rows)} rows to {out}.")
    print_notes(grid.warnings, [*grid.notes, *grid.caveats])
