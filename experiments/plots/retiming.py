"""The last day of a run in which commuters choose their times, beside its selfish twin."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.common import style
from experiments.plots import course
from experiments.plots.axes import flow_label, from_zero, time_axis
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
    moments, corridor = np.linspace(start, end, 10 * _SPANS), run.model.corridor
    use = np.bincount(pd.concat(days).road, minlength=len(corridor))
    looks, remark = course.looks_by_use(corridor, use.astype(float))
    figure = style.new_figure(3.0 + 3.0 * len(sides), 5.6)
    panels = figure.subplots(2, len(sides), sharex=True, sharey="row", squeeze=False)
    for (title, side), trips, (flows, queues) in zip(sides.items(), days, panels.T, strict=True):
        for column, label, look in (
            ("wish", "wished arrivals", {"color": style.FAINT, "fill": True, "alpha": 0.5}),
            ("departure", "departures", {"color": style.RUN, "lw": 1.4}),
            ("arrival", "arrivals", {"color": style.AUTONOMOUS, "lw": 1.4}),
        ):
            counts = np.histogram(trips[column], edges)[0] / side.model.scale
            flow = units.flow.of(counts / (edges[1] - start))
            flows.stairs(flow, units.time.of(edges), label=label, **look)
        hours = side.model.days[-1].generalised_hours or 0.0
        flows.set_title(f"{title}: {hours:,.0f} generalised hours")
        for index, look in looks.items():
            held = _queue(trips[trips.road == index], corridor[index].free_flow_latency, moments)
            queues.plot(units.time.of(moments), held / side.model.scale, **look)
        queues.set_title(f"Queue on each road{remark}")
        time_axis(queues, units, end, start=start)
    for row, label in zip(panels, (flow_label(units), "vehicles in queues"), strict=True):
        from_zero(row[0], label, 1.08 * row[-1].dataLim.y1)
    figure.suptitle(f"When people leave, on day {run.model.day:,}", fontsize=10)
    return style.with_legend(figure)


def _queue(trips: pd.DataFrame, free_flow: float, times: Array) -> Array:
    """A vehicle is in the queue from when she would have arrived in free flow."""
    due = np.minimum(trips.departure + free_flow, trips.arrival)
    return np.asarray(np.sort(due).searchsorted(times) - np.sort(trips.arrival).searchsorted(times))
