"""A run's twin: the same people and random draws, with selfish AV users and no tolls."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, TypeVar

from abm.policies.base import Policy
from abm.policies.registry import parameters_of
from experiments.common.problems import located
from experiments.inputs.scenario.days import daily_scenarios
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly, with_selfish_avs, without_tolls
from experiments.runs.building import advance, build
from solver import InputError
from solver.demand import SELFISH

if TYPE_CHECKING:
    from abm import DaysModel, Schedule, TrafficModel

Model = TypeVar("Model", "TrafficModel", "DaysModel")

_SETTINGS = ("corridor", "demand", "scale", "time_step", "meter", "arrivals", "information")


class NoTwinError(InputError):
    """The scenario does not say enough to repeat the model's run."""


def twin_scenario(scenario: Scenario, model: Model) -> Scenario | None:
    """The scenario of the model's twin; None if the run is its own."""
    each = [today for _, today in daily_scenarios(scenario)] if scenario.days else [scenario]
    tolerant = model.has_altruists and model.altruism != SELFISH
    if tolerant or not all(map(acts_selfishly, each)):
        scenario = with_selfish_avs(scenario)
    elif not model.tolls and not any(today.to_tolls() for today in each):
        return None
    return without_tolls(scenario)


def twin_model(scenario: Scenario, model: Model) -> Model:
    """`repeat`, and make sure that the same people departed."""
    twin = repeat(scenario, model)
    if not (model.breakdown or twin.breakdown) and twin.departures != model.departures:
        raise NoTwinError("the scenario's seed and the present schedule give other departures")
    return twin


def repeat(scenario: Scenario, model: Model, schedule: Schedule | None = None) -> Model:
    """Run `scenario` with the model's own policies, as far as the model was run.

    Within a day it follows `schedule`, which is the model's present one by default.
    """
    try:
        twin: Any = build(scenario, _own_policies(scenario, model))
    except InputError as error:
        raise NoTwinError(f"its scenario cannot be built again ({error})") from None
    end = scenario.simulation.duration if model.breakdown else model.clock
    if scenario.days:
        end = scenario.days.count
    elif twin.schedule != (schedule := schedule or model.schedule):
        twin.reschedule(schedule)
    with located(f"{scenario.source}: "):
        advance(twin, end, "Run for comparison")
    if _human_rules(twin) != _human_rules(model):
        raise NoTwinError("the model's human_policy is not the scenario's")
    for name in _SETTINGS:
        if getattr(twin, name) != getattr(model, name):
            raise NoTwinError(f"the model's {name} is not the scenario's")
    if scenario.days and getattr(model, "retiming", None) != twin.retiming:
        raise NoTwinError("the model's retiming is not the scenario's")
    if scenario.days and twin.departure_draws.generator != model.departure_draws.generator:
        raise NoTwinError("the model's seed is not the scenario's")
    return twin  # type: ignore[no-any-return]


def _human_rules(model: Model) -> list[str]:
    return [group.policy.label for group in model.groups if not group.autonomous]


def _own_policies(scenario: Scenario, model: Model) -> dict[str, Policy | type[Policy]]:
    """The model's classes by the scenario's names for them, since they may not be importable."""
    own: dict[str, Policy | type[Policy]] = {
        f"{kind.__module__}:{kind.__qualname__}": kind for kind in model.rules()
    }
    for key, policy in zip(
        ("human_policy", "autonomous_policy"), model.first_policies, strict=True
    ):
        # An instance from Python is named after its key, and its table lacks all but plain values.
        if getattr(scenario.simulation, key) == key:
            kind, parameters = type(policy), parameters_of(policy)
            for name in sorted(inspect.signature(kind).parameters.keys() - parameters.keys()):
                raise NoTwinError(f"{kind.__name__} does not keep {name} as an attribute")
            own[key] = kind(**parameters)
    return own
