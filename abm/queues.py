"""What counts as a queue, and each road's worst one as a trip table shows it."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from abm.roads.loading import free_flow_paces, unhindered_arrivals
from abm.trips import Trips
from solver.numerics import Array
from solver.roads import SHORT_WAIT

if TYPE_CHECKING:
    from abm.traffic import Traffic

LASTING = 300.0
"""Seconds over which a delay must be more than chance, on average, to count as a queue."""
_NOTICEABLE = 0.01
_CHANCE_HEADWAYS = 5


@dataclass(frozen=True)
class Queue:
    """The worst of a road's queue, or of several roads'. `altroute.Totals` describes the fields."""

    longest_queue: float
    longest_queue_length: float
    longest_wait: float
    queues_cleared: float | None
    queue_fits: bool


def chance_delay(model: Traffic) -> Array:
    """For each road, the mean wait in seconds that its bottleneck causes by chance."""
    headways = np.array([road.exit_headways[0] for road in model.corridor])
    bunching = _CHANCE_HEADWAYS * headways * model.departures_are_random
    return np.where(headways > 0, np.maximum(SHORT_WAIT, bunching), 0.0)


def harmless_delay(model: Traffic, free_flow: Array) -> Array:
    """For each road, the seconds beyond `free_flow` that are no congestion."""
    chance = chance_delay(model)
    return np.where(chance > 0, chance, _NOTICEABLE * free_flow)


def mean_queues(days: Array) -> list[Queue]:
    """Each road's `Queue` as a mean over these results of `queues_of`."""
    queues = []
    for road in days.transpose(1, 0, 2):
        cleared = road[np.isfinite(road[:, 3]), 3]
        when = float(cleared.mean()) if cleared.size else None
        longest, length, wait = road[:, :3].mean(axis=0).tolist()
        queues.append(Queue(longest, length, wait, when, bool(road[:, 4].all())))
    return queues


def queues_of(trips: Trips, model: Traffic) -> Array:
    """The fields of each road's `Queue` as a row, from trips in order of departure."""
    states = model.schedule.states_of(model.corridor)
    harmless, rows = harmless_delay(model, model.corridor.free_flow_latency), []
    for index, road in enumerate(model.corridor):
        own = np.flatnonzero(trips.road == index)
        departure, arrival = trips.departure[own], trips.arrival[own]
        due = unhindered_arrivals(free_flow_paces(states[index]), departure)
        joins, leaves = (due, arrival) if road.queues_at_exit else (departure, trips.entry[own])
        held, wait = _most_at_once(joins, leaves) * trips.vehicles, arrival - due
        cleared = _cleared(due, wait - harmless[index], arrival)
        room = road.queue_room
        covered = held / max(room, 1e-9) if cleared is not None else 0.0
        length = min(covered, 1.0) * road.length * (room >= 1)
        longest = round(wait.max(initial=0.0), 6)
        rows.append((held, length, longest, cleared, covered <= 1))
    return np.array(rows, dtype=float)


def _most_at_once(joins: Array, leaves: Array) -> int:
    """The queue is longer than `n` if somebody joins before the one `n` places ahead has left."""
    leaves, count = np.sort(leaves, kind="stable"), len(joins)
    return bisect_left(
        range(count), True, key=lambda n: not (joins[n:] < leaves[: count - n]).any()
    )


def _cleared(due: Array, excess: Array, arrival: Array) -> float | None:
    if excess.max(initial=0.0) <= 0:
        return None
    span = ((due - due[0]) * (1 / LASTING)).astype(int)
    if not (queued := np.flatnonzero(np.bincount(span, excess) > 0)).size:
        return None
    return float(arrival[(excess > 0) & (span <= queued[-1] + 1)].max())
