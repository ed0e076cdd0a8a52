"""The equilibria as general linear programs, sharing no formula with the solver."""

import numpy as np
from scipy.optimize import linprog

EQUAL = 1 + 1e-9


def constants(corridor):
    """Free-flow latency, jam occupancy and the two headways of every road."""
    rows = []
    for road in corridor:
        cars = road.vehicles
        gaps = (
            max(cars.min_gap, reaction * road.speed)
            for reaction in (cars.human_reaction, cars.autonomous_reaction)
        )
        rows.append(
            [
                road.length / road.speed,
                road.lanes * road.length / (cars.length + cars.min_gap),
                *((cars.length + gap) / (road.lanes * road.speed) for gap in gaps),
            ]
        )
    return np.array(rows).T


def cost_at(diagram, demand, levels, quickest):
    """The least cost of an equilibrium at this latency. Variables: humans, then each level."""
    free, jam, p, q = diagram
    latency = np.maximum(free, quickest)
    extra = (latency - free) / jam
    classes = [(1.0, demand.human, p), *((k, share * demand.autonomous, q) for k, share in levels)]
    load = np.hstack([np.diag(headway + extra) for _, _, headway in classes])
    congested = free * EQUAL < quickest
    allowed = np.concatenate([latency <= k * quickest * EQUAL for k, _, _ in classes])
    result = linprog(
        np.tile(latency, len(classes)),
        A_ub=load[~congested],
        b_ub=np.ones((~congested).sum()),
        A_eq=np.vstack([np.kron(np.eye(len(classes)), np.ones(len(free))), load[congested]]),
        b_eq=[flow for _, flow, _ in classes] + [1] * congested.sum(),
        bounds=np.column_stack([np.zeros(len(allowed)), np.where(allowed, np.inf, 0)]),
    )
    return result.fun if result.success else None


def candidates(free, levels):
    bounds = {a / k for a in free for k in (1, *(k for k, _ in levels))}
    return sorted(latency for latency in bounds if latency >= free.min())


def best_cost(corridor, demand, levels=((1.0, 1.0),), also_try=()):
    diagram = constants(corridor)
    latencies = [*candidates(diagram[0], levels), *also_try]
    costs = [cost_at(diagram, demand, levels, latency) for latency in latencies]
    return min((cost for cost in costs if cost is not None), default=None)


def optimum_cost(corridor, demand):
    free, _, p, q = constants(corridor)
    result = linprog(
        np.tile(free, 2),
        A_ub=np.hstack([np.diag(p), np.diag(q)]),
        b_ub=np.ones(len(free)),
        A_eq=np.kron(np.eye(2), np.ones(len(free))),
        b_eq=[demand.human, demand.autonomous],
    )
    return result.fun if result.success else None


def best_robustness(corridor, demand, quickest):
    """Variables: the flows of both classes, their extra flows, and the multiple."""
    free, jam, p, q = constants(corridor)
    count = len(free)
    extra = np.maximum(quickest - free, 0) / jam
    congested, used = free * EQUAL < quickest, free <= quickest * EQUAL
    load = np.hstack([np.diag(p + extra), np.diag(q + extra)] * 2 + [np.zeros((count, 1))])
    multiple = [[0], [0], [-demand.human], [-demand.autonomous]]
    totals = np.hstack([np.kron(np.eye(4), np.ones(count)), multiple])
    allowed = [*used, *used, *(used & ~congested), *(used & ~congested), True]
    result = linprog(
        [0] * 4 * count + [-1],
        A_ub=load[~congested],
        b_ub=np.ones((~congested).sum()),
        A_eq=np.vstack([totals, load[congested]]),
        b_eq=[demand.human, demand.autonomous, 0, 0] + [1] * congested.sum(),
        bounds=[(0, None if free_to_use else 0) for free_to_use in allowed],
    )
    return -result.fun
