"""Vehicles under way over time, in SUMO and in our model."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from experiments.checks.sumo.drive.comparison import CASES, Runs
from experiments.common import style
from experiments.plots.axes import from_zero, time_axis
from solver.units import Units

_LINES = {
    "sumo": {"label": "SUMO", "color": style.RUN, "linestyle": "-"},
    "altroute": {"label": "calibrated", "color": style.RUN, "linestyle": "--"},
    "uncalibrated": {"label": "uncalibrated", "color": "#888888", "linestyle": ":"},
}


@style.styled()
def drive_figure(runs: Runs, labels: list[str], units: Units) -> Figure:
    """A column for each case: all roads above, and each road below. Seeds are averaged."""
    figure = style.new_figure(8.6, 5.4)
    axes = figure.subplots(2, 2, sharex=True, sharey="row")
    arrivals = np.concatenate([run.trips.arrival for case in runs.values() for run in case["sumo"]])
    times = np.linspace(0, arrivals[np.isfinite(arrivals)].max(initial=1.0), 500)
    x = units.time.of(times)
    for (case, title), (whole, by_road) in zip(CASES.items(), axes.T, strict=True):
        for side, look in _LINES.items():
            outcomes = runs[case][side]
            whole.plot(x, np.mean([run.under_way(times) for run in outcomes], axis=0), **look)
            for road, colour in zip(range(len(labels)), cycle(style.ROADS)):
                if side != "uncalibrated":
                    counts = np.mean([run.under_way(times, road) for run in outcomes], axis=0)
                    by_road.plot(x, counts, color=colour, linestyle=look["linestyle"], lw=1.1)
        whole.set_title(title)
        time_axis(by_road, units, times[-1])
    for row, label in zip(axes, ("vehicles under way", "on each road"), strict=True):
        from_zero(row[0], label, 1.08 * row[1].dataLim.y1)
    lines = [*axes[0, 0].lines, *axes[1, 0].lines[: len(labels)]]
    names = [*(look["label"] for look in _LINES.values()), *map(style.short, labels)]
    figure.legend(lines, names, loc="outside lower center", ncols=6)
    return figure
