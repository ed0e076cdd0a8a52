"""How much of each lever's gain survives when people choose their times; docs/retiming.md has it.

From the checkout: python -m benchmarks.retiming [study] [picture]
"""

import sys

import numpy as np

from altroute import build_days, find_prices, load_scenario, run, with_selfish_avs
from benchmarks.pictures import IMAGES, save_small
from experiments.common.style import figure_bytes
from experiments.runs.sweeps.statistics import estimate

SEEDS = (1, 2, 3)
PEAKS = {"commute": ("6:30", "8:00"), "crowded": ("8:00", "9:00")}


def levers(given, peak):
    selfish = with_selfish_avs(given)
    toll = [{"time": peak[0], "amount": 0.75}, {"time": peak[1], "amount": 0}]
    lane = given.to_dict()["roads"][0] | {"name": "AV lane", "av_only": True}
    narrower = {"roads.Motorway.lanes": 2, "roads.Motorway.bottleneck_lanes": 1}
    found = {
        "nothing": selfish,
        "altruism": given,
        "peak toll": selfish.override({"roads.Motorway.toll": toll}),
        "AV lane": selfish.override(
            narrower | {"roads.3": lane | {"lanes": 1, "bottleneck_lanes": 1}}
        ),
    }
    if given.days.retiming:
        found["altruism on roads only"] = given.override({"days.retiming.give_way": "roads"})
        # The toll does not depend on its trial run, so that may be short.
        priced = find_prices(given, {"days.count": 2}).scenario
        found["toll from prices"] = priced.override({"days.count": given.days.count})
    return found


def hours(scenario, seed):
    """The vehicle-hours, generalised hours and regret of the last stretch of days."""
    model = build_days(scenario.override({"simulation.seed": seed}))
    model.advance(scenario.days.count)
    days = model.days[model.stretch_start - 1 :]
    rows = [(d.vehicle_hours, d.generalised_hours or d.vehicle_hours, d.regret) for d in days]
    return np.mean(rows, axis=0)


def with_interval(values, layout):
    mean, _, high, _ = (one[0] for one in estimate(values[None, :, None]))
    return f"{mean:{layout}} ± {high - mean:{layout}}"


def picture():
    print(result := run("crowded"))
    save_small(figure_bytes(result.plot("retiming"), dpi=120), IMAGES / "retiming.png")


def study():
    print("| Wishes | Times | Lever | Hours | Saved | Share saved | Of vehicle-hours | Regret |")
    for name, peak in PEAKS.items():
        for times, days in (("fixed", {"count": 300}), ("chosen", {"count": 1500, "retiming": {}})):
            for lever, scenario in levers(load_scenario(name, {"days": days}), peak).items():
                found = np.array([hours(scenario, seed) for seed in SEEDS]).T
                if lever == "nothing":
                    before = found
                saved, shares = before[1] - found[1], 100 * (1 - found / before)
                cells = [
                    name,
                    times,
                    lever,
                    f"{found[1].mean():,.0f}",
                    with_interval(saved, ",.0f"),
                ]
                cells += [with_interval(shares[row], ".1f") for row in (1, 0)]
                print(f"| {' | '.join(cells)} | {found[2].mean():.1%} |", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("study", "picture"):
        {"study": study, "picture": picture}[name]()
