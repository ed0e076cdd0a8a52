"""A run's status, its time to converge and its recovery from each shock."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from abm.history import Averages, History
from abm.schedule import Incident, Surge
from experiments.measures.convergence import BAND, Behaviour, classify_series, settling_time
from solver.numerics import Array

if TYPE_CHECKING:
    from abm import TrafficModel

RIPPLE = "latencies are steady, and so is the cost once averaged over a trip"
_POINTS = 1440


def fine_averages(history: History, start: float, end: float, points: int = _POINTS) -> Averages:
    """Averages over up to `points` equal spans that end at `end`."""
    times = history.times[(history.times >= start) & (history.times <= end)]
    return history.averages(times[:: -max(math.ceil((len(times) - 1) / points), 1)][::-1])


def judged_from(model: TrafficModel, window_start: float) -> float:
    """Where judging starts: the window, less the first half of the time since the last change."""
    changed = model.schedule.last_change(model.clock - model.time_step)
    if model.schedule.ramping(model.clock - model.time_step):
        return window_start
    return max(window_start, (changed + model.clock) / 2) if changed else window_start


def behaviour(model: TrafficModel, history: History, start: float, end: float) -> Behaviour:
    """The verdict on the time from `start` to `end`.

    A full road admits a vehicle whenever one leaves, so a platoon comes round again every trip.
    That ripples the counts but delays nobody: while latencies are steady, it is averaged out.
    """
    spans = fine_averages(history, start, end)
    expected = spans.cost.any() or model.conditions.demand.total > 0
    if not spans.cost.size or (expected and end - start < 4 * _trip_span(spans)):
        return Behaviour("unsettled", "the run is too short to judge")
    counts = np.column_stack([spans.cost, spans.humans + spans.avs])
    verdict = _judge(model, spans, counts)
    if verdict.status == "converged" or latency_swing(spans) > BAND:
        return verdict
    trip = _trip_span(spans)
    # Near its ends the average lacks a whole trip on one side, and some ripple is left.
    inner = (spans.start >= start + trip) & (spans.end <= end - trip)
    without_ripple = _judge(model, spans, _over_trips(spans, counts, trip)[inner])
    if without_ripple.status == "converged":
        return Behaviour("converged", RIPPLE)
    return verdict if without_ripple.status == "oscillating" == verdict.status else without_ripple


def latency_swing(spans: Averages) -> float:
    """The greatest standard deviation of a road's latency, as a share of its mean."""
    latency = spans.latency + spans.wait
    return float((latency.std(axis=0) / latency.mean(axis=0)).max())


def _judge(model: TrafficModel, spans: Averages, counts: Array) -> Behaviour:
    """The verdict on the cost and, since swaps can leave that steady, on each road's occupancy."""
    level, interval = spans.cost.mean(), float(spans.end[0] - spans.start[0])
    grain, chance = 2 / model.scale, math.sqrt(level / model.scale)
    noise = chance if model.arrivals == "poisson" else 0.0
    cost = classify_series(counts[:, 0], interval, margin=max(0.01 * level, grain), noise=noise)
    verdicts = [replace(cost, reason=f"the cost {cost.reason}")]
    if cost.status == "oscillating" or cost.reason.startswith("is still"):
        return verdicts[0]
    for label, occupancy in zip(model.corridor.labels, counts.T[1:], strict=True):
        # Drivers who choose at random give single roads the noise of Poisson arrivals.
        road = classify_series(occupancy, interval, margin=max(0.025 * level, grain), noise=chance)
        verdicts.append(replace(road, reason=f"the number of vehicles on {label} {road.reason}"))
    order = ("oscillating", "unsettled", "converged")
    return min(verdicts, key=lambda one: (order.index(one.status), -(one.amplitude or 0)))


def _trip_span(spans: Averages) -> float:
    """The mean latency of the slowest road in real use."""
    occupancy = (spans.humans + spans.avs).mean(axis=0)
    return float(
        spans.latency.mean(axis=0)[occupancy >= min(0.01 * occupancy.sum(), occupancy.max())].max()
    )


def _over_trips(spans: Averages, values: Array, trip: float, *, from_first: bool = False) -> Array:
    """`values` averaged twice over `trip` seconds, which leaves 5% of any quicker ripple.

    `from_first` takes the first value to have held before, so that a start is not blurred away.
    """
    width = max(round(min(trip / (spans.end[0] - spans.start[0]), len(values))), 1)
    lead = np.repeat(values[:1], width * from_first, axis=0)
    once = uniform_filter1d(np.concatenate([lead, values]), width, axis=0)
    return np.asarray(uniform_filter1d(once, width, axis=0))[len(lead) :]


def time_to_converge(history: History, judged: float) -> float | None:
    """Seconds from the start of the run until the cost stays at its final level."""
    return _time_to_level(history, (0.0, history.times[-1]), (judged, history.times[-1]))


def shock_recoveries(
    model: TrafficModel, history: History, *, broken: bool
) -> list[dict[str, Any]]:
    """For each surge and incident that began, the cost around it and the time to recover."""
    shocks: list[Surge | Incident] = [*model.schedule.surges, *model.schedule.incidents]
    began = sorted((one for one in shocks if one.start < model.clock), key=lambda one: one.start)
    return [_recovery(model, history, shock, broken) for shock in began]


def _recovery(
    model: TrafficModel, history: History, shock: Surge | Incident, broken: bool
) -> dict[str, Any]:
    """A passing shock is over when the cost is back; a lasting one, when the cost has settled."""
    schedule = model.schedule
    over = shock.end if shock.end is not None and shock.end < model.clock else None
    since = shock.start if over is None else over
    until = min(schedule.next_time(since), model.clock)
    earlier = schedule.last_change(max(shock.start - model.time_step, 0.0))
    before, after = ((earlier + shock.start) / 2, shock.start), ((since + until) / 2, until)
    cost_before = history.averages(before).cost
    cut_short = broken and until == model.clock
    recovery = None
    if not cut_short and over is not None and cost_before.size:
        recovery = _time_to_level(history, (since, until), before)
    elif not cut_short and behaviour(model, history, *after).status == "converged":
        recovery = _time_to_level(history, (since, until), after)
    cost_after = history.averages(after).cost
    peak = fine_averages(history, shock.start, until).cost
    return {
        "kind": type(shock).__name__.lower(),
        "start": shock.start,
        "end": shock.end,
        "cost_before": float(cost_before[0]) if cost_before.size else None,
        "peak_cost": float(peak.max()) if peak.size and not cut_short else None,
        "cost_after": float(cost_after[0]) if cost_after.size and not cut_short else None,
        "recovery_time": recovery,
    }


def _time_to_level(
    history: History, span: tuple[float, float], steady: tuple[float, float]
) -> float | None:
    spans, calm = fine_averages(history, *span), fine_averages(history, *steady)
    if not spans.cost.size or not calm.cost.size:
        return None
    trip = _trip_span(calm)
    cost = _over_trips(spans, spans.cost, trip, from_first=True)
    within = spans.end > steady[0]
    level = cost[within] if steady[0] >= span[0] else _over_trips(calm, calm.cost, trip)
    return settling_time(spans.end, cost, level, span[0])
