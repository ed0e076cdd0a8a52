"""Measure a road in SUMO as an engineer would: alone, one class at a time, under a rising demand.

Nothing here sees a scenario's demand, policies or seed, so it cannot be fitted to a run.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from experiments.checks.sumo.drive.network import Layout, Network
from experiments.checks.sumo.drive.traffic import open_roads
from solver import InputError, Road
from solver.roads import DROP_WAIT

FITTED_KEYS = ("speed", "capacity", "autonomous_capacity", "capacity_drop")

_APPROACH = 2000.0
_SEED = 2**31 - 1
# Demand, as shares of the diagram's capacity: light, then rising, then held above it.
_LIGHT, _LIGHT_VEHICLES = 0.25, 40
_RISE, _RISE_TIME = (0.6, 1.25), 900.0
_SETTLING, _DISCHARGE_TIME = 120.0, 900.0
_WINDOW = 180.0


class MeasuredFlows(NamedTuple):
    """One class's mean speed in light traffic, and its flows before and from a standing queue."""

    speed: float
    before_queue: float
    discharge: float

    @property
    def drop(self) -> float:
        return max(1 - self.discharge / self.before_queue, 0.0)


def calibrate(network: Network, index: int) -> dict[str, Any]:
    """Measure one of the network's roads, on a copy whose approach is cut short."""
    layout = network.layouts[index]
    short = replace(layout, approach=min(layout.approach, _APPROACH))
    alone = replace(network, layouts=(short,))
    human, autonomous = _count(alone, autonomous=False), _count(alone, autonomous=True)
    return {"name": layout.name, **fitted_road(human, autonomous)}


def fitted_road(human: MeasuredFlows, autonomous: MeasuredFlows) -> dict[str, Any]:
    """The `FITTED_KEYS` that give each class its measured discharge, and what was measured.

    A road has one drop for both. The smaller one gives neither class a flow that was not seen.
    """
    drop = min(human.drop, autonomous.drop)
    return {
        "speed": (human.speed + autonomous.speed) / 2,
        "capacity": human.discharge / (1 - drop),
        "autonomous_capacity": autonomous.discharge / (1 - drop),
        "capacity_drop": drop,
        "human": {**human._asdict(), "drop": human.drop},
        "autonomous": {**autonomous._asdict(), "drop": autonomous.drop},
    }


@lru_cache(maxsize=256)
def _count(network: Network, *, autonomous: bool) -> MeasuredFlows:
    (layout,) = network.layouts
    departures = _departures(layout, autonomous)
    with open_roads(network, _SEED) as traffic:
        for departure in departures:
            traffic.advance(departure)
            traffic.enter(departure, 0, autonomous)
    numbers, exits = map(np.array, zip(*traffic.arrivals.items(), strict=True))
    times = exits - np.array(departures)[numbers]
    free_flow = times[numbers < _LIGHT_VEHICLES].mean()
    queued = exits[exits >= departures[-1] - _DISCHARGE_TIME]
    if len(queued) < 2:
        raise InputError("SUMO's traffic locks up at the lane drop; lengthen the road")
    delayed = exits[times > free_flow + DROP_WAIT]
    flowing = exits[exits < delayed.min(initial=queued[0])]
    count = max(np.max(flowing.searchsorted(flowing + _WINDOW) - np.arange(len(flowing))) - 1, 1)
    return MeasuredFlows(
        float(layout.length / free_flow),
        float(count / np.min(exits[count : len(flowing)] - flowing[:-count])),
        float((len(queued) - 1) / (queued[-1] - queued[0])),
    )


def _departures(layout: Layout, autonomous: bool) -> list[float]:
    road = Road(layout.length, layout.speed, layout.neck_lanes, vehicles=layout.vehicles)
    capacity = road.capacity(autonomous)
    times = [number / (_LIGHT * capacity) for number in range(_LIGHT_VEHICLES + 1)]
    rise = times[-1], times[-1] + _RISE_TIME
    while times[-1] < rise[1] + road.free_flow_latency + _SETTLING + _DISCHARGE_TIME:
        times.append(times[-1] + 1 / (capacity * float(np.interp(times[-1], rise, _RISE))))
    return times
