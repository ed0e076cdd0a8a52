"""What is kept of each day's trip table, and of each commuter over the last stretch of days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.caused_delay import with_caused_delay
from abm.days.choices import Choices
from abm.days.travel import Travel
from abm.days.variation import Variation
from abm.policies.arrays import rows_of
from abm.population import trait_of
from abm.queues import queues_of
from abm.trips import Traits, Trips
from solver.numerics import Array

if TYPE_CHECKING:
    from abm.days.model import DaysModel

SLOT_COUNT = 36
"""The spans of departure time in a day's record."""
SLOW = 1.05
"""A road is slow if it takes this many times as long as the commuter's quickest."""
PERSONAL = ("trips", "slow_trips", "delay", "sacrifice", "tolls")
"""Sums for each commuter. Her delay is against free flow, her sacrifice against her quickest."""
_BUSY_PARTS = 16


@dataclass(frozen=True)
class Day:
    """One day's outcome, in vehicles and seconds. If a road jammed, figures of time are None.

    Attributes:
        day: its number, from 1.
        vehicles: how many travelled.
        av_share: the share of them in AVs.
        vehicle_hours: their time.
        delay_hours: the part of it beyond the quickest free-flow time of any day.
        regret: the time that commuters would have saved on their best roads, everyone else
            unchanged, over the time that they took. Tolls count as time.
        altruistic_regret: the same, for the time beyond each one's tolerance only.
        human_trip_time: the humans' mean.
        autonomous_trip_time: the AV users' mean.
        late_trip_time: the mean for departures in the second half of the day.
        switching: the share of commuters on another road than on their last trip.
        tolerance_violations: the AV users who took a road beyond their bound, as they knew it.
        revenue: the tolls less the rewards, in money.
        jam_time: when a road filled to a standstill.
        demand_factor: the day's demand over the usual one.
        accidents: each one's road, start, end and open lanes.
        slot_vehicles: the departures in each span of time (row) on each road (column).
        slot_delays: their mean delay.
        sums: the fields of `TripTotals`.
        queues: the fields of each road's `Queue`.
        busy: for humans and for AV users who depart in the busy hours, the vehicles, their
            seconds, their regret and their regret beyond tolerance.
        busy_vehicles: those departures in equal parts (row), on each road (column).
        generalised_hours: with retiming, the vehicle-hours with being early and late. Regret
            then counts those, and every other time of departure.
    """

    day: int
    vehicles: float
    av_share: float
    vehicle_hours: float | None
    delay_hours: float | None
    regret: float | None
    altruistic_regret: float | None
    human_trip_time: float | None
    autonomous_trip_time: float | None
    late_trip_time: float | None
    switching: float | None
    tolerance_violations: int
    revenue: float
    jam_time: float | None
    demand_factor: float
    accidents: Sequence[tuple[int, float, float, float]]
    slot_vehicles: Array
    slot_delays: Array
    sums: Array | None = None
    queues: Array | None = None
    busy: Array | None = None
    busy_vehicles: Array | None = None
    generalised_hours: float | None = None


def record_day(
    model: DaysModel, variation: Variation, choices: Choices, travel: Travel, last_roads: np.ndarray
) -> Day:
    """Measure the day that has just ended, and add it to the model's other records."""
    columns, places, is_av, roads = model.columns, choices.places, choices.autonomous, choices.road
    # Tables are stored road by road, so this is each traveller's own road in a flat one.
    taken, time = roads * len(places) + np.arange(len(places)), model.latest_times[places]

    def own(table: Array) -> Array:
        values: Array = table.T.take(taken)
        return values

    options = rows_of(model.yesterday, places) + choices.closed
    cost = travel.costs(np.arange(len(places)), time)
    quickest = np.minimum(options.min(axis=1), time)
    best, bound = _best_and_bound(model, choices, options)
    regret, beyond = (cost - best).clip(0), (cost - bound).clip(0)
    tolls = None if choices.tolls is None else own(choices.tolls)
    costs: dict[str, Any] = {}
    if tolls is not None:
        costs = {"toll": tolls, "value_of_time": columns.value_of_time[places], "excess": regret}
    generalised = time
    if timetable := model.timetable:
        costs["wish"] = timetable.wishes[places]
        costs["penalty"] = timetable.retiming.penalty(travel.arrival - costs["wish"])
        generalised = time + costs["penalty"]
    trips = Trips(
        [group.traits for group in model.groups],
        1 / model.scale,
        *(columns.unique_id[places], choices.group, roads),
        *(choices.departure, travel.entry, travel.arrival),
        **costs,
    )
    delay = (time - model.quickest_time).round(9) + 0.0
    sacrifice = regret if timetable else time - quickest
    personal = 1.0, time > quickest * SLOW, delay, sacrifice, 0.0 if tolls is None else tolls
    for sums, values in zip(model.personal, personal, strict=True):
        np.add.at(sums, places, np.asarray(values, dtype=float))
    if not model.record_trips:
        model.trip_blocks.clear()
    groups = [tuple(traits) for traits in trips.groups]
    model.trip_blocks.append(vars(trips) | {"groups": groups, "day": model.day, "best": quickest})

    repeats = last_roads >= 0
    model.departures, model.repeat_trips = len(places), int(repeats.sum())
    model.switches = int((repeats & (last_roads != roads)).sum())
    beyond_bound = own(choices.seen) > columns.bounds(places, choices.seen)
    model.violations = int((is_av & beyond_bound).sum())

    def over(part: float, whole: float) -> float | None:
        return float(part / whole) if whole and not model.breakdown else None

    def by_road(rows: np.ndarray, count: int, roads: np.ndarray) -> Array:
        cells = np.bincount(rows * len(model.corridor) + roads, None, count * len(model.corridor))
        return (cells.reshape(count, -1) / model.scale).astype(np.float32)

    start, end = model.span
    in_slots = (trips.departure - start) * (SLOT_COUNT / (end - start))
    slot = in_slots.astype(int).clip(0, SLOT_COUNT - 1)
    slot_vehicles = by_road(slot, SLOT_COUNT, roads)
    with np.errstate(invalid="ignore"):
        slot_delays = np.bincount(slot, delay, SLOT_COUNT) / slot_vehicles.sum(1) / model.scale
    busy, late = model.busy[places], trips.departure >= model.duration / 2
    in_peak = np.array([busy & ~is_av, busy & is_av], dtype=float)
    parts = np.arange(busy.sum()) * _BUSY_PARTS // max(busy.sum(), 1)
    avs, seconds, hour = is_av.sum(), time.sum(), 3600 * model.scale
    return Day(
        day=model.day,
        vehicles=len(places) / model.scale,
        av_share=float(avs / max(len(places), 1)),
        vehicle_hours=over(seconds, hour),
        delay_hours=over(delay.sum(), hour),
        regret=over(regret.sum(), generalised.sum()),
        altruistic_regret=over(beyond.sum(), generalised.sum()),
        human_trip_time=over((time * ~is_av).sum(), len(places) - avs),
        autonomous_trip_time=over((time * is_av).sum(), avs),
        late_trip_time=over((time * late).sum(), late.sum()),
        switching=model.switches / model.repeat_trips if model.repeat_trips else None,
        tolerance_violations=model.violations,
        revenue=0.0 if tolls is None else float(tolls.sum() / model.scale),
        jam_time=model.breakdown.time if model.breakdown else None,
        demand_factor=variation.demand_factor,
        accidents=[
            (one.road, one.start, one.end or 0, _open_lanes(model, one.road, one.start))
            for one in variation.accidents
        ],
        slot_vehicles=slot_vehicles,
        slot_delays=slot_delays.astype(np.float32),
        sums=None if model.breakdown else trips.sums(len(model.corridor)),
        queues=None if model.breakdown else queues_of(trips, model),
        busy=np.einsum("ct,mt->cm", in_peak, [np.ones(len(time)), generalised, regret, beyond])
        / model.scale,
        busy_vehicles=by_road(parts, _BUSY_PARTS, roads[busy]),
        generalised_hours=over(generalised.sum(), hour) if timetable else None,
    )


