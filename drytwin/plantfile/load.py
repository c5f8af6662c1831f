"""From a name or a path to a plant whose parts fit together."""

from collections.abc import Collection, Iterator
from pathlib import Path

from pydantic import ValidationError

from drivers.documents import Place
from drivers.errors import InputError, suggest
from drivers.explaining import explain
from drivers.units import unit_named
from drytwin.plantfile.assembly import Assembly, assemble, locate
from drytwin.plantfile.plant import Plant
from twin.constants import Prior
from twin.process import Process

Complaints = Iterator[tuple[Place, str]]


def load_plant(name: str | Path) -> Plant:
    """A shipped plant by its name, or a plant file. Raises InputError with the file, the line and the remedy."""
    return validated(assemble(locate(name, "plants")))


def validated(assembly: Assembly) -> Plant:
    def refusal(place: Place, message: str) -> InputError:
        return InputError(f"{assembly.origin(place)}: {'.'.join(place)}{': ' * bool(place)}{message}")

    try:
        plant = Plant.model_validate(assembly.data)
    except ValidationError as error:
        raise refusal(*explain(error, Plant, assembly.data, "extends")) from error
    plant._assembly = assembly
    try:
        process = plant.build()
        complaint = next(_complaints(plant, process), None)
        if complaint is None:
            Prior([*process.constants, *(sensor.bias("") for sensor in plant.sensors(process))], plant.constants)
            plant.wiring()
            return plant
    except ValueError as error:
        key, _, rest = str(error).partition(": ")
        named = tuple(key.split(".")) in assembly.origins
        complaint = (tuple(key.split(".")), rest) if named else ((), f"{str(error).rstrip('.')}.")
    raise refusal(*complaint)


def _complaints(plant: Plant, process: Process) -> Complaints:
    inputs, outputs = [each.name for each in process.inputs], [each.name for each in process.outputs]
    yield from _signal_complaints(plant, process)
    yield from _unknown(("actuators",), plant.actuators, inputs, "input")
    for section in ("targets", "limits"):
        yield from _unknown(("control", section), getattr(plant.control, section), outputs, "estimate")
    yield from _unknown(("model_error",), plant.model_error, outputs, "estimate")
    yield from _unknown(("overview",), plant.overview or (), outputs, "estimate")
    yield from _unknown(("headline",), [plant.headline], outputs, "estimate")
    constants = [c.name for c in process.constants if c.used] + [f"{s.name}_bias" for s in plant.sensors(process)]
    yield from _unknown(("constants",), plant.constants, constants, "constant")
    for name, tuning in plant.constants.items():
        yield from _unknown(("constants", name, "correlations"), tuning.correlations, constants, "constant")
    for each in process.inputs:
        if (actuator := plant.actuators.get(each.name)) and not each.low <= actuator.min < actuator.max <= each.high:
            yield ("actuators", each.name), f"min and max must lie within {each.low:g} to {each.high:g} {each.unit}."
    for recipe, settings in plant.recipes.items():
        yield from _unknown(
            ("recipes", recipe), settings, [*plant.actuators, *plant.control.targets], "actuator or target"
        )
        for name, value in settings.items():
            if (actuator := plant.actuators.get(name)) and not actuator.min <= value <= actuator.max:
                yield ("recipes", recipe, name), f"it must lie within {actuator.min:g} to {actuator.max:g}."
    wrong = "shortest-batch" if process.continuous else "most-throughput"
    if plant.control.objective == wrong:
        yield ("control", "objective"), f"{wrong} does not apply to this machine."


def _signal_complaints(plant: Plant, process: Process) -> Complaints:
    inputs, units = {each.name: each for each in process.inputs}, {each.name: each.unit for each in process.outputs}
    for name, spec in plant.signals.items():
        place = ("signals", name)
        if name in inputs:
            low, high = inputs[name].low, inputs[name].high
            if spec.use != "filter" or spec.measures or spec.lab:
                yield place, "this is an input of the model, so it takes no `use`, `measures` or `lab`."
            if any(value is not None and not low <= value <= high for value in (spec.value, spec.usual)):
                yield place, f"it must lie within {low:g} to {high:g} {inputs[name].unit}."
        elif spec.use != "monitor" and spec.output(name) not in units:
            hint = suggest(spec.output(name), [*inputs, *units])
            yield place, f"the model has no such input or estimate. {hint} Or add `measures:` or `use: monitor`."
        elif spec.value is not None:
            yield place, "only an input of the model takes a fixed `value`."
    for section, points in (("signals", plant.signals), ("actuators", plant.actuators)):
        for name, point in points.items():
            measured = plant.signals[name].output(name) if name in plant.signals else name
            base = inputs[name].unit if name in inputs else units.get(measured)
            if point.unit and base and (unit_named(point.unit).base, base) not in ((base, base), ("%", "fraction")):
                yield (section, name, "unit"), f"{point.unit} cannot be converted to {base}."


def _unknown(place: Place, names: Collection[str], known: Collection[str], what: str) -> Complaints:
    for name in names:
        if name not in known:
            yield (*place, name), f"the model has no such {what}. {suggest(name, known)}"
