"""From a figure to a file."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from drivers.errors import InputError
from drytwin.output import Paths, check_output, replacing

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_plot(path: Path, keep: Paths = ()) -> None:
    """Call before long work. `keep` holds the command's other files."""
    check_output(path, keep)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write a plot as {path}. End its name in .png, .svg, .pdf or .jpg.")


def save_plot(figure: Figure, path: Path, keep: Paths = ()) -> None:
    check_plot(path, keep)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in a script that the font lacks
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)
