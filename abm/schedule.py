"""How the demand and the roads change during a run."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from solver import Corridor, Demand, InputError, Road
from solver.errors import check_number
from solver.numerics import SLACK

_NOBODY = Demand(0.0, 0.0)


@dataclass(frozen=True)
class DemandChange:
    """The demand from some time on, or at that time if the `Schedule` ramps.

    Args:
        time: in seconds from the start.
        demand: in veh/s.
    """

    time: float
    demand: Demand

    def __post_init__(self) -> None:
        check_number("time", self.time)


@dataclass(frozen=True, kw_only=True)
class _Shock:
    start: float
    end: float | None = None

    def __post_init__(self) -> None:
        check_number("start", self.start)
        if self.end is not None:
            check_number("end", self.end)
            if self.end <= self.start:
                raise InputError(f"end: {self.end:g} s is not after the start; give a later time")

    def active(self, time: float) -> bool:
        time *= SLACK
        return self.start <= time and (self.end is None or time < self.end)


@dataclass(frozen=True, kw_only=True)
class Surge(_Shock):
    """More demand, or less, for a while.

    Args:
        start: in seconds from the start of the run.
        end: in seconds; without it, it never ends.
        factor: what both classes' demand is multiplied by.
    """

    factor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("factor", self.factor, most=1000)


@dataclass(frozen=True, kw_only=True)
class Incident(_Shock):
    """A change to one road for a while.

    Args:
        start: in seconds from the start of the run.
        end: in seconds; without it, it never ends.
        road: its index.
        lanes: those that are open; on a bottleneck road, at the bottleneck.
        speed: the speed limit, in m/s.
        closed: it admits nobody.
        capacity: veh/s with humans alone. That for AVs changes in proportion.
        blocked: lanes taken from those that other incidents leave. Half a lane always stays open.
    """

    road: int
    lanes: float | None = None
    speed: float | None = None
    closed: bool = False
    capacity: float | None = None
    blocked: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        changes = {"lanes": self.lanes, "speed": self.speed, "capacity": self.capacity}
        changes["blocked"] = self.blocked
        if not self.closed and all(value is None for value in changes.values()):
            raise InputError(
                "closed: the incident changes nothing; give lanes, blocked, speed or closed"
            )
        for name, value in changes.items():
            if value == 0:
                raise InputError(f"{name}: 0 is too small; to close the road, set closed = true")
            if value is not None:
                check_number(name, value, positive=True, least=1e-6, most=1e6)

    def applied_to(self, road: Road) -> Road:
        return road.altered(self.lanes, self.speed, self.capacity)


@dataclass(frozen=True)
class Conditions:
    """The roads and the demand in force at some time."""

    corridor: Corridor
    open_roads: tuple[int, ...]
    demand: Demand

    @property
    def open_corridor(self) -> Corridor:
        """The corridor of the roads that are open, on which the targets are solved."""
        if len(self.open_roads) == len(self.corridor):
            return self.corridor
        return Corridor(self.corridor[index] for index in self.open_roads)


@dataclass(frozen=True)
class Schedule:
    """How the demand and the roads change during a run.

    Args:
        changes: the demand at rising times.
        ramp: move the demand linearly from each change to the next, and not in steps.
        surges: factors on that demand.
        incidents: changes to the roads. Of two on one road, the later in the list wins.
    """

    changes: tuple[DemandChange, ...] = ()
    ramp: bool = False
    surges: tuple[Surge, ...] = ()
    incidents: tuple[Incident, ...] = ()

    def __post_init__(self) -> None:
        for earlier, later in pairwise(self._change_times):
            if later <= earlier:
                raise InputError(
                    f"demand.changes: {later:g} s comes after {earlier:g} s; give rising times"
                )

    @cached_property
    def _change_times(self) -> list[float]:
        return [change.time for change in self.changes]

    @cached_property
    def times(self) -> list[float]:
        """Every time at which something starts, ends or turns."""
        shocks = (*self.surges, *self.incidents)
        edges = {time for shock in shocks for time in (shock.start, shock.end) if time is not None}
        return sorted(edges.union(self._change_times))

    def states_of(self, corridor: Corridor) -> list[list[tuple[float, Road]]]:
        """Each road as it is at time 0, and from each time at which an incident changes it."""
        states = [[(0.0, road)] for road in corridor]
        edges = {
            time for one in self.incidents for time in (one.start, one.end) if time is not None
        }
        for time in sorted(edges):
            now = self.conditions_at(corridor, _NOBODY, time).corridor
            for earlier, road in zip(states, now, strict=True):
                if road != earlier[-1][1]:
                    earlier[len(earlier) if time else 0 :] = [(time, road)]
        return states

    def check(self, corridor: Corridor) -> None:
        """Refuse incidents that do not suit the corridor."""
        for index, incident in enumerate(self.incidents):
            if incident.road not in range(len(corridor)):
                raise InputError(f"incidents: no road has index {incident.road}; name another")
            try:
                incident.applied_to(corridor[incident.road])
            except InputError as error:
                raise InputError(f"incidents.{index}.{error}") from None
        for_humans = {index for index, road in enumerate(corridor) if not road.av_only}
        for start in {incident.start for incident in self.incidents if incident.closed}:
            if len(self._closed(start)) == len(corridor):
                raise InputError(f"incidents: every road is closed at {start:g} s; leave one open")
            if for_humans and for_humans <= self._closed(start):
                raise InputError(
                    f"incidents: at {start:g} s every open road is for AVs only; "
                    "leave one open to humans"
                )

    def demand_at(self, base: Demand, time: float) -> Demand:
        """The demand at `time`, when it is `base` at the start."""
        passed = bisect_right(self._change_times, time * SLACK)
        last = self.changes[passed - 1] if passed else DemandChange(0.0, base)
        human, autonomous = last.demand.human, last.demand.autonomous
        if self.ramp and passed < len(self.changes):
            coming = self.changes[passed]
            weight = max(time - last.time, 0.0) / (coming.time - last.time)
            human += weight * (coming.demand.human - human)
            autonomous += weight * (coming.demand.autonomous - autonomous)
        factor = math.prod(surge.factor for surge in self.surges if surge.active(time))
        return Demand(human * factor, autonomous * factor)

    def conditions_at(self, corridor: Corridor, base: Demand, time: float) -> Conditions:
        """What is in force at `time`. Of two incidents on a road, the later in the list wins."""
        if active := [incident for incident in self.incidents if incident.active(time)]:
            roads, blocked = list(corridor), Counter[int]()
            for incident in active:
                roads[incident.road] = incident.applied_to(roads[incident.road])
                blocked.update({incident.road: incident.blocked or 0})
            for index in +blocked:
                lanes = roads[index].exit_lanes
                roads[index] = roads[index].altered(max(lanes - blocked[index], min(lanes, 1) / 2))
            corridor = Corridor(roads)
        closed = self._closed(time)
        open_roads = tuple(index for index in range(len(corridor)) if index not in closed)
        return Conditions(corridor, open_roads, self.demand_at(base, time))

    def next_time(self, time: float) -> float:
        """The first of `times` after `time`, or infinity."""
        passed = bisect_right(self.times, time * SLACK)
        return self.times[passed] if passed < len(self.times) else math.inf

    def last_change(self, time: float) -> float:
        """When the conditions last changed, up to `time`."""
        if self.ramping(time):
            return time
        passed = bisect_right(self.times, time * SLACK)
        return self.times[passed - 1] if passed else 0.0

    def ramping(self, time: float) -> bool:
        """Whether the demand may be moving at `time`."""
        passed = bisect_right(self._change_times, time * SLACK)
        if not self.ramp or passed == len(self.changes):
            return False
        return not passed or self.changes[passed - 1].demand != self.changes[passed].demand

    def _closed(self, time: float) -> set[int]:
        return {one.road for one in self.incidents if one.closed and one.active(time)}
