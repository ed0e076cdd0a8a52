"""The exact steady targets, of a scenario or of the solver's own objects."""

from collections.abc import Mapping
from typing import Any

import solver
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from solver import Altruism, Corridor, Demand, InputError, Targets
from solver.demand import SELFISH


def solve(
    corridor: Corridor | ScenarioSource,
    demand: Demand | Mapping[str, Any] | None = None,
    altruism: Altruism = SELFISH,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Targets:
    """Solve for every steady target.

    A scenario's targets are for its roads and demand before any change, surge or incident, and
    they ignore tolls.

    Args:
        corridor: a scenario, its file or a built-in name; or a `Corridor`.
        demand: for a `Corridor`, the `Demand` in veh/s. After a scenario, `overrides`.
        altruism: for a `Corridor`, the AV users' tolerances.
        overrides: other values for a scenario's keys, as in `load_scenario`.

    Returns:
        The worst and best selfish equilibria, the best altruistic one and the optimum.

    Examples:
        >>> import altroute as ar
        >>> targets = ar.solve("four-roads", {"tolerance": 1.25})
        >>> round(targets.bne.cost, 1), round(targets.bane.cost, 1)
        (201.1, 169.5)
    """
    if isinstance(corridor, ScenarioSource):
        if isinstance(demand, Mapping | None) and altruism is SELFISH:
            return load_scenario(corridor, {**(demand or {}), **(overrides or {})}).solve()
    elif isinstance(demand, Demand) and overrides is None:
        return solver.solve(corridor, demand, altruism)
    raise InputError(
        'demand: give a Corridor with a Demand, or a scenario with overrides such as {"human": 0.4}'
    )
