"""The fundamental diagram and the flow-latency curve, alone and with equilibria on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.checks.sumo.plots import LATENCY_LABEL, flow_latency_curve
from experiments.common import style
from experiments.plots.diagram import DENSITY_LABEL, FLOW_LABEL, diagram_curve, draw_diagram
from solver import Road, Routing

_MARKS: dict[str, dict[str, Any]] = {
    "BNE": {"marker": "s", "color": style.PALETTE[4], "mfc": "none", "ms": 8},
    "RBNE": {"marker": "x", "color": style.PALETTE[3]},
    "BANE": {"marker": "o", "color": style.PALETTE[2], "mfc": "none", "ms": 9},
    "BANE, κ = 1.25": {"marker": "v", "color": style.PALETTE[2], "ms": 4},
}
_OTHER_MARK: dict[str, Any] = {"marker": "P", "color": style.RUN}


@style.styled()
def road_figure(road: Road) -> Figure:
    """Both branches, for traffic of humans only and of AVs only."""
    figure = style.new_figure(8.6, 3.4)
    by_density, by_flow = figure.subplots(1, 2)
    top = 6 * road.free_flow_latency
    _draw_road(by_density, by_flow, road, top)
    (_, critical, *_, jam), (_, capacity, *_) = diagram_curve(road, 1)
    for axes, text, point, offset in (
        (by_density, "free flow", (0.7 * critical, 0.7 * capacity), (-48, 4)),
        (by_density, "congested", ((critical + jam) / 2, capacity / 2), (6, 4)),
        (by_flow, "free flow", (0.2 * capacity, road.free_flow_latency), (0, 5)),
        (by_flow, "congested", (road.capacity(1, top / 2), top / 2), (6, 4)),
    ):
        axes.annotate(text, point, offset, textcoords="offset points")
    by_density.set(ylabel=FLOW_LABEL, title="Fundamental diagram")
    by_flow.set(ylabel=LATENCY_LABEL, title="Flow and latency")
    by_density.legend()
    return figure


@style.styled()
def equilibria_figure(routings: Mapping[str, Routing]) -> Figure:
    """Each road's two curves, with a mark for every routing that uses the road."""
    corridor = next(iter(routings.values())).corridor
    figure = style.new_figure(min(9.4, 1 + 3 * len(corridor)), 5.4)
    panels = figure.subplots(2, len(corridor))
    top = 1.15 * max(routing.latency.max() for routing in routings.values())
    for index, (by_density, by_flow) in enumerate(panels.T):
        road = corridor[index]
        _draw_road(by_density, by_flow, road, top)
        by_density.set_title(corridor.labels[index])
        for label, routing in routings.items():
            mark = _MARKS.get(label) or _MARKS.get(label.partition(",")[0], _OTHER_MARK)
            flow, latency = routing.flow[index] or np.nan, routing.latency[index]
            look: dict[str, Any] = {"ls": "", "mew": 1.5, **mark}
            by_density.plot(1000 * flow * latency / road.length, flow, label=label, **look)
            by_flow.plot(flow, latency, **look)
    panels[0, 0].set(ylabel=FLOW_LABEL)
    panels[1, 0].set(ylabel=LATENCY_LABEL)
    legend = panels[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=len(routings) + 2, columnspacing=1)
    return figure


def _draw_road(by_density: Axes, by_flow: Axes, road: Road, top: float) -> None:
    draw_diagram(by_density, road)
    by_flow.plot(*flow_latency_curve(road, 0, top), color=style.HUMAN)
    by_flow.plot(*flow_latency_curve(road, 1, top), color=style.AUTONOMOUS, ls="--")
    by_density.set(xlabel=DENSITY_LABEL, xlim=(0, None), ylim=(0, None))
    by_flow.set(xlabel=FLOW_LABEL, xlim=(0, None), ylim=(0, top))
