"""The summary of a run over days, as `altroute run --days N --json` prints it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from math import nan
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from abm.days.record import Day
from abm.information import Information
from abm.queues import mean_queues
from abm.trips import TripTotals
from experiments.common.report import Record
from experiments.measures.days.targets import RetimedTargets, share_one_wish
from experiments.measures.days.verdict import DaysVerdict
from experiments.measures.gains import SelfishRun
from experiments.measures.peak import TotalTargets
from experiments.measures.record import Status
from experiments.measures.totals import HOUR, Totals, totals_of
from solver import solve

if TYPE_CHECKING:
    from abm import DaysModel

_MEANS = (
    *("vehicles", "av_share", "vehicle_hours", "delay_hours", "regret", "altruistic_regret"),
    *("switching", "human_trip_time", "autonomous_trip_time", "revenue", "generalised_hours"),
)
_TARGETS = [field.name for field in fields(RetimedTargets) if field.name != "reasons"]
_WHOLE = ("vehicles", "vehicle_hours", "delay_hours", "revenue")
_FIGURES = [field.name for field in fields(Day) if "Array" not in str(field.type)]

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DaysSummary(Record):
    """What `altroute run --days N --json` prints, both as attributes and as a dict.

    Every figure outside `days` and `periods` is a day's mean over the days in `stretch`.
    docs/reference/outputs.md defines each field.
    """

    kind: str = "altroute days"
    format: int = 1
    status: Status
    status_reason: str
    reached: Literal["selfish", "altruistic"] | None
    days_to_converge: int | None
    stretch: tuple[int, int]
    totals: Totals | Row
    total_targets: TotalTargets
    selfish_run: SelfishRun
    av_share: float
    regret: float | None
    altruistic_regret: float | None
    switching: float | None
    human_trip_time: float | None
    autonomous_trip_time: float | None
    revenue: float
    tolerance_violations: int
    jammed_days: int
    steady: Row | None
    fairness: list[Row]
    periods: list[Row]
    days: list[Row]
    notes: tuple[str, ...]


def summarise_days(
    model: DaysModel,
    first: int,
    verdict: DaysVerdict,
    targets: Sequence[TotalTargets],
    fairness: list[Row],
) -> DaysSummary:
    """The summary of the days from `first` on, which have these `targets`, without a twin."""
    rows = [day_row(model, day) | vars(one) for day, one in zip(model.days, targets, strict=True)]
    reasons = [row.pop("reasons") for row in rows][first - 1 :]
    means = _means(rows[first - 1 :])
    means.pop("generalised_hours", None)
    sums = {key: means.pop(key) for key in ("vehicles", "vehicle_hours", "delay_hours")}
    return DaysSummary(
        **vars(verdict),
        stretch=(first, model.day),
        totals=stretch_totals(model, first) or sums,
        total_targets=type(targets[-1])(
            **{name: means.pop(name) for name in _TARGETS if name in means},
            reasons={name: reason for one in reasons for name, reason in one.items()},
        ),
        selfish_run=SelfishRun.left_out(),
        **means,
        tolerance_violations=sum(row["tolerance_violations"] for row in rows[first - 1 :]),
        jammed_days=sum(row["jam_time"] is not None for row in rows[first - 1 :]),
        steady=_steady(model, first),
        fairness=fairness,
        periods=_periods(model, first, rows),
        days=rows,
        notes=tuple(_notes(model, first)),
    )


def day_row(model: DaysModel, day: Day) -> Row:
    row = {name: getattr(day, name) for name in _FIGURES}
    if not model.retiming:
        del row["generalised_hours"]
    if day.vehicle_hours is not None:  # A checkpoint of 0.2.0 had a baseline for each regime.
        free_flow = day.vehicles * model.quickest_time / HOUR
        row["delay_hours"] = round(day.vehicle_hours - free_flow, 9) + 0.0
    on_road = day.slot_vehicles.sum(axis=0, dtype=float)
    return row | {"accidents": len(day.accidents), "shares": list(on_road / (on_road.sum() or 1))}


def stretch_totals(model: DaysModel, first: int) -> Totals | None:
    """A day's mean from day `first` on; None if a road jammed, since a part would look cheap."""
    days = model.days[first - 1 :]
    if any(day.jam_time is not None for day in days):
        return None
    kept = [day for day in days if day.sums is not None]
    sums = np.zeros((5 + bool(model.retiming), len(model.groups), len(model.corridor)))
    sums += sum(day.sums for day in kept if day.sums is not None) / max(len(kept), 1)
    rows = np.array([day.queues for day in kept] or np.full((1, len(model.corridor), 5), nan))
    totals = totals_of(TripTotals(*sums), model, mean_queues(rows), model.span, model.quickest_time)
    if len(kept) == len(days):
        return totals
    # The days in a checkpoint of 0.2.0 have only their overall figures.
    whole: Row = {
        key: np.mean([day_row(model, day)[key] or 0.0 for day in days]).item() for key in _WHOLE
    }
    parts: Row = {} if kept else {"classes": [], "tolerances": [], "roads": []}
    mean = whole["vehicle_hours"] * HOUR / whole["vehicles"] if whole["vehicles"] else None
    return replace(totals, **whole, mean_trip_time=mean, **parts)


