"""Sums over every trip begun, each followed to its end."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.queues import Queue
from abm.trips import TripTotals
from experiments.measures.queues import road_queues, worst_of

if TYPE_CHECKING:
    from abm import TrafficModel
    from abm.traffic import Traffic

HOUR = 3600.0
CLASSES = ("human", "autonomous")
WHO = {"human": "humans", "autonomous": "AV users"}


@dataclass(frozen=True)
class Sums:
    """The sums over some trips. `Totals` describes the fields."""

    vehicles: float
    vehicle_hours: float
    delay_hours: float
    mean_trip_time: float | None
    revenue: float
    time_value: float | None
    generalised_hours: float | None = field(default=None, kw_only=True)

    @property
    def perceived_hours(self) -> float:
        """The hours by which a gain is measured: the generalised ones, where there are any."""
        return self.vehicle_hours if self.generalised_hours is None else self.generalised_hours


@dataclass(frozen=True)
class Kind:
    """Drivers who accept `tolerance` times the quickest latency, plus `extra_time` seconds."""

    drivers: str
    tolerance: float
    extra_time: float


@dataclass(frozen=True)
class ClassTotals(Sums):
    drivers: str


@dataclass(frozen=True)
class LevelTotals(Sums, Kind):
    pass


@dataclass(frozen=True)
class RoadTotals(Queue, Sums):
    """`human` and `autonomous` are each class's part of `vehicles`."""

    name: str
    human: float
    autonomous: float


@dataclass(frozen=True)
class Totals(Queue, Sums):
    """The sums and the worst queue for the trips begun in `window`, and the same in parts.

    Args:
        vehicles: the trips.
        vehicle_hours: their time.
        delay_hours: the time beyond the free-flow time of the corridor's quickest road.
        mean_trip_time: in seconds; None without trips.
        revenue: the tolls paid, less the rewards.
        time_value: what the time is worth, in money, to those who spent it; None without tolls.
        generalised_hours: the vehicle-hours with being early and late; None without retiming.
        longest_queue: the most vehicles held up at once, by a bottleneck or by a meter.
        longest_queue_length: the most metres of a road that a queue covered.
        longest_wait: the most seconds that a trip took beyond its road's free-flow time.
        queues_cleared: the second at which the last queue was gone; None if none formed.
        queue_fits: false if a queue reached back beyond the entrance.
        window: its start and end, in seconds.
        priced_gap: with tolls, the share of the vehicle-hours that drivers would have saved, in
            time and money, on the road that was best for each when she departed.
        classes: the sums for humans and for AV users.
        tolerances: the sums for each level of tolerance.
        roads: the sums and the queue of each road.
    """

    window: tuple[float, float]
    priced_gap: float | None
    classes: list[ClassTotals]
    tolerances: list[LevelTotals]
    roads: list[RoadTotals]


def kinds_of(model: Traffic) -> dict[Kind, list[int]]:
    """The indices of the model's groups for each kind of driver, humans first."""
    kinds: dict[Kind, list[int]] = {}
    for group in model.groups:
        kind = Kind(CLASSES[group.autonomous], group.tolerance, group.extra_time)
        kinds.setdefault(kind, []).append(group.index)
    return kinds


def measure_totals(model: TrafficModel) -> Totals | None:
    """None if a breakdown cut the run short or some trips never end: a part would look cheap."""
    if model.breakdown or (trips := model.totals()) is None:
        return None
    queues = road_queues(model, model.history(to_the_end=True))
    return totals_of(
        trips, model, queues, (0.0, model.clock), model.corridor.free_flow_latency.min()
    )


def totals_of(
    trips: TripTotals,
    model: Traffic,
    queues: list[Queue],
    window: tuple[float, float],
    quickest: float,
) -> Totals:
    """The totals of any kind of run, whose trips began in `window`. Delay is beyond `quickest`."""

    def sums(cells: Any) -> dict[str, Any]:
        vehicles, seconds = float(trips.vehicles[cells].sum()), float(trips.seconds[cells].sum())
        return {
            "vehicles": vehicles,
            "vehicle_hours": seconds / HOUR,
            "delay_hours": round((seconds - vehicles * float(quickest)) / HOUR, 9) + 0.0,
            "mean_trip_time": seconds / vehicles if vehicles else None,
            "revenue": float(trips.tolls[cells].sum()),
            "time_value": float(trips.time_value[cells].sum()) if model.tolls else None,
            "generalised_hours": None
            if trips.penalties is None
            else (seconds + float(trips.penalties[cells].sum())) / HOUR,
        }

    autonomous = np.array([group.autonomous for group in model.groups])
    classes = dict(zip(CLASSES, (~autonomous, autonomous), strict=True))
    seconds = trips.seconds.sum()
    return Totals(
        **sums(...),
        **vars(worst_of(queues)),
        window=window,
        priced_gap=float(trips.excess.sum() / seconds) if model.tolls and seconds else None,
        classes=[ClassTotals(**sums(rows), drivers=name) for name, rows in classes.items()],
        tolerances=[LevelTotals(**vars(k), **sums(rows)) for k, rows in kinds_of(model).items()],
        roads=[
            RoadTotals(
                **sums(np.s_[:, index]),
                **vars(queue),
                name=road.name,
                human=float(trips.vehicles[~autonomous, index].sum()),
                autonomous=float(trips.vehicles[autonomous, index].sum()),
            )
            for index, (road, queue) in enumerate(zip(model.corridor, queues, strict=True))
        ],
    )
