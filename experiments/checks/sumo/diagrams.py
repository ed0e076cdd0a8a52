"""A road's fundamental diagram as SUMO drives it."""

from typing import Any

import numpy as np

from experiments.checks.sumo.driving import Sumo
from experiments.checks.sumo.equilibria import compared
from solver import Road

AUTONOMY_LEVELS = (0.0, 0.5, 1.0)
# Densities as shares of the way from empty to critical, and from there to a standstill.
_FREE = (0.2, 0.4, 0.6, 0.8, 0.9, 1.0)
_CONGESTED = (0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


def measure_diagram(sumo: Sumo, road: Road, label: str) -> dict[str, Any]:
    """Sweep the density from light traffic to a near standstill at each share of AVs."""
    points: list[dict[str, Any]] = []
    levels = []
    for autonomy in AUTONOMY_LEVELS:
        critical = road.capacity(autonomy) * road.free_flow_latency
        totals = np.concatenate(
            [
                critical * np.array(_FREE),
                critical + (road.jam_occupancy - critical) * np.array(_CONGESTED),
            ]
        )
        # At the jam occupancy itself the theory has no one latency.
        for total in totals[totals < road.jam_occupancy * 0.999].tolist():
            occupancy = total * (1 - autonomy), total * autonomy
            reading = sumo.measure(road, *occupancy)
            latency = road.length / reading.speed if reading.speed > 0 else np.inf
            points.append(
                {
                    "autonomy": autonomy,
                    "density": total / road.length,
                    "flow": compared(road.flow(*occupancy), total / latency),
                    "latency": compared(road.latency(*occupancy), latency),
                    "settled": reading.settled,
                }
            )
        flows = [point["flow"] for point in points if point["autonomy"] == autonomy]
        levels.append(
            {
                "autonomy": autonomy,
                "capacity": compared(road.capacity(autonomy), max(one["sumo"] for one in flows)),
                "largest_deviation": max((one["deviation"] for one in flows), key=abs),
            }
        )
    return {"road": label, "levels": levels, "points": points}
