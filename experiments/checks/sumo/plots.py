"""SUMO's measurements drawn over the theory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments.checks.sumo.diagrams import AUTONOMY_LEVELS
from experiments.checks.sumo.rings import MODELS
from experiments.common import style
from experiments.plots.diagram import DENSITY_LABEL, FLOW_LABEL, diagram_curve
from solver import Road

LATENCY_LABEL = "latency (s)"

_LEVEL_COLOURS = (style.HUMAN, style.PALETTE[2], style.AUTONOMOUS)
_MARKERS = {"krauss": {"marker": "o", "ms": 4}, "idm": {"marker": "x", "ms": 4.5}}
_LATENCY_RANGE = 6


def flow_latency_curve(road: Road, autonomy: float, top: float) -> tuple[list[float], list[float]]:
    """Flows and latencies along the free branch, then up the congested one to `top` seconds."""
    latencies = np.geomspace(road.free_flow_latency, max(top, road.free_flow_latency), 80).tolist()
    flows = [road.capacity(autonomy, latency) for latency in latencies]
    return [0.0, *flows], [road.free_flow_latency, *latencies]


@style.styled()
def diagram_figure(road: Road, diagrams: Mapping[str, dict[str, Any]]) -> Figure:
    """One road's diagram and flow-latency curve, with a set of points for each SUMO model."""
    figure = style.new_figure(8.6, 3.9)
    by_density, by_flow = figure.subplots(1, 2)
    name, top = next(iter(diagrams.values()))["road"], _LATENCY_RANGE * road.free_flow_latency
    for autonomy, colour in zip(AUTONOMY_LEVELS, _LEVEL_COLOURS, strict=True):
        label = f"theory, {autonomy:.0%} AVs"
        by_density.plot(*diagram_curve(road, autonomy), color=colour, lw=1, label=label)
        by_flow.plot(*flow_latency_curve(road, autonomy, top), color=colour, lw=1)
        for model, diagram in diagrams.items():
            points = [point for point in diagram["points"] if point["autonomy"] == autonomy]
            flows = [point["flow"]["sumo"] for point in points]
            look = {"ls": "", "color": colour, **_MARKERS[model]}
            by_density.plot([1000 * point["density"] for point in points], flows, **look)
            by_flow.plot(flows, [point["latency"]["sumo"] for point in points], **look)
    for model in diagrams:
        look = {"ls": "", "color": style.RUN, **_MARKERS[model]}
        by_density.plot([], [], label=f"SUMO, {MODELS[model]}", **look)
    by_density.set(xlabel=DENSITY_LABEL, ylabel=FLOW_LABEL, xlim=(0, None), ylim=(0, None))
    by_flow.set(xlabel=FLOW_LABEL, ylabel=LATENCY_LABEL, xlim=(0, None), ylim=(0, top))
    figure.suptitle(f"{style.short(name)}: {road.length:,.0f} m at {road.speed:.3g} m/s")
    figure.legend(loc="outside lower center", ncols=5)
    return figure
