"""Time and peak memory as the problem grows, each case in a process of its own.

From the checkout: python -m benchmarks.growth
"""

import multiprocessing
import resource
import time

from benchmarks.timing import random_problem, seconds
from experiments import build_days, build_model, load_scenario
from solver import bane, check_routing

FOUR = load_scenario("four-roads")
UNRECORDED = {"simulation.record_trips": False}
SIMULATIONS = {
    "four roads, 4 h, scale 10": {},
    "scale 100": {"simulation.scale": 100},
    "40 h": {"simulation.duration": "40 h"},
    "40 roads, ten times the demand": {"roads": FOUR.to_dict()["roads"] * 10, "total_demand": 16},
    "10 tolerance levels": {
        "altruism": [{"tolerance": 1.4 + n / 50, "share": 0.1} for n in range(10)]
    },
    "trips not recorded, 4 h": UNRECORDED,
    "trips not recorded, 40 h": {**UNRECORDED, "simulation.duration": "40 h"},
    "trips not recorded, 400 h, scale 1": {
        **UNRECORDED,
        "simulation.duration": "400 h",
        "simulation.scale": 1,
    },
    "scale 6,200, 5 min": {"simulation.scale": 6200, "simulation.duration": 300},
    "`commute`, 100 days": {"days.count": 100},
    "1,000 days": {"days.count": 1000},
    "100 days, ten times the commuters": {"days.count": 100, "simulation.scale": 10},
}


def simulate(overrides):
    days = overrides.get("days.count")
    scenario = load_scenario("commute" if days else FOUR, overrides)
    model = (build_days if days else build_model)(scenario)
    start = time.perf_counter()
    model.advance(days or scenario.simulation.duration)
    took = time.perf_counter() - start
    assert not model.breakdown
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    trips = model.departures * (days or 1)
    timing = f"{took:.1f} | {1e6 * took / trips:.1f}"
    return f"{trips:,} | {len(model.agents):,} | {timing} | {megabytes:.0f}"


def main():
    print(
        "| Simulation | Trips | Agents | Seconds | µs a trip | Peak MB |\n|---|---|---|---|---|---|"
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for label, overrides in SIMULATIONS.items():
            print(f"| {label} | {pool.apply(simulate, (overrides,))} |", flush=True)
    print("\n| One BANE | Milliseconds | Passes the checker |\n|---|---|---|")
    for roads, levels in ((4, 1), (40, 1), (4, 10), (100, 5), (1000, 10)):
        corridor, demand, altruism = problem = random_problem(roads, levels)
        took = min(seconds(lambda problem=problem: bane(*problem)) for _ in range(5))
        passes = check_routing(bane(corridor, demand, altruism), demand, altruism).altruistic
        print(f"| {roads:,} roads, {levels} levels | {1000 * took:.2f} | {passes} |")


if __name__ == "__main__":
    main()
