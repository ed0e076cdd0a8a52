"""The agents. Each chooses a road, travels, learns, and waits for her next trip."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from math import inf
from operator import add
from typing import TYPE_CHECKING, Any

import mesa

from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.population import Group
    from abm.traffic import Traffic


class _NoIds:
    """Stands in for Mesa 3.3's table of ids, which keeps every model in memory for good."""

    _zeros = itertools.repeat(0)

    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self._zeros


class Driver(mesa.Agent):
    """One traveller, who counts as 1/`scale` of a vehicle.

    Args:
        model: the model that she drives in.
        group: the drivers whose class, tolerance, rule and knowledge she shares.

    Attributes:
        tolerance: she accepts up to this many times the quickest latency,
        extra_time: plus this many seconds.
        view: the `View` that she had at her latest choice.
        value_of_time: money per hour, where there are tolls.
        road: the index of the road that she is on or queues for, or None between trips.
        last_road: the road of her last finished trip, or None before it.
        trips: how many trips she has finished.
        memory: whatever her policy wants her to remember; None at first.
    """

    autonomous: bool
    model: Traffic
    _ids: Any = _NoIds()

    value_of_time = 0.0
    fare = (0.0, 0.0, 0.0)
    """Her present trip's `FARE_FIELDS`."""

    def __init__(self, model: Traffic, group: Group) -> None:
        super().__init__(model)
        self.group, self.autonomous = group, group.autonomous
        self.tolerance, self.extra_time = group.tolerance, group.extra_time
        self.road: int | None = None
        self.last_road: int | None = None
        self.trips = 0
        self.memory: Any = None
        self.departure = 0.0
        self.entry = 0.0
        # Seconds that the tolls add to each road for her; None if they make no difference.
        self.surcharges: list[float] | None = None
        self.view = group.view or model.board.view
        # One who cannot see the posted latencies goes by her latest trip on each road.
        self.experience = None if group.informed else list(self.view.free_flow)

    def bound(self, latencies: Sequence[float]) -> float:
        """The greatest of these latencies that she would accept.

        With tolls, her tolerance is of her best road's time, and not of its price.
        """
        quickest = inf
        for latency in latencies:  # Quicker than `min`, on nearly every trip.
            if latency < quickest:
                quickest = latency
        if self.surcharges:
            of_price = (self.tolerance - 1) * self.toll_on(list(latencies).index(quickest))
            return (self.tolerance * quickest + self.extra_time - of_price) * SLACK
        return (self.tolerance * quickest + self.extra_time) * SLACK

    def toll_on(self, road: int) -> float:
        """The seconds that the tolls add to this road in what she sees."""
        return self.surcharges[road] if self.surcharges else 0.0

    def choose(self, posted: Sequence[float]) -> int:
        """The road for the trip that she is starting."""
        group = self.group
        self.view = group.view or self.model.board.view
        if self.experience is not None:
            posted = self.model.board.with_bars(self.experience, self.autonomous)
        if self.surcharges is None:
            return group.policy.choose(self, tuple(posted))
        self.view = self.view.plus(self.surcharges)
        return group.policy.choose(self, tuple(map(add, posted, self.surcharges)))

    def arrive(self, road: int, time: float) -> None:
        """Learn from the trip that has ended."""
        self.road, self.last_road = None, road
        self.trips += 1
        if self.experience is not None:
            self.experience[road] = time - self.departure
        if self.group.learns:
            toll = self.surcharges[road] if self.surcharges else 0.0
            self.group.policy.learn(self, road, time - self.departure + toll)

    def get_state(self) -> dict[str, Any]:
        """Her attributes, with any that a policy gave her, as a checkpoint stores them."""
        own = {k: v for k, v in vars(self).items() if k not in ("model", "view", "pos")}
        return own | {"group": self.group.index}

    def set_state(self, state: dict[str, Any]) -> None:
        """Take back what `get_state` gave."""
        vars(self).update(state, group=self.group)


class HumanDriver(Driver):
    """A human driver, whose tolerance is 1."""

    autonomous = False


class AutonomousDriver(Driver):
    """The user of an autonomous vehicle."""

    autonomous = True
