"""`drytwin check`: the commissioning tool."""

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from drytwin.commands.options import AsJson, PlantName
from drytwin.terminal import printable, table

if TYPE_CHECKING:
    from drivers.commissioning import DeviceFinding, Finding, Survey
    from drytwin.plantfile import Plant


def check(plant: PlantName, as_json: AsJson = False) -> None:
    """Validate the plant file and read every signal. It writes nothing, and exits 1 if a signal is not good."""
    from drivers.channels import NO_VALUE
    from drivers.commissioning import survey
    from drytwin.plantfile import load_plant

    loaded = load_plant(plant)
    expected = {
        name: (-math.inf if spec.min is None else spec.min, math.inf if spec.max is None else spec.max)
        for name, spec in loaded.signals.items()
    }
    found = survey(loaded.wiring(), expected)
    between_samples = {
        name for name, each in found.signals.items() if each.quality == NO_VALUE and loaded.signals[name].from_lab(name)
    }
    failed = [name for name, each in _points(found).items() if not each.good and name not in between_samples]
    if as_json:
        print(json.dumps({"plant": loaded.name, "ok": not failed, **asdict(found)}, indent=2, allow_nan=False))
    else:
        print(_in_words(loaded, found, between_samples, failed))
    if failed:
        raise typer.Exit(1)


def _points(found: "Survey") -> dict[str, "Finding"]:
    setpoints = {f"{name} (setpoint)": each for name, each in found.setpoints.items()}
    return found.signals | setpoints | ({"(heartbeat)": found.heartbeat} if found.heartbeat else {})


def _in_words(plant: "Plant", found: "Survey", between_samples: set[str], failed: list[str]) -> str:
    from twin.process import units_of

    if not (points := _points(found)):
        return f"{plant.name}: the file is valid. It has no signal on a device, so there is nothing to read."
    units = units_of(plant.build())
    units |= {name: units.get(spec.output(name), "") for name, spec in plant.signals.items() if name not in units}
    rows = []
    for name, each in points.items():
        raw, value = ("" if number is None else f"{number:.6g}" for number in (each.raw, each.value))
        latency = "" if each.latency_s is None else f"{each.latency_s * 1000:.1f}"
        quality = "no sample now" if name in between_samples else each.quality
        rows.append([name, each.device, each.place, raw, value, units.get(name.split()[0], ""), quality, latency])
    devices = [[name, each.endpoint, _state(each), _profile(each)] for name, each in found.devices.items()]
    about = [(name, hint) for name, each in found.devices.items() for hint in each.hints]
    about += [(name, hint) for name in failed if (hint := points[name].hint)]
    hints = {hint: ", ".join(name for name, same in about if same == hint) for _, hint in about}
    verdict = f"{len(failed)} of {len(points)} points failed." if failed else f"All {len(points)} points answer."
    blocks = [
        [f"{plant.name}: the file is valid."],
        table(["Device", "Address", "State", "Profile"], devices, "<<<<"),
        table(["Signal", "Device", "Place", "Raw", "Value", "Unit", "Quality", "ms"], rows, "<<<>><<>"),
        [f"{names}: {hint}" for hint, names in hints.items()],
        [f"{verdict} Nothing was written."],
    ]
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def _state(device: "DeviceFinding") -> str:
    if not device.connected:
        return device.cause or ""
    return f"takes no writes: {device.cause}" if not device.remote else device.cause or "answers"


def _profile(device: "DeviceFinding") -> str:
    return f"{device.profile}{'' if device.tried_on_hardware else ', not tried on hardware'}" if device.profile else ""
