"""The trip table. Every kind of run yields one, and all totals are sums over it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solver.numerics import Array, Mask

if TYPE_CHECKING:
    import pandas as pd

TRIP_FIELDS = ("driver", "group", "road", "departure", "entry", "arrival")
FARE_FIELDS = ("toll", "value_of_time", "excess")
_WHOLE = TRIP_FIELDS[:3]


class Traits(NamedTuple):
    """What the drivers of one group have in common."""

    autonomous: bool
    tolerance: float
    extra_time: float
    policy: str
    informed: bool


@dataclass(frozen=True, eq=False)
class TripTotals:
    """Sums over trips, with a row for each group of drivers and a column for each road.

    Attributes:
        vehicles, seconds: the trips, in vehicles, and their time in vehicle-seconds.
        tolls: the money paid; rewards count as negative.
        time_value: what the time is worth to those who spent it; 0 without tolls.
        excess: the vehicle-seconds, in time and money, that each one's best road would have
            saved; 0 without tolls.
        penalties: the vehicle-seconds that being early and late is worth; None without retiming.
    """

    vehicles: Array
    seconds: Array
    tolls: Array
    time_value: Array
    excess: Array
    penalties: Array | None = None

    @property
    def vehicle_hours(self) -> float:
        return float(self.seconds.sum()) / 3600


@dataclass(frozen=True, eq=False)
class Trips:
    """An array for each column, with an entry for each trip. Times are seconds from the start.

    Attributes:
        groups: what each value of `group` stands for.
        vehicles: how many vehicles one trip stands for.
        entry: when the meter let her onto the road.
        arrival: infinite if the trip never ended.
        toll, value_of_time, excess: None without tolls. `excess` is the seconds, in time and
            money, that her best road would have saved.
        wish, penalty: None without retiming. When she wished to arrive, and the seconds of travel
            that missing it is worth.
    """

    groups: Sequence[Traits]
    vehicles: float
    driver: np.ndarray
    group: np.ndarray
    road: np.ndarray
    departure: Array
    entry: Array
    arrival: Array
    toll: Array | None = None
    value_of_time: Array | None = None
    excess: Array | None = None
    wish: Array | None = None
    penalty: Array | None = None

    @classmethod
    def of(cls, rows: Array, groups: Sequence[Traits] = (), vehicles: float = 1.0) -> Trips:
        """The table whose rows hold `TRIP_FIELDS`, and perhaps `FARE_FIELDS`."""
        named = zip(TRIP_FIELDS + FARE_FIELDS, rows.T, strict=False)
        return cls(groups, vehicles, **{k: v.astype(int) if k in _WHOLE else v for k, v in named})

    @staticmethod
    def joined(tables: Sequence[Trips]) -> Trips:
        """The trips of several runs of one scenario."""
        columns = tables[0]._columns()
        columns |= {name: np.concatenate([vars(one)[name] for one in tables]) for name in columns}
        return replace(tables[0], **columns)

    def __len__(self) -> int:
        return len(self.road)

    @property
    def time(self) -> Array:
        return self.arrival - self.departure

    @property
    def autonomous(self) -> Mask:
        kinds: Mask = np.array([group.autonomous for group in self.groups])[self.group]
        return kinds

    def where(self, chosen: Mask) -> Trips:
        return replace(self, **{name: column[chosen] for name, column in self._columns().items()})

    def _columns(self) -> dict[str, Any]:
        return {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}

    def added_to(self, sums: Array) -> Array:
        """The fields of `TripTotals` in `sums`, plus these trips, each counted as 1.

        They are added one after another, so that it makes no difference how they are batched.
        """
        cells, time, sums = self.group * sums.shape[2] + self.road, self.time, sums.copy()
        values = self.value_of_time
        felt = time if self.penalty is None else time + self.penalty
        worth = None if values is None else values * felt / 3600
        columns = 1.0, time, self.toll, worth, self.excess, self.penalty
        for total, column in zip(sums, columns, strict=False):
            if column is not None:
                np.add.at(total.reshape(-1), cells, column)
        return sums

    def sums(self, roads: int) -> Array:
        """The fields of `TripTotals` for these trips on so many roads."""
        zeros = np.zeros((5 + (self.penalty is not None), len(self.groups), roads))
        return self.added_to(zeros) * self.vehicles

    def frame(self) -> pd.DataFrame:
        """The table as users get it."""
        import pandas as pd

        traits = pd.DataFrame(self.groups, columns=Traits._fields).astype({"policy": "category"})
        of_trip = {name: column.array.take(self.group) for name, column in traits.items()}
        columns = {
            "driver": self.driver,
            **{name: of_trip[name] for name in ("autonomous", "tolerance", "policy", "informed")},
            "road": self.road,
            "departure": self.departure,
            "arrival": self.arrival,
            "wait": self.entry - self.departure,
            "trip_time": self.time,
            "vehicles": self.vehicles,
            "extra_time": of_trip["extra_time"],
            "toll": self.toll,
            "value_of_time": self.value_of_time,
            "wish": self.wish,
            "generalised_time": None if self.penalty is None else self.time + self.penalty,
        }
        return pd.DataFrame({name: one for name, one in columns.items() if one is not None})
