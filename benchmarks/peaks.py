"""What altruism saves on random rush hours, whether or not it pays there.

python -m benchmarks.peaks --out out/peaks --plot docs/images/random-peaks.png
"""

import argparse
from pathlib import Path

import numpy as np

import altroute
from experiments.common.style import new_figure, styled, with_legend

TOLERANCES = (1.2, 1.6)
PERCENTILES = (10, 50, 90)


@styled()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corridors", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a folder to resume from")
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    results = altroute.sweep(
        vary={"tolerance": TOLERANCES},
        overrides={"simulation.arrivals": "poisson", "simulation.record_trips": False},
        random_corridors=options.corridors,
        peaks=True,
        seeds=1,
        measure="share_saved",
        out=options.out,
        jobs=options.jobs,
        progress=True,
    ).results
    figure = new_figure(7.0, 3.0)
    axes = figure.subplots()
    for tolerance, runs in results.groupby("tolerance"):
        gains = runs["share_saved"].dropna()
        spread = ", ".join(f"{gain:.1%}" for gain in np.percentile(gains, PERCENTILES))
        print(
            f"tolerance {tolerance}: {len(gains)} of {len(runs)} corridors have a gain; "
            f"percentiles {PERCENTILES}: {spread}; from {gains.min():.1%} to {gains.max():.1%}; "
            f"{(gains < 0.01).mean():.0%} gain under 1%, and {(gains < 0).mean():.0%} lose"
        )
        axes.ecdf(100 * gains, label=f"tolerance {tolerance}")
    axes.set(xlabel="vehicle-hours saved (%)", ylabel="share of corridors that save less")
    axes.grid(alpha=0.3)
    if options.plot:
        altroute.save_figure(with_legend(figure), options.plot)


if __name__ == "__main__":
    main()
