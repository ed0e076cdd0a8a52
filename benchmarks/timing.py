"""What the speed and growth benchmarks share."""

import gc
import time

import numpy as np

from solver import Altruism, Corridor, Demand, Road


def random_problem(roads, levels):
    """Roads of 100 to 300 s at 60% of their capacity, with tolerances up to 1.5."""
    rng = np.random.default_rng(0)
    speeds = rng.uniform(10, 30, roads)
    corridor = Corridor(map(Road, rng.uniform(100, 300, roads) * speeds, speeds))
    total = 0.6 * sum(road.capacity(0.6) for road in corridor)
    altruism = Altruism((1 + 0.5 * n / levels, 1 / levels) for n in range(1, levels + 1))
    return corridor, Demand(0.4 * total, 0.6 * total), altruism


def seconds(work, calls=1):
    gc.collect()
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls
