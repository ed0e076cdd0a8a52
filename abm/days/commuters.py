"""Commuters. They are Mesa agents whose numbers stand in arrays, so that a day can be quick."""

from __future__ import annotations

from collections.abc import Sequence
from operator import add
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from abm.drivers import Driver
from abm.policies.arrays import rows_of
from abm.view import View
from solver.numerics import SLACK, Array, Mask

if TYPE_CHECKING:
    from abm.days.model import DaysModel
    from abm.population import Group

_NUMBERS = ("tolerance", "extra_time", "value_of_time", "trips", "departure", "entry", "arrival")
_STORED = (*_NUMBERS, "planned_departure", "last_road", "memory", "experience")
_APART = -1
"""In `table_of`, marks a commuter whose memory is in `own_memory` and in no table."""


class Columns:
    """The commuters' attributes, as an array for each with a row for each commuter.

    A rule's form on arrays keeps memories in a table. Reading a commuter's `memory` moves hers out
    of it, so that it can be changed in place, and the rule's next use moves it back.
    """

    def __init__(self, count: int, roads: int) -> None:
        self.group, self.unique_id, self.trips = np.zeros((3, count), dtype=int)
        self.last_road = np.full(count, -1)
        self.tolerance, self.extra_time, self.value_of_time = np.zeros((3, count))
        self.planned_departure, self.departure, self.entry, self.arrival = np.zeros((4, count))
        self.experience, self.yesterday = np.zeros((2, roads, count)).transpose(0, 2, 1)
        # The seconds that each road costs beyond its trip time, and the tolls' part of them.
        self.surcharges: Array | None = None
        self.toll_seconds: Array | None = None
        self.own_memory: list[Any] = [None] * count
        self.table_of = np.full(count, _APART, dtype=np.int8)
        self.tables: list[Array] = []

    def bounds(self, places: np.ndarray, costs: Array, tolls: Array | None = None) -> Array:
        """`Driver.bound` of these commuters, who each see a row of `costs`.

        `tolls` is the tolls' part of those costs, where they are not one for each road.
        """
        tolerance = self.tolerance[places]
        bounds: Array = tolerance * costs.min(axis=1) + self.extra_time[places]
        if self.toll_seconds is not None:
            tolls = self.toll_seconds[places] if tolls is None else tolls
            bounds -= (tolerance - 1) * tolls[np.arange(len(places)), costs.argmin(axis=1)]
        return bounds * SLACK

    def without_memory(self, places: np.ndarray) -> Mask:
        apart: Mask = self.table_of[places] == _APART
        apart[apart] = [self.own_memory[place] is None for place in places[apart].tolist()]
        return apart

    def memory_of(self, place: int) -> Any:
        if (table := self.table_of.item(place)) != _APART:
            self.own_memory[place] = self.tables[table][place].tolist()
            self.table_of[place] = _APART
        return self.own_memory[place]

    def recall(self, places: np.ndarray, first: Array) -> Array:
        """These commuters' memories, with the rows of `first` for those who have none."""
        table = self._table_for(first)
        memories = rows_of(self.tables[table], places)
        if (apart := np.flatnonzero(self.table_of[places] != table)).size:
            memories[apart] = first[apart]
            for row, place in zip(apart.tolist(), places[apart].tolist(), strict=True):
                if (memory := self.memory_of(place)) is not None:
                    memories[row], self.own_memory[place] = memory, None
        return memories

    def remember(self, places: np.ndarray, memories: Array) -> None:
        table = self.table_of[places] = self._table_for(memories)
        for part in np.ndindex(memories.shape[1:]):
            self.tables[table][:, *part][places] = memories[:, *part]

    def _table_for(self, memories: Array) -> int:
        shapes, shape = [table.shape[1:] for table in self.tables], memories.shape[1:]
        if shape not in shapes:
            self.tables.append(np.zeros((len(self.group), *shape), order="F"))
        return [*shapes, shape].index(shape)


