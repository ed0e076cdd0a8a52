"""When a run is over because traffic cannot recover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from abm.roads.state import RoadState
from abm.saving import Saved
from solver import Corridor, Demand, social_optimum

BACKLOG = "the queues grow without bound"
_LONGEST_WAIT = 7200.0
_READINGS_NEEDED = 7


@dataclass(frozen=True)
class Breakdown:
    """A road filled to a standstill, or the queues grow without bound.

    Attributes:
        time: in seconds from the start.
        reason: which of the two, in words.
    """

    time: float
    reason: str


def overload(corridor: Corridor, demand: Demand) -> str | None:
    """Why queues must grow whatever drivers do, if no routing at all carries the demand."""
    if social_optimum(corridor, demand).feasible:
        return None
    return f"the demand stays above what the roads can carry, so {BACKLOG}"


class BacklogWatch(Saved):
    """Reads the queues every `interval` seconds."""

    saved = ("next_reading", "readings")

    def __init__(self, roads: Sequence[RoadState]) -> None:
        self._roads = roads
        self._slowest = max(road.road.free_flow_latency for road in roads)
        self.interval = max(300.0, self._slowest)
        self.next_reading = 0.0
        # Time, backlog and departures so far, for as long as no road is a way round the queues.
        self.readings: list[tuple[float, float, int]] = []

    def read(self, time: float, departures: int) -> None:
        self.next_reading = time + self.interval
        for road in self._roads:
            road.look(time)
        roads = [road for road in self._roads if not road.closed]
        backlogs, bearable = zip(*(road.backlog() for road in roads), strict=True)
        if max(road.latency + road.wait for road in roads) > max(bearable):
            self.readings.append((time, sum(backlogs), departures))
        else:
            self.readings.clear()

    def wait_is_extreme(self, time: float) -> bool:
        """Whether some queue takes over two hours and over twenty times the slowest road."""
        for road in self._roads:
            road.look(time)
        delays = (
            road.latency + road.wait - road.free_flow for road in self._roads if road.backlog()[0]
        )
        return max(delays, default=0.0) > max(_LONGEST_WAIT, 20 * self._slowest)

    def growing(self, since: float) -> bool:
        """Whether the backlog has grown through each third of its time, by more than chance."""
        readings = [reading for reading in self.readings if reading[0] >= since]
        if len(readings) < _READINGS_NEEDED:
            return False
        marks = [readings[(len(readings) - 1) * third // 3] for third in range(4)]
        chance = 2 * math.sqrt(marks[-1][2] - marks[0][2])
        return all(later[1] - earlier[1] > chance / 3 for earlier, later in pairwise(marks))
