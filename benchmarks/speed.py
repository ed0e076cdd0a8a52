"""Speed against UXsim, a linear program and NumPy's import, side by side in one run.

From the checkout, with `pip install uxsim`: python -m benchmarks.speed
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import uxsim

from benchmarks.timing import random_problem, seconds
from experiments import build_model, load_scenario
from solver import Demand, bane, bane_grid
from tests.solver.linear_programs import best_cost

SCENARIO = load_scenario("four-roads", {"simulation.scale": 1})
FOUR = SCENARIO.to_corridor(), SCENARIO.to_demand(), SCENARIO.to_altruism()


def side_by_side(ours, theirs, rounds=9):
    """The median of each of two timings, taken in turns."""
    return np.median([(ours(), theirs()) for _ in range(rounds + 1)][1:], axis=0)


def simulate():
    model = build_model(SCENARIO)
    model.advance(14400)
    assert model.departures == 23040


def uxsim_world():
    world = uxsim.World(
        deltan=1,
        tmax=14400,
        cpp=True,
        print_mode=0,
        save_mode=0,
        random_seed=0,
        vehicle_logging_timestep_interval=-1,
    )
    world.addNode("origin", 0, 0)
    world.addNode("destination", 1, 0)
    for label, road in zip(FOUR[0].labels, FOUR[0], strict=True):
        jam = 1 / road.vehicles.jam_spacing
        world.addLink(label, "origin", "destination", road.length, road.speed, jam)
    world.adddemand("origin", "destination", 0, 14400, FOUR[1].total)
    return world


def against_programs(problem, calls, rounds):
    corridor, demand, altruism = problem
    assert np.isclose(bane(*problem).cost, best_cost(corridor, demand, altruism.levels))
    return side_by_side(
        lambda: seconds(lambda: bane(*problem), calls),
        lambda: seconds(lambda: best_cost(corridor, demand, altruism.levels)),
        rounds,
    )


def grid_per_point():
    corridor, _, altruism = FOUR
    axis = np.linspace(0, 1.5, 301)
    points = [Demand(x, y) for x in axis[::50] for y in axis[::50]]
    return side_by_side(
        lambda: seconds(lambda: bane_grid(corridor, axis[:, None], axis, altruism)) / 301**2,
        lambda: seconds(lambda: [best_cost(corridor, one, altruism.levels) for one in points]) / 49,
    )


def process(*command):
    return lambda: seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def in_units(value):
    size, unit = next((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if value >= s / 10)
    return f"{value / size:.3g} {unit}"


def main():
    command = Path(sys.executable).with_name("altroute")
    rows = {
        "four roads, 4 h, scale 1 | UXsim, set-up and run": side_by_side(
            lambda: seconds(simulate), lambda: seconds(lambda: uxsim_world().exec_simulation())
        ),
        "the same | UXsim, run alone": side_by_side(
            lambda: seconds(simulate), lambda: seconds(uxsim_world().exec_simulation)
        ),
        "one BANE, four roads | an LP a latency": against_programs(FOUR, 100, 21),
        "301 × 301 grid with routings, a point | the same": grid_per_point(),
        "one BANE, 100 roads, 5 levels | the same": against_programs(random_problem(100, 5), 20, 3),
        '`altroute solve four-roads` | `python -c "import numpy"`': side_by_side(
            process(command, "solve", "four-roads"),
            process(sys.executable, "-c", "import numpy"),
            21,
        ),
    }
    print("| Work | Against | altroute | The other | Ratio |\n|---|---|---|---|---|")
    for label, (ours, theirs) in rows.items():
        ratio = f"{theirs / ours:,.1f} times as fast"
        if ours > theirs:
            ratio = f"{ours / theirs:.1f} times as long"
        print(f"| {label} | {in_units(ours)} | {in_units(theirs)} | {ratio} |")


if __name__ == "__main__":
    main()
