"""The live pictures, as light HTML and SVG: Matplotlib is too slow for many frames a second."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jinja2 import Environment
from matplotlib.ticker import MaxNLocator

from abm.history import Averages
from abm.schedule import Incident, Surge
from experiments.common import style
from experiments.common.pages import templates_in
from experiments.plots import axes, course, traffic
from experiments.plots.diagram import diagram_curve
from solver import Routing, Targets
from solver.display import printable
from solver.numerics import Array
from solver.units import Units

if TYPE_CHECKING:
    from abm import TrafficModel

WEB = Path(__file__).parent / "web"
RECENT = 300.0
"""The seconds over which the run's flows are averaged."""


class Curve(NamedTuple):
    """A line with the style sheet's class `kind`, or else in a `colour`."""

    label: str
    kind: str
    x: Array
    y: Array
    colour: str = ""


def render(panel: str, **values: Any) -> str:
    """Fill the template of a panel. Users' text is escaped."""
    return _templates().get_template(f"{panel}.html.jinja").render(**values)


def style_sheet() -> str:
    return _templates().get_template("style.css.jinja").render()


@cache
def _templates() -> Environment:
    environment = templates_in(WEB)
    environment.globals.update(style=style, traffic=traffic)
    environment.filters.update(printable=printable)
    return environment


def axis_end(model: TrafficModel, previous: Curve, shortest: float) -> float:
    """Where the time axis ends. It doubles when the run reaches it, so the chart seldom jumps."""
    needed = max(model.clock, shortest, previous.x.max(initial=0.0) / 2)
    return shortest * 2.0 ** math.ceil(math.log2(needed / shortest))


def cost_panel(
    model: TrafficModel,
    run: Curve,
    previous: Curve,
    targets: dict[str, traffic.Line],
    end: float,
    units: Units,
) -> str:
    lines = [Curve(name.upper(), name, *np.transpose(line)) for name, line in targets.items()]
    shocks: list[Surge | Incident] = [*model.schedule.surges, *model.schedule.incidents]
    bands = [
        (_shock_name(shock), shock.start / end, (min(shock.end or end, end) - shock.start) / end)
        for shock in shocks
        if shock.start < end
    ]
    extras = time_axis(units, end) | {
        "bands": bands,
        "missing": [line.kind for line in lines if np.isnan(line.y).any()],
        "breakdown": model.breakdown and model.breakdown.time / end,
    }
    curves = [previous, *lines, run]
    return curves_panel("Cost over time", style.COST_LABEL, curves, end, extras, template="cost")


def curves_panel(
    title: str,
    y_label: str,
    curves: list[Curve],
    end: float,
    x_axis: dict[str, Any],
    *,
    least: float = 0.0,
    most: float = 0.0,
    template: str = "curves",
) -> str:
    """A chart from 0 to `end`, whose top is at `least` and, if that is given, at `most`."""
    curves = [one._replace(x=one.x[one.x <= end], y=one.y[one.x <= end]) for one in curves]
    highest = max(np.nan_to_num(curve.y).max(initial=0.0) for curve in curves)
    y_ticks = ticks(max(min(1.05 * highest, most or math.inf), least) or 1.0)
    lines = [(one, _path(zip(one.x, one.y, strict=True), end, y_ticks[-1])) for one in curves]
    beyond = highest if highest > y_ticks[-1] else None
    return render(
        template,
        title=title,
        lines=lines,
        y_ticks=y_ticks,
        y_label=y_label,
        beyond=beyond,
        **x_axis,
    )


def queues_panel(
    model: TrafficModel, spans: Averages, shown: list[int], end: float, units: Units
) -> str:
    """The length of the queue at each bottleneck, over time."""
    curves = []
    for index, colour in zip(shown, cycle(style.ROADS)):
        times, share = course.queue_tail(spans, index)
        lengths = units.length.of(share * model.corridor[index].length)
        curves.append(Curve(model.corridor.labels[index], "", times, lengths, colour))
    label, least = f"queue length ({units.length.name})", units.length.of(100.0)
    return curves_panel("Queues over time", label, curves, end, time_axis(units, end), least=least)


