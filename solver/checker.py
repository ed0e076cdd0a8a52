"""Judge any routing by the definitions. Nothing here calls a solver."""

from dataclasses import dataclass

import numpy as np

from solver.demand import SELFISH, Altruism, Demand
from solver.errors import check_number
from solver.numerics import PRECISION, SLACK, Array
from solver.routing import Routing

# A solver may use up PRECISION once in each of several sums.
_DEFAULT_PRECISION = 10 * PRECISION


@dataclass(frozen=True)
class Violation:
    """One condition that a routing fails.

    Attributes:
        condition: its name, such as "capacity".
        road: the road's index, or None for all roads together.
        amount: by how much: veh/s for a flow, seconds for a latency, or a share of capacity.
        message: the same in words.
    """

    condition: str
    road: int | None
    amount: float
    message: str


@dataclass(frozen=True)
class Verdict:
    """What keeps a routing from being feasible, a Nash equilibrium and an altruistic one.

    Attributes:
        feasibility_violations: where the flows miss the demand, or do not suit the roads.
        nash_violations: where somebody has a quicker road.
        altruism_violations: where somebody is on a slower road than she accepts.
        cost: the vehicles under way.
        robustness: the extra demand that fits, as a multiple of the demand.
    """

    feasibility_violations: tuple[Violation, ...]
    nash_violations: tuple[Violation, ...]
    altruism_violations: tuple[Violation, ...]
    cost: float
    robustness: float

    @property
    def feasible(self) -> bool:
        return not self.feasibility_violations

    @property
    def nash(self) -> bool:
        return self.feasible and not self.nash_violations

    @property
    def altruistic(self) -> bool:
        return self.feasible and not self.altruism_violations


def check_routing(
    routing: Routing,
    demand: Demand,
    altruism: Altruism = SELFISH,
    *,
    precision: float = _DEFAULT_PRECISION,
) -> Verdict:
    """Check a routing against the definitions of the equilibria.

    Args:
        routing: the flows and latencies to judge.
        demand: what it should carry, in veh/s.
        altruism: the AV users' tolerances.
        precision: the relative error to allow. Raise it for rounded or measured flows.

    Returns:
        Whether it is `feasible`, `nash` and `altruistic`, with each condition that fails.
    """
    check_number("precision", precision, most=1)
    humans = _slow_humans(routing, demand, precision)
    return Verdict(
        tuple(_feasibility(routing, demand, precision)),
        tuple(humans + _unwilling_users(routing, demand, SELFISH, precision)),
        tuple(humans + _unwilling_users(routing, demand, altruism, precision)),
        routing.cost,
        routing.robustness,
    )


def equilibrium_gap(routing: Routing, altruism: Altruism = SELFISH) -> float:
    """The time that drivers spend beyond what they accept.

    Args:
        routing: the flows and latencies to judge.
        altruism: the AV users' tolerances, of whom the most tolerant count as on the slowest
            roads. Without it, this is the Nash gap.

    Returns:
        A share of the cost, which is 0 at an equilibrium.
    """
    if routing.cost <= 0:
        return 0.0
    quickest, order = routing.equilibrium_latency, routing.latency.argsort()
    # Line the AV flow up twice, by latency and by tolerance, and compare piece by piece.
    by_road = np.cumsum(routing.autonomous[order])
    bounds, shares = np.array(sorted((k.bound(quickest), k.share) for k in altruism.kinds)).T
    by_level = np.cumsum(shares) * by_road[-1]
    ends = np.sort(np.concatenate([by_road, by_level]))
    latency = routing.latency[order][by_road.searchsorted(ends).clip(max=len(by_road) - 1)]
    bound = bounds[by_level.searchsorted(ends).clip(max=len(by_level) - 1)]
    excess = np.diff(ends, prepend=0.0) @ np.where(latency > bound * SLACK, latency - bound, 0.0)
    return float(excess + routing.human @ _human_delay(routing)) / routing.cost


def _feasibility(routing: Routing, demand: Demand, precision: float) -> list[Violation]:
    found = []
    labels, rounding = routing.corridor.labels, precision * demand.total
    for kind, flows, wanted in (
        ("human", routing.human, demand.human),
        ("autonomous", routing.autonomous, demand.autonomous),
    ):
        carried = float(flows.sum())
        if abs(carried - wanted) > rounding:
            message = f"the roads carry {carried:.6g} of {wanted:.6g} {kind} veh/s"
            found.append(Violation(f"{kind} demand", None, abs(carried - wanted), message))
        for index in np.flatnonzero(flows < -rounding).tolist():
            message = f"{labels[index]} has a {kind} flow of {flows[index]:.6g} veh/s"
            found.append(Violation("negative flow", index, -float(flows[index]), message))
    for index, road in enumerate(routing.corridor):
        latency, free_flow = float(routing.latency[index]), road.free_flow_latency
        human_headway, autonomous_headway = road.headways(latency)
        load = float(
            human_headway * routing.human[index] + autonomous_headway * routing.autonomous[index]
        )
        if road.av_only and (humans := float(routing.human[index])) > rounding:
            message = f"{labels[index]} is for AVs only, but carries {humans:.6g} human veh/s"
            found.append(Violation("humans on a road for AVs", index, humans, message))
        if latency < free_flow * (1 - precision):
            message = f"{labels[index]} is {free_flow - latency:.6g} s quicker than its free flow"
            found.append(Violation("free-flow latency", index, free_flow - latency, message))
        if load > 1 + precision:
            message = f"{labels[index]} carries {load:.6g} times its capacity at {latency:.6g} s"
            found.append(Violation("capacity", index, load - 1, message))
        elif latency > free_flow * (1 + precision) and load < 1 - precision:
            message = (
                f"{labels[index]} has {load:.6g} of the flow that congests it to {latency:.6g} s"
            )
            found.append(Violation("congested branch", index, 1 - load, message))
    return found


def _human_delay(routing: Routing) -> Array:
    """What a human on each road would save on the quickest road that she may use."""
    return np.maximum(routing.latency - routing.human_latency, 0.0)


def _slow_humans(routing: Routing, demand: Demand, precision: float) -> list[Violation]:
    delay, labels = _human_delay(routing), routing.corridor.labels
    slow = (delay > precision * routing.latency) & (routing.human > precision * demand.total)
    return [
        Violation(
            "humans on a slower road",
            index,
            float(delay[index]),
            f"humans on {labels[index]} would save {delay[index]:.6g} s on the quickest road",
        )
        for index in np.flatnonzero(slow).tolist()
    ]


def _unwilling_users(
    routing: Routing, demand: Demand, altruism: Altruism, precision: float
) -> list[Violation]:
    """Roads where the AV flow on them and all slower roads outnumbers the users who accept them."""
    found = []
    labels, quickest = routing.corridor.labels, routing.equilibrium_latency
    rounding = precision * demand.total
    for index in np.flatnonzero(routing.autonomous > 0).tolist():
        latency = routing.latency[index]
        beyond = float(routing.autonomous[routing.latency >= latency].sum())
        willing = demand.autonomous * sum(
            kind.share
            for kind in altruism.kinds
            if latency <= kind.bound(quickest) * (1 + precision)
        )
        if latency > quickest * (1 + precision) and beyond > willing + rounding:
            message = (
                f"{labels[index]} and slower roads carry {beyond:.6g} AVs per second, but only "
                f"{willing:.6g} accept its {latency:.6g} s when the quickest takes {quickest:.6g} s"
            )
            found.append(Violation("tolerance", index, beyond - willing, message))
    return found
