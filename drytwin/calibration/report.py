"""A calibration as one HTML file that needs nothing else."""

import base64
import io
import warnings
from typing import TYPE_CHECKING

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from drytwin.calibration import wording
from drytwin.calibration.plots import intervals_figure, run_figure
from twin.process import difference_unit

if TYPE_CHECKING:
    from drytwin.calibration.result import Calibration

MOST_RUNS_PLOTTED = 20


def as_html(result: "Calibration") -> str:
    runs = []
    for place, (number, run) in enumerate(result.runs.items()):
        curves = [curve for curve in result.curves if curve.run == number]
        picture = _png(run_figure(result.plant, "Readings and residuals", curves)) if place < MOST_RUNS_PLOTTED else ""
        runs.append({"name": run.name, "span": run.span, "curves": curves, "picture": picture})
    ratios = [each for each in result.findings if each.verdict != "unseen" and min(each.start, *each.interval) > 0]
    loaders = [PackageLoader(package, "templates") for package in ("drytwin.calibration", "drytwin.reports")]
    environment = Environment(
        loader=ChoiceLoader(loaders), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("calibration.html").render(
        result=result,
        plant=result.plant,
        runs=runs,
        intervals=_png(intervals_figure(ratios)) if ratios else "",
        some_fixed=any(wording.span(each.interval) != wording.span(each.total_interval) for each in result.findings),
        wording=wording,
        difference_unit=difference_unit,
    )


def _png(figure: Figure) -> str:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(picture.getvalue()).decode()
