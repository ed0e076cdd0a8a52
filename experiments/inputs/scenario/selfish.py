"""What "selfish AV users" and "no tolls" mean for a scenario."""

from typing import Any

import numpy as np

from abm.policies.reactive import BestResponse
from abm.policies.registry import POLICIES, ignores_tolerance
from abm.population import KNOWLEDGE
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.policies import rule_of, shares_of
from experiments.inputs.scenario.schema import Scenario
from solver.demand import SELFISH

_AV_KEYS = ("autonomous_policy", "fallback_policy")


def with_selfish_avs(scenario: ScenarioSource) -> Scenario:
    """The same roads, tolls, demand, start and seed, with selfish AV users on every day.

    All have tolerance 1. They keep a rule that seeks only its own quickest road: `best-response`,
    a learning rule without a bound, or one that the humans follow too. In place of any other,
    their own classes included, they follow `best-response`. It takes over any `inertia` and
    `knows` that the scenario gave to their rule.

    Args:
        scenario: a scenario, which is left as it is; or its file, or a built-in name.

    Returns:
        The changed copy.
    """
    scenario = load_scenario(scenario)
    tables, mixes = dict(scenario.policies), {}
    for key in _AV_KEYS:
        shares: dict[str, float] = {}
        for name, share in shares_of(scenario, key).items():
            kept = name if _is_selfish(scenario, name) else _stand_in(scenario, name, tables)
            shares[kept] = min(shares.get(kept, 0.0) + share, 1.0)
        mixes[key] = shares
    changes: dict[str, Any] = {"altruism": [], **_on_every_day(scenario, "altruism")}
    changes |= {f"simulation.{k}": v if len(v) > 1 else next(iter(v)) for k, v in mixes.items()}
    # What can no longer matter goes, so that a sweep sees when two such scenarios are the same.
    if mixes["autonomous_policy"] == mixes["fallback_policy"]:
        changes["simulation.compliance"] = 1.0
    used = {name for mix in (shares_of(scenario, "human_policy"), *mixes.values()) for name in mix}
    changes["policies"] = {
        k: v for k, v in tables.items() if k in used or "days.without" in changes
    }
    if scenario.start.equilibrium == "bane" and (bane := scenario.solve().bane).feasible:
        # Selfish users have another BANE, but must start from the same traffic.
        changes |= {"start.equilibrium": None, "start.occupancy": np.transpose(bane.occupancy)}
    return scenario.override(changes)


def without_tolls(scenario: Scenario) -> Scenario:
    """The scenario with every toll at 0. That changes no choice, and time keeps its value."""
    changes, free = _on_every_day(scenario, "tolls"), {"toll": 0.0, "autonomous_toll": 0.0}
    if scenario.to_tolls():
        changes["roads"] = [road | free for road in scenario.to_dict()["roads"]]
    return scenario.override(changes) if changes else scenario


def selfish_twin(scenario: Scenario) -> Scenario:
    """What a single day's gain is measured against: selfish AV users, and no tolls."""
    return without_tolls(scenario if acts_selfishly(scenario) else with_selfish_avs(scenario))


def acts_selfishly(scenario: Scenario) -> bool:
    """Whether no AV user would take a slower road on purpose, apart from any events."""
    keys = _AV_KEYS[: 1 + (scenario.simulation.compliance < 1)]
    tolerant = scenario.to_altruism() != SELFISH
    return all(
        ignores_tolerance(POLICIES.get(rule_of(scenario, name)))
        or (not tolerant and (rule_of(scenario, name) in POLICIES or _is_selfish(scenario, name)))
        for key in keys
        for name in shares_of(scenario, key)
    )


def _on_every_day(scenario: Scenario, gone: str) -> dict[str, Any]:
    """An event could bring back what has been taken out."""
    days = scenario.days
    return {"days.without": sorted({gone, *(days.without or ())})} if days and days.events else {}


def _is_selfish(scenario: Scenario, name: str) -> bool:
    of_humans = {rule_of(scenario, one) for one in shares_of(scenario, "human_policy")}
    rule = rule_of(scenario, name)
    return rule in of_humans or ignores_tolerance(POLICIES.get(rule))


def _stand_in(scenario: Scenario, name: str, tables: dict[str, dict[str, Any]]) -> str:
    """The name of the best response that replaces this policy. Any table for it joins `tables`."""
    given, plain = tables.get(name, {}), tables.get(BestResponse.name, {})
    has_inertia = hasattr(POLICIES.get(rule_of(scenario, name)), "inertia") or "inertia" in given
    table = {key: given[key] for key in given.keys() & {"inertia"}} if has_inertia else plain
    table = {key: value for key, value in table.items() if key not in ("knows", "rule")}
    if given.get("knows") in KNOWLEDGE:
        table["knows"] = given["knows"]
    if table == plain:
        return BestResponse.name
    label = " ".join(["selfish", *(f"{key} {value}" for key, value in table.items())])
    tables[label] = {"rule": BestResponse.name, **table}
    return label
