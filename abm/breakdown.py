"""When a run is over because traffic cannot recover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.road_state import RoadState

_LONGEST_WAIT = 7200.0
_READINGS_NEEDED = 7


@dataclass(frozen=True)
class Breakdown:
    """A road filled to a standstill, or the queues at the meters grow without bound."""

    time: float
    reason: str


class BacklogWatch:
    """Reads the queues at the meters every `interval` seconds."""

    def __init__(self, roads: Sequence[RoadState]) -> None:
        self._roads = roads
        self._slowest = max(road.road.free_flow_latency for road in roads)
        self.interval = max(300.0, self._slowest)
        self.next_reading = 0.0
        # Time, backlog and departures so far, for as long as no road is a way round the queues.
        self.readings: list[tuple[float, int, int]] = []

    def read(self, time: float, departures: int) -> None:
        self.next_reading = time + self.interval
        roads = [road for road in self._roads if not road.closed]
        longest = max(road.latency + road.wait for road in roads)
        if longest > max((road.meter or math.inf) * road.road.free_flow_latency for road in roads):
            self.readings.append((time, sum(len(road.queue) for road in roads), departures))
        else:
            self.readings.clear()

    def hopeless(self) -> bool:
        """Whether some wait is over two hours and over twenty times the slowest road."""
        return max(road.wait for road in self._roads) > max(_LONGEST_WAIT, 20 * self._slowest)

    def growing(self, since: float) -> bool:
        """Whether the backlog has grown through each third of its time, by more than chance."""
        readings = [reading for reading in self.readings if reading[0] >= since]
        if len(readings) < _READINGS_NEEDED:
            return False
        marks = [readings[(len(readings) - 1) * third // 3] for third in range(4)]
        chance = 2 * math.sqrt(marks[-1][2] - marks[0][2])
        return all(later[1] - earlier[1] > chance / 3 for earlier, later in pairwise(marks))
