"""How long each road's queue grew, and when it cleared."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from abm.history import History
from abm.queues import LASTING, Queue, harmless_delay
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    from abm import TrafficModel


def is_congested(model: TrafficModel, latency: Array, free_flow: Array) -> Mask:
    """Whether each road's mean latency is further above free flow than chance explains."""
    return latency - free_flow > harmless_delay(model, free_flow)


def road_queues(model: TrafficModel, history: History) -> list[Queue]:
    """Each road's queue, from a history that runs until the roads are empty."""
    samples = history.averages(history.times)
    times, queues = samples.end, []
    harmless = harmless_delay(model, model.corridor.free_flow_latency)
    for index, (road, chance) in enumerate(zip(model.corridor, harmless, strict=True)):
        held = samples.waiting[:, index] + samples.queue[:, index]
        trip, free_flow = samples.trip_time[:, index], samples.free_flow[:, index]
        # A lower speed limit at either end of a trip is no wait.
        began = times.searchsorted(times - np.nan_to_num(trip))
        waits = np.nan_to_num(trip - np.maximum(free_flow, free_flow[began]))
        ahead = samples.latency[:, index] + samples.wait[:, index] - free_flow
        delay = np.maximum(ahead, held * road.exit_headways[0])
        share = float(samples.queue_share[:, index].max(initial=0.0))
        cleared = _cleared(times, delay, held, chance)
        queues.append(
            Queue(
                longest_queue=float(held.max(initial=0.0)),
                longest_queue_length=share * road.length if cleared else 0.0,
                longest_wait=round(float(waits.max(initial=0.0)), 6),
                queues_cleared=cleared,
                queue_fits=cleared is None or not samples.outside[:, index].any(),
            )
        )
    return queues


def worst_of(queues: list[Queue]) -> Queue:
    """Each figure's worst value on any of the roads."""
    return Queue(
        max(queue.longest_queue for queue in queues),
        max(queue.longest_queue_length for queue in queues),
        max(queue.longest_wait for queue in queues),
        max(
            (queue.queues_cleared for queue in queues if queue.queues_cleared is not None),
            default=None,
        ),
        all(queue.queue_fits for queue in queues),
    )


def _cleared(times: Array, delay: Array, held: Array, chance: float) -> float | None:
    if not times.size:
        return None
    so_far = np.cumsum(delay * np.diff(times, prepend=0.0))
    around = [np.interp(times + side * LASTING / 2, times, so_far) for side in (-1, 1)]
    queued = np.flatnonzero((delay > chance) & (around[1] - around[0] > chance * LASTING))
    if not queued.size:
        return None
    last = queued[-1]
    gone = np.flatnonzero((held[last:] <= 1) & (delay[last:] <= chance))
    return float(times[last + gone[0]] if gone.size else times[-1])
