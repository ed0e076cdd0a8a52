"""Best altruistic Nash equilibria (BANE), for one demand or a whole grid.

The best equilibrium latency is a free-flow latency, or one divided by a tolerance (Bıyık et al.
2018, Theorem 4). At each, humans are packed to leave the most room for AVs, and the AVs left over
fill the slower roads in order.
"""

from dataclasses import dataclass

import numpy as np

from solver.corridor import Corridor
from solver.demand import MAX_DEMAND, Altruism, Demand
from solver.errors import InputError, check_number
from solver.frontier import Frontier
from solver.limits import MAX_GRID_CELLS, check_limit
from solver.nash import latencies_at, robust_flows, routing_at, too_much_demand
from solver.numerics import PRECISION, SLACK, Array, Mask, bisect
from solver.routing import Answer, Infeasible, Numbers, Routing

# Arrays of about this many numbers stay in the processor's cache.
_BLOCK = 16_384


def bane(corridor: Corridor, demand: Demand, altruism: Altruism) -> Answer:
    """A best altruistic Nash equilibrium. Where altruism saves nothing, it is the RBNE."""
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    cost, latency, flows = _search(corridor, altruism, human, autonomous)
    if cost[0] == np.inf:
        return too_much_demand(corridor, demand, "altruistic equilibrium")
    return routing_at(corridor, latency[0], flows)


@dataclass(frozen=True, eq=False)
class Grid:
    """A BANE at each demand point, NaN where `infeasible`. Roads run along the last axis."""

    corridor: Corridor
    infeasible: Mask
    cost: Array
    equilibrium_latency: Array
    human: Array
    autonomous: Array
    latency: Array

    def routing(self, *index: int) -> Answer:
        """The answer at one point of the grid."""
        if self.infeasible[index]:
            return Infeasible("no altruistic equilibrium carries this demand")
        flows = self.human[index], self.autonomous[index]
        return Routing(self.corridor, *flows, self.latency[index])


