"""The policies that a scenario names, with the parameters from its `[policies]` tables."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from inspect import signature
from pathlib import Path
from typing import Any, Protocol, cast

from abm.policies.base import Policy
from abm.policies.registry import POLICIES, day_policies, find_policy, make_policy
from abm.population import KNOWLEDGE, Followers
from experiments.common.problems import located
from experiments.inputs.scenario.days_table import DaysTable
from experiments.inputs.scenario.tables import SimulationTable
from solver import InputError
from solver.errors import check_choice, suggest

_KEYS = ("human_policy", "autonomous_policy", "fallback_policy")

Mix = list[Followers]
OwnPolicies = Mapping[str, Policy | type[Policy]]
"""Policies passed from Python, by the names that a scenario calls them."""


class HasPolicies(Protocol):
    """The parts of a scenario that decide its policies."""

    simulation: SimulationTable
    policies: dict[str, dict[str, Any]]
    days: DaysTable | None

    @property
    def source(self) -> str: ...


def check_policies(scenario: HasPolicies) -> None:
    """Refuse unknown names and bad parameters, without importing any user's module."""
    for name, table in scenario.policies.items():
        try:
            json.dumps(table, allow_nan=False)
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"policies.{name}: give only finite numbers, text and lists") from None
        if ":" not in rule_of(scenario, name):
            _followers(scenario, name, 1.0, {})
    for key in _KEYS:
        for name in shares_of(scenario, key):
            rule = rule_of(scenario, name)
            if ":" not in rule and rule not in POLICIES:
                mend = suggest(name, [*POLICIES, *scenario.policies])
                raise InputError(f"simulation.{key}: no policy is called {name!r}; {mend}")


def policy_mixes(scenario: HasPolicies, own: OwnPolicies) -> tuple[Mix, Mix]:
    """The humans' and the AV users' policies with their shares, after compliance."""

    def mix(key: str, weight: float) -> Mix:
        shares = shares_of(scenario, key).items()
        return [_followers(scenario, name, weight * share, own, key) for name, share in shares]

    compliance = scenario.simulation.compliance
    with _importable_beside(scenario.source):
        others = mix("fallback_policy", 1 - compliance) if compliance < 1 else []
        humans, avs = mix("human_policy", 1.0), mix("autonomous_policy", compliance) + others
    with located("simulation."):
        for followers in humans:
            cast(Policy, followers.rule).check_suits_humans()
    return humans, avs


def shares_of(scenario: HasPolicies, key: str) -> dict[str, float]:
    names: str | dict[str, float] = getattr(scenario.simulation, key)
    return {names: 1.0} if isinstance(names, str) else names


def rule_of(scenario: HasPolicies, name: str) -> str:
    return str(scenario.policies.get(name, {}).get("rule", name))


def _followers(
    scenario: HasPolicies, name: str, share: float, own: OwnPolicies, key: str = ""
) -> Followers:
    rule = own.get(name) or own.get(rule_of(scenario, name)) or rule_of(scenario, name)
    if isinstance(rule, Policy):
        return Followers(rule, share)
    parameters: dict[str, Any] = {
        parameter: value
        for parameter, value in scenario.policies.get(name, {}).items()
        if parameter != "rule" and value is not None
    }
    with located(f"policies.{name}: " if name in scenario.policies else f"simulation.{key}: "):
        knows = _knowledge(rule, parameters)
        if scenario.days:
            usual, at_the_board = day_policies(rule, **parameters)
            return Followers(usual, share, knows, at_the_board)
        return Followers(
            make_policy(rule, **parameters), share, None if knows == "yesterday" else knows
        )


def _knowledge(rule: str | type[Policy], parameters: dict[str, Any]) -> str | None:
    """Take `knows` out of the parameters, unless it is one of the rule's own."""
    kind = find_policy(rule) if isinstance(rule, str) else rule
    if "knows" not in parameters or (callable(kind) and "knows" in signature(kind).parameters):
        return None
    knows = str(parameters.pop("knows"))
    check_choice("knows", knows, KNOWLEDGE)
    return knows


@contextmanager
def _importable_beside(source: str) -> Iterator[None]:
    """Let modules beside the scenario or in the working folder be found, after installed ones."""
    folders = dict.fromkeys([str(Path(source).absolute().parent), str(Path.cwd())])
    added = [folder for folder in folders if folder not in sys.path]
    sys.path.extend(added)
    try:
        yield
    finally:
        for folder in added:
            sys.path.remove(folder)
