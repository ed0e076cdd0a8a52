"""Learning curves: a daily figure's mean over the seeds, day by day, with its band."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.common import style
from experiments.plots.days import REFERENCES, keep_the_end_readable
from experiments.runs.sweeps.plots.curves import MAX_CURVES, curve_key, panels_figure
from experiments.runs.sweeps.plots.grid import Grid, Place
from experiments.runs.sweeps.statistics import estimate
from experiments.runs.sweeps.views import Shown, View
from solver.numerics import Array


def daily_measure(view: View) -> Shown:
    """The measure that is ranked if each day has one, and otherwise the vehicle-hours."""
    daily = view.shown.name in view.daily.of(view.runs_with_days[0])
    return view.shown if daily else Shown("vehicle_hours", view.units)


@style.styled()
def learning_figure(view: View, curves: int | None, rest: Sequence[int]) -> Figure:
    """A curve for each value of the axis `curves`, and a panel for each place along the `rest`."""
    shown = daily_measure(view)
    grid = Grid(view, shown)
    column = {"vehicle_hours": "selfish", "generalised_hours": "selfish_generalised"}.get(
        shown.name
    )

    def draw(panel: Axes, place: Place, columns: int) -> None:
        places = islice(grid.places([] if curves is None else [curves]), MAX_CURVES)
        targets = []
        for number, curve in enumerate(places):
            where, colour = {**place, **curve}, curve_key(number).get_color()
            mean, low, high = _by_day(view, shown.name, where) / shown.unit.size
            days = np.arange(1, len(mean) + 1)
            panel.fill_between(days, low, high, color=colour, alpha=0.18, linewidth=0)
            marker = curve_key(number).get_marker()
            every = max(len(days) // 8, 1)
            panel.plot(days, mean, color=colour, marker=marker, markersize=4, markevery=every)
            targets.append(_by_day(view, column or "selfish", where)[0])
        target = targets[0]
        shared = all(len(one) == len(target) and np.allclose(one, target) for one in targets)
        if column and shared and len(target):
            panel.plot(days, target, drawstyle="steps-mid", **REFERENCES["selfish"])
        keep_the_end_readable(panel, min(map(len, targets)) // 2)
        panel.xaxis.set_major_locator(MaxNLocator(12 // columns, integer=True))
        panel.set_xlabel("day")

    figure = panels_figure(grid, curves, rest, draw, shared=False)
    # One scale lets panels be compared, unless it would flatten some of them.
    lows, highs = zip(*(panel.get_ylim() for panel in figure.axes), strict=True)
    for panel in figure.axes if max(highs) <= 2 * min(highs) else ():
        panel.set_ylim(min(lows), max(highs))
    return figure


def _by_day(view: View, name: str, place: Place) -> Array:
    """Rows for the mean and its interval's ends, over those runs at `place` that have days."""
    shape = view.experiment.shape
    at = tuple(place.get(axis, 0) for axis in range(len(shape) - 2))
    rows = np.arange(view.experiment.runs).reshape(shape)[at]
    series = [view.daily.of(row).get(name, []) for row in rows.ravel().tolist()]
    values = np.full((max(map(len, series)), len(series)), np.nan)
    for column, one in zip(values.T, series, strict=True):
        column[: len(one)] = one
    # A mean over only the runs that did not jam on a day would flatter it.
    values[np.isnan(values[:, [bool(one) for one in series]]).any(axis=1)] = np.nan
    samples = view.experiment.random_corridors or view.experiment.seeds
    return np.array(estimate(values.reshape(len(values), samples, rows.size // samples))[:3])
