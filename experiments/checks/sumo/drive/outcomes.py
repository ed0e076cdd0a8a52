"""One run of a scenario, in our model or in SUMO, and what its trips add up to."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from abm.breakdown import Breakdown
from abm.queues import mean_queues, queues_of
from abm.trips import Trips, TripTotals
from experiments.checks.sumo.drive.network import Network, Trip
from experiments.checks.sumo.drive.traffic import open_roads
from experiments.common.problems import located
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.totals import Totals, totals_of
from experiments.runs.building import build_model, model_settings
from solver.numerics import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run's trip table, and when and why the run was stopped early, if it was.

    The other fields are for a run in SUMO: the sums if every trip ended, the trips as SUMO was
    given them, and what became of its vehicles.
    """

    trips: Trips
    breakdown: Breakdown | None
    totals: Totals | None = None
    departures: list[Trip] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @property
    def vehicle_hours(self) -> float:
        """From each wish to depart to the road's end; NaN unless every trip was made and ended."""
        total = float(self.trips.time.sum()) / 3600
        return total if math.isfinite(total) and not self.breakdown else math.nan

    def share(self, road: int) -> float:
        """The share of the trips that took this road."""
        return float(np.mean(self.trips.road == road)) if self.trips else math.nan

    def under_way(self, times: Array, road: int | None = None) -> Array:
        """Vehicles on one road or on all at these times, those that wait to enter included."""
        trips = self.trips if road is None else self.trips.where(self.trips.road == road)
        begun, ended = (
            np.sort(events).searchsorted(times, "right")
            for events in (trips.departure, trips.arrival)
        )
        return (begun - ended).astype(float)


def run_model(scenario: Scenario) -> Outcome:
    model = build_model(scenario)
    model.advance(scenario.simulation.duration)
    return Outcome(model.trip_table(to_the_end=True), model.breakdown)


def run_sumo(scenario: Scenario, network: Network, bar: "tqdm[Any]") -> Outcome:
    """Drive `network`. The scenario's roads serve only the forecasts; `bar` moves on by 1."""
    from experiments.checks.sumo.drive.closed_loop import DrivenModel

    simulation = scenario.simulation
    with open_roads(network, simulation.seed) as traffic, located(f"{scenario.source}: "):
        model = DrivenModel(traffic, **model_settings(scenario))
        for part in range(1, 129):
            model.advance(simulation.duration * part / 128)
            bar.update(1 / 128)
        if not model.breakdown:
            model.clear_roads()
    trips, arrivals, totals = model.trip_table(), traffic.arrivals, None
    misses = [
        abs(forecast - arrivals[number])
        for road in model.sumo_roads
        for number, forecast in road.forecasts.items()
        if number in arrivals
    ]
    if len(arrivals) == len(trips) and not model.breakdown:
        sums = TripTotals(*trips.sums(len(model.roads)))
        queues = mean_queues(queues_of(trips, model)[None])
        quickest = model.corridor.free_flow_latency.min()
        totals = totals_of(sums, model, queues, (0.0, model.clock), quickest)
    diagnostics = {
        "vehicles": len(trips),
        "unfinished": len(trips) - len(arrivals),
        "collided": len(traffic.collided),
        "longest_wait_to_enter": traffic.longest_wait,
        "forecast_error": float(np.mean(misses)) if misses else None,
    }
    return Outcome(trips, model.breakdown, totals, traffic.trips, diagnostics)
