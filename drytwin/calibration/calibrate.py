"""A calibration from end to end."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.logs import LogOptions, Run, runs
from drytwin.calibration.fitted_file import fitted_plant, kept_columns, reopened
from drytwin.calibration.reading import ReadRun, Window, read, replayed
from drytwin.calibration.result import Calibration
from drytwin.compilation import compile_model
from drytwin.logs import open_source
from drytwin.parallel import Workers, each
from drytwin.plantfile import Plant, PlantLike, load_plant
from drytwin.plantfile.names import name_hint
from drytwin.text.progress import progress
from twin.calibration import fit as fitting
from twin.calibration.curves import curves
from twin.calibration.findings import findings, run_values
from twin.calibration.instrumented import Instrumented
from twin.calibration.validation import cross_validated


def calibrate(
    plant: PlantLike,
    logs: str | Path | Iterable[str | Path],
    *,
    fit: str | Iterable[str] = (),
    mapping: Mapping[str, str] | None = None,
    start: str | float | None = None,
    end: str | float | None = None,
    anew: bool = False,
    options: LogOptions | None = None,
    join: bool | None = None,
    cluster: str | None = None,
    on_notes: Callable[[list[str]], None] | None = None,
) -> Calibration:
    """Fit the constants named in `fit` or, without any, all that the logs bear on.

    The other arguments are the command's --map, --from, --to, --anew, log options, --join and --cluster.
    `on_notes` is told what was assumed about the logs, before the long work starts.
    A log that cannot be used is listed in the result's `errors`; if none can, its InputError is raised.
    """
    given = load_plant(plant)
    mapping, names = dict(mapping or {}), list(dict.fromkeys([fit] if isinstance(fit, str) else fit))
    mapped = given.mapped(mapping)
    model = _model(mapped, names)
    sources = [str(log) for log in ([logs] if isinstance(logs, str | Path) else logs)]
    window = Window(None if start is None else str(start), None if end is None else str(end), anew)
    errors: list[InputError] = []
    compile_model(mapped)  # once, rather than in every process
    with Workers(cluster) as workers:
        opened = _kept(each(partial(open_source, options=options or LogOptions()), sources, "Opening logs"), errors)
        found = runs(opened, given.wanted(mapping), join, errors.append)
        if on_notes:
            on_notes([note for run in found for note in run.notes()])
        used, notes = _read(mapped, model, found, window, errors), []
        if not names and {run.digest for run in used.values()} & set(given.calibrated_on):
            notes.append("This plant file was fitted to these readings before. Its intervals start anew from them.")
            mapped = reopened(mapped)
            used = _read(mapped, _model(mapped, names), found, window, [])
        with progress("Fitting") as advance:
            stretches = [stretch for run in used.values() for stretch in run.stretches]
            result = fitting.fit(stretches, names, lambda work, jobs: list(workers.map(work, jobs, advance)))
            compared = cross_validated(result, curves(result), mapped.calibrated_range)
            constants = findings(result, names or [constant.name for constant in result.problem.unknowns.constants])
            fitted = fitted_plant(mapped, result, constants, compared, [run.digest for run in used.values()])
            jobs = [(run, [curve for curve in compared if curve.run == number]) for number, run in used.items()]
            by_run = _kept(workers.map(partial(replayed, fitted, window), jobs, advance), errors)
            compared = [curve for own in by_run for curve in own]
    fitted = fitted.changed({"signals": kept_columns(given, mapped, mapping, found)})
    return Calibration(fitted, constants, compared, used, result.settled, notes, errors, run_values(result))


def _model(plant: Plant, names: Sequence[str]) -> Instrumented:
    process = plant.build()
    sensors = plant.sensors(process)
    known = [c.name for c in process.constants if c.used] + [f"{sensor.name}_bias" for sensor in sensors]
    for name in names:
        if name not in known:
            raise InputError(f"--fit: {plant.name} has no constant '{name}'. {name_hint(plant, name, known)}")
    model = Instrumented(process, sensors, plant.sensors(process, "score"), plant.constants)
    if not model.sensors:
        raise InputError(
            f"{plant.name} has no signal that measures an estimate, so there is nothing to fit to. "
            "Name a probe's column with --map, such as --map core_temperature=COLUMN."
        )
    return model


def _read(
    plant: Plant, model: Instrumented, found: list[Run], window: Window, errors: list[InputError]
) -> dict[int, ReadRun]:
    used: list[ReadRun] = _kept(each(partial(read, plant, model, window), enumerate(found), "Reading runs"), errors)
    if not used:
        raise InputError("\n".join(dict.fromkeys(map(str, errors))) or "Give at least one log.")
    return {run.stretches[0].run: run for run in used}


def _kept(results: Iterable[Any], errors: list[InputError]) -> list[Any]:
    kept: list[Any] = []
    for result in results:
        (errors if isinstance(result, InputError) else kept).append(result)
    return kept
