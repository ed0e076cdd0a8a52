"""Curves with bands along one key."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.common import style
from experiments.runs.sweeps.plots.grid import Grid, Place, layout, slant, target_line, ticks
from solver.numerics import Array

MAX_PANELS = 12
MAX_CURVES = 16
_TARGET_COLOURS = [style.TARGET_LINES[name]["color"] for name in ("bne", "bane")]
_COLOURS = [colour for colour in style.PALETTE if colour not in _TARGET_COLOURS]
_MARKERS = "os^Dv"


@style.styled()
def curves_figure(grid: Grid, across: int, policy: int | None, rest: Sequence[int]) -> Figure:
    """A curve for each policy or variant, in a panel for each combination of the `rest`."""
    return panels_figure(grid, policy, rest, partial(_draw_panel, grid, across, policy))


def panels_figure(
    grid: Grid, curves: int | None, rest: Sequence[int], draw: Callable[[Axes, Place, int], None]
) -> Figure:
    """Panels for the `rest`, and a legend. `draw` gets each, its place and how many are abreast."""
    places = list(islice(grid.places(rest), MAX_PANELS))
    rows, columns = layout(len(places))
    labels = ["simulation"] if curves is None else grid.names(curves)[:MAX_CURVES]
    height = max(4.0, 2.7 * rows, 0.22 * len(labels) + 1.2)
    figure = style.new_figure(7.5 if columns == 1 else 9.5, height)
    for number, place in enumerate(places):
        panel = figure.add_subplot(rows, columns, number + 1, title=grid.name(place))
        draw(panel, place, columns)
        if not number % columns:
            panel.set_ylabel(grid.shown.axis_label)
    _share_the_scale(figure.axes)
    keys = {
        style.short(label, 30) + " " * n: Line2D([], [], **curve_look(n))
        for n, label in enumerate(labels)
    }
    # Every mark that any panel uses, once.
    for panel in figure.axes:
        keys |= {label: line for line in panel.lines if (label := str(line.get_label()))[0] != "_"}
    figure.legend(keys.values(), [label.rstrip() for label in keys], loc="outside right upper")
    return figure


def _share_the_scale(panels: list[Axes]) -> None:
    """One scale lets panels be compared, unless it would flatten some of them."""
    limits = np.array([one.get_ylim() for one in panels if np.isfinite(one.dataLim.y0)])
    if len(limits) and abs(limits).max() <= 2 * abs(limits).max(axis=1).min():
        for panel in panels:
            panel.set_ylim(limits.min(), limits.max())


def curve_look(number: int) -> dict[str, Any]:
    colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4}


def _draw_panel(
    grid: Grid, across: int, policy: int | None, panel: Axes, place: Place, columns: int
) -> None:
    axis = grid.axes[across]
    curves = 1 if policy is None else min(len(grid.axes[policy]), MAX_CURVES)
    x = np.array(axis.positions, dtype=float)
    order = x.argsort()
    if grid.shown.baseline is not None:
        panel.axhline(0, color=style.FAINT, zorder=0)
    targets = grid.targets(place, across)
    if absent := [one.label for one, costs in targets.items() if np.isnan(costs).all()]:
        panel.text(0.02, 0.03, f"there is no {' or '.join(absent)}", transform=panel.transAxes)
    for target, costs in targets.items():
        line = target_line(target)
        if axis.numeric:
            panel.plot(x[order], costs[order], marker="_", zorder=3, **line)
        else:
            panel.plot(np.add.outer(x, [-0.45, 0.45, np.nan]).ravel(), costs.repeat(3), **line)
    for number in range(curves):
        where = place if policy is None else {**place, policy: number}
        shift = 0 if axis.numeric else 0.7 * ((number + 0.5) / curves - 0.5)
        _draw_curve(panel, grid, across, where, x + shift, number)
    if not axis.numeric:
        positions, labels = ticks(axis.labels, 20)
        panel.set_xticks(positions, labels, **slant(labels, 60 // columns))
    panel.ticklabel_format(axis="y", useOffset=False)
    panel.set_xlabel(style.short(axis.scale[1] if axis.scale else axis.heading, 50))


def _draw_curve(panel: Axes, grid: Grid, across: int, place: Place, x: Array, number: int) -> None:
    order = x.argsort()
    marks: dict[str, Any] = curve_look(number) | {"linestyle": "", "zorder": 4}
    x, colour = x[order], marks["color"]
    mean, low, high = (grid.part(part, place, across)[order] for part in ("mean", "low", "high"))
    if grid.axes[across].numeric:
        panel.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        panel.plot(x, mean, color=colour)
    panel.vlines(x, low, high, color=colour, linewidth=0.8)
    lacking, empty = grid.incomplete(place, across)[order].astype(bool), np.isnan(mean)
    panel.plot(x[~lacking], mean[~lacking], **marks)
    if (lacking & ~empty).any():
        marks.update(markerfacecolor="white", markersize=6)
        panel.plot(x[lacking], mean[lacking], **marks)
        panel.plot([], [], "ko", markerfacecolor="white", label="some runs have no figure")
    if empty.any():
        top = np.full(empty.sum(), 0.98 - 0.035 * number)
        panel.plot(x[empty], top, "x", color=colour, transform=panel.get_xaxis_transform())
        panel.plot([], [], "kx", label="no run has a figure\n(marked at the top)")
        panel.update_datalim(np.column_stack([x, x]), updatey=False)
