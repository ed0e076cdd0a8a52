"""A road in use: its occupancy, its odometer and the queue at its entrance."""

from __future__ import annotations

from collections import deque
from math import inf
from struct import Struct
from typing import TYPE_CHECKING

from solver import Road
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.drivers import Driver

TALLIES = (
    "humans",
    "avs",
    "queued_humans",
    "queued_avs",
    "human_exits",
    "av_exits",
    "human_stamps",
    "av_stamps",
    "queue_stamps",
    "trip_seconds",
    "latency",
    "wait",
)
"""The attributes that `RoadState.pack_tallies` gives, in order."""
_pack = Struct(f"{len(TALLIES)}d").pack


class Outlook:
    """One number a road, kept current by the roads so that a choice need not ask each of them."""

    def __init__(self, count: int) -> None:
        # The latency, wait included, for one more driver of each class.
        self.human, self.autonomous = [inf] * count, [inf] * count
        self.next_exit = [inf] * count
        self.no_exit_before = 0.0


class RoadState:
    """The vehicles on one road, counted in agents.

    They all move at the same speed, so one odometer (in lengths of the road) and a first-in,
    first-out queue tell when each leaves. The stamps are sums of leaving times less joining times:
    a count times the clock plus its stamps is the exact number of agent-seconds so far.
    """

    def __init__(
        self, index: int, road: Road, scale: float, meter: float | None, outlook: Outlook
    ) -> None:
        self.index = index
        self._scale = scale
        self._outlook = outlook
        self.travelling: deque[Driver] = deque()
        self.finishes: deque[float] = deque()  # The odometer reading at which each leaves.
        self.queue: deque[Driver] = deque()
        # Whole numbers, but floats, because arithmetic that mixes the two types is slow.
        self.humans = self.avs = self.queued_humans = self.queued_avs = 0.0
        self.human_exits = self.av_exits = 0.0
        self.human_stamps = self.av_stamps = self.queue_stamps = self.trip_seconds = 0.0
        self.odometer = self.updated = self.wait = 0.0
        self.latency = road.free_flow_latency
        self.packed = b""
        self.configure(road, meter, closed=False, time=0.0)

    def configure(self, road: Road, meter: float | None, *, closed: bool, time: float) -> None:
        """From `time` on, be this road with this meter."""
        self.road, self.meter, self.closed = road, meter, closed
        self._latencies = road.latency_function(self._scale)
        self._limit = inf
        if meter is not None:
            self._limit = meter * road.free_flow_latency * SLACK
            self._service = [headway / self._scale for headway in road.headways(self._limit)]
        self._update(time)
        if self.queue and not closed:
            self._admit(time)
            self._update(time)

    def join(self, driver: Driver, time: float) -> None:
        """Take a departing driver onto the road, or into the queue if the meter holds her."""
        driver.road = self.index
        if driver.autonomous:
            self.av_stamps -= time
        else:
            self.human_stamps -= time
        if self.meter is not None and (self.queue or not self._has_room(driver)):
            self.queue.append(driver)
            self._count_queued(driver, 1, time)
        else:
            self._enter(driver, time)
        self._update(time)

    def place(self, driver: Driver, progress: float) -> None:
        """Put a driver part of the way along the road before the run starts, front one first."""
        driver.road = self.index
        self._enter(driver, 0.0)
        self.finishes[-1] -= progress
        self._update(0.0)

    def release(self, time: float) -> Driver:
        """Let the front vehicle leave at `time`, and others in from the queue."""
        driver = self.travelling.popleft()
        self.finishes.popleft()
        if driver.autonomous:
            self.avs -= 1.0
            self.av_exits += 1.0
            self.av_stamps += time
        else:
            self.humans -= 1.0
            self.human_exits += 1.0
            self.human_stamps += time
        self.trip_seconds += time - driver.departure
        if self.queue:
            self._admit(time)
        self._update(time)
        return driver

    def turn_away(self, time: float) -> list[Driver]:
        """Empty the queue of a road that has closed."""
        waiting = list(self.queue)
        self.queue.clear()
        for driver in waiting:
            self._count_queued(driver, -1, time)
            self.av_stamps += time * driver.autonomous
            self.human_stamps += time * (not driver.autonomous)
        self._update(time)
        return waiting

    def marginal_cost(self) -> float:
        """What one more AV adds to everyone's time: her latency and the delay to those here."""
        own = self._outlook.autonomous[self.index]
        if own == inf:
            return inf
        return own + (len(self.travelling) + len(self.queue)) * (own - self.latency - self.wait)

    def positions(self, time: float) -> list[float]:
        """How far along the road each travelling driver is, from 0 to 1, front one first."""
        odometer = self.odometer + (time - self.updated) / self.latency
        return [1 - (finish - odometer) for finish in self.finishes]

    def pack_tallies(self) -> bytes:
        """The `TALLIES` as doubles. They stay in `packed` until the road next changes."""
        self.packed = _pack(
            self.humans,
            self.avs,
            self.queued_humans,
            self.queued_avs,
            self.human_exits,
            self.av_exits,
            self.human_stamps,
            self.av_stamps,
            self.queue_stamps,
            self.trip_seconds,
            self.latency,
            self.wait,
        )
        return self.packed

    def _enter(self, driver: Driver, time: float) -> None:
        driver.entry = time
        self.travelling.append(driver)
        self.finishes.append(self.odometer + (time - self.updated) / self.latency + 1.0)
        if driver.autonomous:
            self.avs += 1.0
        else:
            self.humans += 1.0

    def _has_room(self, driver: Driver) -> bool:
        with_her = self._latencies(self.humans, self.avs)[1 + driver.autonomous]
        return with_her <= self._limit or not self.travelling

    def _admit(self, time: float) -> None:
        while self.queue and self._has_room(self.queue[0]):
            driver = self.queue.popleft()
            self._count_queued(driver, -1, time)
            self._enter(driver, time)

    def _count_queued(self, driver: Driver, change: int, time: float) -> None:
        self.queue_stamps -= change * time
        if driver.autonomous:
            self.queued_avs += change
        else:
            self.queued_humans += change

    def _update(self, time: float) -> None:
        """Move on to `time` at the old latency, then post what the new occupancy gives."""
        odometer = self.odometer = self.odometer + (time - self.updated) / self.latency
        self.updated = time
        self.packed = b""
        latency, for_human, for_av = self._latencies(self.humans, self.avs)
        self.latency = latency
        if self.meter is not None:
            for_human, for_av = self._behind_meter(for_human, for_av)
        if self.closed:
            for_human = for_av = inf
        outlook, index = self._outlook, self.index
        outlook.human[index] = for_human
        outlook.autonomous[index] = for_av
        if self.finishes and latency < inf:
            exit_time = outlook.next_exit[index] = time + (self.finishes[0] - odometer) * latency
            if exit_time < outlook.no_exit_before:
                outlook.no_exit_before = exit_time
        else:
            outlook.next_exit[index] = inf

    def _behind_meter(self, for_human: float, for_av: float) -> tuple[float, float]:
        """Latencies with the wait: the time that the metered road takes to serve all ahead."""
        human, autonomous = self._service
        ahead = human * (self.humans + self.queued_humans) + autonomous * (
            self.avs + self.queued_avs
        )
        if ahead < self.latency:
            ahead = self.latency
        self.wait = ahead - self.latency if self.queue and ahead < inf else 0.0
        if self.queue or for_human > self._limit:
            for_human = ahead + human
        if self.queue or for_av > self._limit:
            for_av = ahead + autonomous
        return for_human, for_av
