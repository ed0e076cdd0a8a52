"""The search for the best altruistic equilibrium, over many demands at once.

The best equilibrium latency is a free-flow latency, or the least at which some users accept one
(Bıyık et al. 2018, Theorem 4). At each, humans are packed to leave the most room for AVs, and the
AVs left over fill the slower roads in order.

Roads for AVs only can be quicker than any that humans may use, so the search is over pairs: the
quickest latency, and the humans'. Lowering the humans' latency adds capacity and never costs a
user's consent, so it is the quickest latency itself or the free-flow latency of one of their roads.
"""

import numpy as np

from solver.corridor import Corridor
from solver.demand import Altruism, Demand
from solver.frontier import Frontier
from solver.limits import MAX_PAIR_CELLS, check_limit
from solver.nash import latencies_at, remainder, robust_flows
from solver.numerics import BLOCK, PRECISION, SLACK, Array, Mask

_ABSENT = 1e-6
"""The share of the demand below which a class cannot tell equally cheap latencies apart."""


def best_latencies(corridor: Corridor, demand: Demand, altruism: Altruism) -> list[Array]:
    """The roads' latencies in every set of BANE; nearly always there is one."""
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    pairs = _candidates(corridor, altruism)
    size = max(BLOCK // len(corridor), 1)
    costs = np.concatenate(
        [
            _evaluate(corridor, altruism, pairs[:, start : start + size], human, autonomous)[0]
            for start in range(0, pairs.shape[1], size)
        ]
    )[:, 0]
    best = pairs[:, np.isfinite(costs) & (costs <= costs.min() * SLACK)]
    # The latency of a class that is absent costs nothing, but nobody would congest its roads.
    if demand.autonomous <= _ABSENT * demand.total:
        best = best[:, :1]
    elif demand.human <= _ABSENT * demand.total:
        best = best[:, np.diff(best[0], prepend=0.0) > 0]
    distinct = (np.abs(np.diff(best, prepend=0.0)) > PRECISION * best).any(axis=0)
    return list(road_latencies(corridor, best[:, distinct]))


def _candidates(corridor: Corridor, altruism: Altruism) -> Array:
    """The quickest latencies worth trying, in order, above the humans' latency for each."""
    free_flow, av_only = corridor.free_flow_latency, corridor.av_only
    own = free_flow.tolist()
    least = min(own)
    bounds = ((one - kind.extra_time) / kind.tolerance for kind in altruism.kinds for one in own)
    pairs = np.array([sorted({*own, *(bound for bound in bounds if bound > least)})] * 2)
    if not corridor.has_av_only:
        return pairs
    quickest = pairs[0]
    ahead, behind = quickest[quickest >= free_flow[av_only].min()], np.unique(free_flow[~av_only])
    cells = ahead.size * behind.size * len(corridor)
    mend = "with roads for AVs only, use fewer roads or tolerance levels"
    check_limit("roads", cells, MAX_PAIR_CELLS, "cells (pairs of latencies × roads)", mend)
    first, second = np.nonzero(ahead[:, None] * SLACK < behind)
    pairs = np.hstack([pairs, [ahead[first], behind[second]]])
    return pairs[:, np.lexsort(pairs[::-1])]


def _least_for_humans(corridor: Corridor, human: float) -> float:
    """A latency below which this many humans do not fit, even in free flow."""
    order = corridor.free_flow_latency.argsort()
    room = (~corridor.av_only / corridor.headways()[0])[order].cumsum()
    return float(corridor.free_flow_latency[order[room[:-1].searchsorted(human / SLACK**2)]])


def road_latencies(corridor: Corridor, pairs: Array) -> Array:
    """Every road's latency (pair by road)."""
    floor = pairs[0, :, None]
    if corridor.has_av_only:
        floor = np.where(corridor.av_only, floor, pairs[1, :, None])
    return latencies_at(corridor, floor)


def search(
    corridor: Corridor, altruism: Altruism, human: Array, autonomous: Array
) -> tuple[Array, Array, Array]:
    """Least cost, its pair of latencies and its flows (class by road by point).

    Infeasible points cost infinity.
    """
    pairs = _candidates(corridor, altruism)
    cost, best = np.full(human.size, np.inf), np.zeros(human.size, dtype=np.intp)
    flows = np.zeros((2, len(corridor), human.size))
    has_room = np.zeros(human.size, dtype=bool)
    size = max(BLOCK // (len(corridor) * human.size), 1)
    total = human + autonomous
    if pairs.shape[1] > size:
        pairs = pairs[:, pairs[1] * SLACK >= _least_for_humans(corridor, float(human.min()))]
    for start in range(0, pairs.shape[1], size):
        block = pairs[:, start : start + size]
        # Nobody travels quicker than the equilibrium latency, which bounds the cost from below.
        points = (block[0, 0] * total < cost).nonzero()[0]
        if not points.size:
            break
        costs, spilled, placed = _evaluate(
            corridor, altruism, block, human[points], autonomous[points]
        )
        least = costs.min(axis=0)
        better = (least * SLACK < cost[points]).nonzero()[0]
        chosen, points = (costs <= least * SLACK).argmax(axis=0)[better], points[better]
        cost[points], best[points] = costs[chosen, better], start + chosen
        has_room[points] = ~spilled[chosen, better]
        flows[0][:, points] = placed[0][:, chosen, better]
        flows[1][:, points] = placed[1][:, chosen, better]
    for index in set(best[has_room].tolist()):
        points, (quickest, latency) = (has_room & (best == index)).nonzero()[0], pairs[:, index]
        rest, among, first = autonomous[points], None, np.zeros(1)
        if quickest < latency:
            among = road_latencies(corridor, pairs[:, [index]])[0] * SLACK >= latency
            first = flows[1][:, points] * ~among[:, None]
            rest = remainder(rest, first)
        humans, avs = robust_flows(corridor, latency, human[points], rest, among)
        flows[0][:, points], flows[1][:, points] = humans, avs + first
    return cost, pairs[:, best], flows


def _evaluate(
    corridor: Corridor, altruism: Altruism, pairs: Array, human: Array, autonomous: Array
) -> tuple[Array, Mask, tuple[Array, Array]]:
    """For each pair and demand point: the cost, whether AVs spill to slower roads, the flows.

    The flows on the roads at the humans' latency hold only where AVs spill beyond them. Congested
    roads need not be full here: where one is not, a lower pair costs less.
    """
    order = corridor.free_flow_latency.argsort(kind="stable")
    by_road = road_latencies(corridor, pairs)
    quickest, for_humans = pairs[0, :, None], pairs[1, :, None]
    columns = np.array([by_road, *corridor.headways(by_road)]).transpose(0, 2, 1)
    latency, human_headway, autonomous_headway = columns.take(order, axis=1)[..., None]
    willing, delay = altruism.accepting(latency / quickest, quickest), latency - for_humans
    total, slower = human + autonomous, latency > for_humans * SLACK
    level, left, cost, rounding = ~slower, autonomous, for_humans * total, PRECISION * total

    def pour(flow: Array, roads: Mask, willing: Array) -> tuple[Array, Array, Mask]:
        """AVs fill the roads in order: their flows, the rest, and whether enough users agree."""
        room = roads / autonomous_headway
        room_so_far = room.cumsum(axis=0)
        # This much flow is on each road or beyond it, and so many users must accept that road.
        beyond = np.maximum(flow - (room_so_far - room), 0.0)
        accepted = (beyond - rounding <= autonomous * willing).all(axis=0)
        return np.minimum(beyond, room), flow - room_so_far[-1], accepted

    av_only = corridor.av_only[order, None, None] if corridor.has_av_only else None
    if av_only is not None:
        ahead = latency * SLACK < for_humans
        first, left, accepted = pour(autonomous, ahead, np.where(ahead, willing, 1.0))
        accepted &= left - rounding <= autonomous * np.where(slower, 1.0, willing).min(axis=0)
        level, cost = level & ~ahead, np.where(accepted, cost + (first * delay).sum(axis=0), np.inf)
    frontier = Frontier(human_headway, autonomous_headway, level, av_only=av_only)
    humans, avs = frontier.fill(human)
    left = left - avs.sum(axis=0)
    spill, unplaced, accepted = pour(left, slower, willing)
    feasible = accepted & (unplaced <= rounding) & (human <= frontier.human_capacity * SLACK)
    spill *= spill > rounding
    cost = np.where(feasible, cost + (spill * delay).sum(axis=0), np.inf)
    avs += spill if av_only is None else spill + first
    back = order.argsort()
    return cost, left > rounding, (humans.take(back, axis=0), avs.take(back, axis=0))
