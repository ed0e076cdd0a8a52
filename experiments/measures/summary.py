"""Measuring a run for its summary."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.history import Averages, History, Moments
from abm.schedule import Conditions, Schedule
from abm.trips import TripTotals
from experiments.measures.comparison import (
    TARGETS,
    conditions_during,
    distances,
    span_edges,
    target_costs,
)
from experiments.measures.convergence import Behaviour
from experiments.measures.gains import SelfishRun
from experiments.measures.interpretation import reached
from experiments.measures.moments import gaps
from experiments.measures.peak import TotalTargets, demand_varies
from experiments.measures.queues import is_congested
from experiments.measures.record import RoadMeans, Summary, TimeValue, TollMeans, TripTimes
from experiments.measures.recovery import shock_recoveries, time_to_converge
from experiments.measures.status import behaviour, last_change
from experiments.measures.totals import CLASSES, HOUR, Totals, kinds_of
from experiments.measures.trip_times import trip_times
from solver import Targets
from solver.numerics import SLACK
from solver.units import Units

if TYPE_CHECKING:
    from abm import TrafficModel
    from experiments.inputs.scenario.schema import Scenario


def summarise(
    model: TrafficModel, scenario: Scenario, targets: Targets, totals: Totals | None
) -> Summary:
    """All that needs no other run, without the notes.

    The window runs from the scenario's `average_from`, or over the second half of the run.
    """
    history, end = model.history(), model.clock
    moments = history.moments()
    start = scenario.simulation.average_from
    window = history.averages([start if start is not None and start < end else end / 2, end])
    start = float(window.start[0]) if window.start.size else end / 2
    breakdown = model.breakdown or model.backlog_breakdown()
    judged, verdict = (0.0, None) if breakdown else _verdict(model, moments, start, scenario.units)
    summary = Summary(
        status=verdict.status if verdict else "breakdown",
        status_reason=verdict.reason if verdict else breakdown.reason if breakdown else "",
        period=verdict.period if verdict else None,
        amplitude=verdict.amplitude if verdict else None,
        target_costs=_mean_target_costs(model, history, start),
        cost_ratios=dict.fromkeys(TARGETS),
        window=(start, end),
        status_window=(judged, end),
        roads=_roads(model, window),
        trips=model.departures,
        tolerance_violations=model.violations,
        tolls=_tolls(model, scenario, None if breakdown else start),
        shocks=shock_recoveries(model, moments, broken=breakdown is not None),
        breakdown=breakdown,
        targets=_on_every_road(targets.to_dict(), model.conditions),
        demand_varies=demand_varies(model.demand, model.schedule),
        window_is_typical=_at_its_highest(model, model.schedule, start),
        totals=totals,
        total_targets=TotalTargets.left_out(),
        selfish_run=SelfishRun.left_out(),
    )
    if breakdown or not window.cost.size:
        return summary
    summary = _with_means(summary, model, history, window, moments)
    if summary.status != "converged":
        return summary
    # After a surge, `reached` says where traffic came back to; a quiet hour has nothing to say.
    telling = _at_its_highest(model, replace(model.schedule, surges=()), start)
    return replace(
        summary,
        reached=reached(model, summary, moments.between(start, end)) if telling else None,
        time_to_converge=time_to_converge(model, moments, judged),
    )


def _verdict(
    model: TrafficModel, moments: Moments, start: float, units: Units
) -> tuple[float, Behaviour]:
    """The verdict and from when it holds: the window, less any time that a change still upsets."""
    changed, end = last_change(model), model.clock
    if changed == end > 0:
        return start, Behaviour("unsettled", "the demand is still changing")
    later = (changed + end) / 2
    if changed <= start:
        verdict = behaviour(model, moments.between(start, end), units)
        if not changed or later <= start or verdict.status == "converged":
            return start, verdict
    verdict = behaviour(model, moments.between(later, end), units)
    if verdict.status == "unsettled":
        since = f"conditions last changed at {units.moment(changed)}"
        verdict = replace(verdict, reason=f"{since}; {verdict.reason}")
    return later, verdict


def _with_means(
    summary: Summary, model: TrafficModel, history: History, window: Averages, moments: Moments
) -> Summary:
    cost, flows = float(window.cost[0]), window.human_flow + window.autonomous_flow
    edges = np.array(summary.window)
    gap = gaps(model, moments, edges)
    spans = _steady_spans(model, history, summary.window[0], 12)
    occupancy = np.stack([spans.humans, spans.avs], axis=1)
    distance = {
        name: _mean(values, spans)
        for name, values in distances(model, occupancy, conditions_during(model, spans)).items()
    }
    shares = {k: sum(model.groups[i].share for i in rows) for k, rows in kinds_of(model).items()}
    return replace(
        summary,
        cost=cost,
        cost_from_trips=float(np.nansum(flows * window.trip_time)),
        cost_ratios={
            name: cost / one if one else None for name, one in summary.target_costs.items()
        },
        switching=_number(window.switching[0]),
        nash_gap=_number(gap["nash_gap"][0]),
        altruistic_gap=_number(gap["altruistic_gap"][0]),
        distance_to_bne=distance["distance_to_bne"],
        distance_to_bane=distance["distance_to_bane"],
        trip_times=tuple(
            TripTimes(**vars(kind), mean=_number(mean[0]), p95=_number(p95[0]), share=shares[kind])
            for kind, (mean, p95) in trip_times(model, edges).items()
        ),
    )


def _at_its_highest(model: TrafficModel, schedule: Schedule, start: float) -> bool:
    """Whether the demand stays, from `start` on, as high as the schedule ever has it."""
    if not demand_varies(model.demand, schedule):
        return True
    inside = [start, *(t for t in schedule.times if start < t < model.clock)]
    inside.append(max(model.clock - model.time_step, start))
    demands = {schedule.demand_at(model.demand, time) for time in inside}
    most = max(schedule.demand_at(model.demand, time).total for time in (0.0, *schedule.times))
    return len(demands) == 1 and demands.pop().total * SLACK >= most


def _steady_spans(model: TrafficModel, history: History, start: float, most: int) -> Averages:
    """The window as one span or, where conditions changed in it, as about `most`."""
    if last_change(model) <= start:
        return history.averages([start, model.clock])
    return history.averages(span_edges(model, start, most))


def _mean_target_costs(
    model: TrafficModel, history: History, start: float
) -> dict[str, float | None]:
    spans = _steady_spans(model, history, start, 120)
    costs = target_costs(model, conditions_during(model, spans) or [model.conditions])
    return {name: _mean(values, spans) for name, values in costs.items()}


def _mean(values: Any, spans: Averages) -> float | None:
    if len(values) == 1:
        return _number(values[0])
    return _number(np.average(values, weights=spans.end - spans.start))


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _roads(model: TrafficModel, window: Averages) -> list[RoadMeans]:
    if not window.cost.size:
        return [RoadMeans(s.road.name, 0.0, 0.0, s.latency, False, 0.0, 0.0) for s in model.roads]
    used = window.human_flow + window.autonomous_flow > 0
    columns = (
        window.human_flow,
        window.autonomous_flow,
        np.where(used, window.trip_time, window.latency),
        is_congested(model, window.latency, window.free_flow),
        window.queue,
        window.waiting,
    )
    rows = zip(model.corridor, *(column[0].tolist() for column in columns), strict=True)
    return [RoadMeans(road.name, *values) for road, *values in rows]


def _tolls(model: TrafficModel, scenario: Scenario, start: float | None) -> TollMeans | None:
    if model.tolls is None:
        return None
    values = {
        name: TimeValue(one.median, one.sigma, not getattr(scenario.value_of_time, name, None))
        for name, one in zip(CLASSES, model.tolls.values, strict=True)
    }
    trips = model.trip_table()
    late = trips.where(trips.arrival > (model.clock if start is None else start))
    if start is None or not len(late):
        return TollMeans(None, None, values)
    sums = TripTotals(*late.sums(len(model.corridor)))
    paid, gap = sums.tolls.sum(), sums.excess.sum() / sums.seconds.sum()
    return TollMeans(float(paid * HOUR / (model.clock - start)), float(gap), values)


def _on_every_road(targets: dict[str, Any], conditions: Conditions) -> dict[str, Any]:
    """The targets with an empty entry for each closed road, so that roads keep their places."""
    closed = {"human": 0.0, "autonomous": 0.0, "latency": None, "congested": False}
    for answer in targets.values():
        if isinstance(answer, dict) and answer["feasible"]:
            solved = dict(zip(conditions.open_roads, answer["roads"], strict=True))
            answer["roads"] = [
                solved.get(index, {"name": road.name, **closed})
                for index, road in enumerate(conditions.corridor)
            ]
    return targets