def bane_grid(
    corridor: Corridor, human: float | Numbers, autonomous: float | Numbers, altruism: Altruism
) -> Grid:
    """The BANE at every pair of demands, which broadcast as in NumPy.

    With `Altruism()`, where nobody is altruistic, it is the RBNE.
    """
    try:
        pair = np.broadcast_arrays(np.asarray(human), np.asarray(autonomous))
        check_limit("grid", pair[0].size * len(corridor), MAX_GRID_CELLS, "points times roads")
        humans, avs = (np.asarray(values, dtype=np.float64).ravel() for values in pair)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("human, autonomous: give numbers in shapes that broadcast") from None
    for field, values in (("human", humans), ("autonomous", avs)):
        for extreme in (values.min(initial=0.0), values.max(initial=0.0)):
            check_number(field, extreme, most=MAX_DEMAND)
    cost, latency = np.empty((2, humans.size))
    flows = np.empty((2, humans.size, len(corridor)))
    points = max(_BLOCK // len(corridor), 64)
    for start in range(0, humans.size, points):
        part = slice(start, start + points)
        cost[part], latency[part], found = _search(corridor, altruism, humans[part], avs[part])
        flows[0, part], flows[1, part] = found[0].T, found[1].T
    infeasible = np.isinf(cost)
    latencies = latencies_at(corridor, latency[:, None])
    cost[infeasible] = latency[infeasible] = latencies[infeasible] = flows[:, infeasible] = np.nan
    shape, by_road = pair[0].shape, (*pair[0].shape, len(corridor))
    return Grid(
        corridor,
        infeasible.reshape(shape),
        cost.reshape(shape),
        latency.reshape(shape),
        flows[0].reshape(by_road),
        flows[1].reshape(by_road),
        latencies.reshape(by_road),
    )


def least_tolerance(corridor: Corridor, demand: Demand, cost: float) -> float | None:
    """The least uniform tolerance whose BANE costs at most `cost`, or None if none does."""
    check_number("cost", cost)

    def reaches(tolerance: float) -> bool:
        found = bane(corridor, demand, Altruism.uniform(tolerance)).cost
        return found is not None and found <= cost * SLACK

    if reaches(1.0):
        return 1.0
    enough = float(corridor.free_flow_latency.max() / corridor.free_flow_latency.min())
    if not reaches(enough):
        return None
    return min(bisect(reaches, enough, 1.0) * SLACK, enough)


def best_latencies(corridor: Corridor, demand: Demand, altruism: Altruism) -> list[float]:
    """Every equilibrium latency at which some BANE exists; nearly always there is one."""
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    latencies = _candidates(corridor, altruism)
    size = max(_BLOCK // len(corridor), 1)
    costs = np.concatenate(
        [
            _evaluate(corridor, altruism, latencies[start : start + size], human, autonomous)[0]
            for start in range(0, len(latencies), size)
        ]
    )[:, 0]
    best = latencies[np.isfinite(costs) & (costs <= costs.min() * SLACK)]
    distinct: list[float] = best[np.diff(best, prepend=0.0) > PRECISION * best].tolist()
    return distinct[:1] if demand.total == 0 else distinct


def _candidates(corridor: Corridor, altruism: Altruism) -> Array:
    free_flow = corridor.free_flow_latency
    bounds = (free_flow[:, None] / altruism.tolerances).ravel()
    return np.array(sorted({*free_flow.tolist(), *bounds[bounds > free_flow.min()].tolist()}))


def _search(
    corridor: Corridor, altruism: Altruism, human: Array, autonomous: Array
) -> tuple[Array, Array, tuple[Array, Array]]:
    """Least cost, its latency and its flows (road by point). Infeasible points cost infinity."""
    latencies = _candidates(corridor, altruism)
    cost, latency = np.full(human.size, np.inf), np.full(human.size, latencies[0])
    flows = np.zeros((2, len(corridor), human.size))
    selfish = np.zeros(human.size, dtype=bool)
    size = max(_BLOCK // (len(corridor) * human.size), 1)
    total = human + autonomous
    for start in range(0, len(latencies), size):
        block = latencies[start : start + size]
        # Nobody travels quicker than the equilibrium latency, which bounds the cost from below.
        points = (block[0] * total < cost).nonzero()[0]
        if not points.size:
            break
        costs, spilled, placed = _evaluate(
            corridor, altruism, block, human[points], autonomous[points]
        )
        least = costs.min(axis=0)
        better = (least * SLACK < cost[points]).nonzero()[0]
        chosen, points = (costs <= least * SLACK).argmax(axis=0)[better], points[better]
        cost[points], latency[points] = costs[chosen, better], block[chosen]
        selfish[points] = ~spilled[chosen, better]
        flows[0][:, points] = placed[0][:, chosen, better]
        flows[1][:, points] = placed[1][:, chosen, better]
    for value in set(latency[selfish].tolist()):
        points = (selfish & (latency == value)).nonzero()[0]
        flows[:, :, points] = robust_flows(corridor, value, human[points], autonomous[points])
    return cost, latency, (flows[0], flows[1])


def _evaluate(
    corridor: Corridor, altruism: Altruism, latencies: Array, human: Array, autonomous: Array
) -> tuple[Array, Mask, tuple[Array, Array]]:
    """For each latency and demand point: the cost, whether AVs spill to slower roads, the flows.

    The flows hold only where AVs spill; elsewhere the equilibrium is a selfish one.
    """
    order = corridor.free_flow_latency.argsort(kind="stable")
    free_flow, latency = corridor.free_flow_latency[order][:, None, None], latencies[:, None]
    human_headway, autonomous_headway = (
        headway.T[order][:, :, None] for headway in corridor.headways(latency)
    )
    quickest = free_flow <= latency * SLACK
    frontier = Frontier(human_headway, autonomous_headway, quickest)
    humans, avs = frontier.fill(human)
    left = autonomous - avs.sum(axis=0)
    slower_room = ~quickest / autonomous_headway
    room_so_far = slower_room.cumsum(axis=0)
    # This much flow is on each slower road or beyond it, and so many users must accept that road.
    beyond = np.maximum(left - (room_so_far - slower_room), 0.0)
    willing = autonomous * altruism.accepting(free_flow / latency)
    rounding = PRECISION * (human + autonomous)
    feasible = (
        (human <= frontier.human_capacity * SLACK)
        & (left <= room_so_far[-1] + rounding)
        & (beyond <= willing + rounding).all(axis=0)
    )
    spill = np.minimum(beyond * (beyond > rounding), slower_room)
    cost = latency * (human + autonomous) + (spill * (free_flow - latency)).sum(axis=0)
    back = order.argsort()
    return np.where(feasible, cost, np.inf), left > rounding, (humans[back], (avs + spill)[back])
