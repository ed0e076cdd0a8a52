"""Whether a run has converged, oscillates or is unsettled."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm.history import Averages, History, Moments
from abm.queues import chance_delay
from experiments.measures.convergence import BAND, FEWEST_VALUES, Behaviour, classify_series
from experiments.measures.moments import over_trips
from solver.numerics import Array
from solver.units import SI, Units

if TYPE_CHECKING:
    from abm import TrafficModel

RIPPLE = "latencies are steady, and so is the cost once averaged over a trip"
_POINTS = 1440
_TRIPS_TO_JUDGE = 4
_TRIPS_TO_OSCILLATE = 10
"""In fewer, the swings that are left from the start may yet die away."""


def fine_averages(history: History, start: float, end: float, points: int = _POINTS) -> Averages:
    """Averages over up to `points` equal spans that end at `end`."""
    times = history.times[(history.times >= start) & (history.times <= end)]
    return history.averages(times[:: -max(math.ceil((len(times) - 1) / points), 1)][::-1])


def last_change(model: TrafficModel) -> float:
    """When the schedule last changed something for the traffic; the clock during a ramp."""
    schedule, last_step = model.schedule, max(model.clock - model.time_step, 0.0)
    if schedule.ramping(last_step):
        return model.clock
    earlier = [0.0, *(time for time in schedule.times if 0 < time <= last_step)]
    final = schedule.conditions_at(model.corridor, model.demand, last_step)
    for start, end in zip(earlier[-2::-1], earlier[:0:-1], strict=True):
        if schedule.conditions_at(model.corridor, model.demand, (start + end) / 2) != final:
            return end
    return 0.0


def noise(model: TrafficModel, level: float) -> float:
    """The standard deviation that random departures give to a count of `level` vehicles."""
    return math.sqrt(level) if model.arrivals == "poisson" else 0.0


def behaviour(model: TrafficModel, moments: Moments, units: Units = SI) -> Behaviour:
    """The verdict on these moments.

    A full road admits a vehicle whenever one leaves, so a platoon comes round again every trip.
    That ripples the counts but delays nobody: while latencies are steady, it is averaged out.
    """
    if len(moments.times) < FEWEST_VALUES:
        return Behaviour("unsettled", f"at least {FEWEST_VALUES} steps are needed to judge it")
    counts = np.column_stack([moments.cost, moments.humans + moments.avs])
    trip, level = moments.trip, float(counts[:, 0].mean())
    trips = len(counts) * moments.interval / trip
    if trips < _TRIPS_TO_JUDGE and (level or model.conditions.demand.total):
        if trips >= 1 and (np.ptp(counts, axis=0) <= _margins(model, level)).all():
            return Behaviour("converged", "the cost is steady")
        return _too_short("the run is short", _TRIPS_TO_JUDGE, moments, units)
    verdict = _judge(model, moments, counts)
    if verdict.status != "converged" and latency_swing(model, moments) <= BAND:
        even = over_trips(counts, round(trip / moments.interval))
        without_ripple = _judge(model, moments, even) if len(even) >= FEWEST_VALUES else verdict
        if without_ripple.status == "converged":
            return Behaviour("converged", RIPPLE)
        if not without_ripple.status == "oscillating" == verdict.status:
            verdict = without_ripple
    if verdict.status == "oscillating" and trips < _TRIPS_TO_OSCILLATE:
        return _too_short("traffic swings", _TRIPS_TO_OSCILLATE, moments, units)
    return verdict


def latency_swing(model: TrafficModel, moments: Moments) -> float:
    """The greatest standard deviation of a road's latency, as a share of its mean.

    Chance waits at a bottleneck do not count.
    """
    spread = moments.latency.std(axis=0)
    return float(((spread > chance_delay(model)) * spread / moments.latency.mean(axis=0)).max())


def _too_short(seen: str, trips: int, moments: Moments, units: Units) -> Behaviour:
    span = units.time.text(len(moments.times) * moments.interval)
    needed = f"{units.time.text(trips * moments.trip)} ({trips} trips)"
    return Behaviour("unsettled", f"{seen}, and a verdict needs {needed}, not {span}; run longer")


def _margins(model: TrafficModel, level: float) -> Array:
    """The movement that is too small to matter: of the cost, and then of each road's vehicles."""
    shares = [0.01] + [0.025] * len(model.corridor)
    return np.array([max(share * level, 2 / model.scale) for share in shares])


def _judge(model: TrafficModel, moments: Moments, counts: Array) -> Behaviour:
    """The verdict on the cost and, since swaps can leave that steady, on each road's occupancy."""
    level = float(counts[:, 0].mean())
    margins = _margins(model, level)
    memory = moments.trip if model.arrivals == "poisson" else 0.0

    def judged(what: str, column: int, chance: float) -> Behaviour:
        values, margin = counts[:, column], margins[column]
        one = classify_series(values, moments.interval, margin=margin, noise=chance, memory=memory)
        return replace(one, reason=f"{what} {one.reason}")

    verdicts = [judged("the cost", 0, noise(model, level))]
    if verdicts[0].status == "oscillating" or "is still" in verdicts[0].reason:
        return verdicts[0]
    # Agents who choose at random give single roads noise of their own.
    chance = max(noise(model, level), math.sqrt(level / model.scale))
    for column, label in enumerate(model.corridor.labels, 1):
        verdicts.append(judged(f"the number of vehicles on {label}", column, chance))
    order = ("oscillating", "unsettled", "converged")
    return min(verdicts, key=lambda one: (order.index(one.status), -(one.amplitude or 0)))
