"""From a scenario to the prices that serve it best."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from abm.board import FREE_HEADWAYS
from experiments.common.problems import located
from experiments.common.progress import progress_bar
from experiments.common.units import read_argument
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.roads import values_of_time
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly, with_selfish_avs
from experiments.measures.peak import is_steady, usual_periods
from experiments.runs.prices.result import Prices
from experiments.runs.prices.retimed import retimed_prices
from experiments.runs.prices.saving import as_written
from experiments.runs.prices.trials import Trial, trial_seeds, try_out, with_prices
from solver import Infeasible, InputError, Routing, best_priced_routing, bne
from solver.errors import check_number
from solver.numerics import SLACK, Array
from solver.price_stages import Stage, open_part, peak_stages, steady_stage
from solver.prices import Scheme, check_scheme, levelled

SPARES = (0.01, 0.03, 0.06, 0.12, 0.2)
"""The shares of capacity to try leaving spare. The last is beyond any usual capacity drop."""
_CLOSE = 1.01
"""A trial this close to a steady target ends the search."""
_WORTHWHILE = 0.998
"""More spare capacity, or any price at all, must bring the cost below this share."""
_LEAST_ALLOWANCE = 2e-4
"""As a share of a road's free-flow latency. It breaks ties where there is no bottleneck."""


def find_prices(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    scheme: Scheme = "charges",
    spare: float | str | None = None,
) -> Prices | Infeasible:
    """Tolls or rewards for selfish AV users that bring them to the best routing within reach.

    Prices are planned for slightly less than the roads' capacity. How much less is found by trial
    runs of the scenario, on other seeds than its own. Where no prices do better than none, all
    are 0. With `[days.retiming]` it is the toll on everyone that takes the place of the queues.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        scheme: "charges", "rewards", or "neutral" for prices that raise nothing.
        spare: plan for this share of spare capacity, from 0 to 0.5, whatever the trials say.

    Returns:
        The prices with their scenario and their trials, or `Infeasible` with its reason.
    """
    check_scheme(scheme)
    spare = read_argument("spare", spare, "number")
    if spare is not None:
        check_number("spare", spare, most=0.5)
    given = load_scenario(source, overrides)
    course = usual_periods(given)
    if given.days and given.days.retiming:
        return retimed_prices(given, course, scheme, spare)
    with located(f"{given.source}: "):
        _check_humans_pay_nothing(given)
    target: Routing | None = None
    least_selfish = 0.0
    stages: list[Stage] | Infeasible
    if not is_steady(given):
        with progress_bar("plans", total=1, desc="Finding the humans' queues"):
            stages = peak_stages(course)
    else:
        corridor, demand = open_part(course[0])[1], course[0].demand
        if not (best := best_priced_routing(corridor, demand)).feasible:
            return best
        target, least_selfish = best, bne(corridor, demand).cost or 0.0
        stages = [steady_stage(course[0], target)]
    if isinstance(stages, Infeasible):
        return stages
    if not any(stage.period.demand.autonomous for stage in stages):
        raise InputError(
            f"{given.source}: demand.autonomous: prices are for AV users, and there are none; "
            "give some, as in --set av_share=0.4"
        )

    value = values_of_time(given.value_of_time)[1]
    selfish = with_selfish_avs(given).override({"value_of_time.autonomous": vars(value)})
    times, allowance = np.array([stage.period.start for stage in stages]), _allowance(given)
    # With one value of time the allowance alone shares the users out, so rounding must keep it.
    decimals = max(math.ceil(-math.log10(value.median / 3600 * allowance.min() / 5)), 2)
    tried: dict[bytes, Trial] = {}

    @cache
    def plan(spare: float | None) -> Array:
        if spare is None:
            return np.zeros((len(stages), len(allowance)))
        counted = progress_bar("times of day", stages, desc="Pricing", delay=0.2)
        rows = [stage.charges(value.quantile, spare, allowance) for stage in counted]
        return np.round(rows, decimals)

    def trial(spare: float | None) -> Trial:
        if (key := (prices := plan(spare)).tobytes()) not in tried:
            title = "Trial without prices" if spare is None else f"Trial with {spare:.0%} spare"
            priced = with_prices(selfish, times, prices)
            tried[key] = try_out(priced, title, steady=target is not None)
        return tried[key]

    def altruistic_trial() -> Trial | None:
        if acts_selfishly(given):
            return None
        free = with_prices(given, times, plan(None))
        return try_out(free, "Trial with altruism", steady=target is not None)

    if spare is None:
        spare = _best_spare(trial, target.cost if target else 0.0, least_selfish)
    prices = np.round(_as_scheme(plan(spare), stages, trial(spare), scheme), decimals) + 0.0
    return Prices(
        given=given,
        scenario=as_written(with_prices(selfish, times, prices)),
        scheme=scheme,
        times=times,
        prices=prices,
        spare=spare if prices.any() else None,
        target=target,
        periods=course,
        seeds=trial_seeds(given),
        trial=trial(spare),
        selfish_trial=lambda: trial(None),
        altruistic_trial=altruistic_trial,
    )


def _check_humans_pay_nothing(scenario: Scenario) -> None:
    """Their tolls would change their choices, around which the prices are planned."""
    for index, road in enumerate(scenario.roads):
        if not road.av_only and any(step.amount for step in road.toll or ()):
            raise InputError(
                f"roads.{index}.toll: prices are planned for humans who pay nothing; "
                f"remove the toll, or add --set roads.{index}.toll=none"
            )


def _allowance(scenario: Scenario) -> Array:
    """The wait that a road must be allowed if it is ever to be full: a few departures' worth."""
    simulation, corridor = scenario.simulation, scenario.to_corridor()
    grain = 1.0 if simulation.arrivals == "poisson" else 1 / simulation.scale
    holds = np.array([road.exit_headways[road.av_only] for road in corridor]) * grain
    waits: Array = np.maximum(FREE_HEADWAYS * holds, _LEAST_ALLOWANCE * corridor.free_flow_latency)
    return waits


def _best_spare(
    trial: Callable[[float | None], Trial], target: float, least_selfish: float
) -> float | None:
    """The spare capacity whose prices cost least, or None if no prices are better."""
    best = SPARES[0]
    for spare in SPARES[1:]:
        if trial(best).cost <= target * _CLOSE:
            break
        if trial(spare).cost < trial(best).cost * _WORTHWHILE:
            best = spare
    cost = trial(best).cost
    return best if cost * _CLOSE < least_selfish or cost < trial(None).cost * _WORTHWHILE else None


def _as_scheme(charges: Array, stages: Sequence[Stage], trial: Trial, scheme: Scheme) -> Array:
    """Each stage's prices at the scheme's level. Neutral ones raise nothing from the trial."""
    counts, prices = np.zeros(charges.shape), np.zeros(charges.shape)
    if trips := trial.trips:
        times = np.array([stage.period.start for stage in stages])
        np.add.at(
            counts,
            (times.searchsorted(trips.departure * SLACK, "right") - 1, trips.road),
            trips.autonomous,
        )
    for row, stage in enumerate(stages):
        roads = open_part(stage.period)[0]
        prices[row, roads] = levelled(charges[row, roads], counts[row, roads], scheme)
    return prices
