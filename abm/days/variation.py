"""How one day differs from the usual one. No rule has a say in it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from abm.days.population import Population
from abm.days.settings import MOST_DEVIATIONS, Chance, Regime
from abm.schedule import Incident, Schedule
from solver.numerics import Array, Mask


@dataclass(frozen=True, eq=False)
class Variation:
    """One day's draws, with an entry for each place in the population.

    Attributes:
        times, shifts: the departures of those who keep their usual times, and the jitter in them.
        leaves: whom a newcomer has replaced overnight.
        schedule: the usual one, with the day's capacities and `accidents`.
    """

    times: Array
    shifts: Array | float
    travels: Mask
    leaves: Mask
    demand_factor: float
    accidents: tuple[Incident, ...]
    schedule: Schedule


def draw_variation(
    day: int,
    chance: Chance,
    population: Population,
    regime: Regime,
    streams: tuple[np.random.Generator, np.random.Generator],
) -> Variation:
    """The two `streams` are for people and for roads, so that neither's draws shift the other's."""
    (rng, road_rng), count, vehicle = streams, population.vehicles, population.vehicle
    times, factor = population.times, 1.0
    shifts: Array | float = 0.0
    travels, leaves = np.ones(len(times), dtype=bool), np.zeros(len(times), dtype=bool)
    if chance.turnover and day > 1:
        leaves = (rng.random(count) < chance.turnover)[vehicle]
    if chance.jitter:
        shifts = rng.normal(0, chance.jitter, count)[vehicle]
        # Those who would leave before the day begins do so just after, not all at once.
        times = np.abs(times + shifts)
    if chance.demand_variation:
        factor = _factor(chance.demand_variation, rng)
        travels = (rng.random(count) * chance.reserve < factor)[vehicle]
    capacities, accidents = [], tuple[Incident, ...]()
    for index, road in enumerate(regime.corridor) if chance.capacity_variation else ():
        capacity = road.capacity() * _factor(chance.capacity_variation, road_rng)
        capacities.append(Incident(road=index, start=0, capacity=min(capacity, road.most_flow)))
    if regime.accidents:
        accidents = regime.accidents.draw(regime.corridor, population.duration, road_rng)
    schedule = regime.schedule
    if capacities or accidents:
        schedule = replace(schedule, incidents=(*capacities, *schedule.incidents, *accidents))
    return Variation(times, shifts, travels, leaves, factor, accidents, schedule)


def _factor(variation: float, rng: np.random.Generator) -> float:
    return 1 + float(variation * np.clip(rng.normal(), -MOST_DEVIATIONS, MOST_DEVIATIONS))
