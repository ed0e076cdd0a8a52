"""The plots of a run over days."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from experiments.common import style
from experiments.plots import course
from experiments.plots.axes import time_label, time_ticks
from experiments.plots.source import DaysRun

if TYPE_CHECKING:
    from abm import DaysModel

FAR_ABOVE = 1.6
"""The first days can cost many times the last, whose differences are what matters."""
HOURS = {"vehicle_hours": "vehicle-hours", "generalised_hours": "generalised hours"}
SELFISH_LINE: dict[str, Any] = style.TARGET_LINES["bne"] | {"label": "selfish equilibrium"}
_BEST_LINE = style.TARGET_LINES["optimum"]
REFERENCES: dict[str, dict[str, dict[str, Any]]] = {
    "vehicle_hours": {"selfish": SELFISH_LINE, "bound": _BEST_LINE | {"label": "lower bound"}},
    "generalised_hours": {"selfish_generalised": SELFISH_LINE, "optimum_generalised": _BEST_LINE},
}
"""For each of the `HOURS`, the daily figures that it is set against, the selfish one first."""
_MOST_ROADS = 7


def hours_of(model: DaysModel) -> str:
    """Which of the `HOURS` a run is judged by. In vehicle-hours, leaving at 4:00 looks free."""
    return "generalised_hours" if model.retiming else "vehicle_hours"


def draw_hours(axes: Axes, run: DaysRun, label: str) -> None:
    """Each day's hours beside their references."""
    days, measure = run.days.astype(float), hours_of(run.model)
    axes.plot(days.day, days[measure], color=style.RUN, marker=_dot(run), label=label)
    for key, line in REFERENCES[measure].items():
        if key in days and days[key].notna().any():
            axes.plot(days.day, days[key], drawstyle="steps-mid", **line)
    if len(jammed := days.day[days.jam_time.notna()]):
        top = axes.get_xaxis_transform()
        axes.plot(jammed, 0 * jammed + 0.97, "x", color=style.HUMAN, transform=top, label="jam")
    axes.set_ylabel(f"{HOURS[measure]} a day")
    day_ticks(axes)


def day_ticks(axes: Axes, most: int = 8) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True))


def _dot(run: DaysRun) -> str:
    return "." if run.model.day < 30 else ""


@style.styled()
def learning_figure(run: DaysRun) -> Figure:
    """The hours beside their references, trip times by class, and regret, day by day."""
    model, summary, units = run.model, run.summary, run.scenario.units
    table, dot = run.days.astype(float), _dot(run)
    figure = style.new_figure(7.0, 7.0)
    hours, trips, regret = panels = figure.subplots(3, sharex=True, height_ratios=[1.5, 1, 1])
    draw_hours(hours, run, "this run")
    if summary["selfish_run"]["hours_saved"]:
        twin = np.array([getattr(day, hours_of(model)) for day in run.selfish.model.days], float)
        hours.plot(table.day, twin, color="#999999", lw=1, zorder=1, label="selfish twin")
    hours.set_title(f"Learning over {model.day:,} days")
    for key, (label, colour) in zip(("human", "autonomous"), course.CLASSES, strict=True):
        if np.isfinite(times := units.time.of(table[f"{key}_trip_time"].to_numpy())).any():
            trips.plot(table.day, times, color=colour, marker=dot, label=label)
    trips.set_ylabel(f"mean trip time ({units.time.name})")
    regret.plot(table.day, table.regret, color=style.RUN, marker=dot, label="regret")
    if not np.allclose(table.regret, beyond := table.altruistic_regret, equal_nan=True):
        regret.plot(table.day, beyond, color=style.PALETTE[2], label="beyond tolerance")
    regret.plot(table.day, table.switching, color=style.PALETTE[3], lw=1, label="changed road")
    regret.yaxis.set_major_formatter(PercentFormatter(1))
    regret.set(xlabel="day", ylabel="share", ylim=(0, None), xlim=(0.5, model.day + 0.5))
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
        keep_the_end_readable(axes)
    return figure


def keep_the_end_readable(axes: Axes) -> None:
    """Cut the axis off `FAR_ABOVE` what the curves reach in the second half of their days."""
    drawn = (one.get_ydata() for one in axes.lines if one.get_transform() is axes.transData)
    lines = [np.asarray(line, float) for line in drawn]
    ends = np.concatenate([[], *(line[len(line) // 2 :] for line in lines)])
    if not np.isfinite(ends).any():
        return
    whole = np.concatenate(lines)
    late, least, peak = np.nanmax(ends), np.nanmin(whole), np.nanmax(whole)
    if peak > FAR_ABOVE * late > 0:
        axes.set_ylim(least - 0.1 * abs(least), FAR_ABOVE * late)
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
    roads, _ = course.busiest(counts.sum(axis=(0, 1)), _MOST_ROADS)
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
    day_ticks(panels[-1])
    panels[-1].set_yticks(*zip(*time_ticks(units, *model.span, 4), strict=True))
    figure.supylabel(time_label(units, departure=True), fontsize=9)
    return figure


@style.styled()
def fairness_figure(run: DaysRun) -> Figure:
    """How often each person took a slow road, and each one's mean delay, in the last stretch."""
    people, summary, units = run.commuters.dropna(subset="delay"), run.summary, run.scenario.units
    figure = style.new_figure(7.0, 3.2)
    slow, delay = figure.subplots(1, 2)
    for autonomous, (label, colour) in enumerate(course.CLASSES):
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
