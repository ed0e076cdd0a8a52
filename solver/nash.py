"""Nash equilibria: the best, the most robust of the best, the worst, and one at any latency.

At an equilibrium latency, quicker roads are congested to it, roads whose free-flow latency equals
it flow freely, and slower roads are empty (Bıyık et al. 2018, Theorem 1).
"""

import numpy as np

from solver.corridor import Corridor
from solver.demand import Demand
from solver.errors import check_number
from solver.frontier import Frontier
from solver.numerics import PRECISION, SLACK, Array, Mask, bisect
from solver.routing import Answer, Infeasible, Routing

_TINY = 1e-300


def rbne(corridor: Corridor, demand: Demand) -> Answer:
    """A robust best Nash equilibrium: least cost, then the most room for extra demand."""
    latencies = _latencies_that_fit(corridor, demand, only_first=True)
    if not latencies:
        return too_much_demand(corridor, demand, "Nash equilibrium")
    return nash_at(corridor, demand, latencies[0])


def bne(corridor: Corridor, demand: Demand) -> Answer:
    """A best Nash equilibrium: the one whose congested roads carry the demand's own mix.

    Where the classes must sort themselves for the demand to fit, it is the RBNE.
    """
    robust = rbne(corridor, demand)
    if not robust.feasible or not robust.congested.any():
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
    return routing_at(corridor, latency, flows)


def worst_nash(corridor: Corridor, demand: Demand) -> Answer:
    """The Nash equilibrium of greatest cost: congested until the roads barely carry the demand."""
    latencies = _latencies_that_fit(corridor, demand)
    if not latencies or demand.total == 0:
        return rbne(corridor, demand)
    used = np.logical_or(*_roads_at(corridor, latencies[-1]))

    def carries(latency: float) -> bool:
        roads = Frontier.of_roads(corridor, latency, used)
        return bool(roads.reach(demand.human, demand.autonomous)[0] >= 1)

    # No road carries more than its jam occupancy over the delay.
    beyond = latencies[-1] + float(corridor.jam_occupancy.sum()) / max(demand.total, 1e-200)
    return nash_at(corridor, demand, bisect(carries, latencies[-1], beyond))


def nash_at(corridor: Corridor, demand: Demand, latency: float) -> Answer:
    """A Nash equilibrium in which every used road has this latency."""
    check_number("latency", latency, positive=True)
    congested, free = _roads_at(corridor, latency)
    human, autonomous = np.array([demand.human]), np.array([demand.autonomous])
    none = f"no Nash equilibrium has latency {latency:g} s"
    if not (congested | free).any():
        return Infeasible(f"{none}: the quickest road takes {corridor.free_flow_latency.min():g} s")
    if not Frontier.of_roads(corridor, latency, congested | free).fits(human, autonomous)[0]:
        return Infeasible(f"{none}: the roads carry less than the demand at that latency")
    tight = Frontier.of_roads(corridor, latency, congested)
    if free.any() and not (congested.any() and tight.fits(human, autonomous)[0]):
        flows = robust_flows(corridor, latency, human, autonomous)
    else:
        most = tight.fill(human)
        least = Frontier.of_roads(corridor, latency, congested, wasteful=True).fill(human)
        low, high = least[1].sum(), most[1].sum()
        if demand.autonomous < low - PRECISION * demand.total:
            return Infeasible(f"{none}: the demand is too small to keep the roads so congested")
        weight = np.clip((demand.autonomous - low) / max(high - low, _TINY), 0, 1)
        flows = (
            weight * most[0] + (1 - weight) * least[0],
            weight * most[1] + (1 - weight) * least[1],
        )
    return routing_at(corridor, latency, flows)


def robust_flows(
    corridor: Corridor, latency: float, human: Array, autonomous: Array
) -> tuple[Array, Array]:
    """Flows (road by demand point) of the most robust equilibrium at a best latency."""
    congested, free = _roads_at(corridor, latency)
    free_roads = Frontier.of_roads(corridor, latency, free)
    if not congested.any():
        return _spread(free_roads, human, autonomous, human, autonomous)
    # Scaling the demand up to the joint frontier shows how many humans the congested roads should
    # take. Robustness is concave in that number, so the nearest possible one is the best.
    joint = Frontier.of_roads(corridor, latency, congested | free)
    ideal = joint.fill(human * joint.reach(human, autonomous))[0][congested].sum(axis=0)
    full = Frontier.of_roads(corridor, latency, congested)
    on_full = full.fill(np.minimum(np.maximum(ideal, full.humans_beside(autonomous)), human))
    rest_human = _remainder(human, on_full[0])
    rest_autonomous = _remainder(autonomous, on_full[1])
    on_free = _spread(free_roads, rest_human, rest_autonomous, human, autonomous)
    return on_full[0] + on_free[0], on_full[1] + on_free[1]


def routing_at(corridor: Corridor, latency: float, flows: tuple[Array, Array]) -> Routing:
    """The routing of one demand point, with quicker roads congested to `latency`."""
    return Routing(corridor, flows[0][:, 0], flows[1][:, 0], latencies_at(corridor, latency))


def latencies_at(corridor: Corridor, latency: float | Array) -> Array:
    """Each road's latency when the equilibrium latency is `latency`."""
    free_flow = corridor.free_flow_latency
    return np.where(free_flow * SLACK < latency, latency, free_flow)


def too_much_demand(corridor: Corridor, demand: Demand, kind: str) -> Infeasible:
    """Why no routing of this `kind` carries the demand."""
    everything = Frontier(*corridor.headways(), np.ones(len(corridor)))
    share = float(everything.reach(demand.human, demand.autonomous))
    if share * SLACK < 1:
        return Infeasible(
            f"the demand of {demand.total:.6g} veh/s is above the roads' capacity, which is "
            f"{share * demand.total:.6g} veh/s at this share of AVs"
        )
    return Infeasible(
        f"no {kind} carries the demand of {demand.total:.6g} veh/s: it fits in free flow, but not "
        "once the quicker roads are congested enough for drivers to accept the slower ones"
    )


def _roads_at(corridor: Corridor, latency: float) -> tuple[Mask, Mask]:
    """The roads that are congested at `latency`, and those that flow freely at it."""
    congested = corridor.free_flow_latency * SLACK < latency
    return congested, ~congested & (corridor.free_flow_latency <= latency * SLACK)


def _latencies_that_fit(
    corridor: Corridor, demand: Demand, *, only_first: bool = False
) -> list[float]:
    """The free-flow latencies, in order, at which the roads can carry the demand."""
    fitting = []
    for latency in sorted(set(corridor.free_flow_latency.tolist())):
        used = np.logical_or(*_roads_at(corridor, latency))
        if Frontier.of_roads(corridor, latency, used).fits(demand.human, demand.autonomous)[0]:
            fitting.append(latency)
            if only_first:
                break
    return fitting


def _remainder(demand: Array, placed: Array) -> Array:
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
    flows: Array = shape / shape.sum(axis=0) * total
    return flows
