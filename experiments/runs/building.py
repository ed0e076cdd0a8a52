"""From a scenario to its Mesa model, within a day or over days, and on to its end."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.days.settings import Chance, Regime, Retiming, check_regimes, check_retiming
from abm.information import Information
from abm.limits import MAX_DAY_RECORDS, MAX_RECORDED_TRIPS, MAX_STEPS, MAX_TRIPS
from abm.settings import Start, check_access, check_settings, starting_agents
from experiments.common.problems import located
from experiments.common.progress import progress_bar, uninterrupted
from experiments.inputs.scenario.days import daily_scenarios
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.policies import OwnPolicies, policy_mixes
from experiments.inputs.scenario.schema import Scenario
from solver import InputError, nash_at, solve
from solver.limits import check_limit

if TYPE_CHECKING:
    from abm import DaysModel, TrafficModel

_PROGRESS_UPDATES = 200


def build_model(source: ScenarioSource, own_policies: OwnPolicies | None = None) -> TrafficModel:
    """The scenario's model at time 0, to step yourself.

    Of a scenario with `[days]` this is a single day with live latencies; see `build_days`.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        own_policies: for the scenario's `module:Class` names, classes that need no import.

    Returns:
        The Mesa model, whose `advance` takes seconds.
    """
    scenario = load_scenario(source)
    scenario = scenario.override({"days": None}) if scenario.days else scenario
    settings = model_settings(scenario, own_policies)
    from abm import TrafficModel

    with located(f"{scenario.source}: "):
        return TrafficModel(**settings)


def build_days(source: ScenarioSource, own_policies: OwnPolicies | None = None) -> DaysModel:
    """The scenario's model over days, before its first day, to step yourself.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        own_policies: for the scenario's `module:Class` names, classes that need no import.

    Returns:
        The Mesa model, whose `step` is a day.
    """
    scenario = load_scenario(source)
    scenario = scenario if scenario.days else scenario.override({"days": {}})
    settings = model_settings(scenario, own_policies)
    from abm import DaysModel

    with located(f"{scenario.source}: "):
        return DaysModel(**settings)


def build(scenario: Scenario, own_policies: OwnPolicies | None = None) -> TrafficModel | DaysModel:
    """The model that `run` steps: over days if the scenario has `[days]`."""
    return (build_days if scenario.days else build_model)(scenario, own_policies)


def model_settings(scenario: Scenario, own_policies: OwnPolicies | None = None) -> dict[str, Any]:
    """The arguments of the scenario's model. They are checked, without importing Mesa."""
    simulation, own = scenario.simulation, own_policies or {}
    sizes = simulation.scale, simulation.time_step, simulation.arrivals
    settings = dict(
        zip(("scale", "time_step", "arrivals"), sizes, strict=True), rng=simulation.seed
    )
    with located(f"{scenario.source}: "):
        if days := scenario.days:
            regimes = [_regime(day, today, own) for day, today in daily_scenarios(scenario)]
            chance = Chance(
                days.jitter, days.demand_variation, days.turnover, days.capacity_variation or 0.0
            )
            check_regimes(regimes, simulation.duration, chance, *sizes)
            with located("days.retiming."):
                retiming = Retiming(**vars(days.retiming)) if days.retiming else None
            if retiming:
                check_retiming(regimes, simulation.duration, chance, retiming)
            trips = regimes[0].vehicles(simulation.duration) * simulation.scale * days.count
            _check_trips(trips, "days.count", "days.record_trips" * days.record_trips)
            records = days.count * len(scenario.roads)
            check_limit(
                "days.count", records, MAX_DAY_RECORDS, "records (days × roads)", "lower it"
            )
            return settings | {
                "regimes": regimes,
                "duration": simulation.duration,
                "chance": chance,
                "retiming": retiming,
                "average_from": days.stretch_start,
                "record_trips": days.record_trips,
            }
        day = _one_day(scenario, own)
        check_access(day["corridor"], day["demand"], day["information"], day["schedule"])
        with located("simulation."):
            check_settings(day["corridor"], day["demand"], *sizes, day["meter"], day["schedule"])
            _check_size(scenario)
        if (start := _starting_occupancy(scenario)) is not None:
            starting_agents(day["corridor"], start, simulation.scale)
        return settings | day | {"start": start, "record_trips": simulation.record_trips}


