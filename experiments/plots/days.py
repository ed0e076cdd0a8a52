"""The plots of a run over days."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from experiments.common import style
from experiments.plots.axes import ticks_between, time_label
from experiments.plots.source import DaysRun

_MOST_ROADS = 7
_FAR_ABOVE = 1.6
REFERENCES: dict[str, dict[str, Any]] = {
    "selfish": style.TARGET_LINES["bne"] | {"label": "selfish equilibrium"},
    "bound": style.TARGET_LINES["optimum"] | {"label": "bound"},
}
_RETIMED = {
    "selfish_generalised": REFERENCES["selfish"],
    "optimum_generalised": style.TARGET_LINES["optimum"],
}


@style.styled()
def learning_figure(run: DaysRun) -> Figure:
    """Vehicle-hours beside their references, trip times by class, and regret, day by day."""
    model, summary, units = run.model, run.summary, run.scenario.units

    def column(key: str) -> Any:
        return np.array([row.get(key) for row in summary["days"]], dtype=float)

    figure = style.new_figure(7.0, 7.0)
    hours, trips, regret = panels = figure.subplots(3, sharex=True, height_ratios=[1.5, 1, 1])
    days, dot = column("day"), "." if model.day < 30 else ""
    measure, references = (
        ("generalised_hours", _RETIMED) if model.retiming else ("vehicle_hours", REFERENCES)
    )
    hours.plot(days, column(measure), color=style.RUN, marker=dot, label="this run")
    if summary["selfish_run"]["hours_saved"]:
        twin = np.array([getattr(day, measure) for day in run.selfish.model.days], dtype=float)
        hours.plot(days, twin, color="#999999", lw=1, zorder=1, label="selfish twin")
    for key, line in references.items():
        if np.isfinite(column(key)).any():
            hours.plot(days, column(key), drawstyle="steps-mid", **line)
    if (jammed := days[np.isfinite(column("jam_time"))]).size:
        top = hours.get_xaxis_transform()
        hours.plot(jammed, 0 * jammed + 0.97, "x", color=style.HUMAN, transform=top, label="jam")
    hours.set(
        ylabel=f"{'generalised hours' if model.retiming else 'vehicle-hours'} a day",
        title=f"Learning over {model.day:,} days",
    )
    for key, colour, label in (
        ("human", style.HUMAN, "humans"),
        ("autonomous", style.AUTONOMOUS, "AV users"),
    ):
        if np.isfinite(times := units.time.of(column(f"{key}_trip_time"))).any():
            trips.plot(days, times, color=colour, marker=dot, label=label)
    trips.set_ylabel(f"mean trip time ({units.time.name})")
    regret.plot(days, column("regret"), color=style.RUN, marker=dot, label="regret")
    if not np.allclose(column("regret"), column("altruistic_regret"), equal_nan=True):
        regret.plot(
            days, column("altruistic_regret"), color=style.PALETTE[2], label="beyond tolerance"
        )
    regret.plot(days, column("switching"), color=style.PALETTE[3], lw=1, label="changed road")
    regret.yaxis.set_major_formatter(PercentFormatter(1))
    regret.set(xlabel="day", ylabel="share", ylim=(0, None), xlim=(0.5, model.day + 0.5))
    regret.xaxis.set_major_locator(MaxNLocator(integer=True))
    first, last = summary["stretch"]
    for axes in panels:
        shaded = "last stretch" if axes is hours else None
        axes.axvspan(first - 0.5, last + 0.5, color=style.FAINT, alpha=0.2, lw=0, label=shaded)
        for number, period in enumerate(summary["periods"][1:]):
            marked = "event" if axes is hours and not number else None
            axes.axvline(period["days"][0] - 0.5, color=style.FAINT, label=marked)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for axes in (hours, trips):
        keep_the_end_readable(axes, model.day // 2)
    return figure


def keep_the_end_readable(axes: Axes, half: int) -> None:
    """The first days can cost many times the last, whose differences are what matters."""
    lines = [
        np.asarray(line.get_ydata(), float) for line in axes.lines if np.size(line.get_ydata()) > 2
    ]
    lines = [line for line in lines if len(line) >= 2 * half and np.isfinite(line[half:]).any()]
    if not lines:
        return
    late, peak = max(np.nanmax(line[half:]) for line in lines), max(map(np.nanmax, lines))
    if peak > _FAR_ABOVE * late:
        axes.set_ylim(0.9 * min(map(np.nanmin, lines)), _FAR_ABOVE * late)
        note = f"early days reach {peak:,.0f}"
        axes.text(0.99, 0.97, note, transform=axes.transAxes, ha="right", va="top", fontsize=8)


@style.styled()
def map_figure(run: DaysRun) -> Figure:
    """Each road's share of the departures, and their mean delay, by day and departure time."""
    model, units = run.model, run.scenario.units
    counts = np.array([day.slot_vehicles for day in model.days], dtype=float)
    delays = np.array([day.slot_delays for day in model.days], dtype=float)
    delays[[day.jam_time is not None for day in model.days]] = np.nan
    totals = counts.sum(axis=2, keepdims=True)
    shares = counts / np.where(totals > 0, totals, np.nan)
    roads = np.sort(np.argsort(-counts.sum(axis=(0, 1)), kind="stable")[:_MOST_ROADS]).tolist()
    figure = style.new_figure(7.0, 0.6 + 1.5 * (len(roads) + 1))
    panels = figure.subplots(len(roads) + 1, sharex=True, sharey=True)
    extent = (0.5, model.day + 0.5, *model.span)
    look: dict[str, Any] = {"aspect": "auto", "origin": "lower", "extent": extent, "vmin": 0}
    look["interpolation"] = "nearest"
    for axes, road in zip(panels, roads, strict=False):
        image = axes.imshow(shares[:, :, road].T, vmax=1, cmap="Blues", **look)
        axes.set_title(style.short(model.corridor.labels[road], 50))
    figure.colorbar(
        image, ax=panels[:-1], label="share of the departures", format=PercentFormatter(1)
    )
    late = units.time.of(delays[model.day // 2 :])
    most = 1.5 * float(np.max(late, initial=0.0, where=np.isfinite(late))) or 1.0
    image = panels[-1].imshow(units.time.of(delays).T, vmax=most, cmap="YlOrRd", **look)
    figure.colorbar(
        image, ax=panels[-1], label=f"delay ({units.time.name})", extend="max", aspect=7
    )
    panels[-1].set(title="Mean delay, all roads", xlabel="day")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[-1].set_yticks(*zip(*ticks_between(units, *model.span, 4), strict=True))
    figure.supylabel(time_label(units, departure=True), fontsize=9)
    return figure


@style.styled()
def fairness_figure(run: DaysRun) -> Figure:
    """How often each person took a slow road, and each one's mean delay, in the last stretch."""
    people, summary, units = run.commuters.dropna(subset="delay"), run.summary, run.scenario.units
    figure = style.new_figure(7.0, 3.2)
    slow, delay = figure.subplots(1, 2)
    kinds = [(False, style.HUMAN, "humans"), (True, style.AUTONOMOUS, "AV users")]
    for autonomous, colour, label in kinds:
        theirs = people[people.autonomous == autonomous]
        if len(theirs):
            rank = np.linspace(0, 1, min(len(theirs), 400))
            slow.plot(rank, np.quantile(theirs.slow_share, rank), color=colour, label=label)
            delay.plot(rank, units.time.of(np.quantile(theirs.delay, rank)), color=colour)
    slow.set(ylabel="share of her days on a slow road", ylim=(-0.02, 1.02))
    slow.yaxis.set_major_formatter(PercentFormatter(1))
    delay.set_ylabel(f"her mean delay ({units.time.name})")
    for axes in (slow, delay):
        axes.set(xlabel="people, from the best off to the worst off", xlim=(0, 1))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    if len(people):
        slow.legend()
    figure.suptitle(
        "Who carries the burden, days {:,} to {:,}".format(*summary["stretch"]), fontsize=10
    )
    return figure


PLOTS = {"learning": learning_figure, "map": map_figure, "fairness": fairness_figure}
