"""Best altruistic Nash equilibria (BANE), for one demand or a whole grid."""

from dataclasses import dataclass

import numpy as np

from solver.corridor import Corridor
from solver.demand import MAX_DEMAND, Altruism, Demand
from solver.errors import InputError, check_number
from solver.limits import MAX_GRID_CELLS, check_limit
from solver.nash import too_much_demand
from solver.numerics import BLOCK, SLACK, Array, Mask, bisect
from solver.routing import Answer, Infeasible, Numbers, Routing
from solver.search import road_latencies, search


def bane(corridor: Corridor, demand: Demand, altruism: Altruism) -> Answer:
    """A best altruistic Nash equilibrium. Where altruism saves nothing, it is the RBNE.

    Args:
        corridor: the roads.
        demand: in veh/s.
        altruism: the AV users' tolerances.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.

    Examples:
        >>> import altroute as ar
        >>> corridor = ar.Corridor([ar.Road(1000, 20), ar.Road(1400, 20)])
        >>> demand = ar.Demand(human=0.3, autonomous=0.4)
        >>> round(ar.bne(corridor, demand).cost, 1)
        49.0
        >>> round(ar.bane(corridor, demand, ar.Altruism.uniform(1.5)).cost, 1)
        37.8
    """
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    cost, pair, flows = search(corridor, altruism, human, autonomous)
    if cost[0] == np.inf:
        return too_much_demand(corridor, demand, "altruistic equilibrium")
    return Routing(corridor, flows[0, :, 0], flows[1, :, 0], road_latencies(corridor, pair)[0])


@dataclass(frozen=True, eq=False)
class Grid:
    """A BANE at each demand point, NaN where `infeasible`. Roads run along the last axis.

    Attributes:
        corridor: the roads.
        infeasible: true where no altruistic equilibrium carries the demand.
        cost: the vehicles under way.
        equilibrium_latency: the quickest road's, in seconds.
        human: each road's flow of humans, in veh/s.
        autonomous: each road's flow of AVs, in veh/s.
        latency: each road's, in seconds.
    """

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

    Args:
        corridor: the roads.
        human: the human demands, in veh/s.
        autonomous: the AV demands, in veh/s.
        altruism: the AV users' tolerances.

    Returns:
        The costs, flows and latencies, in the shape of the demands.
    """
    try:
        pair = np.broadcast_arrays(np.asarray(human), np.asarray(autonomous))
        check_limit("grid", pair[0].size * len(corridor), MAX_GRID_CELLS, "cells (demands × roads)")
        humans, avs = (np.asarray(values, dtype=np.float64).ravel() for values in pair)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("human, autonomous: give numbers in shapes that broadcast") from None
    for field, values in (("human", humans), ("autonomous", avs)):
        for extreme in (values.min(initial=0.0), values.max(initial=0.0)):
            check_number(field, extreme, most=MAX_DEMAND)
    cost, pairs = np.empty(humans.size), np.empty((2, humans.size))
    flows = np.empty((2, humans.size, len(corridor)))
    points = max(BLOCK // len(corridor), 64)
    for start in range(0, humans.size, points):
        part = slice(start, start + points)
        cost[part], pairs[:, part], found = search(corridor, altruism, humans[part], avs[part])
        flows[0, part], flows[1, part] = found[0].T, found[1].T
    infeasible = np.isinf(cost)
    latency, latencies = pairs[0], road_latencies(corridor, pairs)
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
    """The least uniform tolerance whose BANE costs at most `cost`.

    Args:
        corridor: the roads.
        demand: in veh/s.
        cost: in vehicles under way.

    Returns:
        That tolerance, as a multiple of the quickest latency, or None if none is enough.
    """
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
