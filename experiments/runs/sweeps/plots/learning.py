"""Learning curves: a daily figure's mean over the seeds, day by day, with its band."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.common import style
from experiments.plots.days import REFERENCES, SELFISH_LINE, day_ticks, keep_the_end_readable
from experiments.runs.sweeps.daily import Days
from experiments.runs.sweeps.plots.curves import MAX_CURVES, curve_look, panels_figure
from experiments.runs.sweeps.plots.grid import Grid, Place
from experiments.runs.sweeps.statistics import estimate
from experiments.runs.sweeps.views import View
from solver.numerics import Array


@style.styled()
def learning_figure(view: View, curves: int | None, rest: Sequence[int]) -> Figure:
    """A curve for each value of the axis `curves`, and a panel for each place along the `rest`."""
    daily = {name for names in view.daily_columns.values() for name in names}
    shown = next(one for one in view.measures if one.name in daily)
    grid, selfish = Grid(view, shown), next(iter(REFERENCES.get(shown.name, ())), "")

    def draw(panel: Axes, place: Place, columns: int) -> None:
        targets = []
        places = islice(grid.places([] if curves is None else [curves]), MAX_CURVES)
        for number, curve in enumerate(places):
            runs, look = _runs_at(view, {**place, **curve}), curve_look(number)
            mean, low, high = _by_day(view, runs, shown.name) / shown.unit.size
            days = np.arange(1, len(mean) + 1)
            panel.fill_between(days, low, high, color=look["color"], alpha=0.18, linewidth=0)
            panel.plot(days, mean, markevery=max(len(days) // 8, 1), **look)
            if len(target := _by_day(view, runs, selfish)[0]):
                targets.append(target)
        longest = max(targets, key=len, default=np.empty(0))
        shared = all(np.allclose(one, longest[: len(one)], equal_nan=True) for one in targets)
        if shared and np.isfinite(longest).any():
            panel.plot(np.arange(len(longest)) + 1, longest, drawstyle="steps-mid", **SELFISH_LINE)
        keep_the_end_readable(panel)
        day_ticks(panel, 12 // columns)
        panel.set_xlabel("day")

    return panels_figure(grid, curves, rest, draw)


def _runs_at(view: View, place: Place) -> list[Days]:
    shape = view.experiment.shape
    at = tuple(place.get(axis, 0) for axis in range(len(shape) - 2))
    rows = np.arange(view.experiment.runs).reshape(shape)[at].ravel().tolist()
    return [view.daily.of(row) if row in view.daily_columns else {} for row in rows]


def _by_day(view: View, runs: list[Days], name: str) -> Array:
    """Rows for the mean and its interval's ends, over those of the runs that have days."""
    series = [days.get(name, []) for days in runs]
    values = np.full((max(map(len, series)), len(series)), np.nan)
    for column, one in zip(values.T, series, strict=True):
        column[: len(one)] = one
    # A mean over only the runs that did not jam on a day would flatter it.
    values[np.isnan(values[:, [bool(one) for one in series]]).any(axis=1)] = np.nan
    samples = view.experiment.random_corridors or view.experiment.seeds
    return np.array(estimate(values.reshape(len(values), samples, len(runs) // samples))[:3])
