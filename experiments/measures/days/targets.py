"""The vehicle-hours to compare each day with, for the departures and roads that it really had."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from abm.days.choices import closed_roads, in_order
from abm.days.settings import Regime
from abm.days.variation import Variation
from abm.roads.loading import Loader, unhindered_arrivals
from abm.schedule import DemandChange, Schedule
from experiments.common.progress import progress_bar
from experiments.measures.peak import TotalTargets, periods
from solver import Demand, peak_bound, retimed_peak, selfish_peak
from solver.demand import SELFISH
from solver.numerics import Array, Mask
from solver.retiming import bane_over_slots

if TYPE_CHECKING:
    from abm import DaysModel

_MOMENTS, _MOMENTS_WITH_VARIATION = 300, 48
_SPANS = 120
_ONE_WISH = 0.05
"""The share of the time that the roads need for everyone."""


@dataclass(frozen=True)
class RetimedTargets(TotalTargets):
    """The targets of a usual day on which people choose their times.

    Attributes:
        selfish, selfish_generalised: the equilibrium's vehicle-hours and generalised hours.
        bound: everyone's quickest trip in free flow.
        optimum_generalised: the least generalised hours, at which nobody queues.
        selfish_without_drop: `selfish_generalised` at full capacity, if a road has a drop.
        bne_generalised, bane_generalised: over slots, where all share one wish.
    """

    selfish_generalised: float | None = None
    optimum_generalised: float | None = None
    selfish_without_drop: float | None = None
    bne_generalised: float | None = None
    bane_generalised: float | None = None


def share_one_wish(model: DaysModel) -> bool:
    """Whether the wishes lie so close together that it is as if they were one."""
    vehicles = model.regime.vehicles(model.duration)
    rush = vehicles / sum(road.capacity() for road in model.corridor)
    return bool(model.retiming and vehicles and np.ptp(model.population.times) <= _ONE_WISH * rush)


def retimed_targets(model: DaysModel, regime: Regime) -> RetimedTargets:
    assert model.retiming is not None
    early, late = model.retiming.early, model.retiming.late
    course = periods(regime.corridor, regime.demand, regime.schedule, model.duration)
    full = queued = retimed_peak(course, early, late)
    if any(road.congestion[1] for road in regime.corridor):
        queued = retimed_peak(course, early, late, dropped=True)
    if not queued.feasible:
        return RetimedTargets(reasons={"selfish": queued.reason})
    if not full.feasible:
        return RetimedTargets(reasons={"selfish": full.reason})
    edges, total, autonomous = regime.demand_steps(model.duration)
    people = Demand(
        float((total - autonomous) @ np.diff(edges)), float(autonomous @ np.diff(edges))
    )
    over_slots: list[float | None] = [None, None]
    if share_one_wish(model) and all(
        one.start == 0 and not one.end for one in regime.schedule.incidents
    ):
        roads = regime.schedule.conditions_at(regime.corridor, regime.demand, 0.0).open_corridor
        over_slots = [
            bane_over_slots(roads, people, one, early, late) for one in (SELFISH, regime.altruism)
        ]
    return RetimedTargets(
        selfish=queued.vehicle_hours,
        selfish_generalised=queued.generalised_hours,
        optimum_generalised=full.optimum_hours,
        selfish_without_drop=None if queued is full else full.generalised_hours,
        bne_generalised=over_slots[0],
        bane_generalised=over_slots[1],
    )


class DayTargets:
    """Works out each day's targets once, as the model lives its days."""

    def __init__(self, model: DaysModel) -> None:
        self.model, self._variations = model, model.variations()
        self._found: list[TotalTargets] = []
        self._usual: dict[object, TotalTargets] = {}

    def so_far(self) -> list[TotalTargets]:
        model = self.model
        for day in progress_bar("days' targets", model.days[len(self._found) :], delay=0.5):
            variation, regime = next(self._variations), model.regime_on(day.day)
            key = (
                regime.corridor,
                regime.demand,
                regime.schedule,
                regime.altruism if model.retiming else None,
            )
            if variation.travels.sum() / model.scale != day.vehicles:
                kind = RetimedTargets if model.retiming else TotalTargets
                self._found.append(kind.none("commuters were removed from the model"))
            elif model.retiming:
                usual = self._usual[key] = self._usual.get(key) or retimed_targets(model, regime)
                quickest = min(
                    road.free_flow_latency
                    for states in regime.schedule.states_of(regime.corridor)
                    for _, road in states
                )
                self._found.append(replace(usual, bound=day.vehicles * quickest / 3600))
            elif variation.schedule is regime.schedule and not model.chance.moves_departures:
                self._found.append(self._usual.get(key) or self._solve(regime, variation, _MOMENTS))
                self._usual[key] = self._found[-1]
            else:
                self._found.append(self._solve(regime, variation, _MOMENTS_WITH_VARIATION))
        return self._found

    def _solve(self, regime: Regime, variation: Variation, moments: int) -> TotalTargets:
        model, corridor, schedule = self.model, regime.corridor, variation.schedule
        order = in_order(variation.times[variation.travels])
        times = variation.times[variation.travels][order]
        is_av = model.population.autonomous(regime)[variation.travels][order]
        end = max(model.duration, times.max(initial=0.0))
        course = periods(corridor, regime.demand, schedule, end)
        bound = peak_bound(course, (times[~is_av], times[is_av]), model.scale, moments)
        if all(road.queues_at_exit for road in corridor):
            hours = _without_regret(regime, schedule, times, is_av, model.scale)
            return replace(TotalTargets.of(bound=bound), selfish=hours)
        if model.departures_are_random:
            counted = _as_counted(schedule, times, is_av, end, model.scale)
            course = periods(corridor, regime.demand, counted, end)
        return TotalTargets.of(selfish=selfish_peak(course), bound=bound)


def _without_regret(
    regime: Regime, schedule: Schedule, times: Array, is_av: Mask, scale: float
) -> float:
    """The vehicle-hours if each in turn takes the road on which she really arrives first.

    Nobody behind her can change that, so this is the equilibrium of those who know the day.
    """
    loaders = [Loader(road, scale) for road in schedule.states_of(regime.corridor)]
    closed = closed_roads(regime.corridor, schedule, times, is_av)
    reaches = [unhindered_arrivals(road.paces, times) for road in loaders] + closed.T
    seconds = -float(times.sum())
    for hers, autonomous in zip(zip(*reaches.tolist(), strict=True), is_av.tolist(), strict=True):
        first, index = inf, 0
        for reach in hers:
            if reach < first and (clears := loaders[index].clears) < first:
                first, chosen = reach if reach > clears else clears, index
            index += 1  # noqa: SIM113 - quicker than enumerate, on every trip
        loaders[chosen].take(hers[chosen], autonomous)
        seconds += first
    return seconds / 3600 / scale


def _as_counted(
    schedule: Schedule, times: Array, is_av: Mask, end: float, scale: float
) -> Schedule:
    """The schedule whose demand is these departures, counted in short spans."""
    edges = np.linspace(0, end, _SPANS + 1)
    flows = [np.histogram(times[kind], edges)[0] / scale / edges[1] for kind in (~is_av, is_av)]
    rows = np.column_stack([edges[:-1], *flows]).tolist()
    changes = tuple(DemandChange(time, Demand(human, av)) for time, human, av in rows)
    return Schedule(changes, incidents=schedule.incidents)
