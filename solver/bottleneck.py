"""A road that ends in a bottleneck, such as a lane drop, at which a queue forms and clears.

With a triangular diagram its trip times are those of kinematic-wave theory (Newell, 1993).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from solver.errors import InputError, check_number
from solver.fluid import Fluid, QueueFluid
from solver.numerics import PRECISION, SLACK
from solver.roads import DROP_WAIT, LatencyFunction, Road


@dataclass(frozen=True, kw_only=True)
class BottleneckRoad(Road):
    """A road whose vehicles reach its end in the free-flow time and pass it first in, first out.

    Its other parameters are those of `Road`.

    Args:
        bottleneck_lanes: the lanes at the end, which set the capacity; by default all of them.
        capacity_drop: the share of capacity that is lost once the wait reaches 30 seconds.
    """

    bottleneck_lanes: float | None = None
    capacity_drop: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("bottleneck_lanes", self.exit_lanes, positive=True, least=1e-6)
        if self.exit_lanes > self.lanes:
            raise InputError(
                f"bottleneck_lanes: {self.exit_lanes:g} is wider than the road; "
                f"give at most {self.lanes:g}, or give the road more lanes"
            )
        check_number("capacity_drop", self.capacity_drop)
        if self.capacity_drop >= 1:
            raise InputError(
                f"capacity_drop: {self.capacity_drop:g} leaves the queue no way out; "
                "give a share below 1, such as 0.1"
            )

    @property
    def exit_lanes(self) -> float:
        return self.lanes if self.bottleneck_lanes is None else self.bottleneck_lanes

    @property
    def congestion(self) -> tuple[float, float]:
        return math.inf, self.capacity_drop

    @property
    def exit_headways(self) -> tuple[float, float]:
        return self.headways()

    @cached_property
    def queue_room(self) -> float:
        queue = DROP_WAIT * self.capacity(0.0, self.free_flow_latency + DROP_WAIT)
        return queue / self.queue_share(DROP_WAIT, 0.0)

    def empty_fluid(self) -> Fluid:
        return QueueFluid(self)

    def _with_exit_lanes(self, lanes: float) -> Self:
        return replace(self, lanes=max(self.lanes, lanes), bottleneck_lanes=lanes)

    def latency(self, humans: float, autonomous: float) -> float:
        """The least steady latency at which the road holds these numbers of vehicles."""
        human_headway, autonomous_headway = self.headways()
        work = human_headway * humans + autonomous_headway * autonomous
        free = self.free_flow_latency
        if work <= free * SLACK:
            return free
        # While the drop sets in, (free + wait) × (1 − slope × wait) = work is a quadratic.
        slope, excess = self.capacity_drop / DROP_WAIT, work - free
        rise = 1 - slope * free
        square = rise * rise - 4 * slope * excess
        if rise > 0 and square >= 0 and (wait := 2 * excess / (rise + square**0.5)) <= DROP_WAIT:
            return float(free + wait)
        return work / (1 - self.capacity_drop)

    def latency_function(self, scale: float = 1.0) -> LatencyFunction:
        """The steady `latency` as it is, with one more human agent, and with one more AV agent."""
        return lambda humans, avs: (
            self.latency(humans / scale, avs / scale),
            self.latency((humans + 1) / scale, avs / scale),
            self.latency(humans / scale, (avs + 1) / scale),
        )

    def congested_latency(self, human: float, autonomous: float) -> float:
        """The least latency at which a steady queue discharges these flows; infinite if none."""
        human_headway, autonomous_headway = self.headways()
        spare = 1 - human_headway * human - autonomous_headway * autonomous
        if spare <= PRECISION:
            return self.free_flow_latency
        if spare > self.capacity_drop + PRECISION:
            return math.inf
        return self.free_flow_latency + DROP_WAIT * spare / self.capacity_drop

    def queue_share(self, wait: float, autonomy: float) -> float:
        """The share of the road that a queue with this wait and share of AVs covers.

        The queue stands on the congested branch of the full-width road's diagram. Above 1, the
        rest of it waits at the entrance.
        """
        if wait <= 0:
            return 0.0
        narrowing = self.exit_lanes / self.lanes
        human, av = (
            min(wide, narrow * narrowing)
            for wide, narrow in zip(
                self._diagram_headways(self.lanes), self.headways(), strict=True
            )
        )
        flow = self.capacity(autonomy, self.free_flow_latency + wait)
        spare = 1 - flow * ((1 - autonomy) * human + autonomy * av)
        return wait * flow / (self.jam_occupancy * spare) if spare > PRECISION else math.inf
