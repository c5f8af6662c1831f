"""A calibration's findings in words, for the terminal, the plant file and the report alike."""

from typing import Any

import numpy as np

from twin.calibration.curves import Curve
from twin.calibration.findings import FittedConstant, RunValue
from twin.process import difference_unit

_AT_MOST_ONE = ("absorptivity", "emissivity", "inner_evaporation", "shrinkage")
_POOR = 0.3  # of how much the readings vary
_NOISE_SDS = 3


def number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e6 else f"{value:z.4g}"


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}".rstrip()


def span(interval: tuple[float, float]) -> str:
    return f"{number(interval[0])} to {number(interval[1])}"


def verdict(finding: FittedConstant) -> str:
    return {
        "determined": "determined",
        "confounded": f"not determined: trades against {', '.join(finding.partners[:3])}",
        "weak": "not determined: the logs say little of it",
        "unseen": "not determined: next to no bearing on these logs, so unchanged",
    }[finding.verdict]


def outliers(run: str, curve: Curve) -> str:
    said = f"{run}: {curve.outliers} readings of {curve.sensor.name} lie far from the fit, and count for little."
    if not len((kept := curve.without_outliers()).times):
        return said
    after = f"{kept.rms:.3g} {difference_unit(curve.unit)}".rstrip()
    return f"{said} Without them, its RMS goes from {kept.rms_before:.3g} to {after}."


def strained(run: str, each: RunValue) -> str:
    return (
        f"{run}: the readings ask for a value of {each.name} outside {span(each.stated)} {each.unit}".rstrip()
        + ". Check it in the plant file, or raise its `sd` if runs differ so much. The model may also lack something."
    )


def own_values(values: list[RunValue]) -> str:
    listed = "; ".join(f"{each.name} {amount(each.value, each.unit)}" for each in values)
    return f"This run's own values, which the plant file does not hold: {listed}." if values else ""


def left_out(name: str, found: dict[str, Any]) -> str:
    unit = difference_unit(found["unit"])
    said = f"With each run left out in turn, {name} errs by {found['rms']:.3g} {unit}".rstrip() + " RMS on average."
    return said + (f" Page's equation errs by {found['page_rms']:.3g}." if found["page_rms"] is not None else "")


def error_table(curves: list[Curve]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows for one run, without the columns that would be empty."""
    header = ["Signal", "Unit", "Readings", "RMS before", "RMS after", "With own values", "Left out", "Page, left out"]
    rows = []
    for c in curves:
        errors = c.rms_before, c.rms, None if c.rms_fit == c.rms else c.rms_fit, c.rms_left_out, c.rms_page
        cells = ("" if error is None else f"{error:.3g}" for error in errors)
        rows.append([c.sensor.name, difference_unit(c.unit), str(len(c.times)), *cells])
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return [header[column] for column in kept], [[row[column] for column in kept] for row in rows]


def warnings(findings: list[FittedConstant], curves: list[Curve], settled: bool) -> list[str]:
    found = [] if settled else ["The fit was still improving when it stopped. Calibrate the written file again."]
    for finding in findings:
        if finding.far_off:
            others = f" It trades against {', '.join(finding.partners[:3])}." if finding.partners else ""
            found.append(
                f"{finding.name} went from {number(finding.start)} to {amount(finding.value, finding.unit)}. "
                f"Check the plant file's values and units.{others}"
            )
        if finding.name in _AT_MOST_ONE and (finding.interval[0] > 1 or finding.interval[1] < 0):
            found.append(f"{finding.name} lies outside 0 to 1, so it stands in for something that the model lacks.")
    poor = dict.fromkeys(curve.sensor.name for curve in curves if _is_poor(curve))
    if poor:
        found.append(f"The fitted model does not follow {', '.join(poor)}. Check the columns, the units and the start.")
    return found


def _is_poor(curve: Curve) -> bool:
    usual = np.median(np.abs(curve.residuals))
    return not usual <= max(_POOR * curve.measured.std(), _NOISE_SDS * curve.sensor.sd)
