"""Each lever of levers.toml by the share of AVs, and who gains. Writes out/levers.png."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import altroute

here = Path(__file__).parent
runs = [altroute.sweep(here / "levers.toml", out="out/levers", progress=True).results]
for share in runs[0]["av_share"].unique():
    prices = altroute.find_prices(here / "commute-priced.toml", {"av_share": share})
    priced = altroute.sweep(prices.scenario, seeds=runs[0]["seed"].nunique(), progress=True)
    runs.append(priced.results.assign(variant="prices planned for each share", av_share=share))
table = pd.concat(runs).set_index(["variant", "av_share", "seed"])
nothing = table.loc["nothing"]

panels = {
    "vehicle_hours": ("All traffic", "vehicle-hours saved (%)", nothing["vehicle_hours"] / 100),
    "human_mean_trip_time": ("Humans", "minutes saved per trip", 60),
    "autonomous_mean_trip_time": ("AV users", "minutes saved per trip", 60),
}
styles = {
    "altruism": ("#0072B2", "o-"),
    "steering": ("#56B4E9", "s-"),
    "prices planned for each share": ("#009E73", "^-"),
    "prices planned for 40%": ("#009E73", "v:"),
    "AV-only lane": ("#D55E00", "D-"),
}
figure = Figure(figsize=(9, 3.8), layout="constrained")
row = figure.subplots(1, len(panels))
row[2].sharey(row[1])
for axes, (measure, (title, label, unit)) in zip(row, panels.items(), strict=True):
    print(f"{title}, {label}:")
    for lever, (colour, line) in styles.items():
        saved = ((nothing[measure] - table.loc[lever][measure]) / unit).groupby("av_share")
        mean, margin = saved.mean(), saved.sem() * stats.t.ppf(0.975, saved.count() - 1)
        axes.errorbar(100 * mean.index, mean, margin, fmt=line, color=colour, ms=4, label=lever)
        cells = (f"{mean[at]:.1f} ± {margin[at]:.1f} at {at:.0%}" for at in mean.index)
        print(f"  {lever}: {', '.join(cells)}")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title=title, xlabel="share of AVs (%)", ylabel=label)
    axes.spines[["top", "right"]].set_visible(False)
figure.legend(
    *row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
)
altroute.save_figure(figure, "out/levers.png")