def position(model: Any) -> float:
    """How far a model has come: in days, or in seconds."""
    return float(getattr(model, "day", model.clock))


def advance(
    model: Any,
    end: float,
    title: str = "",
    longest: float | None = None,
    between: Callable[[], None] = lambda: None,
) -> None:
    """Run the model to `end`, in pieces of at most `longest` that Ctrl-C does not cut in half."""
    over_days = hasattr(model, "day")
    stride = 1 if over_days else min(max(end / _PROGRESS_UPDATES, model.time_step), longest or end)
    unit = "days" if over_days else "s simulated"
    with progress_bar(unit, total=end, initial=position(model), desc=title) as bar:
        while over_days or not model.breakdown:
            goal = min(position(model) + stride, end)
            with uninterrupted():
                model.advance(goal)
            bar.update(min(position(model), end) - bar.n)
            if goal == end:
                return
            between()


def _one_day(scenario: Scenario, own: OwnPolicies) -> dict[str, Any]:
    """The settings that a single day and a regime of many have in common."""
    human_policy, autonomous_policy = policy_mixes(scenario, own)
    return {
        "corridor": scenario.to_corridor(),
        "demand": scenario.to_demand(),
        "altruism": scenario.to_altruism(),
        "human_policy": human_policy,
        "autonomous_policy": autonomous_policy,
        "schedule": scenario.to_schedule(accidents=not scenario.days),
        "information": Information(**vars(scenario.information)),
        "meter": scenario.simulation.meter,
        "tolls": scenario.to_tolls(),
    }


def _regime(day: int, today: Scenario, own: OwnPolicies) -> Regime:
    assert today.days is not None
    settings = _one_day(today, own)
    with located("days."):
        return Regime(
            **settings, knows=today.days.knows, accidents=today.to_accidents(), first_day=day
        )


def _check_trips(trips: float, length: str, recording: str) -> None:
    """`length` and `recording` name the settings to mend; the last is empty if none are kept."""
    check_limit(length, trips, MAX_TRIPS, "trips", "shorten the run or lower the scale")
    if recording:
        check_limit(recording, trips, MAX_RECORDED_TRIPS, "trips", "set it to false")


def _check_size(scenario: Scenario) -> None:
    simulation, demand = scenario.simulation, scenario.demand
    steps = simulation.duration / simulation.time_step
    check_limit("duration", steps, MAX_STEPS, "steps", "shorten it or lengthen the time step")
    # Demand beyond the capacity soon ends the run, so it adds few trips.
    capacity = sum(max(road.capacity(0), road.capacity(1)) for road in scenario.to_corridor())
    peak = max(
        [demand.human + demand.autonomous, *(c.human + c.autonomous for c in demand.changes)]
    )
    peak *= max([1.0, *(surge.factor for surge in scenario.surges)])
    trips = min(peak, capacity) * simulation.scale * simulation.duration
    _check_trips(trips, "duration", "record_trips" * simulation.record_trips)


def _starting_occupancy(scenario: Scenario) -> Start | None:
    start = scenario.start
    if start.occupancy is not None:
        return [(humans * start.factor, avs * start.factor) for humans, avs in start.occupancy]
    corridor, demand = scenario.to_corridor(), scenario.to_demand()
    if start.latency is not None:
        key, answer = "latency", nash_at(corridor, demand, start.latency)
    elif start.equilibrium is not None:
        answers = solve(corridor, demand, scenario.to_altruism()).answers
        key, answer = "equilibrium", answers[start.equilibrium]
    else:
        return None
    if not answer.feasible:
        raise InputError(f"start.{key}: {answer.reason}; choose another start")
    humans, avs = (occupancy * start.factor for occupancy in answer.occupancy)
    latency = np.where(answer.congested, answer.latency * start.factor, 0.0)
    return [
        (human, av, slow) if slow > road.free_flow_latency else (human, av)
        for road, (human, av, slow) in zip(
            corridor, np.c_[humans, avs, latency].tolist(), strict=True
        )
    ]
