"""The tornado chart, the gain against the share of AVs, and the sample of all assumptions."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.common.style import (
    FAINT,
    PALETTE,
    RUN,
    TARGET_LINES,
    new_figure,
    short,
    styled,
    with_legend,
)
from experiments.runs.sensitivity.sections import BEHAVIOURS, Found, percent

_GAIN = "travel time saved (%)"


@styled()
def tornado(found: Found) -> Figure:
    factors, days, given = found["factors"], found["over_days"], found["gain"]
    figure = new_figure(7.0, 1.3 + 0.4 * (len(factors) + len(days)))
    axes, labels = figure.subplots(), []
    for row, one in enumerate(factors):
        marked = " *" * bool(one["low_caution"] or one["high_caution"])
        labels.append(f"{short(one['label'], 32)}{marked}\n{one['low_text']} to {one['high_text']}")
        for end, shift, colour in (("low", -0.18, PALETTE[4]), ("high", 0.18, PALETTE[5])):
            gain, interval = one[f"at_{end}"], one[f"{end}_interval"]
            _bar(axes, row + shift, given, gain, interval, colour, f"{end} value")
    for row, one in enumerate(days, len(factors)):
        labels.append(BEHAVIOURS[one["name"]] + " *" * bool(one["caution"]))
        _bar(axes, row, given, one["gain"], one["interval"], FAINT, "over days")
    axes.axvline(0, color=FAINT, linewidth=0.8)
    if given is not None:
        axes.axvline(100 * given, color=RUN, linewidth=1, label=f"as given: {percent(given)}")
    axes.set_yticks(range(len(labels)), labels)
    note = "\n* some runs failed or have not converged" * any("*" in one for one in labels)
    axes.set(xlabel=f"{_GAIN}, with 95% intervals{note}", ylim=(len(labels) - 0.4, -0.6))
    axes.use_sticky_edges = False
    return with_legend(figure)


def _bar(
    axes: Axes,
    row: float,
    given: float | None,
    gain: float | None,
    interval: list[float] | None,
    colour: str,
    label: str,
) -> None:
    start, end = 100 * (given or 0.0), math.nan if gain is None else 100 * gain
    axes.barh(row, end - start, 0.34, start, color=colour, label=label)
    axes.errorbar(end, row, xerr=_margin(interval), fmt=".", color=RUN, markersize=3, linewidth=0.8)


def _margin(interval: list[float] | None) -> float:
    return 50 * (interval[1] - interval[0]) if interval else 0.0


@styled()
def share_curve(found: Found) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    curve, solver = (
        100 * np.array([(one["share"], one["gain"]) for one in found[key]], float).T
        for key in ("curve", "solver_curve")
    )
    margins = [_margin(one["interval"]) for one in found["curve"]]
    axes.errorbar(
        curve[0],
        curve[1],
        margins,
        fmt="o-",
        color=RUN,
        markersize=3,
        label="simulated, with 95% intervals",
    )
    if not np.isnan(solver[1]).all():
        (line,) = axes.plot(*solver, **TARGET_LINES["bane"])
        line.set_label("BANE against BNE, if the highest demand lasted")
    for cliff in found["cliffs"]:
        axes.axvspan(
            100 * cliff["low"], 100 * cliff["high"], color=PALETTE[4], alpha=0.2, label="cliff"
        )
    axes.axvline(100 * found["av_share"], color=RUN, linestyle=":", linewidth=1, label="as given")
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.set(xlabel="share of AVs (%)", ylabel=_GAIN, xlim=(-2, 102))
    return with_legend(figure)


@styled()
def sample(found: Found) -> Figure:
    figure = new_figure(7.0, 3.0)
    axes = figure.subplots()
    gains = [100 * one["gain"] for one in found["sample"] if one["gain"] is not None]
    axes.hist(gains, bins=16, color=PALETTE[5], edgecolor="white", label="all assumptions varied")
    for gain in found["percentiles"] if gains else ():
        axes.axvline(
            100 * gain, color=PALETTE[0], linestyle="--", label="10th, 50th and 90th percentile"
        )
    if found["gain"] is not None:
        axes.axvline(100 * found["gain"], color=RUN, label="as given")
    axes.set(xlabel=_GAIN, ylabel="cases")
    axes.locator_params("y", integer=True)
    return with_legend(figure)


PLOTS = {"tornado": tornado, "av-share": share_curve, "sample": sample}
