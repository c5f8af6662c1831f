"""`drytwin replay`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drytwin.commands import log_options as reading
from drytwin.commands.options import AsJson, Cluster, PlantName
from drytwin.text.terminal import print_notes, print_table, printable

if TYPE_CHECKING:
    from drivers.logs import LogOptions
    from drytwin.replays import Replay
    from drytwin.replays.seams import Seams


@reading.reads_logs
def replay(
    plant: PlantName,
    logs: Annotated[list[str], typer.Argument(metavar="LOG...", help="Log files, a record, or an influxdb:// range.")],
    out: Annotated[Path | None, typer.Option("--out", metavar="CSV", help="One row for each time of the log.")] = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="PNG, SVG or PDF; numbered if several.")
    ] = None,
    maps: reading.Maps = None,
    start: Annotated[str | None, typer.Option("--from", metavar="S", help="Report and score from here.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="S", help="Stop here.")] = None,
    anew: Annotated[
        bool, typer.Option("--anew", help="Start the model at --from, not before: a batch begins there.")
    ] = False,
    proposals: Annotated[bool, typer.Option(help="Work out what the twin would have proposed.")] = True,
    as_json: AsJson = False,
    cluster: Cluster = None,
    stretches: Annotated[
        int | None,
        typer.Option("--stretches", metavar="N", help="Cut each run into N, side by side. [default: by its length]"),
    ] = None,
    join: reading.Join = None,
    *,
    options: "LogOptions",
) -> None:
    """Run the twin over recorded logs, and score it against each `use: score` signal."""
    from drivers.errors import InputError
    from drytwin import output, replays
    from drytwin.plantfile import load_plant, suspect_units

    loaded, mapping = load_plant(plant), reading.mapping(maps)
    print_notes(suspect_units(loaded))
    if plot:
        from drytwin.plots import check_plot, save_plot

        check_plot(plot, [*logs, out])
    result = replays.replay(
        loaded,
        logs,
        mapping=mapping,
        start=start,
        end=end,
        anew=anew,
        proposals=proposals,
        out=out,
        options=options,
        join=join,
        cluster=cluster,
        stretches=stretches,
        on_notes=lambda notes: print_notes(notes=notes),
    )
    if plot:
        for index in range(len(result.runs)):
            save_plot(result.plot(index), plot if len(result.runs) == 1 else plot.with_stem(f"{plot.stem}-{index + 1}"))
    print_notes(_warnings(result), loaded.caveats)
    if as_json:
        print(output.json_text(_summary(result)))
    else:
        _print(result)
        if out and not output.is_stream(out):
            print(printable(f"Wrote the estimates to {out}."))
    if result.errors:
        raise InputError("\n".join(map(str, result.errors)))


def _warnings(result: "Replay") -> Iterator[str]:
    plant = result.plant
    expected = [name for name, spec in plant.signals.items() if not spec.from_lab(name) and spec.value is None]
    for run, track in result.runs:
        for name in expected:
            if name not in run.signals:
                yield f"{run.name} has no column for {name}, so the twin went without it."
        for (name, cause), count in track.unusable.items():
            yield f"{run.name}: {count} readings of {name} were left out as {cause}."
        yield from (f"{run.name}: {warning}" for warning in track.warnings)


def _summary(result: "Replay") -> dict[str, object]:
    runs = [
        {
            "name": run.name,
            "rows": track.rows,
            "scores": {name: score.figures() for name, score in track.scores.items()},
            "proposal_count": track.proposal_count,
            "proposals": track.proposals,
            "warnings": list(track.warnings),
            **({"seams": vars(track.seams)} if track.seams.count else {}),
        }
        for run, track in result.runs
    ]
    alone = {"scores": runs[0]["scores"]} if len(runs) == 1 else {}
    rows = sum(track.rows for _, track in result.runs)
    return {"plant": result.plant.name, "rows": rows, **alone, "runs": runs, "errors": list(map(str, result.errors))}


def _print(result: "Replay") -> None:
    from drytwin.text.quantities import figures as significant
    from twin.process import difference_unit

    for run, track in result.runs:
        made = f", {track.proposal_count} proposals" * bool(track.proposal_count)
        print(printable(f"{run.name}: {track.rows} rows{made}"))
        rows = []
        for name, score in track.scores.items():
            figures, unit = score.figures(), difference_unit(score.unit)
            errors = (significant(figures[key]) for key in ("rms", "bias", "worst", "mean_sd"))
            rows.append([name, unit, *errors, f"{figures['within_2_sd']:.0%}"])
        if rows:
            print_table(["Estimate minus signal", "Unit", "RMS", "Bias", "Worst", "Mean sd", "Within 2 sd"], rows)
        if track.seams.count:
            _print_seams(result, track.seams)


def _print_seams(result: "Replay", seams: "Seams") -> None:
    from drytwin.plantfile.labels import usual_estimates
    from drytwin.text.quantities import figures
    from twin.process import difference_unit

    units = {each.name: difference_unit(each.unit) for each in result.plant.build().outputs}
    shown = [*usual_estimates(result.plant, seams.rms), *sorted(seams.rms, key=seams.rms_sd.__getitem__)[-1:]]
    rows = []
    for name in dict.fromkeys(shown):
        rms, worst = figures(seams.rms[name]), figures(seams.worst[name])
        rows.append([name, units[name], rms, f"{seams.rms_sd[name]:.2f}", worst, f"{seams.worst_sd[name]:.2f}"])
    print(f"It was replayed in {seams.count + 1} overlapping stretches.")
    print_table(["Difference at the seams", "Unit", "RMS", "In sd", "Worst", "In sd"], rows)
