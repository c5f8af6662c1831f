"""A sweep as curves over one setting, or as maps over two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controllers.spec import Limit
from drytwin.labels import label
from drytwin.plots import style
from twin.spec import Array

if TYPE_CHECKING:
    from drytwin.simulation.axes import Axis
    from drytwin.simulation.grid import Sweep

_MOST_CELLS = 7  # along each side of a map that prints its values


@dataclass(frozen=True)
class _Scale:
    """One setting along one side of a panel."""

    title: str
    order: list[int]
    places: Array
    ticks: list[str]
    smooth: bool


def sweep_figure(sweep: "Sweep", names: Sequence[str]) -> Figure:
    plant, units = sweep.setup.plant, sweep.units
    varied = [axis for axis in sweep.axes if len(axis.values) > 1] or [sweep.axes[0]]
    cells = any(not axis.numeric for axis in varied) or all(len(axis.values) <= _MOST_CELLS for axis in varied)
    scales = [_scale(sweep, axis, smooth=axis.numeric if len(varied) == 1 else not cells) for axis in varied]

    def arranged(name: str) -> Array:
        values = sweep[name].reshape([len(axis.values) for axis in varied])
        return np.asarray(values[np.ix_(*(scale.order for scale in scales))], float)

    kept = arranged("keeps_limits") if "keeps_limits" in sweep.rows[0] else None
    broken = kept is not None and not kept.all()
    keys = ["Bands are two standard deviations either way.", *["Open points break a limit."] * broken]
    if len(varied) == 2:
        keys = ["Hatched settings break a limit."] * broken + ["Dashed lines are limits."] * (broken and not cells)
    columns = 2 if len(names) == 4 else min(len(names), 3)
    notes = [" ".join(["Simulated.", *keys]), *sweep.warnings, *sweep.caveats]
    figure = style.new_figure(plant.title or plant.name, max(4 * columns, 6.5), 3.1 * -(-len(names) // columns), notes)
    for axes, name in zip(style.panels(figure, len(names), columns), names, strict=True):
        unit, values = units[name], arranged(name)
        words, size = style.time_unit(np.nan_to_num(values).max()) if unit == "s" else (style.unit_label(unit), 1)
        style.heading(axes, f"{label(plant, name)}{f', {words}' * bool(words)}")
        if len(scales) == 1:
            sds = arranged(f"{name}_sd") if f"{name}_sd" in sweep.rows[0] else np.zeros_like(values)
            _curve(axes, scales[0], [style.shown(values + k * sds, unit) / size for k in (0, -2, 2)], kept)
            style.goal_lines(axes, plant.control, name, unit)
        else:
            limit = plant.control.limits.get(name, Limit())
            levels = style.shown([bound for bound in (limit.min, limit.max) if bound is not None], unit)
            (_cells if cells else _contours)(axes, scales, style.shown(values, unit) / size, unit, kept, levels)
        for side, scale in zip((axes.xaxis, axes.yaxis), scales, strict=False):
            side.set_label_text(scale.title)
            if not scale.smooth:
                side.set_ticks(scale.places, scale.ticks)
    return figure


def _scale(sweep: "Sweep", axis: "Axis", smooth: bool) -> _Scale:
    own = axis.unit == "kg/kg"  # only moisture is shown in another unit than it was typed in
    unit = style.unit_label(axis.unit) if own or axis.unit == "degC" else axis.unit
    title = style.literal(axis.name if not unit else f"{label(sweep.setup.plant, axis.name)}, {unit}")
    if not axis.numeric:
        order = list(range(len(axis.values)))
        return _Scale(title, order, np.array(order, float), [style.literal(str(v)) for v in axis.values], False)
    order = np.argsort(axis.values).tolist()
    values = style.shown(np.sort(axis.values), axis.unit if own else "")
    places = values if smooth else np.arange(len(values), dtype=float)
    return _Scale(title, order, places, [f"{value:.4g}" for value in values], smooth)


def _curve(axes: Axes, scale: _Scale, curves: list[Array], kept: Array | None) -> None:
    (values, low, high), x, pen = curves, scale.places, style.PENS[0]
    if scale.smooth and len(x) > 1:
        axes.fill_between(x, low, high, color=pen, alpha=0.13, linewidth=0)
        axes.plot(x, values, color=pen, linewidth=1.5)
    else:
        axes.vlines(x, low, high, color=pen, alpha=0.2, linewidth=8)
        axes.margins(x=0.2)
    fills = [pen if good else "white" for good in (np.ones_like(x) if kept is None else kept)]
    axes.scatter(x, values, s=22 if len(x) < 40 else 8, c=fills, edgecolors=pen, linewidths=0.9, zorder=3)


def _cells(axes: Axes, scales: list[_Scale], values: Array, unit: str, kept: Array | None, levels: Array) -> None:
    mesh = axes.pcolormesh(*(scale.places for scale in scales), values.T, cmap=style.shades(unit))
    axes.grid(False)
    for (x, y), value in np.ndenumerate(values):
        if kept is not None and not kept[x, y]:
            axes.fill_between([x - 0.5, x + 0.5], y - 0.5, y + 0.5, fc="none", ec="#0004", lw=0, hatch="///")
        if np.isfinite(value):
            words = f"{value:.0f}" if abs(value) >= 1000 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"
            paper = {"boxstyle": "round,pad=0.15", "fc": "#fffd", "lw": 0}
            axes.text(x, y, words, ha="center", va="center", fontsize=style.SMALL, color=style.INK, bbox=paper)
    mesh.set_rasterized(True)


def _contours(axes: Axes, scales: list[_Scale], values: Array, unit: str, kept: Array | None, levels: Array) -> None:
    x, y = (scale.places for scale in scales)
    axes.grid(False)
    if not np.isfinite(values).any():
        return
    filled = axes.contourf(x, y, values.T, levels=10, cmap=style.shades(unit))
    bar = axes.figure.colorbar(filled, ax=axes, pad=0.02, format="%.4g")
    bar.ax.tick_params(labelsize=style.SMALL, colors=style.MUTED, labelcolor=style.INK)
    bar.ax.spines[:].set_visible(False)
    if kept is not None and not kept.all():
        hatched = axes.contourf(x, y, kept.T, levels=[-1, 0.5], colors="none", hatches=["///"])
        hatched.set(edgecolor="#0004", linewidth=0)
    if len(inside := levels[(levels > np.nanmin(values)) & (levels < np.nanmax(values))]):
        lines = axes.contour(x, y, values.T, levels=inside, colors=style.INK, linewidths=1.1, linestyles="--")
        axes.clabel(lines, fontsize=style.SMALL, fmt="%.4g")
