"""Prices for AV users under which selfish ones keep to a routing.

A user takes the road of least latency + price / her value of time. So those who value time least
take the slowest roads, and the user between two roads must be indifferent between them.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from solver.altruistic import bane
from solver.corridor import Corridor
from solver.demand import MAX_TOLERANCE, Altruism, Demand
from solver.errors import check_choice, check_number
from solver.frontier import Frontier
from solver.numerics import PRECISION, SLACK, Array, Mask
from solver.routing import Answer, Routing

Scheme = Literal["charges", "rewards", "neutral"]
SCHEMES = ("charges", "rewards", "neutral")
ValueAt = Callable[[float], float]
"""Gives the money per hour below which this share of the AV users value their time."""

_HOUR = 3600.0
_ALL_BUT_A_FEW = 0.999
"""No finite price keeps the whole of a log-normal off a quicker road, so it keeps this share."""


def best_priced_routing(corridor: Corridor, demand: Demand) -> Answer:
    """The best routing that prices for AV users can bring about: the BANE at any tolerance.

    Args:
        corridor: the roads.
        demand: in veh/s.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    return bane(corridor, demand, Altruism.uniform(MAX_TOLERANCE))


def supporting_prices(
    routing: Routing,
    value_of_time: float | ValueAt,
    scheme: Scheme = "charges",
    *,
    allowance: float | Array = 0.0,
) -> Array:
    """Prices under which selfish AV users choose the routing's AV flows.

    Args:
        routing: the flows and latencies to bring about.
        value_of_time: money per hour, or a quantile function such as `ValueOfTime.quantile`.
        scheme: the least `charges`, the least `rewards` (negative prices), or `neutral` prices
            that raise nothing. They differ by one amount on all roads, which changes no choice.
        allowance: the seconds of waiting, on all roads or on each, at which a full road's last
            user turns to the next road. Without it the prices are exact, and leave ties: between
            equally quick roads, and between all roads in use if there is one value of time.

    Returns:
        The price of one trip on each road, in the currency of `value_of_time`.
    """
    if not callable(value_of_time):
        check_number("value_of_time", value_of_time, positive=True)

    def value_at(share: float) -> float:
        return (value_of_time(share) if callable(value_of_time) else value_of_time) / _HOUR

    latency, total = routing.latency, float(routing.autonomous.sum())
    prices, waits = np.zeros(len(latency)), np.broadcast_to(allowance, latency.shape)
    if total <= 0:
        return prices
    order = _order_of_filling(routing.corridor, latency)
    shares = routing.autonomous[order] / total
    last, *others = order
    for road, share, beyond in zip(others, shares[1:], shares[:0:-1].cumsum()[::-1], strict=True):
        prices[road] = prices[last]
        if latency[road] <= latency[last] * SLACK:
            prices[road] += value_at(0.5) * waits[last]
        elif beyond > PRECISION:
            # Where the quicker road is to have no AVs at all, it must lose the tie.
            wait = waits[last] if beyond < 1 - PRECISION else -waits[last]
            loss = latency[road] - latency[last] - wait
            prices[road] -= value_at(min(beyond, _ALL_BUT_A_FEW)) * loss
        if share > PRECISION:
            last = road
    return levelled(prices, routing.autonomous, scheme)


def check_scheme(scheme: str) -> None:
    check_choice("scheme", scheme, SCHEMES)


def levelled(prices: Array, flows: Array, scheme: Scheme) -> Array:
    """The same differences between roads, as charges, as rewards, or neutral at these flows."""
    check_scheme(scheme)
    if scheme == "neutral":
        return prices - (prices @ flows / flows.sum() if flows.any() else 0.0)
    return prices - float(prices.min() if scheme == "charges" else prices.max())


def planned_flows(
    corridor: Corridor,
    demand: Demand,
    latency: Array,
    spare: float,
    allowance: Array,
    offered: Mask,
) -> Array:
    """The AV flows that leave humans these latencies, and free-flowing roads the share `spare`.

    An exactly full road tips into a queue that its capacity drop then keeps up, so prices aim a
    little below. AVs take the room that humans leave on the `offered` roads, quickest first, and
    the last of those takes what is left. There is less `spare` where the demand leaves less.
    """
    human, autonomous = corridor.headways(latency + allowance)
    free = latency <= corridor.free_flow_latency * SLACK
    shared = ~corridor.av_only
    level = shared & (latency <= latency.min(where=shared, initial=np.inf) * SLACK)
    room = free / autonomous
    capacity = room.copy()
    # Unless a road in free flow takes the humans' overflow, each AV among them adds to a queue.
    if (level & free).any():
        room[level] = Frontier(human, autonomous, level).fill(demand.human)[1][level]
    order = [road for road in _order_of_filling(corridor, latency) if offered[road]]
    if slack := max(room[order].sum() - demand.autonomous, 0.0):
        kept = capacity * min(spare, slack / capacity[order].sum())
        if room[level].any():
            kept[level] = room[level] * min(kept[level].sum() / room[level].sum(), 1.0)
        room = np.maximum(room - kept, 0.0)
    placed = np.append(np.minimum(room[order].cumsum()[:-1], demand.autonomous), demand.autonomous)
    flows = np.zeros(len(corridor))
    flows[order] = np.diff(placed, prepend=0.0)
    return flows


def _order_of_filling(corridor: Corridor, latency: Array) -> list[int]:
    """Quickest first; among equally quick roads, first where a human displaces the most AVs."""
    human, autonomous = corridor.headways(latency)
    displaced = np.where(corridor.av_only, np.inf, human / autonomous)
    rising = np.sort(latency)
    rank = rising.searchsorted(latency / SLACK)
    # Among equals, humans fill the roads from the first and AVs from the last.
    order: list[int] = np.lexsort((-np.arange(len(corridor)), -displaced, rank)).tolist()
    return order
