"""The worst Nash equilibrium, or the finding that there is always a worse one."""

import math

import numpy as np

from solver.corridor import Corridor
from solver.demand import Demand
from solver.frontier import Frontier
from solver.nash import classes_apart, latencies_that_fit, nash_at, rbne, side_by_side
from solver.numerics import SLACK, Mask
from solver.roads import DROP_WAIT
from solver.routing import Answer, Infeasible, Routing

_UNBOUNDED = Infeasible(
    "the worst Nash equilibrium is unbounded: the demand can fill the bottlenecks exactly, "
    "so queues of any length can last",
    unbounded=True,
)
_PROBES = np.linspace(0, 1, 33)


def worst_nash(corridor: Corridor, demand: Demand) -> Answer:
    """The Nash equilibrium of greatest cost: congested until the roads barely carry the demand.

    A bottleneck's flow stops falling once its queue has formed. If the demand can match that flow,
    there are equilibria with queues of any length, and the answer is an `Infeasible` that is
    `unbounded`.

    Args:
        corridor: the roads.
        demand: in veh/s.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    found = [_worst_shared(corridor, demand)]
    if classes := classes_apart(corridor, demand):
        humans = _worst_shared(*classes[0])
        if isinstance(humans, Routing):
            avs = _worst_shared(*classes[1], most=humans.equilibrium_latency)
            found.append(side_by_side(corridor, humans, avs) if isinstance(avs, Routing) else None)
        elif humans and _worst_shared(*classes[1]):
            return _UNBOUNDED
    if _UNBOUNDED in found:
        return _UNBOUNDED
    routings = [one for one in found if isinstance(one, Routing)]
    return max(routings, key=lambda one: one.cost) if routings else rbne(corridor, demand)


def _worst_shared(corridor: Corridor, demand: Demand, most: float = math.inf) -> Answer | None:
    """The worst equilibrium whose used roads share one latency of at most `most`, if any.

    Between two free-flow latencies the roads carry less as the latency rises, so the greatest
    latency that carries the demand is also the easiest to keep congested.
    """
    free_flow = corridor.free_flow_latency
    fitting = [one for one in latencies_that_fit(corridor, demand) if one <= most * SLACK]
    if demand.total == 0:
        return nash_at(corridor, demand, fitting[0]) if fitting else None
    # No uniform road carries more than its jam occupancy over the delay: here, next to nothing.
    delay = DROP_WAIT + 1e7 * float(corridor.jam_occupancy.sum()) / max(demand.total, 1e-200)
    endless = float(free_flow.max()) + delay
    for latency in reversed(fitting):
        used = free_flow <= latency * SLACK
        end = min(float(free_flow.min(where=~used, initial=endless)), most)
        for top in (_greatest_that_carries(corridor, demand, used, latency, end), latency):
            answer = nash_at(corridor, demand, top)
            if answer.feasible:
                return _UNBOUNDED if top == endless else answer
    return None


def _greatest_that_carries(
    corridor: Corridor, demand: Demand, roads: Mask, low: float, high: float
) -> float:
    """The greatest latency from `low` to `high` at which these roads carry the demand."""
    if Frontier.of_roads(corridor, high, roads).fits(demand.human, demand.autonomous)[0]:
        return high
    while high - low > 1e-13 * low:
        probes = low * (high / low) ** _PROBES
        reach = Frontier.of_roads(corridor, probes, roads).reach(demand.human, demand.autonomous)
        last = int((reach[1:-1] >= 1).sum())
        low, high = float(probes[last]), float(probes[last + 1])
    return low
