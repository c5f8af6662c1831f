"""The fitted plant, and its text as a file that stands alone."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from drivers.logs import Run
from drivers.logs.cells.names import split_unit
from drivers.settings.documents import scalar
from drivers.units import UNITS
from drytwin.calibration import wording
from drytwin.calibration.reading import ReadRun
from drytwin.plantfile import Plant
from drytwin.text.terminal import printable
from twin.calibration.curves import Curve, model_errors
from twin.calibration.findings import FittedConstant, tunings
from twin.calibration.fit import Fit
from twin.calibration.validation import input_ranges
from twin.constants import Tuning

_MOST_RUNS_NAMED = 20
_WIDTH = 118


def constants_section(plant: Plant, tuned: Mapping[str, Tuning]) -> dict[str, dict[str, Any]]:
    """The plant's `constants` with these entries, which state anew how their constants go together."""
    entries = {name: tuning.model_dump(exclude_defaults=True) for name, tuning in plant.constants.items()}
    for name, entry in entries.items():
        related = entry.pop("correlations", {})
        if name not in tuned and (kept := {other: r for other, r in related.items() if other not in tuned}):
            entry["correlations"] = kept
    for name, tuning in tuned.items():
        entries[name] = entries.get(name, {}) | tuning.model_dump(exclude_defaults=True)
    return {name: entry for name, entry in entries.items() if entry}


def fitted_plant(plant: Plant, fit: Fit, found: list[FittedConstant], curves: list[Curve], digests: list[str]) -> Plant:
    tuned = tunings(fit, found)
    if any(curve.sensor.lab for curve in curves):  # what samples have taught lasts as long as in a running twin
        estimator = plant.estimator()
        for constant, seconds in zip(estimator.prior.constants, estimator.noise.sampled_drift_s.tolist(), strict=True):
            if constant.name in tuned and constant.drift_s < seconds < math.inf:
                tuned[constant.name] = tuned[constant.name].model_copy(update={"drift_s": seconds})
    errors = model_errors(curves, plant.model_error)
    ranges = input_ranges(fit.problem.stretches, plant.calibrated_range)
    if "moisture_ratio" in errors and "moisture" not in errors and plant.body:
        errors["moisture"] = float(f"{errors['moisture_ratio'] * plant.body.initial.moisture:.3g}")
    return plant.changed(
        {
            "constants": constants_section(plant, tuned),
            "model_error": plant.model_error | errors,
            "calibrated_range": {name: list(ends) for name, ends in ranges.items()},
            "calibrated_on": list(dict.fromkeys([*plant.calibrated_on, *digests])),
        }
    )


def reopened(plant: Plant) -> Plant:
    """With the values of earlier fits but not their certainty, so that no reading counts twice."""
    process = plant.build()
    usual = {c.name: c.sd for c in (*process.constants, *(sensor.bias("") for sensor in plant.sensors(process)))}
    entries = {}
    for name, tuning in plant.constants.items():
        entries[name] = tuning.model_dump(exclude_defaults=True, exclude={"correlations", "calibrated"})
        if tuning.calibrated is not None and tuning.sd:
            entries[name]["sd"] = max(tuning.sd, usual[name] or 3 * tuning.sd)
    return plant.changed({"constants": entries, "calibrated_on": []})


def kept_columns(given: Plant, mapped: Plant, mapping: Mapping[str, str], runs: Sequence[Run]) -> dict[str, Any]:
    """The `signals` section with what --map and --unit said, as far as it will hold for the plant's next logs.

    They have other file names, and without a probe the columns' positions are other signals'.
    """
    headers = {tap.signal: tap.column for run in runs for source in run.sources for tap in source.taps}
    signals = dict(given.document.get("signals") or {})
    for name, column in mapping.items():
        spec = mapped.signals[name]
        if not (column.isdecimal() and spec.use == "score"):
            own = spec.model_dump(exclude_unset=True, exclude_none=True, mode="json")
            signals[name] = own | {"column": int(column) if column.isdecimal() else headers[name]}
    for name, unit in _unstated_units(mapped, mapping, runs).items():
        if name in signals:
            signals[name] = (signals[name] or {}) | {"log_unit": unit}
    return signals


def _unstated_units(plant: Plant, mapping: Mapping[str, str], runs: Sequence[Run]) -> dict[str, str]:
    """The units that signals were read in, where the plant and the header alone would give another, or none."""
    units: dict[str, str] = {}
    names = {unit: name for name, unit in UNITS.items()}
    for source in (source for run in runs for source in run.sources):
        columns = {column.name: column for column in source.log.columns}
        for tap in source.taps:
            column, spec, header = columns[tap.column], plant.signals.get(tap.signal), split_unit(tap.column)[1]
            if spec and not column.own and (tap.signal in mapping or column.unit not in (None, header)):
                used = names.get(tap.unit, column.unit)
                if used in UNITS and used != (spec.unit_in_logs or header or tap.unit.base):
                    units[tap.signal] = used
    return units


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    """A word that the plant file's reader would take for a number, as 1e5, is quoted."""
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if scalar(text) == text else '"')


_Dumper.add_representer(str, _text)


def plant_text(plant: Plant, findings: Sequence[FittedConstant], runs: Sequence[ReadRun]) -> str:
    document, found = plant.document, {finding.name: finding for finding in findings}
    head = {"name": document.pop("name")}
    constants = document.pop("constants", {})
    learnt = {key: document.pop(key) for key in ("model_error", "calibrated_range", "calibrated_on") if key in document}
    lines = ["# Written by `drytwin calibrate` from:"]
    lines += [f"#   {printable(run.name)}, {run.span}" for run in runs[:_MOST_RUNS_NAMED]]
    lines += [f"#   and {len(runs) - _MOST_RUNS_NAMED} more runs"] * (len(runs) > _MOST_RUNS_NAMED)
    lines += [dumped(head, False), ""]
    lines += ["# Corrections to the values further down, which are as they were. Intervals are 95%."]
    lines += ["constants:" if constants else "constants: {}"]
    for name, entry in constants.items():
        if finding := found.get(name):
            value, interval = wording.amount(finding.value, finding.unit), wording.span(finding.interval)
            lines.append(f"  # {value} ({interval}), {wording.verdict(finding)}")
        lines.append(textwrap.indent(dumped({name: entry}), "  "))
    lines += [*(dumped({key: value}) for key, value in learnt.items()), "", dumped(document), ""]
    return "\n".join(lines)


def dumped(data: dict[str, Any], flow: bool | None = None) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": _WIDTH, "default_flow_style": flow}
    return str(yaml.dump(data, Dumper=_Dumper, **options)).rstrip()
