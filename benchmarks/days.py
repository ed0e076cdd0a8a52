"""The figures and pictures of docs/days.md, with seed 0.

From the checkout: python -m benchmarks.days [enter] [turns]
"""

import sys

from altroute import run
from benchmarks.pictures import IMAGES, save_small
from experiments.common.style import figure_bytes

ENTRY = {"days.events": [{"day": 1, "av_share": 0}, {"day": 101, "av_share": 0.4}]}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def enter():
    result = run("commute", ENTRY, days=300)
    print(result)
    for name in ("learning", "map"):
        save_small(figure_bytes(result.plot(name), dpi=130), IMAGES / f"days-{name}.png")


def turns():
    for tolerance in (1.6, 1.15):
        for rule in ("threshold", "turns"):
            result = run("commute", {"tolerance": tolerance}, days=200, autonomous_policy=rule)
            users = result.commuters.query("autonomous and trips > 0")
            trip = users.delay + result.model.corridor.free_flow_latency.min()
            ratio = trip / (trip - users.sacrifice)
            given_up = result.summary["fairness"][1]["sacrifice"]
            row(
                *(tolerance, rule, result.status, f"{result.vehicle_hours:,.0f}"),
                f"{given_up['mean'] / 60:.1f} ± {given_up['sd'] / 60:.1f}",
                *(f"{given_up['gini']:.2f}", f"{ratio.quantile(0.99):.2f}"),
            )


if __name__ == "__main__":
    for study in sys.argv[1:] or ("enter", "turns"):
        {"enter": enter, "turns": turns}[study]()
