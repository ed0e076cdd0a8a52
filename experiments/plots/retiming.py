"""The last day of a run in which commuters choose their times, beside its selfish twin."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.common import style
from experiments.plots.axes import flow_label, from_zero, ticks_between, time_label
from experiments.plots.source import DaysRun
from solver.numerics import Array

_SPANS = 40


@style.styled()
def retiming_figure(run: DaysRun) -> Figure:
    """Departures and arrivals against the wishes, and below them each road's queue."""
    sides = {"This run": run}
    if run.summary["selfish_run"]["hours_saved"]:
        name = "With tolls" if run.model.tolls else "Altruistic AV users"
        sides = {"Selfish AV users" + ", no tolls" * bool(run.model.tolls): run.selfish, name: run}
    days = [side.trips.query(f"day == {run.model.day}") for side in sides.values()]
    times = np.concatenate(
        [[0.0], *(day[["departure", "arrival"]].to_numpy().ravel() for day in days)]
    )
    start, end = np.percentile(times, [0.02, 99.98]) + np.array([-120, 120])
    edges, units = np.linspace(start, end, _SPANS + 1), run.scenario.units
    figure = style.new_figure(3.0 + 3.0 * len(sides), 5.6)
    panels = figure.subplots(2, len(sides), sharex=True, sharey="row", squeeze=False)
    for (title, side), trips, (flows, queues) in zip(sides.items(), days, panels.T, strict=True):
        for column, label, look in (
            ("wish", "wished arrivals", {"color": style.FAINT, "fill": True, "alpha": 0.5}),
            ("departure", "departures", {"color": style.RUN, "lw": 1.4}),
            ("arrival", "arrivals", {"color": style.AUTONOMOUS, "lw": 1.4}),
        ):
            counts = np.histogram(trips[column], edges)[0] / side.model.scale
            flows.stairs(units.flow.of(counts / (edges[1] - start)), edges, label=label, **look)
        hours = side.model.days[-1].generalised_hours or 0.0
        flows.set_title(f"{title}: {hours:,.0f} generalised hours")
        _draw_queues(queues, side, np.linspace(start, end, 10 * _SPANS))
        queues.set_xticks(*zip(*ticks_between(units, start, end, 6), strict=True))
        queues.set(xlim=(start, end), xlabel=time_label(units))
    for row, label in zip(panels, (flow_label(units), "vehicles in queues"), strict=True):
        from_zero(row[0], label, 1.08 * row[-1].dataLim.y1)
    figure.suptitle(f"When people leave, on day {run.model.day:,}", fontsize=10)
    return style.with_legend(figure)


def _draw_queues(axes: Axes, run: DaysRun, times: Array) -> None:
    """A vehicle is in the queue from when she would have arrived in free flow."""
    model, trips = run.model, run.trips.query(f"day == {run.model.day}")
    for index, colour in zip(range(len(model.corridor)), style.ROADS, strict=False):
        own = trips[trips.road == index]
        due = np.minimum(own.departure + model.corridor[index].free_flow_latency, own.arrival)
        held = np.sort(due).searchsorted(times) - np.sort(own.arrival).searchsorted(times)
        axes.plot(
            times, held / model.scale, color=colour, label=style.short(model.corridor.labels[index])
        )
