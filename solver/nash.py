"""Nash equilibria: the best, the most robust of the best, and one at any latency.

At an equilibrium latency, quicker roads are congested to it, roads whose free-flow latency equals
it flow freely, and slower roads are empty (Bıyık et al. 2018, Theorem 1). With roads for AVs only,
the classes may instead keep apart, with the AVs at a lower latency on their own roads.
"""

from collections.abc import Iterator

import numpy as np

from solver.corridor import Corridor
from solver.demand import Demand
from solver.errors import check_number
from solver.frontier import Frontier
from solver.numerics import BLOCK, PRECISION, SLACK, Array, Mask
from solver.routing import Answer, Infeasible, Routing

NO_ROAD = "every road is for AVs only, so humans have no road; open one to them"
_TINY = 1e-300


def rbne(corridor: Corridor, demand: Demand) -> Answer:
    """A robust best Nash equilibrium: least cost, then the most room for extra demand.

    Args:
        corridor: the roads.
        demand: in veh/s.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    best = _first_fit(corridor, demand)
    if classes := classes_apart(corridor, demand):
        avs = _first_fit(*classes[1])
        humans = avs and _first_fit(*classes[0], above=avs.equilibrium_latency * SLACK)
        if avs and humans:
            apart = side_by_side(corridor, humans, avs)
            best = best if best and best.cost <= apart.cost * SLACK else apart
    return best or too_much_demand(corridor, demand, "Nash equilibrium")


def bne(corridor: Corridor, demand: Demand) -> Answer:
    """A best Nash equilibrium: the one whose congested roads carry the demand's own mix.

    Where the classes must sort themselves for the demand to fit, or where some road is for AVs
    only, it is the RBNE.

    Args:
        corridor: the roads.
        demand: in veh/s.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    robust = rbne(corridor, demand)
    if not robust.feasible or not robust.congested.any() or corridor.has_av_only:
        return robust
    latency = robust.equilibrium_latency
    congested, free = _roads_at(corridor, latency)
    human_headway, autonomous_headway = corridor.headways(latency)
    shares = congested / (human_headway * demand.human + autonomous_headway * demand.autonomous)
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    free_roads, rest = Frontier.of_roads(corridor, latency, free), 1 - shares.sum()
    if not 0 <= rest <= free_roads.reach(human, autonomous)[0]:
        return robust
    on_free = _spread(free_roads, rest * human, rest * autonomous, human, autonomous)
    flows = shares[:, None] * human + on_free[0], shares[:, None] * autonomous + on_free[1]
    return _routing_at(corridor, latency, flows)