def _means(rows: Sequence[Row]) -> Row:
    """A mean is None if a day lacks its figure through a jam, which must never look cheap."""
    jammed = any(row["jam_time"] is not None for row in rows)
    means = {}
    for key in (key for key in (*_MEANS, *_TARGETS) if key in rows[0]):
        values = [row[key] for row in rows if row[key] is not None]
        partial = len(values) < len(rows) and (jammed or key in _TARGETS)
        means[key] = float(np.mean(values)) if values and not partial else None
    return means


def _periods(model: DaysModel, last_stretch: int, rows: Sequence[Row]) -> list[Row]:
    """The end of each time between events. Days of daily change count towards the next one."""
    starts = [regime.first_day for regime in model.regimes if regime.first_day <= model.day]
    found, first = [], 1
    for start, after in zip(starts, [*starts[1:], model.day + 1], strict=True):
        if after - start > 1 or after > model.day:
            since = last_stretch if after > model.day else after - max((after - start) // 4, 1)
            means = _means(rows[since - 1 : after - 1])
            found.append({"days": [first, after - 1], "stretch": [since, after - 1], **means})
            first = after
    return found


def _steady(model: DaysModel, first: int) -> Row | None:
    """Where nothing changes within a day: the second half of the day beside the BNE and BANE."""
    regime, days, chance = model.regime, model.days[first - 1 :], model.chance
    schedule = regime.schedule
    if any(0 < time < model.duration for time in schedule.times) or regime.accidents:
        return None
    varies = chance.demand_variation or chance.capacity_variation
    if model.retiming or schedule.ramping(0.0) or varies:
        return None
    conditions = schedule.conditions_at(regime.corridor, regime.demand, 0.0)
    targets = solve(conditions.open_corridor, conditions.demand, regime.altruism)
    times = [day.late_trip_time for day in days if day.late_trip_time is not None]
    whole = times and len(times) == len(days)
    cost = float(np.mean(times)) * conditions.demand.total if whole else None
    return {
        "cost": cost,
        **{name: targets.answers[name].cost for name in ("bne", "bane", "optimum")},
    }


def _on_retiming(model: DaysModel) -> Iterator[str]:
    regime = model.regime
    if share_one_wish(model):
        yield (
            "All commuters wish to arrive at the same time. Learning is unstable then, and no rule "
            "has been seen to settle: compare the BNE and the BANE, not the runs."
        )
    if regime.accidents or model.chance != type(model.chance)():
        yield "The equilibrium and the optimum are for a day without random variation."
    if regime.schedule.incidents or model.corridor.av_only.any():
        yield "With incidents or a road for AVs only, the targets are estimates."
    if any(road.congestion[1] for road in model.corridor):
        yield (
            "With a capacity drop the equilibrium is an estimate: it is solved with the dropped "
            "capacity and with the full one. The optimum has no queue, and so no drop."
        )


def _notes(model: DaysModel, first: int) -> Iterator[str]:
    regimes, days = model.regimes, model.days
    if jams := sum(day.jam_time is not None for day in days):
        yield (
            f"A road jammed on {jams:,} of the {len(days):,} days. Those who never arrived learnt "
            "a very long trip. A uniform road never clears; for queues that do, set "
            'road_model = "bottleneck".'
        )
    if any(regime.tolls for regime in regimes):
        yield "The targets ignore the tolls; regret counts them at each one's value of time."
    if any(regime.meter for regime in regimes):
        yield "The targets ignore the meters."
    if model.retiming:
        yield from _on_retiming(model)
    elif not all(road.queues_at_exit for road in model.corridor):
        if any(regime.accidents or regime.schedule.incidents for regime in regimes):
            yield "The selfish equilibrium assumes that drivers cannot foresee incidents."
    elif any(regime.accidents for regime in regimes) or model.chance != type(model.chance)():
        yield "The selfish equilibrium assumes that drivers know each day's conditions in advance."
    if later := [regime.first_day for regime in regimes if regime.first_day > model.day]:
        yield f"The run ended before the event of day {later[0]:,}."
    if model.information != Information() and all(group.view for group in model.groups):
        yield "[information] is about the live board, which no commuter sees (days.knows)."
    if any(day.sums is None and day.jam_time is None for day in days[first - 1 :]):
        yield "The totals by class and by road leave out the days that altroute 0.2.0 simulated."
