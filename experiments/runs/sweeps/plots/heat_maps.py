"""Heat maps over two keys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from experiments.common import style
from experiments.runs.sweeps.axes import Axis
from experiments.runs.sweeps.plots.curves import MAX_CURVES
from experiments.runs.sweeps.plots.grid import Grid, Place, layout, slant, ticks
from solver.numerics import Array

_NUMBERED_COLUMNS, _NUMBERED_ROWS = 8, 20


@style.styled()
def heat_map_figure(grid: Grid, across: int, up: int, policy: int | None, place: Place) -> Figure:
    """A map for each policy or variant, then one for each target, on one colour scale."""
    labels = ["simulation"] if policy is None else grid.axes[policy].labels[:MAX_CURVES]
    maps = []
    for number, label in enumerate(labels):
        where = place if policy is None else {**place, policy: number}
        means = grid.part("mean", where, up, across)
        marks = np.where(
            np.isnan(means), "×", np.where(grid.incomplete(where, up, across), "*", "")
        )
        maps.append((label, means, marks))
    for target, costs in grid.targets(place, up, across).items():
        costs = np.broadcast_to(costs, maps[0][1].shape)
        maps.append((target.label, costs, np.where(np.isnan(costs), "–", "")))
    known = np.concatenate([values[~np.isnan(values)] for _, values, _ in maps])
    scale = Normalize(*((known.min(), known.max()) if known.size else (0, 1)))
    rows, columns = layout(len(maps))
    figure = style.new_figure(9.5, rows * min(1.4 + 0.25 * len(grid.axes[up]), 4.5))
    for number, (label, values, marks) in enumerate(maps):
        panel = figure.add_subplot(rows, columns, number + 1, title=style.short(label, 30))
        _draw_map(panel, grid.axes[across], grid.axes[up], values, marks, scale)
        if number % columns:
            panel.set(ylabel="", yticklabels=[])
    figure.colorbar(figure.axes[0].images[0], ax=figure.axes, label=grid.shown.axis_label)
    if place:
        figure.suptitle(grid.name(place).replace("\n", ", "))
    return figure


def _draw_map(
    panel: Axes, across: Axis, up: Axis, values: Array, marks: Array, scale: Normalize
) -> None:
    columns, rows = np.argsort(across.positions), np.argsort(up.positions)
    values, marks = values[np.ix_(rows, columns)], marks[np.ix_(rows, columns)]
    panel.set_facecolor("#EEEEEE")
    panel.imshow(values, norm=scale, origin="upper", aspect="auto", interpolation="nearest")
    if up.numeric:
        panel.invert_yaxis()
    positions, labels = ticks(np.take(across.labels, columns).tolist(), 8)
    panel.set_xticks(positions, labels, **slant(labels, 32))
    panel.set_yticks(*ticks(np.take(up.labels, rows).tolist(), _NUMBERED_ROWS))
    panel.set(xlabel=style.short(across.heading, 36), ylabel=style.short(up.heading, 36))
    numbered = len(across) <= _NUMBERED_COLUMNS and len(up) <= _NUMBERED_ROWS
    for row, column in np.argwhere((marks != "") | numbered):
        value = values[row, column]
        digits = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
        text = f"{value:.{digits}f}" if numbered and not np.isnan(value) else ""
        colour = "white" if not np.isnan(value) and scale(value) < 0.6 else "black"
        text += marks[row, column]
        panel.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