def nash_at(
    corridor: Corridor, demand: Demand, latency: float, human_latency: float | None = None
) -> Answer:
    """A Nash equilibrium in which every used road has this latency.

    Args:
        corridor: the roads.
        demand: in veh/s.
        latency: in seconds.
        human_latency: greater seconds for the humans on their roads, while the AVs have `latency`
            on the roads for AVs only.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    check_number("latency", latency, positive=True)
    if human_latency is not None:
        check_number("human_latency", human_latency, least=latency / SLACK)
        if human_latency > latency * SLACK:
            return _apart_at(corridor, demand, latency, human_latency)
    congested, free = _roads_at(corridor, latency)
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    none = f"no Nash equilibrium has latency {latency:g} s"
    if corridor.has_av_only:
        none += " on every used road"
    if not (congested | free).any():
        return Infeasible(f"{none}: the quickest road takes {corridor.free_flow_latency.min():g} s")
    if not Frontier.of_roads(corridor, latency, congested | free).fits(human, autonomous)[0]:
        return Infeasible(f"{none}: the roads carry less than the demand at that latency")
    tight = Frontier.of_roads(corridor, latency, congested)
    too_little = Infeasible(f"{none}: the demand is too small to keep the roads so congested")
    if demand.autonomous * SLACK < tight.reserved_capacity:
        return too_little
    if free.any() and not (congested.any() and tight.fits(human, autonomous)[0]):
        flows = robust_flows(corridor, latency, human, autonomous)
    else:
        most = tight.fill(human)
        least = Frontier.of_roads(corridor, latency, congested, wasteful=True).fill(human)
        low, high = least[1].sum(), most[1].sum()
        if demand.autonomous < low - PRECISION * demand.total:
            return too_little
        weight = np.clip((demand.autonomous - low) / max(high - low, _TINY), 0, 1)
        flows = (
            weight * most[0] + (1 - weight) * least[0],
            weight * most[1] + (1 - weight) * least[1],
        )
    return _routing_at(corridor, latency, flows)


def _apart_at(corridor: Corridor, demand: Demand, latency: float, human_latency: float) -> Answer:
    if not (classes := classes_apart(corridor, demand)):
        return Infeasible("the classes share one latency unless some roads are for AVs only")
    humans, avs = nash_at(*classes[0], human_latency), nash_at(*classes[1], latency)
    if isinstance(humans, Infeasible):
        return Infeasible(f"for humans alone, {humans.reason}")
    if isinstance(avs, Infeasible):
        return Infeasible(f"for AVs on their own roads, {avs.reason}")
    return side_by_side(corridor, humans, avs)


def robust_flows(
    corridor: Corridor, latency: float, human: Array, autonomous: Array, among: Mask | None = None
) -> tuple[Array, Array]:
    """Flows (road by demand point) of the most robust equilibrium at a best latency."""
    congested, free = _roads_at(corridor, latency)
    if among is not None:
        congested, free = congested & among, free & among
    free_roads = Frontier.of_roads(corridor, latency, free)
    if not congested.any():
        return _spread(free_roads, human, autonomous, human, autonomous)
    # Scaling the demand up to the joint frontier shows how many humans the congested roads should
    # take. Robustness is concave in that number, so the nearest possible one is the best.
    joint = Frontier.of_roads(corridor, latency, congested | free)
    ideal = joint.fill(human * joint.reach(human, autonomous))[0][congested].sum(axis=0)
    full = Frontier.of_roads(corridor, latency, congested)
    on_full = full.fill(np.minimum(np.maximum(ideal, full.humans_beside(autonomous)), human))
    rest_human = remainder(human, on_full[0])
    rest_autonomous = remainder(autonomous, on_full[1])
    on_free = _spread(free_roads, rest_human, rest_autonomous, human, autonomous)
    return on_full[0] + on_free[0], on_full[1] + on_free[1]


def _routing_at(corridor: Corridor, latency: float, flows: tuple[Array, Array]) -> Routing:
    """The routing of one demand point, with quicker roads congested to `latency`."""
    return Routing(corridor, flows[0][:, 0], flows[1][:, 0], latencies_at(corridor, latency))


def latencies_at(corridor: Corridor, latency: float | Array) -> Array:
    """Each road's latency when those that are quicker are congested to `latency`."""
    free_flow = corridor.free_flow_latency
    return np.where(free_flow * SLACK < latency, latency, free_flow)


def too_much_demand(corridor: Corridor, demand: Demand, kind: str) -> Infeasible:
    """Why no routing of this `kind` carries the demand."""
    everything = Frontier.of_roads(corridor, 0.0, np.ones(len(corridor), dtype=bool))
    for_humans = float(everything.human_capacity[0])
    if corridor.has_av_only and for_humans * SLACK < demand.human:
        return Infeasible(
            f"the human demand of {demand.human:.6g} veh/s is above the capacity of the roads that "
            f"humans may use, which is {for_humans:.6g} veh/s"
            if for_humans
            else NO_ROAD
        )
    share = float(everything.reach(demand.human, demand.autonomous)[0])
    if share * SLACK < 1:
        return Infeasible(
            f"the demand of {demand.total:.6g} veh/s is above the roads' capacity, which is "
            f"{share * demand.total:.6g} veh/s at this share of AVs"
        )
    return Infeasible(
        f"no {kind} carries the demand of {demand.total:.6g} veh/s: it fits in free flow, but not "
        "once the quicker roads are congested enough for drivers to accept the slower ones"
    )


