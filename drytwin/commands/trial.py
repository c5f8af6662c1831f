"""`drytwin trial`."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drytwin.commands import log_options as reading
from drytwin.commands.options import AsJson, Cluster, Limits, Objective, PlantName, Targets, check_files
from drytwin.text.terminal import print_notes, print_table, printable, table

if TYPE_CHECKING:
    from drivers.logs import LogOptions
    from drytwin.trial import Battery, Trial

_MOST_SEEDS = 1000


@reading.reads_logs
def trial(
    plant: PlantName,
    controller: Annotated[
        str,
        typer.Option(
            "--controller", metavar="twin|pi|simple-pi|recipe|all", help="Who sets the setpoints; pi has feed-forward."
        ),
    ] = "twin",
    seeds: Annotated[
        list[str] | None, typer.Option("--seed", metavar="N", help="A number, or several: 1-10. [default: the file's]")
    ] = None,
    objective: Objective = None,
    targets: Targets = None,
    limits: Limits = None,
    duration: Annotated[str | None, typer.Option("--duration", metavar="S", help="Seconds, or 90min, 12h.")] = None,
    commissioned: Annotated[
        bool, typer.Option("--commissioned", help="First calibrate the twin, or trim the baseline, on a probe run.")
    ] = False,
    upsets: Annotated[
        list[str] | None,
        typer.Option(
            "--upsets", metavar="alone|pairs|NAME", help="Run the twin through upsets, with nobody at the screen."
        ),
    ] = None,
    log: Annotated[str | None, typer.Option("--log", metavar="FILE", help="Take the disturbances from a log.")] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="CSV", help="The true state and the setpoints.")] = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Of the first seed.")] = None,
    as_json: AsJson = False,
    cluster: Cluster = None,
    maps: reading.Maps = None,
    *,
    options: "LogOptions",
) -> None:
    """Close the loop on the simulated plant, and score its true state."""
    from drivers.errors import InputError
    from drytwin import output
    from drytwin.compilation import compile_filter
    from drytwin.plantfile import load_plant
    from drytwin.plantfile.goals import with_goal
    from drytwin.text import parsing
    from drytwin.trial import battery
    from drytwin.trial.trial import CONTROLLERS
    from drytwin.trial.trial import trial as run_trial

    check_files([plant, log], out, plot)
    compile_filter(load_plant(plant))
    if upsets:
        if controller.lower() != "twin" or duration or log or out or plot:
            raise InputError(
                "--upsets runs the twin alone, and takes no --controller, --duration, --log, --out or --plot."
            )
        goal = objective, parsing.pairs("--target", targets), parsing.pairs("--limit", limits)
        numbers = _seeds(seeds) if seeds else None
        result = battery(
            with_goal(load_plant(plant), *goal), numbers, upsets, commissioned=commissioned, cluster=cluster
        )
        print(output.json_text(result.summary()) if as_json else _battery_text(result))
        raise typer.Exit(1 if result.failures else 0)
    chosen = CONTROLLERS if controller.lower() == "all" else (controller.lower(),)
    if len(chosen) > 1 and (out or plot):
        raise InputError("--out and --plot take one controller. Name one with --controller.")
    trials = [
        run_trial(
            plant,
            name,
            _seeds(seeds) if seeds else None,
            objective=objective,
            targets=parsing.pairs("--target", targets),
            limits=parsing.pairs("--limit", limits),
            duration=duration,
            commissioned=commissioned,
            log=log,
            mapping=reading.mapping(maps),
            options=options,
            cluster=cluster,
        )
        for name in chosen
    ]
    if out:
        trials[0].to_csv(out)
    if plot:
        from drytwin.plots import save_plot

        save_plot(trials[0].plot(), plot)
    if as_json:
        summaries = {each.controller: each.summary() for each in trials}
        print(output.json_text(summaries if len(trials) > 1 else trials[0].summary()))
    elif not (out and output.is_stream(out)):
        _print(trials)
    print_notes(trials[0].warnings, dict.fromkeys(note for each in trials for note in each.notes))


def _seeds(texts: list[str]) -> list[int]:
    from drivers.errors import InputError
    from drytwin.text.parsing import tidy

    seeds: list[int] = []
    for part in (part.strip() for text in texts for part in tidy(text).split(",")):
        found = re.fullmatch(r"([0-9]{1,15})(?:\s*(?:-|\.\.)\s*([0-9]{1,15}))?", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise InputError(f"--seed cannot be '{part}'. Give whole numbers from 0: 7, or 1-10, or 1,4,9.")
        if len(seeds) + len(span) > _MOST_SEEDS:
            raise InputError(f"--seed takes at most {_MOST_SEEDS} seeds.")
        seeds += span
    return seeds


def _battery_text(result: "Battery") -> str:
    from drytwin.trial.battery import MOST_UNALARMED_S

    rows = []
    for case in result.cases:
        figures = result.figures(case)
        numbers = [f"{figures[key]:.4g}" for key in ("hottest", "off_spec_kg", "unalarmed_s", "trips")]
        rows.append([case, *numbers, ", ".join(figures["alarms"])])
    title = printable(f"{result.plant.name}, with nobody at the screen. Simulated, and scored on the true state.")
    header = ["Upsets", "Hottest, °C", "Off-spec, kg", "No alarm, s", "Trips", "Alarms"]
    passed = f"Passed: no run was far beyond a limit for more than {MOST_UNALARMED_S:g} s without an alarm."
    return "\n".join([title, "", *table(header, rows, "<>>>><"), "", *(result.failures or [passed])])


def _print(trials: list["Trial"]) -> None:
    plant, count, figures = trials[0].plant, len(trials[0].attempts), [each.figures for each in trials]
    seeds = f"seed {trials[0].attempts[0].seed}" if count == 1 else f"{count} seeds"
    print(printable(f"{plant.name}, {plant.control.objective}, {seeds}. Simulated, and scored on the true state."))
    if start := trials[0].scored_from_s:
        print(f"Scored from {start:.7g} s to {figures[0]['duration_s']:.7g} s; the time before is left for settling.\n")
    else:
        print("The whole run is scored.\n")
    idle = "_final" if plant.build().continuous else ("_mean", "_sd", "_min")
    rows = [
        [name, *(f"{each[name]:.5g}" if math.isfinite(each[name]) else "" for each in figures)]
        for name in figures[0]
        if not name.endswith(idle) and any(math.isfinite(each[name]) for each in figures)
    ]
    print_table(["", *(each.controller for each in trials)], rows)
