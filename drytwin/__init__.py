"""A digital twin for food dryers and infrared micronizers. docs/python.md describes these names."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drivers.errors import InputError
    from drivers.logs import LogOptions
    from drytwin import optimize
    from drytwin.calibration.calibrate import calibrate
    from drytwin.plantfile import Plant, load_plant
    from drytwin.replays.replay import replay
    from drytwin.simulation import Simulation, Sweep, simulate, sweep
    from drytwin.verification import verify

__all__ = [
    "InputError",
    "LogOptions",
    "Plant",
    "Simulation",
    "Sweep",
    "calibrate",
    "load_plant",
    "optimize",
    "replay",
    "simulate",
    "sweep",
    "verify",
]

# Each is imported when it is first used, so that `import drytwin` and `drytwin --help` are instant.
_HOMES = {
    "InputError": "drivers.errors",
    "LogOptions": "drivers.logs",
    "Plant": "drytwin.plantfile",
    "Simulation": "drytwin.simulation",
    "Sweep": "drytwin.simulation",
    "calibrate": "drytwin.calibration",
    "load_plant": "drytwin.plantfile",
    "replay": "drytwin.replays",
    "simulate": "drytwin.simulation",
    "sweep": "drytwin.simulation",
    "verify": "drytwin.verification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "optimize":
            return import_module("drytwin.optimize")
        if name not in _HOMES:
            raise AttributeError(f"module 'drytwin' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)

    class _Optimize(ModuleType):
        """The module takes its function's name in this package, so it stands in for the function."""

        def __call__(self, *arguments: object, **keywords: object) -> object:
            return self.optimize(*arguments, **keywords)

    class _Package(ModuleType):
        def __setattr__(self, name: str, value: object) -> None:
            if name == "optimize" and isinstance(value, ModuleType):
                value.__class__ = _Optimize
            super().__setattr__(name, value)

    sys.modules[__name__].__class__ = _Package


def __dir__() -> list[str]:
    return __all__
