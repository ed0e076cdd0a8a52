"""A whole day on one road at once: when each vehicle on a list arrives, and what others would."""

import struct
from bisect import bisect
from collections.abc import Sequence
from math import inf

import numpy as np

from abm.roads.bottleneck import serve
from solver import Road
from solver.numerics import Array, Mask
from solver.roads import DROP_WAIT


class Loader:
    """A road that queues at its exit, whose incidents are known, and which has no meter.

    It gives the arrivals that `BottleneckState` does, without an event for each.

    Args:
        states: each time from which the road is another, starting at 0, and that road.

    Attributes:
        paces, exit_free_at: as in `RoadState`.
    """

    def __init__(self, states: Sequence[tuple[float, Road]], scale: float) -> None:
        self.paces = free_flow_paces(states)
        self.exit_free_at = np.empty(0)
        self.clears = -inf
        self._later, self._scale = list(states[::-1]), scale
        self._move_on()

    def load(self, departures: Array, autonomous: Mask) -> Array:
        """The arrivals of these vehicles, which depart in this order after all earlier ones."""
        reaches, free_at = unhindered_arrivals(self.paces, departures), [self.clears]
        while (done := len(free_at) - 1) < len(reaches):
            holds, drop_rate, change = self._state
            part = slice(done, reaches.searchsorted(change))
            # These give Python's floats one by one, which is quicker than making lists.
            turns = reaches[part].data, np.take(holds, autonomous[part]).data
            served = serve(zip(*turns, strict=True), self.clears, drop_rate)
            free_at += served[: bisect(served, change)]
            self.clears = free_at[-1]
            if (done := len(free_at) - 1) < len(reaches):
                free_at.append(self.take(float(reaches[done]), bool(autonomous[done])))
        times = np.frombuffer(struct.pack(f"{len(free_at)}d", *free_at))  # Quicker than np.array.
        self.exit_free_at = np.append(self.exit_free_at, times[1:])
        return np.maximum(reaches, times[:-1])

    def take(self, reach: float, autonomous: bool) -> float:
        """Serve one who reaches the exit at `reach`, and give when she leaves it free.

        Her turn is on the road as it is when she passes. A change stretches what is left of it.
        """
        holds, drop_rate, change = self._state
        while reach > change:
            holds, drop_rate, change = self._move_on()
        (clears,) = serve(((reach, holds[autonomous]),), self.clears, drop_rate)
        while clears > change:
            left = (clears - change) / holds[0]
            clears, (holds, _, change) = change, self._move_on()
            clears += left * holds[0]
        self.clears = clears
        return clears

    def _move_on(self) -> tuple[list[float], float, float]:
        """Become the next road. Gives its headways, its drop a second, and when it ends."""
        road = self._later.pop()[1]
        holds = [headway / self._scale for headway in road.exit_headways]
        until = self._later[-1][0] if self._later else inf
        self._state = holds, road.congestion[1] / DROP_WAIT, until
        return self._state


def free_flow_paces(states: Sequence[tuple[float, Road]]) -> list[float]:
    return [value for time, road in states for value in (time, road.free_flow_latency)]


def unhindered_arrivals(paces: Sequence[float], entries: Array) -> Array:
    """When vehicles that enter at these times reach the end of a road that moves at `paces`."""
    if len(paces) == 2:
        return entries + paces[1]
    changes, seconds = np.array(paces).reshape(-1, 2).T
    odometer = np.append(0.0, np.cumsum(np.diff(changes) / seconds[:-1]))
    at = (changes.searchsorted(entries, side="right") - 1).clip(min=0)
    goal = odometer[at] + (entries - changes[at]) / seconds[at] + 1
    last = (odometer.searchsorted(goal) - 1).clip(min=0)
    arrivals: Array = changes[last] + (goal - odometer[last]) * seconds[last]
    return arrivals
