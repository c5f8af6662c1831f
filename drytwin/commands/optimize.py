"""`drytwin optimize`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drytwin.commands.options import AsJson, Limits, Objective, PlantName, Sets, Targets, check_files
from drytwin.text.terminal import print_notes, print_table, printable

if TYPE_CHECKING:
    from drytwin.simulation.optimize import Optimum


def optimize(
    plant: PlantName,
    objective: Objective = None,
    sets: Sets = None,
    targets: Targets = None,
    limits: Limits = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="CSV", help="The model's run at the optimum.")] = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="That run, as PNG, SVG or PDF.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best constant settings within the limits. Exits with 1 if none keep them."""
    from drytwin import output
    from drytwin.compilation import compile_model
    from drytwin.plantfile import load_plant, suspect_units
    from drytwin.plantfile.settings import apply_settings
    from drytwin.simulation.optimize import optimize as search
    from drytwin.text import parsing

    check_files([plant], out, plot)
    loaded, settings = load_plant(plant), parsing.pairs("--set", sets)
    print_notes(suspect_units(apply_settings(loaded, settings).plant))
    compile_model(loaded)
    found = search(
        loaded,
        objective,
        settings,
        targets=parsing.pairs("--target", targets),
        limits=parsing.pairs("--limit", limits),
    )
    if out:
        found.to_csv(out)
    if plot:
        from drytwin.plots import save_plot

        save_plot(found.plot(), plot)
    if as_json:
        print(output.json_text(found.summary()))
    elif not (out and output.is_stream(out)):
        _print(found)
    margin = "The optimum leaves no margin for what the model does not know. The live twin keeps one."
    print_notes(found.run.warnings, [*[margin] * found.feasible, *found.run.notes, *found.run.caveats])
    if not found.feasible:
        raise typer.Exit(1)


def _print(found: "Optimum") -> None:
    from drytwin.text.quantities import duration, in_words
    from twin.process import units_of

    plant, process = found.run.setup.plant, found.run.setup.process
    units = units_of(process)

    def shown(name: str, value: float) -> str:
        if not math.isfinite(value):
            return "not reached"
        return duration(value) if name == "batch_time_s" else in_words(value, units.get(name, "kWh"))

    print(printable(f"{plant.name}, {found.objective}, simulated. {found.reason}"), end="\n\n")
    rows = [
        [name.removesuffix("_s").removesuffix("_kwh"), shown(name, value), shown(name, found.recipe[name])]
        for name, value in (found.settings | found.figures).items()
    ]
    rows.append(["goal met", *("yes" if met else "NO" for met in (found.feasible, found.recipe_feasible))])
    print_table(["", "Optimum" if found.feasible else "Nearest", "Recipe"], rows)
    print()
    for name in dict.fromkeys([*plant.control.targets, *plant.control.limits]):
        value, sd = float(found.run[name][-1]), float(found.run[f"{name}_sd"][-1])
        when = "" if process.continuous else " at the end"
        print(f"{name}{when}: {shown(name, value)}, sd {_sd_in_words(value, sd, units[name])}")
    print(f"What binds: {found.binding or 'nothing'}.")


def _sd_in_words(value: float, sd: float, unit: str) -> str:
    """On the scale that the value is shown in."""
    from twin.process import difference_unit

    if unit == "kg/kg":
        return f"{100 * sd / (1 + value) ** 2:.2g} points"
    return f"{100 * sd:.2g} points" if unit == "fraction" else f"{sd:.2g} {difference_unit(unit)}".rstrip()
