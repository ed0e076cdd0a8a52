"""Which equilibrium a run reached, and what a reader must know before quoting its figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from abm.history import Moments
from experiments.measures.convergence import BAND
from experiments.measures.moments import gaps
from experiments.measures.record import Reached, Summary
from experiments.measures.status import RIPPLE, last_change, latency_swing
from experiments.measures.totals import WHO
from solver.targets import LABELS, in_units
from solver.units import Units

if TYPE_CHECKING:
    from abm import TrafficModel
    from experiments.inputs.scenario.schema import Scenario

_NEAR = 0.05
_SMALL_GAP = 0.005
_NOTICEABLY_BELOW = 0.9995
_ROUNDING_AGENTS = 2
"""Traffic comes in whole agents, which moves the cost by up to so many of them per road."""


def reached(model: TrafficModel, summary: Summary, window: Moments) -> Reached | None:
    """ "bne" or "bane" takes both the cost and the routing; other equilibria take a small gap.

    That gap is of the window's mean state, since what moves in a converged run is chance.
    """
    cost, close = summary.cost or 0.0, []
    names: tuple[Literal["bne", "bane"], ...] = ("bne", "bane")
    for rank, name in enumerate(names):
        target, distance = summary.target_costs[name], _distance(summary, name)
        at_cost = target is not None and abs(cost - target) <= BAND * target
        if at_cost and distance <= _NEAR and _metered(model, summary) <= BAND * cost:
            close.append((round(distance, 4), rank, name))
    if close:
        return min(close)[2]
    if last_change(model) > summary.window[0]:
        return None
    gap = gaps(model, window.mean(), np.array(summary.window))
    if gap["nash_gap"][0] <= _SMALL_GAP:
        return "other-nash"
    priced = summary.tolls.priced_gap if summary.tolls else None
    if priced is not None and priced <= _SMALL_GAP:
        return "priced"
    within_bounds = gap["altruistic_gap"][0] <= _SMALL_GAP
    return "other-altruistic" if within_bounds and model.has_altruists else None


def notes(model: TrafficModel, scenario: Scenario, summary: Summary) -> tuple[str, ...]:
    """Sentences on what was assumed, on missing targets, and on figures that undercut one."""
    units = scenario.units
    return (
        *(_on_the_window(model, summary, units) if summary.window_is_typical else ()),
        *_on_the_totals(model, summary),
        *_on_assumptions(model, scenario, summary),
    )


def _on_the_window(model: TrafficModel, summary: Summary, units: Units) -> Iterator[str]:
    for name in ("bane", "bne"):
        if not (answer := summary.targets[name])["feasible"]:
            yield f"There is no {LABELS[name]}: {in_units(answer['reason'], units)}."
            break
        if summary.target_costs[name] is None:
            yield f"There is no {LABELS[name]} in a part of the window, so it has no mean cost."
            break
    if summary.cost is None:
        return
    if summary.status_reason == RIPPLE:
        yield "Platoons make the cost ripple from moment to moment; latencies are steady."
    ratios = summary.cost_ratios
    if summary.status == "converged" and summary.reached not in ("bne", "bane"):
        for name in ("bane", "bne"):
            distance = _distance(summary, name)
            if abs((ratios[name] or 0) - 1) <= BAND and distance > _NEAR:
                yield (
                    f"The cost is within 2% of the {LABELS[name]}'s, but the routing is not one: "
                    f"its distance from the nearest is {distance:.2f}."
                )
                break
    for name in ("optimum", "bane", "bne")[: 2 if _altruism_shows(summary) else 3]:
        if (ratio := ratios[name]) is not None and ratio < _NOTICEABLY_BELOW:
            found = "; ".join(_differences(model, summary, name))
            why = f"Unlike in the solver's game, {found}" if found else "No cause was found"
            yield f"The cost is {1 - ratio:.2%} below the {LABELS[name]}'s. {why}."
            break
    if last_change(model) > summary.window[0]:
        yield (
            "Conditions changed during the averaging window. The cost is compared with the "
            "targets' mean costs over it; the targets' routings are for the final conditions."
        )


def _on_the_totals(model: TrafficModel, summary: Summary) -> Iterator[str]:
    if summary.totals is None:
        if summary.demand_varies:
            yield "There are no totals, because not every trip could be followed to its end."
        return
    for label, road in zip(model.corridor.labels, summary.totals.roads, strict=True):
        if not road.queue_fits:
            yield (
                f"The queue on {label} does not fit on the road. The rest waits at the entrance, "
                "and its time counts; here it blocks no other road, as a real one might."
            )
    targets = summary.total_targets
    if targets.bound is None:
        return
    if not all(road.queues_at_exit for road in model.corridor):
        yield "The bound ignores the capacity of uniform roads, so it can be far below any routing."
    if model.meter is not None and targets.selfish is not None:
        yield "The selfish equilibrium ignores the meters."
    if model.arrivals == "poisson":
        what = "equilibrium is" if model.trip_log.complete else "equilibrium and the bound are"
        yield f"The selfish {what} for the mean demand; this run's departures are random."


def _on_assumptions(model: TrafficModel, scenario: Scenario, summary: Summary) -> Iterator[str]:
    if summary.tolls:
        yield "The solver's targets, and the gaps and distances from them, ignore the tolls."
        assumed = {WHO[n]: one for n, one in summary.tolls.value_of_time.items() if one.assumed}
        if assumed:
            value = next(iter(assumed.values())).median
            yield (
                f"A value of time of {value:g} per hour was assumed for {' and '.join(assumed)}; "
                "set yours in [value_of_time]."
            )
    for level in scenario.altruism:
        if isinstance(level.tolerance, dict):
            shape = "log-normal" if "median" in level.tolerance else "uniform"
            yield (
                f"The {shape} distribution of tolerance was divided into "
                f"{level.tolerance['levels']} equal shares, each at its middle quantile."
            )
    if not model.trip_log.complete and model.trip_log.sampled_share < 1:
        what = "trip times and tolls" if summary.tolls else "trip times"
        yield (
            f"The window's {what} are from a sample of {model.trip_log.sampled_share:.2%} of "
            "trips. The totals cover them all."
        )


def _distance(summary: Summary, name: str) -> float:
    distance = summary.distance_to_bne if name == "bne" else summary.distance_to_bane
    return np.inf if distance is None else distance


def _altruism_shows(summary: Summary) -> bool:
    """Whether AV users took slower roads within their bounds: a cost below the BNE's is the aim."""
    accepted = (summary.nash_gap or 0) - (summary.altruistic_gap or 0)
    nearer = _distance(summary, "bne") <= min(_NEAR, _distance(summary, "bane"))
    return accepted > _SMALL_GAP and not nearer


