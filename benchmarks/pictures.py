"""Make the pictures of runs and of the dashboard in docs/images/.

From the checkout: python -m benchmarks.pictures [NAME ...]. The dashboard's picture needs Chromium
and the extras `viz` and `test`.
"""

import io
import sys
from functools import cache
from pathlib import Path

from PIL import Image

import altroute
from experiments.common.style import figure_bytes

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PLOTS = {
    "commute.png": ("commute", "altruism"),
    **{f"commute-{name}.png": ("commute", name) for name in ("demand", "time-space")},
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


def save_small(png, path):
    """A palette makes the file about a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)


def main(names):
    others = {"dashboard.png": dashboard, "sweep-learning.png": learning_curves}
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
