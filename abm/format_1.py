"""The state in a checkpoint of format 1, brought up to date. Its roads are all uniform."""

from __future__ import annotations

from collections import deque
from math import floor, inf
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.recording import TOTALS
from abm.trips import Trips
from solver.numerics import SLACK, Array

if TYPE_CHECKING:
    from abm.model import TrafficModel


def upgraded(old: dict[str, Any], model: TrafficModel) -> dict[str, Any]:
    """What format 1 lacks is taken from `model`, which is new, or worked out."""
    parts = {name: part.get_state() for name, part in model.parts().items()}
    for name in parts.keys() & old["parts"].keys():
        parts[name] |= old["parts"][name]
    counts, lines = parts["model"], old["lines"]
    counts.update(
        steps=counts["step_count"],
        time=counts["step_count"] * model.time_step,
        agent_id_counter=len(old["drivers"]) + 1,
        running=not old["breakdown"],
    )
    model.prepare_for(counts)
    free_flow = model.free_flow_latencies
    for index, meter in enumerate(old["meters"]):
        parts[f"road {index}"].update(
            meter=meter,
            free_flow=free_flow[index],
            travelling=lines[f"road {index}"],
            queue=lines[f"queue {index}"],
        )
    for group in model.groups:
        parts[f"pool {group.index}"]["pool"] = lines[f"pool {group.index}"]
    parts["departure_draws"]["waiting"] = old["parts"]["source_draws"]["waiting"]
    for name, was in (
        ("draws", "model"),
        ("departure_draws", "departures"),
        ("noise_draws", "noise"),
    ):
        parts[name]["generator"] = old["generators"][was]
    if model.arrivals == "poisson":
        parts["source"]["rates"] = tuple(rate / model.scale for rate in parts["source"]["rates"])
    if not model.board.live and counts["step_count"]:
        parts["board"] |= _board(parts["board"], model, counts["clock"], free_flow)
    parts["road_log"]["samples"] = _road_rows(old["road_log"], model)
    log, trips = parts["trip_log"], old["trip_log"]
    log.update(kept=trips, sums=Trips.of(trips).added_to(log["sums"]) / log["sampled_share"])
    drivers = [
        attributes | {"group": group, "unique_id": number}
        for number, (group, attributes) in enumerate(old["drivers"], 1)
    ]
    return old | {"parts": parts, "drivers": drivers}


def _board(
    old: dict[str, Any], model: TrafficModel, clock: float, free_flow: list[float]
) -> dict[str, Any]:
    """Format 1 kept what was shown, with its errors, and a reading for each step of the delay."""
    interval, delay = model.information.interval, model.information.delay
    rest, last = [free_flow, [0.0] * len(free_flow)], clock - model.time_step
    shown = floor(last / interval + 1e-6)
    readings = {shown: [old["human"], old["autonomous"], old["marginal"], *rest]}
    for time, reading in old["pending"]:
        if (index := floor((time + delay) / interval + 1e-6)) > shown:
            readings.setdefault(index, [*reading, *rest])
    return {
        "readings": deque(readings.items()),
        "taken": max(readings),
        "errors": [1.0] * len(free_flow),
        "errors_drawn": floor(last / max(model.information.refresh, 1.0) + 1e-6),
        "due": clock,
    }


def _road_rows(rows: Array, model: TrafficModel) -> Array:
    """Each road's tallies gain `free_flow`, `waiting` and `queue_room`."""
    totals, count = rows[:, : len(TOTALS)], len(model.roads)
    added = np.tile([0.0, 0.0, inf], (len(rows), count, 1))
    step_start = np.maximum(totals[:, 0] - model.time_step, 0.0) * SLACK
    for time in [0.0, *(model.schedule.times if model.schedule.incidents else ())]:
        roads = model.schedule.conditions_at(model.corridor, model.demand, time).corridor
        added[step_start >= time, :, 0] = roads.free_flow_latency
    tallies = np.dstack([rows[:, len(TOTALS) :].reshape(len(rows), count, -1), added])
    return np.hstack([totals, tallies.reshape(len(rows), -1)])
