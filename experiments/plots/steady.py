"""A run against the steady targets and the fundamental diagram."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from abm.history import Averages
from experiments.common import style
from experiments.measures.comparison import conditions_during, span_edges, target_costs
from experiments.measures.status import fine_averages
from experiments.plots import course
from experiments.plots.axes import (
    density_label,
    flow_label,
    from_zero,
    long_unit,
    time_axis,
)
from experiments.plots.days import HOURS, draw_hours, hours_of, keep_the_end_readable
from experiments.plots.diagram import draw_diagram
from experiments.plots.source import DaysRun, Run
from solver import InputError
from solver.numerics import Array

_MOST_ROADS = 24
_WINDOW: dict[str, Any] = {"color": style.FAINT, "alpha": 0.15, "lw": 0}
_TARGETS = {"bne": "BNE (selfish)", "bane": "BANE (altruistic)", "optimum": "optimum"}


@style.styled()
def plot_costs(results: Mapping[str, Run | DaysRun], columns: int = 2) -> Figure:
    """Cost over time against the targets; for a run over days, each day's vehicle-hours.

    With retiming those are generalised hours, which count being early and late.

    Args:
        results: what `run` gave, by the label of its panel.
        columns: how many panels stand side by side.

    Returns:
        The Matplotlib figure.
    """
    if not results:
        raise InputError("results: there are none; give at least one run")
    columns = max(min(len(results), columns), 1)
    rows = math.ceil(len(results) / columns)
    figure = style.new_figure(max(7.0, 3.3 * columns), max(3.6, 0.6 + 2.5 * rows))
    for place, (label, result) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw: Any = _draw_days if result.scenario.days else _draw_cost
        outcome = draw(axes, result)
        axes.set_title(f"{style.short(label, 44)}\n{outcome}".strip())
    return style.with_legend(figure)


def _draw_days(axes: Axes, run: DaysRun) -> str:
    """Each day's hours with their references. Gives the outcome in words."""
    last, measure = run.model.day, hours_of(run.model)
    draw_hours(axes, run, "simulated")
    keep_the_end_readable(axes)
    axes.axvspan(run.first_day - 0.5, last + 0.5, label="averaging window", **_WINDOW)
    axes.set_xlabel("day")
    if run.totals is None:
        return run.status
    return f"{run.status}, {getattr(run.totals, measure):,.1f} {HOURS[measure]} a day"


def _draw_cost(axes: Axes, run: Run) -> str:
    """Cost over time, with the targets for the conditions in force. Gives the outcome in words."""
    model, units, history = run.model, run.scenario.units, run.model.history()
    fine = fine_averages(history, 0.0, model.clock)
    times, mean = units.time.of(course.middles(fine)), mean_over_a_trip(fine)
    # A peak that lasts few trips would be blurred out of shape.
    if np.isfinite(mean).sum() > len(mean) * (0.93 if run.demand_varies else 0.6):
        axes.plot(times, fine.cost, color=style.FAINT, lw=0.6, label="simulated", zorder=1.5)
        axes.plot(times, mean, color=style.RUN, lw=1.2, label="mean over a trip")
    else:
        axes.plot(times, fine.cost, color=style.RUN, lw=1, label="simulated")
    spans = history.averages(span_edges(model, 0.0, 120))
    times = units.time.of(course.step_times(spans))
    explained = np.zeros(len(times), dtype=bool)
    found = target_costs(model, conditions_during(model, spans))
    for name, label in _TARGETS.items():
        if np.isfinite(found[name]).any():
            look: dict[str, Any] = style.TARGET_LINES[name] | {"label": label}
            axes.plot(times, found[name].repeat(2), **look)
    # Where the optimum is missing so are the others, and the deepest reason is the one to give.
    for name in reversed(_TARGETS):
        if (missing := np.isnan(found[name]).repeat(2) & ~explained).any():
            look = {"color": style.TARGET_LINES[name]["color"], "label": style.NO_TARGET[name]}
            strip = axes.get_xaxis_transform()
            axes.fill_between(times, 0, 0.04, missing, transform=strip, lw=0, alpha=0.6, **look)
            explained |= missing
    course.mark_events(axes, run)
    time_axis(axes, units, model.clock)
    from_zero(axes, style.COST_LABEL)
    if run.cost is None:
        return run.status
    if run.totals and not run.quick_summary["window_is_typical"]:
        return f"{run.totals.vehicle_hours:,.0f} vehicle-hours in all"
    window = map(units.time.of, run.quick_summary["window"])
    axes.axvspan(*window, label="averaging window", **_WINDOW)
    return f"{run.status}, mean cost {run.cost:,.1f}"


