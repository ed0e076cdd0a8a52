"""The social optimum: the cheapest routing when nobody insists on the quickest road."""

import numpy as np

from solver.corridor import Corridor
from solver.demand import Demand
from solver.frontier import Frontier
from solver.nash import too_much_demand
from solver.numerics import Array
from solver.routing import Answer, Routing


def social_optimum(corridor: Corridor, demand: Demand) -> Answer:
    """The feasible routing of least cost. Every road flows freely.

    At a price for each human carried, placing the AVs is a fractional knapsack. The search keeps
    one routing with too few humans and one with enough, prices them equally, and looks for a
    better one; when there is none, a mix of the two is optimal (Eisner and Severance, 1976).

    Args:
        corridor: the roads.
        demand: in veh/s.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    latency = corridor.free_flow_latency
    human_headway, autonomous_headway = corridor.headways()
    for_humans = np.where(corridor.av_only, 0.0, 1.0)
    everything = Frontier.of_roads(corridor, 0.0, np.ones(len(corridor), dtype=bool))
    if not everything.fits(demand.human, demand.autonomous)[0]:
        return too_much_demand(corridor, demand, "routing")

    def place(autonomous_price: Array, takes_humans: Array) -> Array:
        order = autonomous_price.argsort(kind="stable")
        room = 1 / autonomous_headway[order]
        autonomous = np.empty_like(room)
        autonomous[order] = np.clip(demand.autonomous - (room.cumsum() - room), 0.0, room)
        spare = np.where(
            autonomous < 1 / autonomous_headway, 1 - autonomous_headway * autonomous, 0
        )
        return np.array([spare * takes_humans / human_headway, autonomous])

    def cost(flows: Array) -> float:
        return float(flows.sum(axis=0) @ latency)

    few = place(latency, np.zeros(len(corridor)))
    enough = place(for_humans * autonomous_headway / human_headway, for_humans)
    while demand.human > 0 and enough[0].sum() > few[0].sum():
        price = (cost(enough) - cost(few)) / (enough[0].sum() - few[0].sum())
        rent = for_humans * np.maximum(price - latency, 0.0) / human_headway
        found = place(latency + autonomous_headway * rent, np.sign(rent))
        gain = cost(few) - cost(found) + price * (found[0].sum() - few[0].sum())
        if gain <= 1e-13 * (cost(enough) + price * enough[0].sum()):
            weight = min((demand.human - few[0].sum()) / (enough[0].sum() - few[0].sum()), 1.0)
            few = few + weight * (enough - few)
            break
        few, enough = (found, enough) if found[0].sum() < demand.human else (few, found)
    return Routing(corridor, few[0], few[1], latency)
