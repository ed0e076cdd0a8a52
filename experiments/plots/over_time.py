"""Demand, trip times, queues and route shares over time."""

import numpy as np
from matplotlib.figure import Figure

from experiments.common import style
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.comparison import conditions_during, span_edges
from experiments.plots import course
from experiments.plots.axes import flow_label, from_zero, time_axis
from experiments.plots.source import Run
from solver.numerics import Array

_NAMED_CAPACITIES = 4


@style.styled()
def demand_figure(run: Run) -> Figure:
    """Demand against the capacity of the quickest road, of the two quickest, and so on."""
    model, units = run.model, run.scenario.units
    spans = model.history().averages(span_edges(model, 0.0, 120))
    conditions = conditions_during(model, spans)
    times = units.time.of(course.step_times(spans))
    figure = style.new_figure()
    axes = figure.subplots()
    demand = np.reshape([(one.demand.human, one.demand.autonomous) for one in conditions], (-1, 2))
    axes.stackplot(
        times,
        *units.flow.of(demand).repeat(2, axis=0).T,
        colors=(style.HUMAN, style.AUTONOMOUS),
        labels=("demand: humans", "demand: AVs"),
        alpha=0.35,
    )
    order = np.argsort(model.corridor.free_flow_latency, kind="stable")
    by_road = np.reshape([course.capacities(one) for one in conditions], (-1, len(order)))
    sums = units.flow.of(by_road[:, order].cumsum(axis=1)).repeat(2, axis=0)
    looks, _ = course.road_looks(run)
    for place, index in enumerate(order[:-1].tolist()[: _NAMED_CAPACITIES - 1]):
        name = style.short(model.corridor.labels[index], 20)
        label = f"… with {name} too" if place else f"capacity of {name}"
        colour = looks.get(index, {}).get("color", style.FAINT)
        axes.plot(times, sums[:, place], color=colour, ls="--", label=label)
    axes.plot(times, sums[:, -1], color=style.RUN, ls="--", label="capacity of all roads")
    arrivals = model.history().averages(course.departure_edges(model, 60))
    flow = units.flow.of((arrivals.human_flow + arrivals.autonomous_flow).sum(axis=1))
    axes.plot(units.time.of(course.middles(arrivals)), flow, color=style.RUN, label="arrivals")
    course.mark_events(axes, run)
    time_axis(axes, units, model.clock)
    from_zero(axes, flow_label(units))
    axes.set_title("Demand against capacity, at its share of AVs and without a queue")
    return style.with_legend(figure)


@style.styled()
def prices_figure(scenario: Scenario, times: Array, prices: Array) -> Figure:
    """Each road's price (column) from each of these times."""
    units, end = scenario.units, max(scenario.simulation.duration, times[-1])
    looks, remark = course.looks_by_use(scenario.to_corridor(), abs(prices).sum(axis=0))
    remark = remark.replace("busiest", "dearest")
    figure = style.new_figure()
    axes = figure.subplots()
    if times[0] > 0:  # Nothing is paid until then.
        times, prices = np.append(0.0, times), np.vstack([0 * prices[0], prices])
    edges = units.time.of(np.append(times, end))
    for index, look in looks.items():
        axes.stairs(prices[:, index], edges, baseline=None, lw=1.4, **look)
    time_axis(axes, units, end, departure=True, start=times[0])
    everyone = scenario.days and scenario.days.retiming
    title = "What everyone pays" if everyone else "What AV users pay; below 0 is a reward"
    axes.set(ylabel="price of a trip", title=title + remark)
    return style.with_legend(figure)


@style.styled()
def trip_times_figure(run: Run) -> Figure:
    """What a trip on each road took, by the time at which it began."""
    model, units = run.model, run.scenario.units
    trips, edges = course.ended_trips(model), course.departure_edges(model, 180)
    spans, (looks, remark) = model.history().averages(edges), course.road_looks(run)
    figure = style.new_figure()
    axes = figure.subplots()
    times = units.time.of((edges[:-1] + edges[1:]) / 2)
    for index, look in looks.items():
        taken = course.mean_trip_times(trips[trips["road"] == index], edges)
        axes.plot(times, units.time.of(taken), lw=2, **look)
        unused = (spans.human_inflow + spans.autonomous_inflow)[:, index] == 0
        posted = np.where(unused, (spans.latency + spans.wait)[:, index], np.nan)
        axes.plot(*units.time.of(np.array([course.middles(spans), posted])), ":", c=look["color"])
    axes.plot([], [], ":", color="#777777", label="nobody takes it")
    course.mark_events(axes, run)
    time_axis(axes, units, model.clock, departure=True)
    from_zero(axes, f"trip time ({units.time.name})")
    axes.set_title(f"Trip time on each road{remark}")
    return style.with_legend(figure)


@style.styled()
def queues_figure(run: Run) -> Figure:
    """The vehicles that are held up and, at bottlenecks, the length of their queue."""
    model, units = run.model, run.scenario.units
    spans, (looks, remark) = course.whole_course(model), course.road_looks(run)
    panels = {"vehicles held up": course.held_up(model, spans)}
    if (lengths := course.queue_lengths(model, spans)).any():
        panels[f"queue length ({units.length.name})"] = units.length.of(lengths)
    figure = style.new_figure(7.0, 2.0 + 1.5 * len(panels))
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(column, panels.items(), strict=True):
        for index, look in looks.items():
            axes.plot(units.time.of(course.middles(spans)), values[:, index], **look)
        course.mark_events(axes, run)
        time_axis(axes, units, spans.end.max(initial=0.0))
        from_zero(axes, label, least_top=1.0)
        axes.label_outer()
    column[0].set_title(f"Queue on each road{remark}")
    return style.with_legend(figure)


@style.styled()
def shares_figure(run: Run) -> Figure:
    """The roads that each class takes, by departure time."""
    model, units = run.model, run.scenario.units
    spans = model.history().averages(course.departure_edges(model, 60))
    looks, _ = course.road_looks(run)
    times = units.time.of(course.step_times(spans))
    figure = style.new_figure(7.0, 4.4)
    classes = {"Humans": spans.human_inflow, "AV users": spans.autonomous_inflow}
    for axes, (name, flows) in zip(figure.subplots(2, sharex=True), classes.items(), strict=True):
        total = flows.sum(axis=1, keepdims=True)
        shares = 100 * np.divide(flows, total, out=np.zeros(flows.shape), where=total > 0)
        bands = [(shares[:, index], look) for index, look in looks.items()]
        if (rest := np.delete(shares, list(looks), axis=1).sum(axis=1)).any():
            bands.append((rest, {"color": style.FAINT, "label": "other roads"}))
        axes.stackplot(
            times,
            *(share.repeat(2) for share, _ in bands),
            colors=[look["color"] for _, look in bands],
            labels=[look["label"] for _, look in bands],
            lw=0,
        )
        time_axis(axes, units, model.clock, departure=True)
        axes.set(ylim=(0, 100), ylabel="share of trips (%)")
        axes.set_title(f"{name}: the roads they take" if total.any() else f"{name}: none depart")
        axes.label_outer()
    return style.with_legend(figure)
