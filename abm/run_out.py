"""The rest of the trips that are under way when a run stops, if nobody else departs."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from abm.recording import TOTALS
from abm.roads.state import TALLIES
from solver.numerics import Array

if TYPE_CHECKING:
    from abm.model import TrafficModel

_SAMPLES_PER_DOUBLING = 1000


@dataclass(frozen=True, eq=False)
class RunOut:
    """The rows that the `TripLog` and the `RoadLog` would gain."""

    trips: Array
    road_rows: Array


def run_out(model: TrafficModel) -> RunOut | None:
    """Drive copies of the roads until they are empty; None if one of them jams.

    Incidents still begin and end, but a road that closes lets in those who wait at its meter.
    """
    forecast = copy.deepcopy(model.forecast)
    roads = [road.clone(forecast) for road in model.roads]
    trips: list[float] = []
    rows: list[bytes] = []
    interval = model.road_log.stride * model.time_step
    schedule, time = model.schedule, model.clock
    change = max(model.next_change, time) if schedule.incidents else inf
    while any(road.travelling or road.queue for road in roads):
        if time >= change:
            corridor = schedule.conditions_at(model.corridor, model.demand, time).corridor
            for state, road in zip(roads, corridor, strict=True):
                if state.road != road:
                    state.configure(road, state.meter, closed=False, time=time)
            change = schedule.next_time(time)
        if any(road.latency == inf for road in roads):
            return None
        time = min(time + interval * 2 ** (len(rows) // _SAMPLES_PER_DOUBLING), change)
        while (soonest := min(forecast.next_exit)) <= time:
            index = forecast.next_exit.index(soonest)
            driver = roads[index].release(soonest)
            if driver.departure >= 0.0:
                trips += (driver.unique_id, driver.group.index, index, driver.departure)
                trips += (driver.entry, soonest, *(driver.fare if model.tolls else ()))
        rows.append(model.counts_at(time) + b"".join(road.pack_tallies(time) for road in roads))
    return RunOut(
        np.array(trips).reshape(-1, len(model.trip_log.fields)),
        np.frombuffer(b"".join(rows)).reshape(-1, len(TOTALS) + len(TALLIES) * len(roads)),
    )
