"""Axes and labels in the units and the clock that a scenario was written in."""

from __future__ import annotations

import math
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from solver.numerics import SLACK
from solver.units import Unit, Units

_ROUND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)


def time_label(units: Units, *, departure: bool = False) -> str:
    if units.clock_start is None:
        return f"{'departure ' * departure}time ({units.time.name})"
    return "departure time" if departure else "time of day"


def time_ticks(units: Units, start: float, end: float, most: int = 7) -> list[tuple[float, str]]:
    """Round moments from `start`, which may be negative, to `end`: seconds, with their labels."""
    span, offset = end - start, units.clock_start or 0.0
    steps = (60.0 * minutes for minutes in _ROUND_MINUTES if 60 * minutes * most >= span)
    step = next(steps, 86_400 * math.ceil(span / 86_400 / most))
    if units.clock_start is None and not 600 <= span <= 86_400 * most:
        ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, units.time.of(span))
        step = float(ticks[1] - ticks[0]) * units.time.size
    counts = range(
        math.ceil((start + offset) / step), math.floor((end + offset) / step * SLACK) + 1
    )
    times = [count * step - offset for count in counts]
    if units.clock_start is None:
        return [(time, f"{units.time.of(time):,.10g}".replace("-", "−")) for time in times]
    return [(time, units.moment(time)) for time in times]


def time_axis(
    axes: Axes, units: Units, end: float, *, departure: bool = False, start: float = 0.0
) -> None:
    """Make the x axis, whose data are in `units.time`, run from `start` to `end` seconds."""
    end = end or 1.0
    ticks = time_ticks(units, start, end)
    axes.set_xticks([units.time.of(time) for time, _ in ticks], [text for _, text in ticks])
    axes.set(
        xlim=(units.time.of(start), units.time.of(end)),
        xlabel=time_label(units, departure=departure),
    )


def from_zero(axes: Axes, label: str, least_top: float = 0.0) -> None:
    """Label the y axis and start it at 0. Call it when everything is drawn."""
    top = max(1.08 * axes.dataLim.y1, least_top)
    axes.set(ylabel=label, ylim=(0, top if top > 0 else 1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def duration_text(seconds: float, units: Units) -> str:
    """A trip's time as a caption gives it: 90 s, or 10.9 min."""
    return replace(units.time, decimals=max(units.time.decimals - 1, 0)).text(seconds)


def long_unit(units: Units) -> Unit:
    """The unit in which a density counts vehicles: the mile where lengths are in miles or feet."""
    miles = units.length.name in ("mi", "ft")
    return Unit("mi", 1609.344, 1) if miles else Unit("km", 1000.0, 1)


def flow_label(units: Units) -> str:
    return f"flow ({units.flow.name})"


def density_label(units: Units) -> str:
    return f"density (veh/{long_unit(units).name})"


def elapsed_text(seconds: float, units: Units) -> str:
    """Hours, minutes and seconds, as in 1:05:00: of the day if the run has a clock."""
    minutes, second = divmod(round(seconds + (units.clock_start or 0)), 60)
    hours = minutes // 60 if units.clock_start is None else minutes // 60 % 24
    return f"{hours}:{minutes % 60:02d}:{second:02d}"
