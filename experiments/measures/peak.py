"""A rush hour as the solver sees it, and the vehicle-hours to compare a run with."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from abm.schedule import Schedule
from solver import (
    Corridor,
    Demand,
    Infeasible,
    PeakBound,
    Period,
    SelfishPeak,
    peak_bound,
    selfish_peak,
)

if TYPE_CHECKING:
    from abm import TrafficModel
    from experiments.inputs.scenario.schema import Scenario

_RAMP_STEP = 60.0
_MOST_RAMP_STEPS = 600
_NOBODY = Demand(0.0, 0.0)


@dataclass(frozen=True)
class TotalTargets:
    """Vehicle-hours from the solver, without tolls or meters.

    Attributes:
        selfish: the equilibrium in which everyone takes her quickest road.
        bound: what no routing can go below.
        reasons: for each of the two that is None, why.
    """

    selfish: float | None = None
    bound: float | None = None
    reasons: dict[str, str] = field(default_factory=dict)

    @classmethod
    def none(cls, reason: str) -> TotalTargets:
        return cls(reasons={"selfish": reason, "bound": reason})

    @classmethod
    def left_out(cls) -> TotalTargets:
        return cls.none("a quick summary leaves it out")

    @classmethod
    def of(cls, **answers: SelfishPeak | PeakBound | Infeasible) -> TotalTargets:
        hours = {name: one.vehicle_hours for name, one in answers.items() if one.feasible}
        reasons = {name: one.reason for name, one in answers.items() if not one.feasible}
        return cls(**hours, reasons=reasons)


def periods(corridor: Corridor, demand: Demand, schedule: Schedule, end: float) -> list[Period]:
    """The solver's periods for a run whose departures stop at `end`.

    A ramp becomes steps that carry the same vehicles. Periods without demand follow `end`, for
    the roads on which the last trips finish.
    """
    edges = [0.0, *(time for time in schedule.times if 0 < time < end), end]
    step = max(_RAMP_STEP, end / _MOST_RAMP_STEPS)
    spans: list[tuple[float, float]] = []
    for start, stop in pairwise(edges):
        count = math.ceil((stop - start) / step) if schedule.ramping(start) else 1
        spans += pairwise(np.linspace(start, stop, count + 1).tolist())
    later = {time for one in schedule.incidents for time in (one.start, one.end) if time}
    spans += pairwise([end, *sorted(time for time in later if time > end), math.inf])
    found: list[Period] = []
    for start, stop in spans:
        now = schedule.conditions_at(corridor, demand, (start + stop) / 2 if start < end else start)
        closed = tuple(sorted(set(range(len(corridor))) - set(now.open_roads)))
        period = Period(start, stop, now.corridor, now.demand if start < end else _NOBODY, closed)
        if found and replace(found[-1], start=start, end=start) == replace(period, end=start):
            period = replace(period, start=found.pop().start)
        found.append(period)
    return found


def usual_periods(scenario: Scenario) -> list[Period]:
    """The `periods` of a scenario, without its random accidents."""
    schedule, end = scenario.to_schedule(accidents=False), scenario.simulation.duration
    return periods(scenario.to_corridor(), scenario.to_demand(), schedule, end)


def is_steady(scenario: Scenario) -> bool:
    """Whether the demand and the roads stay the same throughout, apart from random accidents."""
    return usual_periods(scenario)[0].end >= scenario.simulation.duration


def demand_varies(demand: Demand, schedule: Schedule) -> bool:
    """Whether the schedule ever changes the demand, by a step, a ramp or a surge."""
    first = schedule.demand_at(demand, 0.0)
    return any(schedule.demand_at(demand, time) != first for time in schedule.times)


def conditions_vary(model: TrafficModel) -> bool:
    """Whether the demand varies or an incident has begun."""
    began = any(incident.start < model.clock for incident in model.schedule.incidents)
    return began or demand_varies(model.demand, model.schedule)


def total_targets(model: TrafficModel) -> TotalTargets:
    """The targets for the trips that the model has begun."""
    if not conditions_vary(model):
        return TotalTargets.none("the conditions are steady, so the steady targets apply")
    if model.breakdown:
        return TotalTargets.none("the run broke down before its end")
    course = periods(model.corridor, model.demand, model.schedule, model.clock)
    if not _followed(model, course):
        return TotalTargets.none("the trips so far are not those of the model's present schedule")
    departures = None
    if model.trip_log.complete and model.run_out():
        trips = model.trip_table(to_the_end=True)
        departures = trips.departure[~trips.autonomous], trips.departure[trips.autonomous]
    return TotalTargets.of(
        selfish=Infeasible("it starts from empty roads, and this run does not")
        if _started_with_traffic(model)
        else selfish_peak(course),
        bound=peak_bound(course, departures, model.scale),
    )


def _followed(model: TrafficModel, course: list[Period]) -> bool:
    """Whether the departures fit the periods, which a new schedule for the past would undo."""
    busy = [period for period in course if period.demand.total]
    expected = sum(period.demand.total * (period.end - period.start) for period in busy)
    # The model takes up a change at its next step.
    flows = [0.0, *(period.demand.total for period in course)]
    late = model.time_step * float(np.abs(np.diff(flows)).sum())
    chance = 6 * math.sqrt(expected) if model.arrivals == "poisson" else 0.0
    return abs(model.departures / model.scale - expected) <= late + chance + 3


def _started_with_traffic(model: TrafficModel) -> bool:
    seen = (r.human_exits + r.av_exits + len(r.travelling) + len(r.queue) for r in model.roads)
    return sum(seen) > model.departures