def _best_and_bound(model: DaysModel, choices: Choices, trips: Array) -> tuple[Array, Array]:
    """The least cost that each could have had, where the roads took `trips`, and her bound."""
    places, tolls, timetable = choices.places, choices.toll_seconds, model.timetable
    costs = trips if tolls is None else trips + tolls
    if timetable:
        least, price = (one[places] for one in timetable.least_costs(slice(None)))
        if tolls is not None and choices.tolls is not None:
            # Her tolls count from that of her usual road, so the other slots' must too.
            usual = choices.tolls[:, 0] * 3600 / model.columns.value_of_time[places] - tolls[:, 0]
            least, tolls = least - usual, np.column_stack([tolls, price - usual])
        at_her_time = costs + timetable.penalties(places, choices.departure, trips)
        costs = np.vstack([at_her_time.T, least]).T
    return costs.min(axis=1), model.columns.bounds(places, costs, tolls)


def _open_lanes(model: DaysModel, road: int, time: float) -> float:
    conditions = model.schedule.conditions_at(model.corridor, model.demand, time)
    return conditions.corridor[road].exit_lanes


def commuter_frame(model: DaysModel) -> pd.DataFrame:
    columns, (trips, *sums) = model.columns, model.personal
    with np.errstate(invalid="ignore"):
        means = dict(zip(("slow_share", "delay", "sacrifice", "toll"), sums / trips, strict=True))
    people: dict[str, Any] = {
        "commuter": columns.unique_id,
        "autonomous": trait_of(model.groups, "autonomous", columns.group),
        **{name: getattr(columns, name) for name in ("tolerance", "extra_time", "value_of_time")},
        "policy": np.array([group.policy.label for group in model.groups])[columns.group],
        "knows": trait_of(model.groups, "knows", columns.group),
        "departure": columns.planned_departure,
        "trips": trips.astype(int),
    }
    if model.timetable:
        people["wish"] = model.timetable.wishes
    return pd.DataFrame(people | means)[model.present]


def trips_of(block: dict[str, Any]) -> Trips:
    """The trip table in one of a model's `trip_blocks`."""
    columns = {name: column for name, column in block.items() if name not in ("day", "best")}
    columns["groups"] = [Traits(*traits) for traits in block["groups"]]
    return Trips(**columns)


def trip_frame(model: DaysModel) -> pd.DataFrame:
    """The kept days' trip tables as one, with each trip's day and her quickest road's time."""
    frames, variations = [], enumerate(model.variations(), 1)
    for block in model.trip_blocks:
        day, variation = next(pair for pair in variations if pair[0] == block["day"])
        states = variation.schedule.states_of(model.regime_on(day).corridor)
        frame = with_caused_delay(trips_of(block), states)
        frames.append(frame.assign(day=day, best_time=block["best"]))
    first = ["day", "commuter", "autonomous", "road", "departure", "trip_time", "best_time"]
    if not frames:
        return pd.DataFrame(columns=[*first, "vehicles"])
    frame = pd.concat(frames, ignore_index=True)
    frame["commuter"] = frame["driver"]
    return frame[list(dict.fromkeys([*first, "vehicles", *frame]))]
