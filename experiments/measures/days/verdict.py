"""Whether commuters have settled, at what, and after how many days.

Only those count who depart in the busy hours, so that quiet hours change no verdict.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from abm.days.record import Day
from experiments.measures.convergence import BAND, trend
from experiments.measures.moments import smoothed
from solver.numerics import Array

if TYPE_CHECKING:
    from abm import DaysModel

LEAST_DAYS = 10
_DRIFT, _DRIFT_WITH_RETIMING = 0.01, 0.02
_SWING, _SHARE_SWING = 0.04, 0.1
_BLOCKS, _STANDARD_ERRORS = 5, 3.0


@dataclass(frozen=True)
class DaysVerdict:
    """The verdict on the last stretch.

    Attributes:
        reached: "selfish" or "altruistic" if that regret is small once the days have converged.
        days_to_converge: counted from the last event, or from the first day.
    """

    status: Literal["converged", "oscillating", "unsettled", "breakdown"]
    status_reason: str
    reached: Literal["selfish", "altruistic"] | None = None
    days_to_converge: int | None = None


def small_regret(*, retiming: bool) -> float:
    """The regret that counts as none. Among so many times, some slightly better one is sure."""
    return 0.06 if retiming else 0.03


def judge_days(model: DaysModel, first: int) -> DaysVerdict:
    """The verdict on the days from `first` on."""
    days = model.days[model.regime.first_day - 1 :]
    last = slice(first - model.regime.first_day, None)
    if jams := sum(day.jam_time is not None for day in days[last]):
        return DaysVerdict("breakdown", f"a road jammed on {jams:,} of the last stretch's days")
    if len(days[last]) < LEAST_DAYS:
        return DaysVerdict("unsettled", f"the last stretch has under {LEAST_DAYS} days to judge by")
    sums, counts = _busy_hours(days)
    vehicles, seconds, *regrets = sums.sum(axis=1).T
    if not seconds[last].any():
        return DaysVerdict("converged", "nobody travels", None, 0)
    chance = model.chance
    varies = bool(model.regime.accidents or chance.moves_departures or chance.capacity_variation)
    level, (regret, beyond) = seconds[last].mean(), regrets / np.maximum(seconds, 1e-9)
    if np.ptp(vehicles[last]):  # A busier day takes longer, whatever commuters have learnt.
        slope = np.polyfit(vehicles[last], seconds[last], 1)[0]
        seconds = seconds - slope * (vehicles - vehicles[last].mean())
    hours = "generalised hours" if model.retiming else "vehicle-hours"
    series = {f"{hours} are": seconds / level, "regret is": regret}
    series["regret beyond tolerance is"] = beyond

    if (swing := _share_swing(counts[last], varies=varies)) > _SHARE_SWING:
        reason = f"route shares are swinging by ±{swing:.0%} of the traffic"
        return DaysVerdict("oscillating", reason)
    # The crowd's timing wanders a little, over hundreds of days, and never stops.
    small = _DRIFT_WITH_RETIMING if model.retiming else _DRIFT
    for name, values in series.items():
        change, error = trend(values[last], _BLOCKS)
        if varies:  # Five blocks can lie on a line by chance.
            error = max(error, np.diff(values[last]).std() * np.sqrt(6 / len(days[last])))
        if abs(change) > max(small, _STANDARD_ERRORS * error):
            return DaysVerdict("unsettled", f"{name} still {'rising' if change > 0 else 'falling'}")
    swing = np.ptp(np.percentile(seconds[last], [5, 95])) / 2 / level
    if swing > _SWING and not varies:
        reason = f"in the busy time, {hours} are swinging by ±{swing:.0%}"
        return DaysVerdict("oscillating", reason)

    # Each class by itself, or a few altruists would vanish among the others.
    _, time, *lost = sums[last].sum(axis=0).T
    small = small_regret(retiming=bool(model.retiming))
    selfish, altruistic = ((one <= small * time).all() for one in lost)
    reached: Literal["selfish", "altruistic"] | None = None
    if selfish or (altruistic and model.has_altruists):
        reached = "selfish" if selfish else "altruistic"
    after = max(_settled_after(values, last) for values in series.values())
    steady = "steady, apart from random variation" if varies else "steady"
    return DaysVerdict("converged", f"{hours} and regret are {steady}", reached, after)


def _busy_hours(days: Sequence[Day]) -> tuple[Array, Array]:
    """Each day's `busy` and `busy_vehicles`; the whole day's if an old checkpoint lacks them."""
    if all(day.busy is not None for day in days):
        return np.array([d.busy for d in days]), np.array([d.busy_vehicles for d in days], float)
    sums = []
    for day in days:
        seconds = 3600 * (1e9 if day.jam_time is not None else day.vehicle_hours or 0.0)
        regrets = (seconds * (share or 0.0) for share in (day.regret, day.altruistic_regret))
        sums.append([[day.vehicles, seconds, *regrets]])
    return np.array(sums), np.array([day.slot_vehicles for day in days], float)


def _share_swing(counts: Array, *, varies: bool) -> float:
    """The share of the traffic that a typical day has on other roads than the stretch's mean.

    It is taken by departure time, since swings at different times would cancel, about a straight
    line through the days, and less what choosing at random would give. Where days vary
    at random, only what one day has in common with the next few counts.
    """
    totals = counts.sum(axis=2, keepdims=True)
    shares = (counts / np.where(totals > 0, totals, 1.0)).reshape(len(counts), -1)
    days = np.arange(len(counts))
    slope, start = np.polyfit(days, shares, 1)
    swings = (shares - start - np.outer(days, slope)).reshape(counts.shape)
    variance, weights = swings.var(axis=0), totals.mean(axis=0)
    mean = shares.mean(axis=0).reshape(variance.shape)
    chance = mean * (1 - mean) / np.maximum(weights, 1.0)
    if varies:
        common = [np.abs((swings[lag:] * swings[:-lag]).mean(axis=0)) for lag in (1, 2, 3)]
        chance = chance + variance * 1.5 / np.sqrt(len(counts))
        variance = np.max(common, axis=0)
    return float((np.sqrt(np.maximum(variance - chance, 0.0)) * weights).sum() / 2 / weights.sum())


def _settled_after(series: Array, last: slice) -> int:
    """The days before the series, smoothed over a few, stays near its last level.

    Near is within `BAND`, or about as far as the smoothed series strays in the last stretch.
    """
    width = min(len(series[last]) / 2, 9)
    strays = np.abs(smoothed(series, width) - series[last].mean())
    band = max(
        BAND, 3 * series[last].std() / np.sqrt(width), 1.25 * np.percentile(strays[last], 90)
    )
    outside = np.flatnonzero(strays[: last.start] > band)
    return int(outside[-1]) + 1 if outside.size else 0
