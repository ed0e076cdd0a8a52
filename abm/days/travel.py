"""One day's journeys, in either of two ways that give the same trips for the same choices.

Where nobody looks at the roads, each is loaded from its list. Otherwise departures and arrivals
are events, one after another.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import inf
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from abm.days.choices import UNDECIDED, Choices
from abm.days.commuters import Commuter
from abm.policies.base import Policy
from abm.population import trait_of
from abm.roads.loading import Loader, unhindered_arrivals
from abm.roads.state import RoadState
from solver.numerics import SLACK, Array

if TYPE_CHECKING:
    from abm.days.model import DaysModel


class Travel:
    """Carries the travellers of `choices`, and asks those who have not chosen yet.

    Attributes:
        entry, arrival: of each traveller. An arrival is infinite if her road jammed.
        loaded: whether the roads are loaded from lists.
    """

    def __init__(self, model: DaysModel, choices: Choices) -> None:
        self._model, self._choices = model, choices
        self.entry, self.arrival = choices.departure, np.full(len(choices.places), inf)
        self.loaded = False
        self._carriers: Sequence[Loader | RoadState] = ()
        self._trips_before = model.columns.trips[choices.places]
        self._on_roads = 0  # How many of the travellers have joined the model's `roads`.
        self._posted: dict[int, tuple[float, ...]] = {}

    def load_from_lists(self) -> None:
        """Carry the day's traffic without an event for each trip.

        A `learn` is called in its turn among the choices, since a rule may pool what it learns.
        Nobody arrives sooner than in free flow, so a span of that length can be loaded at once.
        """
        model, choices, self.loaded = self._model, self._choices, True
        loaders = self._carriers = [Loader(road, model.scale) for road in model.road_states]
        departure, learns = choices.departure, choices.learns_on_arrival
        span = min(min(one.paces[1::2]) for one in loaders) if learns.any() else inf
        first, learners = 0, np.empty(0, dtype=int)
        while first < len(departure):
            part = slice(first, int(departure.searchsorted(departure[first] + span)))
            undecided = first + np.flatnonzero(choices.road[part] == UNDECIDED)
            arrived = self.arrival[learners] <= departure[part.stop - 1]
            self._call_rules(undecided, learners[arrived])
            for road, loader in enumerate(loaders):
                own = first + np.flatnonzero(choices.road[part] == road)
                self.arrival[own] = loader.load(departure[own], choices.autonomous[own])
            self.finish(part, self.arrival[part] - departure[part])
            learners = np.append(learners[~arrived], first + np.flatnonzero(learns[part]))
            first = part.stop
        self._call_rules(learners[:0], learners)
        model.clock = float(self.arrival.max(initial=0.0)) * SLACK
        if "roads" in vars(model):
            self.show_on_roads()

    def follow_events(self) -> None:
        model, places = self._model, self._choices.places
        model.columns.entry[places] = self.entry
        self._depart_in_turn()
        model.empty_the_roads()
        self._carriers, self._choices.road = model.roads, np.array(self._roads, dtype=int)
        self.entry = model.columns.entry[places]
        if self._posted:
            self._choices.seen[list(self._posted)] = list(self._posted.values())
        for road in model.roads:
            for driver in (*road.travelling, *road.queue):
                driver.road = None

    def show_on_roads(self) -> None:
        """Bring the model's `roads` to where the loaded traffic is, for someone who looks."""
        model = self._model
        now = model.clock
        self._depart_in_turn()
        model.catch_up(now)
        model.release_until(now)

    def send_again(self, driver: Commuter, time: float) -> None:
        """Let one choose by the board whom a closure has turned away from a meter."""
        at = self._order[driver.place]
        road = self._roads[at] = self._ask_at_board(at, driver, time)
        self._model.join(driver, road, time)

    def arrived(self, driver: Commuter, road: int, time: float) -> None:
        driver.road = None
        if not self.loaded:
            at = self._order[driver.place]
            self.arrival[at] = time
            if self._learns[at]:
                driver.arrival = time
                driver.arrive(road, time)

    def costs(self, travellers: np.ndarray, times: Array | None = None) -> Array:
        """These travellers' trip times, or `times`, with tolls and with being early or late."""
        choices = self._choices
        if times is None:
            times = self.arrival[travellers] - choices.departure[travellers]
        costs, timetable = times, self._model.timetable
        if choices.toll_seconds is not None:
            costs = costs + choices.toll_seconds[travellers, choices.road[travellers]]
        if timetable:
            departures = choices.places[travellers], choices.departure[travellers]
            costs = costs + timetable.penalties(*departures, times[:, None])[:, 0]
        return costs

    def finish(self, part: slice, times: Array) -> None:
        """Write these travellers' trips, which they felt to take `times`, into their attributes."""
        columns, places, roads = self._model.columns, self._choices.places, self._choices.road
        places, roads = places[part], roads[part]
        columns.last_road[places], columns.trips[places] = roads, self._trips_before[part] + 1
        columns.entry[places], columns.arrival[places] = self.entry[part], self.arrival[part]
        if not all(group.informed for group in self._model.groups):
            columns.experience[places, roads] = times

    def hindsight(self, times: Array) -> Array:
        """What each road (column) would have taken one more vehicle at each of the rising `times`.

        She is too small to delay others. She enters after the driver ahead, moves as the road
        moved, and leaves once the driver ahead has made room.
        """
        choices, found = self._choices, np.empty((len(times), len(self._carriers)), order="F")
        same = times is choices.departure
        earlier = slice(-1) if same else choices.departure.searchsorted(times)
        for index, road in enumerate(self._carriers):
            assert road.paces is not None
            ahead, entry = self._taken_before[index][earlier], times
            if not self.loaded:
                entry = np.maximum(times, np.append(-inf, self.entry[choices.road == index])[ahead])
            arrival = unhindered_arrivals(road.paces, entry)
            if road.exit_free_at is not None and len(road.exit_free_at):
                arrival = np.maximum(arrival, np.append(-inf, road.exit_free_at)[ahead])
            found[:, index] = arrival - times
        return found

    def _call_rules(self, departing: np.ndarray, arriving: np.ndarray) -> None:
        """Let these travellers choose, and those learn, in order of time."""
        if not len(departing) + len(arriving):
            return
        model, drivers, policies, roads = self._model, self._drivers, self._policies, self._roads
        seen, count, held = self._seen, len(model.corridor), vars(model)
        times = np.append(self.arrival[arriving], self._choices.departure[departing])
        costs = np.append(self.costs(arriving), np.full(len(departing), inf))
        order = times.argsort(kind="stable")
        events = (
            column[order].tolist() for column in (times, np.append(arriving, departing), costs)
        )
        for model.clock, at, cost in zip(*events, strict=True):
            if "roads" in held:
                self.show_on_roads()
            if cost < inf:  # An arrival; departures were given an infinite cost.
                policies[at].learn(drivers[at], roads[at], cost)
                continue
            road = policies[at].choose(drivers[at], hers := seen[at])
            if type(road) is not int or not 0 <= road < count:
                road = model.checked_road(drivers[at], road)
            roads[at] = road if hers[road] < inf else hers.index(min(hers))
        self._choices.road[departing] = list(map(roads.__getitem__, departing.tolist()))

    def _depart_in_turn(self) -> None:
        model, drivers, roads, times = self._model, self._drivers, self._roads, self._times
        forecast, live, due = model.forecast, self._live, -inf
        last = model.clock if self.loaded else inf
        for at in range(self._on_roads, len(times)):
            if (time := times[at]) > last or (self.loaded and roads[at] == UNDECIDED):
                return
            if time >= due:
                due = model.catch_up(time)
            if forecast.no_exit_before <= time:
                model.release_until(time)
            model.clock, driver = time, drivers[at]
            if live[at]:
                roads[at] = self._ask_at_board(at, driver, time)
            elif roads[at] == UNDECIDED:
                road = self._policies[at].choose(driver, self._seen[at])
                roads[at] = model.permitted_road(driver, road, self._seen[at])
            model.join(driver, roads[at], time)
            self._on_roads += 1

    def _ask_at_board(self, at: int, driver: Commuter, time: float) -> int:
        seen = self._model.board.latencies(driver.autonomous, time)
        road = driver.choose(seen)
        if self._choices.tolls is not None:
            seen = list(map(add, seen, driver.surcharges or ()))
        if driver.autonomous:  # What she saw tells whether she kept to her tolerance.
            self._posted[at] = tuple(seen)
        if type(road) is int and 0 <= road < len(seen) and seen[road] < inf:
            return road
        return self._model.permitted_road(driver, road, seen)

    @cached_property
    def _taken_before(self) -> list[np.ndarray]:
        """For each road, how many took it of the first 0, 1, 2, ... travellers."""
        roads = np.append(-1, self._choices.road)
        return [(roads == index).cumsum() for index in range(len(self._carriers))]

    # Python's lists are far quicker than arrays for one traveller at a time.

    @cached_property
    def _drivers(self) -> list[Commuter]:
        return list(map(self._model.commuters.__getitem__, self._choices.places.tolist()))

    @cached_property
    def _policies(self) -> list[Policy]:
        policies = [group.policy for group in self._model.groups]
        return list(map(policies.__getitem__, self._choices.group.tolist()))

    @cached_property
    def _order(self) -> dict[int, int]:
        return {place: at for at, place in enumerate(self._choices.places.tolist())}

    @cached_property
    def _times(self) -> list[float]:
        return list(self._choices.departure.tolist())

    @cached_property
    def _roads(self) -> list[int]:
        return list(self._choices.road.tolist())

    @cached_property
    def _seen(self) -> list[tuple[float, ...]]:
        return list(zip(*self._choices.seen.T.tolist(), strict=True))

    @cached_property
    def _live(self) -> list[bool]:
        return list((trait_of(self._model.groups, "knows", self._choices.group) == "live").tolist())

    @cached_property
    def _learns(self) -> list[bool]:
        return list(self._choices.learns_on_arrival.tolist())
