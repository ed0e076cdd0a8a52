"""Runs under some prices, from which to choose among them and to tell who gains."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.days.record import trips_of
from abm.trips import Trips
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import advance, build_days, build_model
from solver.numerics import Array

_SEED_SHIFT = 1_000_003
"""Trials keep away from the seeds that a run or a sweep of the scenario will use."""
_POISSON_SEEDS = 3
_SEEDS = 2**63


@dataclass(frozen=True, eq=False)
class Trial:
    """The mean of some runs.

    Attributes:
        cost: of the averaging window if conditions are steady, and otherwise the vehicle-hours of
            all trips. It is infinite if a run broke down.
        trips: the trips that count in it, or a fair sample of them; None after a breakdown.
    """

    cost: float
    trips: Trips | None


def with_prices(
    scenario: Scenario, times: Array, prices: Array, *, everyone: bool = False
) -> Scenario:
    """The scenario with these prices (time by road) for AV users, or for humans too."""
    roads = scenario.to_dict()["roads"]
    for road, amounts in zip(roads, prices.T, strict=True):
        changed = np.diff(amounts, prepend=np.nan) != 0
        steps = zip(times[changed].tolist(), amounts[changed].tolist(), strict=True)
        road["autonomous_toll"] = [{"time": time, "amount": amount} for time, amount in steps]
        if everyone:
            road["toll"] = road.pop("autonomous_toll")
    return scenario.override({"roads": roads})


def trial_seeds(scenario: Scenario) -> list[int]:
    simulation = scenario.simulation
    count = _POISSON_SEEDS if simulation.arrivals == "poisson" else 1
    return [(simulation.seed + _SEED_SHIFT + number) % _SEEDS for number in range(count)]


def try_out(scenario: Scenario, title: str, *, steady: bool) -> Trial:
    """Run one day of a scenario that has tolls, without its random accidents."""
    simulation = scenario.simulation
    end, start = simulation.duration, simulation.average_from
    start = 0.0 if not steady else end / 2 if start is None else start
    plain: dict[str, Any] = {"days": None, "accidents": None, "simulation.scale": simulation.scale}
    costs, tables = [], []
    for seed in trial_seeds(scenario):
        model = build_model(scenario.override(plain | {"simulation.seed": seed}))
        advance(model, end, title)
        if (
            model.breakdown
            or (steady and model.backlog_breakdown())
            or not (sums := model.totals())
        ):
            return Trial(math.inf, None)
        costs.append(
            model.history().averages([start, end]).cost[0] if steady else sums.vehicle_hours
        )
        tables.append(model.trip_table(to_the_end=True))
    trips = Trips.joined(tables)
    return Trial(float(np.mean(costs)), trips.where(trips.departure >= start))


def try_over_days(scenario: Scenario, title: str) -> Trial:
    """The generalised hours of the last stretch of days, and the last day's trips."""
    plain: dict[str, Any] = {"accidents": None, "days.events": [], "days.record_trips": False}
    scenario = scenario.override(plain | {"simulation.seed": trial_seeds(scenario)[0]})
    assert scenario.days is not None
    model = build_days(scenario)
    advance(model, scenario.days.count, title)
    hours = [day.generalised_hours or 0.0 for day in model.days[model.stretch_start - 1 :]]
    return Trial(float(np.mean(hours)), trips_of(model.trip_blocks[-1]))
