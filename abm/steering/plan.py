"""What the planner aims for: the BANE, in the terms that its feedback needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from solver import Altruism, Demand, bane
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.population import Group
    from abm.schedule import Conditions


@dataclass(frozen=True)
class Plan:
    """A BANE of the open roads, which are named by their index in the whole corridor.

    Attributes:
        latency: the equilibrium latency.
        near: the roads at that latency, from the best for humans to the best for AVs.
        far: the slower roads, quickest first.
        diverted: AVs a second on the far roads.
        headways: for every road, those of a human and an AV at its planned latency.
    """

    latency: float
    near: list[int]
    far: list[int]
    diverted: float
    headways: list[tuple[float, float]]


def make_plan(conditions: Conditions, demand: Demand, altruism: Altruism) -> Plan | None:
    """The plan for this demand, or None if no altruistic equilibrium carries it."""
    answer = bane(conditions.open_corridor, demand, altruism)
    if not answer.feasible:
        return None
    latency, roads = answer.equilibrium_latency, conditions.corridor
    headways = [road.headways(latency) for road in roads]
    flows = dict(zip(conditions.open_roads, answer.autonomous.tolist(), strict=True))
    by_latency = sorted(flows, key=lambda road: roads[road].free_flow_latency)
    near = [road for road in by_latency if roads[road].free_flow_latency <= latency * SLACK]
    far = by_latency[len(near) :]
    near.sort(key=lambda road: round(headways[road][0] / headways[road][1], 9))
    return Plan(latency, near, far, sum(flows[road] for road in far), headways)


def steerable_altruism(listeners: Sequence[Group]) -> Altruism:
    """The altruism that a planner can count on: all but its listeners are taken as selfish."""
    return Altruism((group.tolerance, group.share) for group in listeners)
