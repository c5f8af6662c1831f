"""`drytwin simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drytwin.commands import log_options as reading
from drytwin.commands.options import AsJson, Out, PlantName, Sets, Shown, check_files, shown_names
from drytwin.text.terminal import print_notes, print_table, printable

if TYPE_CHECKING:
    from drivers.logs import LogOptions


@reading.reads_logs
def simulate(
    plant: PlantName,
    sets: Sets = None,
    at: Annotated[
        list[str] | None, typer.Option("--at", metavar="TIME:NAME=VALUE", help="A change during the run. Repeatable.")
    ] = None,
    schedule: Annotated[
        str | None, typer.Option("--schedule", metavar="LOG", help="A log of inputs, each held until its next row.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--duration", metavar="S", help="Seconds, or 90min, 12h, 10d. [default: until done]")
    ] = None,
    every: Annotated[
        str | None, typer.Option("--every", metavar="S", help="Between rows. [default: for 500 rows at most]")
    ] = None,
    empty: Annotated[bool, typer.Option("--empty", help="Start a belt or drum cold, not in its steady state.")] = False,
    out: Out = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Histories, as PNG, SVG or PDF.")] = None,
    profiles: Annotated[
        Path | None, typer.Option("--profiles", metavar="FILE", help="A plot along the machine and through the body.")
    ] = None,
    show: Shown = None,
    as_json: AsJson = False,
    maps: reading.Maps = None,
    *,
    options: "LogOptions",
) -> None:
    """Run the model alone, with constant settings or a schedule."""
    from drytwin import output, simulation
    from drytwin.compilation import compile_model
    from drytwin.plantfile import load_plant, suspect_units
    from drytwin.plantfile.settings import apply_settings
    from drytwin.simulation import tables
    from drytwin.simulation.changes import parse_moments
    from drytwin.simulation.history import require_estimates
    from drytwin.text import parsing

    check_files([plant, schedule], out, plot, profiles)
    loaded, settings, names = load_plant(plant), parsing.pairs("--set", sets), shown_names(show)
    setup = apply_settings(loaded, settings)
    require_estimates(setup, names)
    print_notes(suspect_units(setup.plant))
    compile_model(setup.plant)
    run = simulation.simulate(
        loaded,
        settings,
        duration=duration,
        every=every,
        at=parse_moments(at),
        schedule=schedule,
        mapping=reading.mapping(maps),
        options=options,
        empty=empty,
    )
    if out:
        run.to_csv(out)
    if plot or profiles:
        from drytwin.plots import save_plot

        if plot:
            save_plot(run.plot(*names), plot)
        if profiles:
            save_plot(run.plot_profiles(), profiles)
    if as_json:
        print(output.json_text(run.summary()))
    elif not (out and output.is_stream(out)):
        print(printable(tables.settings_line(run)), end="\n\n")
        print_table(*tables.history_table(run, names))
        print("", *tables.goal_lines(run), *[f"Wrote {len(run['time'])} rows to {out}."] * bool(out), sep="\n")
    print_notes(run.warnings, [*run.notes, *run.caveats])