def time_axis(
    units: Units, end: float, *, start: float = 0.0, departure: bool = False
) -> dict[str, Any]:
    marks = axes.time_ticks(units, start, end)
    places = [((time - start) / (end - start), text) for time, text in marks]
    return {"x_ticks": places, "x_label": axes.time_label(units, departure=departure)}


def _shock_name(shock: Surge | Incident) -> str:
    return "surge" if isinstance(shock, Surge) else "closure" if shock.closed else "incident"


def flows_panel(model: TrafficModel, targets: Targets, shown: list[int], units: Units) -> str:
    """Each road's recent outflow beside the targets', which leave out the closed roads."""
    recent = model.history().averages([max(model.clock - RECENT, 0.0), model.clock])
    flows = {name: np.zeros((2, len(model.corridor))) for name in ("run", "BNE", "BANE")}
    if recent.cost.size:
        flows["run"][:] = recent.human_flow[0], recent.autonomous_flow[0]
    for name, answer in (("BNE", targets.bne), ("BANE", targets.bane)):
        if isinstance(answer, Routing):
            flows[name][:, list(model.conditions.open_roads)] = answer.human, answer.autonomous
        else:
            del flows[name]
    flows = {name: units.flow.of(one) for name, one in flows.items()}
    capacity = units.flow.of(min(model.corridor[index].capacity() for index in shown))
    y_ticks = ticks(max(capacity, *(one.sum(axis=0)[shown].max() for one in flows.values())))
    labels = model.corridor.labels
    roads = [(labels[i], [(name, *one[:, i]) for name, one in flows.items()]) for i in shown]
    label = axes.flow_label(units)
    return render("flows", roads=roads, y_ticks=y_ticks, label=label, minutes=RECENT / 60)


def diagrams_panel(model: TrafficModel, shown: list[int], units: Units) -> str:
    diagrams, labels = [], model.corridor.labels
    for index in shown:
        state = model.roads[index]
        # The axes also hold the road without its incident, so that the loss shows.
        curves = [
            diagram_curve(road, autonomy, units)
            for road in (state.road, model.corridor[index])
            for autonomy in (0, 1)
        ]
        vehicles = (state.humans + state.avs) / model.scale
        density = vehicles / axes.long_unit(units).of(state.road.length)
        point = density, units.flow.of(vehicles / state.latency)
        x_ticks, y_ticks = (
            ticks(max(point[axis], *(max(curve[axis]) for curve in curves)), 3) for axis in (0, 1)
        )
        paths = [_path(zip(*one, strict=True), x_ticks[-1], y_ticks[-1]) for one in curves[:2]]
        places = [(tick / x_ticks[-1], f"{tick:,g}") for tick in x_ticks]
        diagrams.append((labels[index], paths, point, point[0] / x_ticks[-1], places, y_ticks))
    x_label, y_label = axes.density_label(units), axes.flow_label(units)
    return render("diagrams", diagrams=diagrams, x_label=x_label, y_label=y_label)


def ticks(top: float, most: int = 5, *, whole: bool = False) -> list[float]:
    """Round numbers from 0 to `top` or just beyond."""
    locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], integer=whole)
    return [float(tick) for tick in locator.tick_values(0, top)]


def _path(points: Iterable[tuple[float, float]], right: float, top: float) -> str:
    """An SVG path in a box of 100 by 100, broken where a value is NaN."""
    parts, pen = [], "M"
    for x, y in points:
        if math.isfinite(y):
            parts.append(f"{pen}{100 * x / right:.2f} {100 - 100 * y / top:.2f}")
        pen = "L" if math.isfinite(y) else "M"
    return "".join(parts)
