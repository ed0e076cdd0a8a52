"""The agents. Each chooses a road, travels, learns, and waits in a pool for her next trip."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

if TYPE_CHECKING:
    from abm.model import TrafficModel
    from abm.population import Group


class _NextId:
    """Stands in for Mesa 3.3's table of ids, which keeps every model in memory for good."""

    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return itertools.count(len(model.agents) + 1)


class Driver(mesa.Agent):
    """One traveller, who counts as 1/`scale` of a vehicle.

    Attributes:
        tolerance: she accepts up to this many times the quickest latency.
        road: the index of the road that she is on or queues for, or None between trips.
        last_road: the road of her last finished trip, or None before it.
        trips: how many trips she has finished.
        memory: whatever her policy wants her to remember; None at first.
    """

    autonomous: ClassVar[bool]
    model: TrafficModel
    _ids: Any = _NextId()

    def __init__(self, model: TrafficModel, group: Group) -> None:
        super().__init__(model)
        self.group = group
        self.tolerance = group.tolerance
        self.road: int | None = None
        self.last_road: int | None = None
        self.trips = 0
        self.memory: Any = None
        self.departure = 0.0
        self.entry = 0.0
        # One who cannot see the posted latencies goes by her latest trip on each road.
        self.experience = None if group.informed else list(model.free_flow_latencies)

    def choose(self, posted: list[float]) -> int:
        """The road for the trip that she is starting."""
        if self.experience is None:
            return self.group.policy.choose(self, tuple(posted))
        return self.group.policy.choose(self, self.model.board.with_closures(self.experience))

    def arrive(self, road: int, time: float) -> None:
        """Learn from the trip that has ended and wait for the next."""
        trip_time, group = time - self.departure, self.group
        self.road, self.last_road = None, road
        self.trips += 1
        if self.experience is not None:
            self.experience[road] = trip_time
        if group.learns:
            group.policy.learn(self, road, trip_time)
        group.pool.append(self)


class HumanDriver(Driver):
    """A human driver, whose tolerance is 1."""

    autonomous = False


class AutonomousDriver(Driver):
    """The user of an autonomous vehicle."""

    autonomous = True
