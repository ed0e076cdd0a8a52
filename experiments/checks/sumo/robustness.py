"""Robustness by trial: add demand to a routing's quickest roads until SUMO no longer carries it."""

import numpy as np

from experiments.checks.sumo.driving import Sumo
from solver import Road, Routing
from solver.frontier import Frontier
from solver.numerics import PRECISION, SLACK, Array, Mask

_TRIAL_SPEEDS = {"krauss": (1.0,), "idm": (0.7, 0.8, 0.6, 0.9, 0.5)}
"""Shares of the equilibrium's speed at which a flow is tried. IDM carries most below the limit."""

_CARRIED = 0.9995
_RESOLUTION = 1e-3


def measure_robustness(sumo: Sumo, routing: Routing) -> float | None:
    """The greatest multiple of the demand that SUMO carries on top of it; None without demand."""
    demand = np.array([routing.demand.human, routing.demand.autonomous])
    if not demand.any():
        return None
    extra = np.zeros(2)
    offers = _offers(routing)
    for index in np.flatnonzero(_quickest(routing)).tolist():
        flows = np.array([routing.human[index], routing.autonomous[index]])
        mix = offers[index] / offers[index].sum()
        extra += mix * _room(sumo, routing.corridor[index], routing.latency[index], flows, mix)
    return float((extra[demand > 0] / demand[demand > 0]).min())


def _quickest(routing: Routing) -> Mask:
    """The quickest roads for AVs only, and the quickest of those that are open to humans."""
    least = np.where(routing.corridor.av_only, routing.equilibrium_latency, routing.human_latency)
    return routing.latency <= least * SLACK


def _offers(routing: Routing) -> Array:
    """The mix of extra humans and AVs that each road is offered; how much it takes is measured.

    That is the demand's own mix, unless several roads have room. Then the classes are sorted
    between them as a planner would sort them.
    """
    demand, av_only = routing.demand, routing.corridor.av_only
    offers = np.tile([float(demand.human), float(demand.autonomous)], (len(routing.corridor), 1))
    offers[av_only] = 0.0, 1.0
    if routing.equilibrium_latency * SLACK < routing.human_latency:
        offers[~av_only] = 1.0, 0.0
        return offers
    human, autonomous = routing.corridor.headways()
    spare = 1 - human * routing.human - autonomous * routing.autonomous
    sharing = _quickest(routing) & ~routing.congested & (spare > PRECISION)
    if sharing.sum() > 1:
        room = Frontier(human, autonomous, spare * sharing, av_only=av_only)
        plan = room.fill(routing.robustness * demand.human)
        offers[sharing] = np.column_stack(plan)[sharing]
    return offers


def _room(sumo: Sumo, road: Road, latency: float, flows: Array, mix: Array) -> float:
    """The extra flow of this mix that the road carries beside `flows`, by bisection."""

    def carries(extra: float) -> bool:
        for share in _TRIAL_SPEEDS[sumo.model]:
            humans, avs = ((flows + extra * mix) * latency / share).tolist()
            if humans + avs <= road.jam_occupancy * SLACK:
                needed = share * road.length / latency
                if sumo.measure(road, humans, avs).speed >= needed * _CARRIED:
                    return True
        return False

    carried = float(flows.sum())
    # No more vehicles than these fit on the road, whatever they do.
    too_much = road.jam_occupancy / latency - carried
    fits = _RESOLUTION * max(2 * carried, too_much / 100)
    if not carries(fits):
        return 0.0
    while too_much - fits > _RESOLUTION * (carried + fits):
        middle = (fits + too_much) / 2
        fits, too_much = (middle, too_much) if carries(middle) else (fits, middle)
    return float(fits)
