"""How far a routing is from a whole set of equilibria.

Routings are compared by occupancy, since one flow has two latencies. The distance is the number
of vehicles that are out of place, class by class and road by road, over the vehicles in both
routings together: 0 inside the set, 1 when they have nothing in common. At equal cost it is the
share of vehicles that would have to change road.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.altruistic import bane
from solver.corridor import Corridor
from solver.demand import SELFISH, Altruism, Demand
from solver.errors import InputError
from solver.nash import nash_at
from solver.numerics import SLACK, Array
from solver.routing import Answer, Infeasible, Routing
from solver.search import best_latencies

# The linear program's own rounding must not make a set of one point empty.
_MARGIN = 1e-7
_BATCH_VARIABLES = 2_000


def distance_to_bne(routing: Routing, demand: Demand) -> float | None:
    """The share of the vehicles that are out of place against the nearest BNE.

    Args:
        routing: the flows and latencies to compare.
        demand: in veh/s.

    Returns:
        From 0, at such an equilibrium, to 1; None if there is none.
    """
    return distance_to_bane(routing, demand, SELFISH)


def distance_to_bane(routing: Routing, demand: Demand, altruism: Altruism) -> float | None:
    """The share of the vehicles that are out of place against the nearest BANE.

    Args:
        routing: the flows and latencies to compare.
        demand: in veh/s.
        altruism: the AV users' tolerances.

    Returns:
        From 0, at such an equilibrium, to 1; None if there is none.
    """
    occupancy = np.concatenate(routing.occupancy)[None]
    distance = occupancy_distances(routing.corridor, occupancy, [demand], altruism)[0]
    return None if np.isnan(distance) else float(distance)


def nearest_nash(
    routing: Routing, demand: Demand, latency: float, human_latency: float | None = None
) -> Answer:
    """The Nash equilibrium at `latency` that is nearest to `routing`.

    Args:
        routing: the flows and latencies to compare.
        demand: in veh/s.
        latency: of every used road, in seconds.
        human_latency: as in `nash_at`.

    Returns:
        Its flows and latencies, or `Infeasible` with the reason.
    """
    corridor = routing.corridor
    some = nash_at(corridor, demand, latency, human_latency)
    if isinstance(some, Infeasible) or demand.total == 0:
        return some
    program = _program(corridor, demand, SELFISH, some.latency, some.cost, margin=0.0)
    shares = _nearest([(program, np.concatenate(routing.occupancy) / some.cost)])[0]
    human, autonomous = shares.reshape(2, -1) * some.cost / some.latency
    return Routing(corridor, human, autonomous, some.latency)


def occupancy_distances(
    corridor: Corridor, occupancies: Array, demands: Sequence[Demand], altruism: Altruism
) -> Array:
    """Distances to the BANE set for many rows of occupancy (humans by road, then AVs by road).

    Each row has its own demand. The distance is NaN where that demand has no BANE.
    """
    if occupancies.shape != (len(demands), 2 * len(corridor)):
        raise InputError("occupancies: give one row for each demand, with two numbers a road")
    distances = np.full(len(demands), np.nan)
    programs = {demand: _programs(corridor, demand, altruism) for demand in set(demands)}
    rows, problems = [], []
    for row, demand in enumerate(demands):
        if demand.total == 0:
            distances[row] = float(occupancies[row].any())
        for cost, program in programs[demand]:
            rows.append(row)
            problems.append((program, occupancies[row] / cost))
    size = max(_BATCH_VARIABLES // (4 * len(corridor)), 1)
    for start in range(0, len(problems), size):
        batch = problems[start : start + size]
        for row, (_, given), nearest in zip(rows[start:], batch, _nearest(batch), strict=False):
            distance = np.abs(given - nearest).sum() / (np.abs(given).sum() + 1)
            distances[row] = np.fmin(distances[row], min(distance, 1.0))
    return np.where(distances < 10 * _MARGIN, 0.0, distances)


_Program = tuple[Any, Array, Array, Array]
"""A constraint matrix, its lower and upper bounds, and each occupancy's upper bound."""


def _programs(
    corridor: Corridor, demand: Demand, altruism: Altruism
) -> list[tuple[float, _Program]]:
    cost = bane(corridor, demand, altruism).cost
    if not cost:
        return []
    return [
        (cost, _program(corridor, demand, altruism, latencies, cost, _MARGIN))
        for latencies in best_latencies(corridor, demand, altruism)
    ]


def _program(
    corridor: Corridor,
    demand: Demand,
    altruism: Altruism,
    latencies: Array,
    cost: float,
    margin: float,
) -> _Program:
    """The equilibria with these `latencies` within `cost`, in occupancies as shares of that cost.

    The variables are the occupancies and then their shortfalls from the given ones.
    """
    from scipy import sparse

    count, quickest, for_humans = len(corridor), latencies.min(), ~corridor.av_only
    flow, none = cost / latencies, np.zeros(count)
    human_headway, autonomous_headway = corridor.headways(latencies)
    willing = altruism.accepting(latencies / quickest, quickest)
    bounded = [share for share in set(willing.tolist()) if 0 < share < 1]
    totals = [
        np.concatenate([flow, none]) / demand.total,
        np.concatenate([none, flow]) / demand.total,
        np.ones(2 * count),
        *(np.concatenate([none, flow * (willing <= share)]) / demand.total for share in bounded),
    ]
    loads = sparse.hstack(
        [sparse.diags_array(flow * human_headway), sparse.diags_array(flow * autonomous_headway)]
    )
    identity = sparse.eye_array(2 * count)
    blocks: Any = [[sparse.coo_array(np.array(totals)), None], [loads, None], [identity, identity]]
    matrix = sparse.block_array(blocks)
    human, autonomous = demand.human / demand.total, demand.autonomous / demand.total
    congested = latencies > corridor.free_flow_latency
    lower = np.concatenate([[human, autonomous, 0], np.zeros(len(bounded)), congested])
    upper = np.concatenate([[human, autonomous, 1], np.multiply(bounded, autonomous), none + 1])
    for_humans &= latencies <= latencies.min(where=for_humans, initial=np.inf) * SLACK
    allowed = np.concatenate([for_humans, willing > 0])
    return matrix, lower - margin, upper + margin, np.where(allowed, np.inf, 0.0)


def _nearest(problems: list[tuple[_Program, Array]]) -> Array:
    """For each program and given occupancy, the nearest occupancy that the program allows."""
    from scipy import optimize, sparse

    lower, upper, ceiling = [], [], []
    size = len(problems[0][1])
    unbounded = np.full(size, np.inf)
    for (_, low, high, most), given in problems:
        lower += [low, given]
        upper += [high, unbounded]
        ceiling += [most, unbounded]
    # |given - found| is twice the shortfall plus found - given.
    weights = np.tile(np.repeat([1.0, 2.0], size), len(problems))
    matrix = sparse.block_diag([program[0] for program, _ in problems], format="csr")
    result = optimize.milp(
        weights,
        constraints=optimize.LinearConstraint(matrix, np.concatenate(lower), np.concatenate(upper)),
        bounds=optimize.Bounds(0, np.concatenate(ceiling)),
        options={"presolve": False},
    )
    if result.x is None:
        raise RuntimeError(f"the nearest equilibrium was not found: {result.message}")
    return np.maximum(result.x.reshape(len(problems), 2, size)[:, 0], 0.0)