def _column(name: str) -> Any:
    def read(self: Commuter) -> Any:
        return getattr(self._columns, name).item(self._row)

    def write(self: Commuter, value: Any) -> None:
        getattr(self._columns, name)[self._row] = value

    return property(read, write)


class Commuter(Driver):
    """A driver who makes one trip a day. She may change class, as when she buys an AV.

    Args:
        model: the `DaysModel` that she lives in.
        group: the drivers whose class, tolerance, rule and knowledge she shares.
        place: her index in the model's `commuters`. Without one she makes no trips.

    Attributes:
        departure: of her latest trip, in seconds from the start of its day.
        arrival: likewise.
        planned_departure: when she means to leave. It changes only with retiming.
        yesterday: if she sees the live board, what each road took yesterday at her departure time.
    """

    tolerance, extra_time, value_of_time, trips, departure, entry, arrival = map(_column, _NUMBERS)
    planned_departure = _column("planned_departure")

    def __init__(self, model: DaysModel, group: Group, place: int | None = None) -> None:
        mesa.Agent.__init__(self, model)
        self.place = self._row = place or 0
        self._columns = columns = (
            Columns(1, len(model.corridor)) if place is None else model.columns
        )
        columns.group[self._row], columns.unique_id[self._row] = group.index, self.unique_id
        self.group, self.autonomous, self.road = group, group.autonomous, None
        self._view: View | None = None
        self.tolerance, self.extra_time = group.tolerance, group.extra_time
        self.last_road, self.memory, self.trips = None, None, 0

    @property
    def last_road(self) -> int | None:
        road: int = self._columns.last_road.item(self._row)
        return None if road < 0 else road

    @last_road.setter
    def last_road(self, road: int | None) -> None:
        self._columns.last_road[self._row] = -1 if road is None else road

    @property
    def memory(self) -> Any:
        columns = self._columns
        return columns.memory_of(self._row) if columns.tables else columns.own_memory[self._row]

    @memory.setter
    def memory(self, memory: Any) -> None:
        columns = self._columns
        columns.own_memory[self._row] = memory
        if columns.tables:
            columns.table_of[self._row] = _APART

    @property
    def experience(self) -> Any:
        return None if self.group.informed else self._columns.experience[self._row]

    @experience.setter
    def experience(self, times: Sequence[float] | None) -> None:
        if times is not None:
            self._columns.experience[self._row] = times

    @property
    def surcharges(self) -> list[float] | None:  # type: ignore[override]
        table = self._columns.surcharges
        return None if table is None else table[self._row].tolist()

    @property
    def yesterday(self) -> Sequence[float] | None:
        live = self.group.knows == "live"
        return tuple(self._columns.yesterday[self._row].tolist()) if live else None

    @property
    def view(self) -> Any:  # type: ignore[override]
        view = self.group.view or self._view or self.model.board.view
        return view.plus(surcharges) if (surcharges := self.surcharges) else view

    def toll_on(self, road: int) -> float:
        table = self._columns.toll_seconds
        return 0.0 if table is None else float(table[self._row, road])

    def choose(self, posted: Sequence[float]) -> int:
        self._view, surcharges = self.model.board.view, self.surcharges
        return self.group.policy.choose(
            self, tuple(map(add, posted, surcharges) if surcharges else posted)
        )

    def get_state(self) -> dict[str, Any]:
        passing = ("model", "pos", "_columns", "_row", "_view")
        own = {name: value for name, value in vars(self).items() if name not in passing}
        return own | {name: getattr(self, name) for name in _STORED} | {"group": self.group.index}

    def set_state(self, state: dict[str, Any]) -> None:
        for name in state.keys() - {"group", "surcharges", "yesterday"}:
            setattr(self, name, state[name])
        self._columns.unique_id[self._row] = self.unique_id

    def leave_place(self) -> None:
        """Take her attributes with her, since a newcomer may get her row."""
        state = self.get_state()
        self._columns, self._row = Columns(1, self._columns.experience.shape[1]), 0
        self.set_state(state)
