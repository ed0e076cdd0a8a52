"""A road's fundamental diagram, as a background for other plots."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from experiments.common.style import AUTONOMOUS, HUMAN
from experiments.plots.axes import long_unit
from solver import Road
from solver.numerics import Array
from solver.units import SI, Units

DENSITY_LABEL = "density (veh/km)"
FLOW_LABEL = "flow (veh/s)"


def diagram_curve(road: Road, autonomy: float, units: Units = SI) -> tuple[Array, Array]:
    """The steady flow at each density, in `units`. A bottleneck cuts the diagram's top off."""
    full = min(road.capacity(autonomy) * road.free_flow_latency, road.jam_occupancy)
    counts = np.append(0.0, full + (road.jam_occupancy - full) * np.linspace(0, 1, 25) ** 3)
    flows = np.array([road.flow((1 - autonomy) * n, autonomy * n) for n in counts.tolist()])
    return counts / long_unit(units).of(road.length), units.flow.of(flows)


def draw_diagram(axes: Axes, road: Road, units: Units = SI, **line: Any) -> None:
    """The diagrams of all-human and of all-autonomous traffic; mixed traffic lies between."""
    axes.plot(*diagram_curve(road, 0, units), color=HUMAN, label="humans only", **line)
    axes.plot(*diagram_curve(road, 1, units), color=AUTONOMOUS, ls="--", label="AVs only", **line)