def _metered(model: TrafficModel, summary: Summary) -> float:
    """The vehicles at those meters that protect capacity; other meters only move the queue."""
    held = 0.0
    for state, means in zip(model.roads, summary.roads, strict=True):
        limit = (state.meter or 1.0) * state.free_flow
        if state.road.capacity(0.0, limit) > state.road.capacity(0.0, 2 * limit):
            held += means.queue
    return held


def _differences(model: TrafficModel, summary: Summary, target: str) -> Iterator[str]:
    """What was measured in this run, can lower its cost, and is not in the solver's game."""
    cost, start = summary.cost or 0.0, summary.window[0]
    shortfall = (summary.target_costs[target] or 0.0) - cost
    steady = last_change(model) <= start
    if not steady:
        yield "conditions changed within the window"
    elif summary.status == "unsettled":
        yield "the run has not settled"
    carried = sum(road.human + road.autonomous for road in summary.roads)
    if steady and carried < (demand := model.conditions.demand.total) * _NOTICEABLY_BELOW:
        yield f"the roads carried {1 - carried / demand:.2%} less than the stated demand"
    if target != "optimum":
        if _metered(model, summary) > _SMALL_GAP * cost:
            yield "metering holds vehicles at the entrances"
        if summary.tolls and summary.tolls.revenue_per_hour is not None:
            yield "drivers choose by time plus money"
        if model.violations and (summary.altruistic_gap or 0) > _SMALL_GAP:
            yield "drivers took roads beyond their bounds"
        if (
            steady
            and latency_swing(model, model.history().moments().between(*summary.window))
            > _SMALL_GAP
        ):
            yield "latencies swing, and a driver need accept her road only as she departs"
    if shortfall <= _ROUNDING_AGENTS * len(model.corridor) / model.scale:
        yield (
            f"traffic comes in whole agents, and the difference is within {_ROUNDING_AGENTS} "
            "agents per road; to test whether this rounding is the cause, raise simulation.scale"
        )
