"""Figures in one style, made without pyplot, so that they need no display and share no state."""

from drytwin.plots.files import check_plot, save_plot
from drytwin.plots.history import histories

__all__ = ["check_plot", "histories", "save_plot"]
