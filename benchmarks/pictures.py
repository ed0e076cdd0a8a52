"""Make the pictures of runs, roads and the dashboard in docs/images/.

From the checkout: python -m benchmarks.pictures [NAME ...]. The dashboard's picture needs Chromium
and the extras `viz` and `test`.
"""

import io
import sys
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import altroute
from experiments.common.style import figure_bytes, new_figure

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PLOTS = {
    "commute.png": ("commute", "altruism"),
    "commute-demand.png": ("commute", "demand"),
    "four-roads-cost.png": ("four-roads", "cost"),
}
ANIMATIONS = {"four-roads.gif": ("four-roads", 1800)}
run = cache(altroute.run)


def dashboard():
    from tests.altroute.dashboard.browser import Tab, chromium, served

    with (
        served("commute", "--set", "simulation.duration=90 min") as (_, address),
        chromium() as browser,
    ):
        tab = Tab(browser, address, height=860)
        tab.menu("Speed").select_option("1800")
        tab.press("Play")
        tab.wait_until("clock", "x >= 5400")
        tab.wait_until_paused()
        return tab.page.screenshot()


def learning_curves():
    rules = {"simulation.autonomous_policy": "threshold,best-response,logit"}
    chance = {"simulation.arrivals": "poisson"}
    result = altroute.sweep("commute", rules, overrides=chance, days=150, jobs=1)
    return figure_bytes(result.plots()["learning"], dpi=120)


def tutorial(plot: str) -> bytes:
    page = (IMAGES.parent / "tutorial.md").read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        path = Path(folder, "town.toml")
        path.write_text(page.split('title="town.toml"')[1].split("```")[0], encoding="utf-8")
        town = altroute.load_scenario(path)
    if plot == "sweep":
        values, chance = {"tolerance": "0min,1min,2min,3min"}, {"simulation.arrivals": "poisson"}
        figure, *_ = (
            altroute.sweep(town, values, overrides=chance, seeds=3, jobs=1).plots().values()
        )
    elif plot == "crash":
        crash = {"road": "Bridge", "start": "7:30", "end": "7:45", "lanes": 0.5}
        figure = altroute.run(town, {"incidents": [crash]}).plot("time-space")
    else:
        figure = altroute.run(town).plot(plot)
    return figure_bytes(figure, dpi=120)


def two_kinds_of_road() -> bytes:
    roads = {
        "uniform, 2 lanes": altroute.Road(2000, 25, 2),
        "bottleneck, 3 lanes to 2, drop 0.1": altroute.BottleneckRoad(
            2000, 25, 3, bottleneck_lanes=2, capacity_drop=0.1
        ),
    }
    latencies = np.linspace(80, 360, 281)
    figure = new_figure(6, 3.2)
    axes = figure.subplots()
    for (label, road), line in zip(roads.items(), ("-", "--"), strict=True):
        flows = [0, *(3600 * road.capacity(0, latency) for latency in latencies)]
        axes.plot(flows, np.append(80, latencies) / 60, line, label=label)
    axes.set(xlabel="steady flow of humans (veh/h)", ylabel="latency (min)", xlim=0, ylim=(0, 6))
    axes.legend(loc="lower left", frameon=False, ncols=2)
    return figure_bytes(figure, dpi=120)


def save_small(png: bytes, path: Path) -> None:
    """A palette makes the file about a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)


def main(names):
    others = {"dashboard.png": dashboard, "sweep-learning.png": learning_curves}
    others["two-kinds-of-road.png"] = two_kinds_of_road
    for plot in ("altruism", "crash", "sweep"):
        others[f"tutorial-{plot}.png"] = partial(tutorial, plot)
    for name in names or [*PLOTS, *ANIMATIONS, *others]:
        if name in ANIMATIONS:
            scenario, until = ANIMATIONS[name]
            altroute.animate(scenario, IMAGES / name, until=until)
        elif name in others:
            save_small(others[name](), IMAGES / name)
        else:
            scenario, plot = PLOTS[name]
            save_small(figure_bytes(run(scenario).plot(plot), dpi=120), IMAGES / name)
        print(f"{name}: {(IMAGES / name).stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
