"""From a name or a path to a plant whose parts fit together."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, ValidationError

from drivers.errors import InputError
from drivers.logs import Wanted
from drivers.settings.documents import Place
from drivers.settings.mistakes import explain
from drytwin.plantfile.assembly import Assembly, assemble, locate, overridden
from drytwin.plantfile.consistency import complaints
from drytwin.plantfile.keys import PlantKeys
from drytwin.plantfile.names import name_hint
from drytwin.plantfile.signals import SignalSpec
from drytwin.plantfile.simulated_plant import design_of
from simulators.plant import SimulatedPlant
from simulators.plants import build
from simulators.plants.spec import AnyMachineSpec, PlantSpec
from twin.constants import Prior
from twin.process import units_of

_MOST_COMPLAINTS = 10


class Plant(PlantKeys):
    """A valid plant file: one machine with its product, sensors, actuators and goal. Each key is an attribute."""

    _assembly: Assembly = PrivateAttr(default_factory=Assembly)

    @classmethod
    def load(cls, name: str | Path) -> Self:
        """As `load_plant`, for a subclass that adds a kind of machine."""
        return cls._validated(assemble(locate(name, "plants")))

    @property
    def document(self) -> dict[str, Any]:
        """The file's keys as one self-contained document, with what it extends and its materials filled in."""
        return overridden(self._assembly, {}).data

    @property
    def files(self) -> list[str]:
        """Those that it was read from: its own, what that extends, and its materials'."""
        return self._assembly.files

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with other values at dotted keys, such as `{"belt.bed_depth_m": 0.02}`."""
        return self._validated(overridden(self._assembly, overrides))

    def declaring(self, names: Iterable[str]) -> Self:
        """A copy, not validated, with these signals too. Its model shows whether the machine can have them."""
        copy = self.model_copy(update={"signals": dict.fromkeys(names, SignalSpec()) | self.signals})
        try:
            copy.build()
        except ValueError as error:
            raise InputError(f"{self.name}: {error}.") from error
        return copy

    def simulated(self, settings: PlantSpec, setpoints: Mapping[str, float]) -> SimulatedPlant:
        """The plant behind `trial`, `demo` and `emulate`, at time 0. A new kind of machine overrides this."""
        return build(settings, setpoints, design=design_of(self))

    def simulation_settings(self, seed: int | None = None) -> PlantSpec:
        """The `simulation` section or its defaults. `seed` replaces the file's."""
        return (self.simulation or AnyMachineSpec()).seeded(seed)

    def mapped(self, mapping: Mapping[str, str]) -> Self:
        """A copy that reads these signals from these columns. An estimate that had no signal is scored against it."""
        process = self.declaring(mapping).build()
        inputs, outputs = [each.name for each in process.inputs], [each.name for each in process.outputs]
        overrides: dict[str, Any] = {}
        for name, column in mapping.items():
            if name not in self.signals and name not in inputs and name.removeprefix("lab_") not in outputs:
                hint = name_hint(self, name, [*self.signals, *inputs, *outputs])
                raise InputError(f"--map: {self.name} has no signal '{name}'. {hint}")
            declared = self.signals[name].model_dump(exclude_unset=True, mode="json") if name in self.signals else None
            new = {} if name in inputs or name.startswith("lab_") else {"use": "score"}
            overrides[f"signals.{name}"] = (new if declared is None else declared) | {"column": column, "value": None}
        return self.changed(overrides) if overrides else self

    def wanted(self, mapping: Mapping[str, str] | None = None) -> dict[str, Wanted]:
        """What to look for in a log. It must hold what the model needs, and each column that is asked for by name."""
        plant = self.mapped(mapping or {})
        process = plant.build()
        units = units_of(process)
        needed = {each.name for each in process.inputs if each.default is None}
        wanted = {}
        for name in dict.fromkeys([*(each.name for each in process.inputs), *plant.signals]):
            spec = plant.signals.get(name, SignalSpec())
            named = isinstance(spec.column, int) or (spec.column is not None and spec.use == "filter")
            required = name in needed or name in (mapping or {}) or (named and not spec.from_lab(name))
            unit = self.signals.get(name, spec).unit_in_logs
            if spec.value is None:
                base = units.get(name) or units.get(spec.output(name)) or None
                expected = name in plant.signals and not spec.from_lab(name) and spec.use == "filter"
                asked = required, name in (mapping or {}), expected
                lab = spec.delay_s(name), spec.sampled(name)
                wanted[name] = Wanted(spec.column or name, base, unit, spec.invalid, *asked, *lab)
        return wanted

    @classmethod
    def _validated(cls, assembly: Assembly) -> Self:
        def line(place: Place, message: str) -> str:
            return f"{assembly.origin(place)}: {'.'.join(place)}{': ' * bool(place)}{message}"

        try:
            plant = cls.model_validate(assembly.data)
        except ValidationError as error:
            raise InputError(line(*explain(error, cls, assembly.data, "extends"))) from error
        plant._assembly = assembly
        try:
            process = plant.build()
            found = list(complaints(plant, process))
            if not found:
                Prior([*process.constants, *(sensor.bias("") for sensor in plant.sensors(process))], plant.constants)
                plant.wiring()
                return plant
        except ValueError as error:
            key, _, rest = str(error).partition(": ")
            if tuple(key.split(".")) not in assembly.origins:
                subject = tuple(key.partition(" ")[0].split("."))  # a sentence may begin with its key
                raise InputError(
                    f"{assembly.origin(subject * (len(subject) > 1))}: {str(error).rstrip('.')}."
                ) from error
            found = [(tuple(key.split(".")), rest)]
        lines, more = [line(*each) for each in found[:_MOST_COMPLAINTS]], len(found) - _MOST_COMPLAINTS
        raise InputError("\n".join(lines + [f"And {more} more."] * (more > 0)))


PlantLike = Plant | str | Path


def load_plant(name: PlantLike) -> Plant:
    """A shipped plant by its name, or a plant file by its path. A `Plant` is returned as it is.

    Raises InputError with the file, the line and the remedy.
    """
    return name if isinstance(name, Plant) else Plant.load(name)
