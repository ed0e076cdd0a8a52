"""The toll on everyone that takes the place of the queues, where people choose when to leave."""

from __future__ import annotations

import math
from functools import cache, cached_property, partial

import numpy as np

from experiments.inputs.scenario.roads import values_of_time
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly, with_selfish_avs
from experiments.runs.building import model_settings
from experiments.runs.prices.result import Prices
from experiments.runs.prices.saving import as_written
from experiments.runs.prices.trials import trial_seeds, try_over_days, with_prices
from solver import Infeasible, InputError, Period, retimed_peak
from solver.periods import busiest

SPARE = 0.03
"""Commuters never spread quite evenly, so a road that is planned to be full would queue."""


class RetimedPrices(Prices):
    """`Prices` that humans pay too. Trials are runs over days, and count generalised hours."""

    everyone_pays = True

    @cached_property
    def _bound(self) -> float | None:
        retiming = self.given.days and self.given.days.retiming
        assert retiming
        peak = retimed_peak(self.periods, retiming.early, retiming.late)
        return peak.optimum_hours if peak.feasible else None

    def _worth(self) -> None:
        return None

    def _notes(self) -> list[str]:
        given, (human, autonomous) = self.given, values_of_time(self.given.value_of_time)
        notes = {
            "In the trial runs the toll did not lower the generalised hours, as there is little "
            "queueing to remove.": self.trial.cost >= self.selfish_trial().cost,
            "The toll is planned for one value of time, so some queues will remain.": (
                human.sigma or autonomous != human
            ),
            "The scenario gives no value of time, so it is the default. The toll changes in "
            "proportion to it; set value_of_time.": not given.value_of_time,
            "This toll replaces those of the scenario.": given.to_tolls(),
            "The toll and the trial runs leave out the random accidents and the days' events.": (
                given.accidents or (given.days and given.days.events)
            ),
        }
        return [note for note, holds in notes.items() if holds]

    def _value_of_time(self) -> dict[str, float]:
        return {"median": _mean_value(self.given, self.periods), "sigma": 0.0}


def retimed_prices(
    given: Scenario, course: list[Period], scheme: str, spare: float | None
) -> Prices | Infeasible:
    """Each road's toll is what the wait of the selfish equilibrium is worth (Vickrey, 1969)."""
    assert given.days and given.days.retiming
    if scheme != "charges":
        raise InputError(f"scheme: with retiming the toll is a charge; remove --scheme {scheme}")
    spare, retiming = SPARE if spare is None else spare, given.days.retiming
    model_settings(given)  # It refuses what cannot work with retiming, before any work is done.
    peak = retimed_peak(course, retiming.early, retiming.late, spare=spare)
    if not peak.feasible:
        return peak
    # A wait is known by the time of arrival, but a toll is paid on departure.
    latencies, step = given.to_corridor().free_flow_latency, math.ceil(np.diff(peak.times).max())
    times = np.arange(peak.times[0] - latencies.max(), peak.times[-1], step).round()
    waits = np.transpose(
        [
            np.interp(times + step / 2 + latency, peak.times, wait, left=0, right=0)
            for latency, wait in zip(latencies, peak.waits.T, strict=True)
        ]
    )
    value = _mean_value(given, course) / 3600
    prices = np.round(waits * value, max(math.ceil(-math.log10(2 * value)), 2)) + 0.0
    if (tolled := np.flatnonzero(prices.any(axis=1))).size:
        kept = slice(max(tolled[0] - 1, 0), tolled[-1] + 2)
        times, prices = times[kept], prices[kept]
    else:
        times, prices = np.zeros(1), prices[:1]
    selfish = with_selfish_avs(given)
    tolled_as = partial(with_prices, times=times, everyone=True)
    free = partial(with_prices, times=np.zeros(1), prices=0 * prices[:1], everyone=True)
    return RetimedPrices(
        given=given,
        scenario=as_written(tolled_as(selfish, prices=prices)),
        scheme=scheme,
        times=times,
        prices=prices,
        spare=spare if prices.any() else None,
        target=None,
        periods=course,
        seeds=trial_seeds(given)[:1],
        trial=try_over_days(tolled_as(selfish, prices=prices), "Trial with the toll"),
        selfish_trial=cache(lambda: try_over_days(free(selfish), "Trial without it")),
        altruistic_trial=lambda: (
            None if acts_selfishly(given) else try_over_days(free(given), "Trial with altruism")
        ),
    )


def _mean_value(scenario: Scenario, course: list[Period]) -> float:
    """Of the two classes' medians, by their numbers in the busiest period."""
    demand = busiest(course).demand
    human, autonomous = (value.median for value in values_of_time(scenario.value_of_time))
    return float(human + (autonomous - human) * demand.autonomous / (demand.total or 1.0))
