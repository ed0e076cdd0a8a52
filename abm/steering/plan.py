"""What the planner aims for: the BANE, in the terms that its feedback needs."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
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
_MORE_DEMAND = 1.05


@dataclass(frozen=True)
class Plan:
    """A BANE of the open roads, which are named by their index in the whole corridor.

    Attributes:
        autonomous_demand: the AVs a second that it carries.
        latency: the equilibrium latency.
        mean_latency: the cost over the demand.
        longest_latency: that of the slowest road in use.
        latencies: that of every road.
        near: the roads at the equilibrium latency.
        far: the slower roads, quickest first, each with its AVs a second and its room for more.
        spare: AVs a second for which the near roads still have room.
        headways: for every road, those of a human and an AV at its planned latency.
        weights: for every road, the factor on its latency when the planner compares roads.
        can_jam: whether a near road carries ever less as it overfills.
        set_by_tolerance: whether a road can jam and a tolerance, not a lack of room, sets the
            latency, as it still would with somewhat more demand.
    """

    autonomous_demand: float
    latency: float
    mean_latency: float
    longest_latency: float
    latencies: list[float]
    near: list[int]
    far: list[tuple[int, float, float]]
    spare: float
    headways: list[tuple[float, float]]
    weights: list[float]
    can_jam: bool
    set_by_tolerance: bool


def make_plan(conditions: Conditions, demand: Demand, altruism: Altruism) -> Plan | None:
    """The plan for this demand; None if it is zero, or no altruistic equilibrium carries it."""
    answer = bane(conditions.open_corridor, demand, altruism)
    if not answer.feasible or not demand.total:
        return None
    latency, roads = answer.equilibrium_latency, conditions.corridor
    humans, avs, planned = (
        dict(zip(conditions.open_roads, values.tolist(), strict=True))
        for values in (answer.human, answer.autonomous, answer.latency)
    )
    latencies = [planned.get(index, road.free_flow_latency) for index, road in enumerate(roads)]
    headways = [road.headways(own) for road, own in zip(roads, latencies, strict=True)]
    room = {i: (1 - headways[i][0] * humans[i]) / headways[i][1] - avs[i] for i in planned}
    by_latency = sorted(planned, key=lambda road: (planned[road], roads[road].free_flow_latency))
    near = [road for road in by_latency if planned[road] <= latency * SLACK]
    far = [(road, avs[road], max(room[road], 0.0)) for road in by_latency[len(near) :]]

    near.sort(key=lambda road: round(headways[road][0] / headways[road][1], 9))
    weights, trace = [1.0] * len(roads), PRECISION * demand.total
    for rank, road in enumerate(near):
        if avs[road] <= trace:
            weights[road] = _HUMAN_ROAD_WEIGHT
        elif humans[road] <= trace:
            weights[road] = _AV_ROAD_WEIGHT
        weights[road] -= _TIE_BREAK * rank / len(near)
    can_jam = any(roads[road].congestion[0] < inf for road in near)
    return Plan(
        autonomous_demand=demand.autonomous,
        latency=latency,
        mean_latency=answer.cost / demand.total,
        longest_latency=float(answer.latency[answer.flow > 0].max(initial=latency)),
        latencies=latencies,
        near=near,
        far=far,
        spare=sum(room[road] for road in near),
        headways=headways,
        weights=weights,
        can_jam=can_jam,
        set_by_tolerance=can_jam and _is_set_by_tolerance(answer, demand, altruism),
    )


def _is_set_by_tolerance(answer: Routing, demand: Demand, altruism: Altruism) -> bool:
    latency = answer.equilibrium_latency
    if not answer.congested[answer.latency <= latency * SLACK].all():
        return False
    more = (min(flow * _MORE_DEMAND, MAX_DEMAND) for flow in (demand.human, demand.autonomous))
    stretched = bane(answer.corridor, Demand(*more), altruism)
    return stretched.feasible and stretched.equilibrium_latency <= latency * SLACK
