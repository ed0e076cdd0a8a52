"""Commuters who choose when to leave as well as which road to take.

Each wishes to arrive at her usual departure plus the quickest free-flow time. Her generalised time
is her trip, plus `early` times the time that she is early, plus `late` times the time she is late.

Sources: Vickrey (1969) for the model; Iryo and Yoshii (2007) for the linear program, whose solution
is the optimum, and whose prices of capacity are the waits of the selfish equilibrium.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from solver.altruistic import bane
from solver.corridor import Corridor
from solver.demand import Altruism, Demand
from solver.errors import InputError, check_number
from solver.limits import MAX_ROADS
from solver.numerics import Array
from solver.periods import Period, checked, last_departure, vehicles_in
from solver.roads import DROP_WAIT, Road
from solver.routing import Infeasible

_STEP, _WORK = 5.0, 4000
"""The seconds of a slot, unless the program would then have more unknowns than the work."""
_ROUNDS_FOR_THE_MIX = 4


@dataclass(frozen=True, eq=False)
class RetimedPeak:
    """The selfish equilibrium and the optimum of a peak in which people choose their times.

    Args:
        vehicle_hours: the trips of the selfish equilibrium.
        generalised_hours: the same with being early and late.
        optimum_hours: the least generalised hours, at which nobody queues.
        times: the middles of the slots in which vehicles arrive, in seconds.
        waits: the equilibrium's wait for each slot (row) and road (column). As a toll in seconds
            it gives the optimum.
    """

    vehicle_hours: float
    generalised_hours: float
    optimum_hours: float
    times: Array = field(repr=False)
    waits: Array = field(repr=False)
    feasible: Literal[True] = True


def check_penalties(early: float, late: float) -> None:
    check_number("late", late, least=0.01, most=1000)
    check_number("early", early, least=0.01)
    if early >= 1:
        raise InputError(
            f"early: at {early:g} people would rather queue than be early, and there is no "
            "equilibrium; give less than 1, such as 0.6"
        )


def retimed_peak(
    periods: Sequence[Period],
    early: float = 0.6,
    late: float = 2.4,
    *,
    dropped: bool = False,
    spare: float = 0.0,
) -> RetimedPeak | Infeasible:
    """The rush hour in which everyone takes the road and time that are best for her.

    All roads that are open to humans carry one mix of classes. It is exact for constant roads
    without a capacity drop, and otherwise an estimate.

    Args:
        periods: the roads over time, and the usual departures, which give the wishes.
        early: the seconds of travel that a second of being early is worth.
        late: the same for a second of being late.
        dropped: give the roads the capacity that they have behind a queue.
        spare: the share of capacity to leave unused.

    Returns:
        The answer, or `Infeasible` if somebody has no road.
    """
    check_penalties(early, late)
    check_number("spare", spare, most=0.5)
    lasting = checked(periods)
    if isinstance(lasting, Infeasible):
        return lasting
    corridor, until = lasting[0].corridor, last_departure(lasting)
    if not all(road.queues_at_exit for road in corridor):
        return Infeasible("uniform roads have no bottleneck at which to queue")
    narrowest = [
        min((p.corridor[i] for p in lasting), key=Road.capacity) for i in range(len(corridor))
    ]
    lead, lag = reach_in_time(narrowest, vehicles_in(lasting) / (1 - spare), early, late)
    quickest = float(corridor.free_flow_latency.min())
    step = max(
        _STEP, (lead + until + lag) * (len(corridor) + 2) * (1 + corridor.av_only.any()) / _WORK
    )
    first, last = -math.ceil(lead / step) - 2, math.ceil((until + lag) / step) + 2
    edges = np.linspace(first * step, last * step, last - first + 1)
    times, wishes = (edges[1:] + edges[:-1]) / 2 + quickest, _wishes(lasting, edges)
    if not wishes.any():
        return RetimedPeak(0.0, 0.0, 0.0, times, np.zeros((len(times), len(corridor))))
    trips, headways = _slots(lasting, times, DROP_WAIT * dropped)
    reserved, sharing = corridor.av_only, wishes[1].sum()
    for _ in range(_ROUNDS_FOR_THE_MIX):
        mix = np.where(reserved, 1.0, sharing / (sharing + wishes[0].sum() or 1.0))
        room = step * (1 - spare) / (headways[0] + mix * (headways[1] - headways[0]))
        answer = _assign(
            wishes, trips, room * np.isfinite(trips), reserved, early * step, late * step
        )
        if answer is None:
            return Infeasible("the open roads cannot carry everyone within the hours allowed for")
        optimum, flows, waits = answer
        assumed, sharing = sharing, max(wishes[1].sum() - flows[:, reserved].sum(), 0.0)
        if abs(sharing - assumed) < 0.01 * wishes.sum():
            break
    seconds = flows[flows > 0] @ trips[flows > 0], (flows * waits).sum(), optimum
    driven, waited, optimum = (float(one) / 3600 for one in seconds)
    return RetimedPeak(driven + waited, optimum + waited, optimum, times, waits)


def common_cost(latencies: Array, capacities: Array, vehicles: float, delta: float) -> float:
    """The generalised seconds that everyone bears if all have one wish.

    A road is used for as long as being early or late makes up the difference to its free-flow
    time. `delta` is early × late / (early + late). Source: Arnott, de Palma and Lindsey (1990).
    """
    order = latencies.argsort()
    weighted = np.cumsum(capacities[order] * latencies[order])
    return float(((vehicles * delta + weighted) / np.cumsum(capacities[order])).min())


def reach_in_time(
    roads: Sequence[Road], vehicles: float, early: float, late: float
) -> tuple[float, float]:
    """How many seconds before the first usual departure, and after the last, anyone would leave."""
    shared = [road for road in roads if not road.av_only] or roads
    latencies = np.array([road.free_flow_latency for road in shared])
    capacities = np.array(
        [road.capacity(0.0, road.free_flow_latency + DROP_WAIT) for road in shared]
    )
    cost = common_cost(latencies, capacities, vehicles, early * late / (early + late))
    delay = cost - min(road.free_flow_latency for road in roads)
    return delay / early, delay / late


def bane_over_slots(
    corridor: Corridor, vehicles: Demand, altruism: Altruism, early: float, late: float
) -> float | None:
    """The generalised hours of the BANE if all these `vehicles` wish to arrive at one moment.

    Each slot of each road is then a parallel road, whose free-flow latency includes being early or
    late. Slots before and after the wish that cost the same count as one.
    """
    lead, lag = reach_in_time(list(corridor), vehicles.total, early, late)
    most = 2 * lead * early  # Altruists go beyond the slots that the selfish would use.
    count, span = min(MAX_ROADS // len(corridor), 400), 2 * (lead + lag)
    slots = [
        replace(
            road,
            length=(road.free_flow_latency + most * (slot + 0.5) / count) * road.speed,
            human_capacity=road.capacity(0.0) / count,
            autonomous_capacity=road.capacity(1.0) / count,
            name="",
        )
        for road in corridor
        for slot in range(count)
    ]
    cost = bane(
        Corridor(slots), Demand(vehicles.human / span, vehicles.autonomous / span), altruism
    ).cost
    return None if cost is None else cost * span / 3600


def _wishes(periods: list[Period], edges: Array) -> Array:
    """The humans and the AV users (rows) who usually depart between neighbouring `edges`."""
    busy = [period for period in periods if period.demand.total]
    wishes = np.zeros((2, len(edges) - 1))
    for period in busy:
        seconds = np.diff(edges.clip(period.start, period.end))
        wishes += np.outer((period.demand.human, period.demand.autonomous), seconds)
    return wishes


def _slots(periods: list[Period], times: Array, wait: float) -> tuple[Array, Array]:
    """For each slot and road: the trip without a queue, infinite if closed, and both headways."""
    starts = np.array([period.start for period in periods])

    def period_at(moments: Array) -> np.ndarray:
        return (starts.searchsorted(moments, side="right") - 1).clip(min=0)

    trips = np.array([period.corridor.free_flow_latency for period in periods])[period_at(times)]
    headways = np.array(
        [[road.headways(road.free_flow_latency + wait) for road in one.corridor] for one in periods]
    )
    for road, trip in enumerate(trips.T):
        closed = np.array([road in period.closed for period in periods])
        trip[closed[period_at(times - trip)]] = np.inf
    return trips, headways[period_at(times)].transpose(2, 0, 1)


def _assign(
    wishes: Array, trips: Array, room: Array, reserved: np.ndarray, earlier: float, later: float
) -> tuple[float, Array, Array] | None:
    """The least generalised seconds, with the vehicles and the price of room by slot and road.

    The cost of moving a wish is linear on each side, so wishes flow from slot to neighbouring slot
    at the costs `earlier` and `later`, and leave by the roads.
    """
    from scipy import optimize, sparse

    slots, roads = trips.shape
    takes = [~reserved, np.ones(roads, dtype=bool)]
    if not reserved.any():
        wishes, takes = wishes.sum(axis=0, keepdims=True), takes[1:]
    onward = sparse.eye(slots, slots - 1) - sparse.eye(slots, slots - 1, -1)
    leaving = sparse.kron(sparse.eye(slots), np.ones((1, roads)))
    moves = sparse.hstack([leaving, onward, -onward])
    filling = sparse.eye(slots * roads, moves.shape[1])
    costs = np.concatenate(
        [np.nan_to_num(trips, posinf=0).ravel(), np.repeat([later, earlier], slots - 1)]
    )
    limits = [
        np.append(np.tile(np.where(may, np.inf, 0), slots), np.full(2 * slots - 2, np.inf))
        for may in takes
    ]
    solve: Any = optimize.linprog
    result = solve(
        np.tile(costs, len(takes)),
        A_ub=sparse.hstack([filling] * len(takes)),
        b_ub=room.ravel(),
        A_eq=sparse.block_diag([moves] * len(takes)),
        b_eq=wishes.ravel(),
        bounds=np.column_stack([np.zeros(len(costs) * len(takes)), np.concatenate(limits)]),
    )
    if not result.success:
        return None
    flows = result.x.reshape(len(takes), -1)[:, : trips.size].sum(axis=0).reshape(trips.shape)
    waits = -result.ineqlin.marginals.reshape(trips.shape) * (room > 0)
    return result.fun, flows, waits