def mean_over_a_trip(spans: Averages) -> Array:
    """The cost, averaged over a trip on either side with weights that fall to 0 there.

    Full roads ripple with the period of a trip. It is NaN within a trip of the ends.
    """
    mean, occupancy = np.full(len(spans.cost), np.nan), spans.humans + spans.avs
    if not occupancy.any():
        return mean
    trip = float(np.average(spans.free_flow, weights=occupancy))
    width = round(trip / float(np.mean(spans.end - spans.start)))
    if 2 * width < len(mean):
        weights = np.bartlett(2 * max(width, 1) + 1)[1:-1]
        inner = np.convolve(spans.cost, weights / weights.sum(), mode="valid")
        mean[len(weights) // 2 :][: len(inner)] = inner
    return mean


@style.styled()
def flows_figure(run: Run) -> Figure:
    model, summary, units = run.model, run.quick_summary, run.scenario.units
    routings = {"run": summary["roads"]}
    for name in ("bne", "bane"):
        if summary["targets"][name]["feasible"]:
            routings[name.upper()] = summary["targets"][name]["roads"]
    use = np.sum([[r["human"] + r["autonomous"] for r in roads] for roads in routings.values()], 0)
    shown, title = course.busiest(use, _MOST_ROADS)
    figure = style.grid_figure(max(7.0, 0.95 * len(shown)), 3.8)
    axes = figure.subplots()
    ticks = []
    for slot, roads in enumerate(routings.values()):
        places = np.arange(len(shown)) + (slot - (len(routings) - 1) / 2) * 0.27
        human, autonomous = (
            units.flow.of(np.array([roads[i][key] for i in shown]))
            for key in ("human", "autonomous")
        )
        hatch = ["///" if roads[index]["congested"] else "" for index in shown]
        bars: dict[str, Any] = {"width": 0.24, "hatch": hatch, "edgecolor": "white", "lw": 0}
        axes.bar(places, human, color=style.HUMAN, **bars)
        axes.bar(places, autonomous, bottom=human, color=style.AUTONOMOUS, **bars)
        ticks += places.tolist()
    axes.set_xticks(
        ticks, np.repeat(list(routings), len(shown)), fontsize=7 if len(shown) < 6 else 6
    )
    names = axes.secondary_xaxis(-0.08)
    labels = [style.short(model.corridor.labels[i], 20 if len(shown) < 5 else 13) for i in shown]
    names.set_xticks(range(len(shown)), labels)
    names.tick_params(length=0)
    names.spines["bottom"].set_visible(False)
    before = " before the breakdown" if summary["breakdown"] else ""
    axes.set_title(f"Mean flows{before} beside the targets{title}")
    from_zero(axes, flow_label(units))
    if absent := [name for name in _TARGETS if not summary["targets"][name]["feasible"]]:
        axes.set_title(f"{axes.get_title()}\n{style.NO_TARGET[absent[-1]]}")
    key = [
        Patch(color=style.HUMAN, label="humans"),
        Patch(color=style.AUTONOMOUS, label="AVs"),
        Patch(facecolor="#777777", edgecolor="white", hatch="///", label="congested"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure


@style.styled()
def diagrams_figure(run: Run) -> Figure:
    model, units = run.model, run.scenario.units
    spans = fine_averages(model.history(), 0.0, model.clock, 480)
    flows = units.flow.of(course.road_flows(model, spans))
    on_road = spans.humans + spans.avs - spans.queue
    shown, title = course.busiest(on_road.sum(axis=0), _MOST_ROADS)
    columns = min(len(shown), 2 if len(shown) <= 4 else 4)
    rows = math.ceil(len(shown) / columns)
    figure = style.grid_figure(max(7.0, 2.6 * columns), 0.9 + 2.3 * rows, rows, columns)
    for place, index in enumerate(shown, 1):
        axes, road = figure.add_subplot(rows, columns, place), model.corridor[index]
        draw_diagram(axes, road, units, lw=1)
        density, flow = on_road[:, index] / long_unit(units).of(road.length), flows[:, index]
        axes.plot(density, flow, color=style.RUN, lw=1.2, alpha=0.7, label="path of the run")
        axes.plot(density[-1:], flow[-1:], "o", color=style.RUN, label="at the end", clip_on=False)
        axes.set(title=style.short(model.corridor.labels[index]), xlim=(0, None))
        axes.set_xlabel(density_label(units))
        axes.locator_params(nbins=4)
        from_zero(axes, flow_label(units))
    top = 1 - 0.06 / figure.get_figheight()
    figure.suptitle(f"Each road on its fundamental diagram{title}", fontsize=10, y=top)
    return style.with_legend(figure)
