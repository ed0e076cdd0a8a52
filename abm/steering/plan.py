"""What the planner aims for: the BANE, in the terms that its feedback needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from solver import Altruism, Demand, Routing, bane
from solver.demand import MAX_DEMAND
from solver.numerics import PRECISION, SLACK

if TYPE_CHECKING:
    from abm.schedule import Conditions

# Humans take the quickest road, so AVs sort the classes by keeping their own roads a little slower.
_HUMAN_ROAD_WEIGHT = 1.03
_AV_ROAD_WEIGHT = 0.995
_TIE_BREAK = 1e-4
_HEADROOM = 1.05


@dataclass(frozen=True)
class Plan:
    """A BANE of the open roads, which are named by their index in the whole corridor.

    Attributes:
        autonomous_demand: the AVs a second that it carries.
        latency: the equilibrium latency.
        mean_latency: the cost over the demand.
        longest_latency: that of the slowest road in use.
        near: the roads at the equilibrium latency.
        far: the slower roads, quickest first.
        diverted: AVs a second on the far roads.
        spare: AVs a second for which the near roads still have room.
        headways: for every road, those of a human and an AV at its planned latency.
        weights: for every road, the factor on its latency when the planner compares roads.
        forgiving: whether a tolerance, not a lack of room, sets the latency, and would still set
            it with somewhat more demand.
    """

    autonomous_demand: float
    latency: float
    mean_latency: float
    longest_latency: float
    near: list[int]
    far: list[int]
    diverted: float
    spare: float
    headways: list[tuple[float, float]]
    weights: list[float]
    forgiving: bool


def make_plan(conditions: Conditions, demand: Demand, altruism: Altruism) -> Plan | None:
    """The plan for this demand; None if it is zero, or no altruistic equilibrium carries it."""
    answer = bane(conditions.open_corridor, demand, altruism)
    if not answer.feasible or not demand.total:
        return None
    latency, roads = answer.equilibrium_latency, conditions.corridor
    headways = [road.headways(latency) for road in roads]
    humans, avs = (
        dict(zip(conditions.open_roads, flows.tolist(), strict=True))
        for flows in (answer.human, answer.autonomous)
    )
    by_latency = sorted(conditions.open_roads, key=lambda road: roads[road].free_flow_latency)
    near = [road for road in by_latency if roads[road].free_flow_latency <= latency * SLACK]
    far = by_latency[len(near) :]

    near.sort(key=lambda road: round(headways[road][0] / headways[road][1], 9))
    weights, trace = [1.0] * len(roads), PRECISION * demand.total
    spare = 0.0
    for rank, road in enumerate(near):
        spare += (1 - headways[road][0] * humans[road]) / headways[road][1] - avs[road]
        if avs[road] <= trace:
            weights[road] = _HUMAN_ROAD_WEIGHT
        elif humans[road] <= trace:
            weights[road] = _AV_ROAD_WEIGHT
        weights[road] -= _TIE_BREAK * rank / len(near)
    return Plan(
        autonomous_demand=demand.autonomous,
        latency=latency,
        mean_latency=answer.cost / demand.total,
        longest_latency=float(answer.latency[answer.flow > 0].max(initial=latency)),
        near=near,
        far=far,
        diverted=sum(avs[road] for road in far),
        spare=spare,
        headways=headways,
        weights=weights,
        forgiving=_is_forgiving(answer, demand, altruism),
    )


def _is_forgiving(answer: Routing, demand: Demand, altruism: Altruism) -> bool:
    latency = answer.equilibrium_latency
    if not answer.congested[answer.latency <= latency * SLACK].all():
        return False
    more = (min(flow * _HEADROOM, MAX_DEMAND) for flow in (demand.human, demand.autonomous))
    stretched = bane(answer.corridor, Demand(*more), altruism)
    return stretched.feasible and stretched.equilibrium_latency <= latency * SLACK