def latencies_that_fit(corridor: Corridor, demand: Demand) -> Iterator[float]:
    """The free-flow latencies, in order, at which the roads can carry the demand.

    Congestion costs capacity, so a latency can fail between two that fit.
    """
    free_flow = corridor.free_flow_latency
    latencies, size = np.array(sorted(set(free_flow.tolist()))), max(BLOCK // len(corridor), 1)
    for start in range(0, len(latencies), size):
        block = latencies[start : start + size]
        roads = Frontier.of_roads(corridor, block, free_flow <= block[:, None] * SLACK)
        yield from block[roads.fits(demand.human, demand.autonomous)].tolist()


def classes_apart(corridor: Corridor, demand: Demand) -> list[tuple[Corridor, Demand]]:
    """Humans on the roads that they may use, and AVs on the rest; empty unless both have roads."""
    if not corridor.has_av_only or corridor.av_only.all():
        return []
    return [
        (Corridor(road for road in corridor if not road.av_only), Demand(demand.human, 0.0)),
        (Corridor(road for road in corridor if road.av_only), Demand(0.0, demand.autonomous)),
    ]


def side_by_side(corridor: Corridor, humans: Routing, avs: Routing) -> Routing:
    """The routing of the whole corridor, from those of `classes_apart`."""
    columns = np.empty((3, len(corridor)))
    for roads, part in ((~corridor.av_only, humans), (corridor.av_only, avs)):
        columns[:, roads] = part.human, part.autonomous, part.latency
    return Routing(corridor, *columns)


def _roads_at(corridor: Corridor, latency: float) -> tuple[Mask, Mask]:
    """The roads that are congested at `latency`, and those that flow freely at it."""
    congested = corridor.free_flow_latency * SLACK < latency
    return congested, ~congested & (corridor.free_flow_latency <= latency * SLACK)


def _first_fit(corridor: Corridor, demand: Demand, above: float = 0.0) -> Routing | None:
    """The equilibrium at the first free-flow latency `above` at which the demand fits."""
    latency = next((one for one in latencies_that_fit(corridor, demand) if one > above), None)
    answer = None if latency is None else nash_at(corridor, demand, latency)
    return answer if isinstance(answer, Routing) else None


def remainder(demand: Array, placed: Array) -> Array:
    """The demand that is not yet placed on any road, without the dust of rounding."""
    rest = demand - placed.sum(axis=0)
    return np.where(rest > demand * 1e-14, rest, 0.0)


def _spread(
    roads: Frontier,
    human: Array,
    autonomous: Array,
    extra_human: float | Array,
    extra_autonomous: float | Array,
) -> tuple[Array, Array]:
    """Place flows on free roads so that the most extra demand of the given mix still fits."""
    extra_human = np.where(extra_human + extra_autonomous > 0, extra_human, 1.0)
    size = extra_human + extra_autonomous
    extra_human, extra_autonomous = extra_human / size, extra_autonomous / size
    reach = np.maximum(roads.reach(extra_human, extra_autonomous, (human, autonomous)), 0.0)
    full_human, full_autonomous = roads.fill(human + reach * extra_human)
    return _scaled(full_human, human, roads), _scaled(full_autonomous, autonomous, roads)


def _scaled(shape: Array, total: Array, roads: Frontier) -> Array:
    """`total` split over the roads in proportion to `shape`, or to their room if that is empty."""
    shape = np.where(shape.sum(axis=0) > 0, shape, roads.human_room)
    flows: Array = shape / np.maximum(shape.sum(axis=0), _TINY) * total
    return flows
