"""The headline of a peak: the run beside the same run with selfish AV users."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.common import style
from experiments.plots import course
from experiments.plots.axes import duration_text, from_zero, time_axis
from experiments.plots.source import Run, rule_text
from solver.demand import SELFISH


@style.styled()
def altruism_figure(run: Run) -> Figure:
    """Trip times by class and queues by road, without altruism on the left."""
    sides, units = (run.selfish, run), run.scenario.units
    figure = style.new_figure(8.4, 5.4)
    grid = figure.subplots(
        2, 2, sharex="col", sharey="row", height_ratios=(5, 4), gridspec_kw={"wspace": 0.05}
    )
    courses = [course.whole_course(side.model) for side in sides]
    lengths = [course.queue_lengths(run.model, spans) for spans in courses]
    queues, label = [units.length.of(one) for one in lengths], f"queue ({units.length.name})"
    if not any(one.any() for one in lengths):
        queues, label = [course.held_up(run.model, spans) for spans in courses], "vehicles held up"
    looks, _ = course.road_looks(*sides)
    names = "Selfish AV users", "With both" if " and " in _cause(run) else f"With {_cause(run)}"
    for (upper, lower), side, name, spans, queue in zip(
        grid.T, sides, names, courses, queues, strict=True
    ):
        hours = f"{side.totals.vehicle_hours:,.0f} vehicle-hours" if side.totals else "breakdown"
        upper.set_title(f"{name}: {hours}", loc="left", weight="bold")
        _trip_times(upper, side, sides[0])
        for index, look in looks.items():
            times = units.time.of(course.middles(spans))
            lower.fill_between(times, queue[:, index], color=look["color"], alpha=0.25, lw=0)
            lower.plot(times, queue[:, index], **look)
        course.mark_events(lower, side)
        time_axis(lower, units, max(one.end.max(initial=0.0) for one in courses))
    for row, text in zip(
        grid, (f"trip time ({units.time.name})\nby departure time", label), strict=True
    ):
        from_zero(row[0], text, least_top=1.08 * row[1].dataLim.y1)
    figure.legend(*grid[1, 1].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(f"{_verdict(run)}\n", fontsize=14, weight="bold")
    trips = f"{run.model.departures / run.model.scale:,.0f} trips"
    tolls = "roads have tolls and " if run.model.tolls else ""
    detail = f"{trips}; on the right, {tolls}{rule_text(run)}"
    figure.text(0.5, 0.92, detail, ha="center", color="#555555", fontsize=10)
    return figure


def _trip_times(axes: Axes, side: Run, selfish: Run) -> None:
    """Each class's trip time; on the right, over the selfish side's for comparison."""
    units, edges = side.scenario.units, course.departure_edges(side.model, 90)
    times, trips = units.time.of((edges[:-1] + edges[1:]) / 2), course.ended_trips(side.model)
    if side is not selfish:
        before = course.mean_trip_times(course.ended_trips(selfish.model), edges)
        label = "everyone, with selfish AV users"
        axes.plot(times, units.time.of(before), color="#888888", ls=":", label=label)
    for autonomous, (name, colour) in enumerate(course.CLASSES):
        means = course.mean_trip_times(trips[trips["autonomous"] == autonomous], edges)
        if np.isfinite(means).any():
            mean = side.totals and side.totals.classes[autonomous].mean_trip_time
            label = f"{name}: {duration_text(mean, units)} on average" if mean else name
            # Selfish classes take equally long, so one line must not hide the other.
            dashes = "--" if autonomous else "-"
            axes.plot(times, units.time.of(means), color=colour, lw=2, label=label, ls=dashes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best", fontsize=8.5)


def _cause(run: Run) -> str:
    if run.model.tolls:
        return "pricing" if run.model.altruism == SELFISH else "pricing and altruism"
    return "the AVs' rule" if run.model.altruism == SELFISH else "altruism"


def _verdict(run: Run) -> str:
    ours, theirs = run.totals, run.selfish.totals
    if ours is None or theirs is None:
        broken = "both runs" if ours is theirs else "the selfish run" if ours else "this run"
        return f"Traffic broke down in {broken}"
    saved = theirs.vehicle_hours - ours.vehicle_hours
    cause = _cause(run)[0].upper() + _cause(run)[1:]
    share = abs(saved) / (theirs.vehicle_hours or 1.0)
    effect = "saved" if saved >= 0 else "cost"
    return f"{cause} {effect} {abs(saved):,.0f} vehicle-hours ({share:.1%})"
