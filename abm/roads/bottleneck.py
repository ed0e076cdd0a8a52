"""A bottleneck road in use: vehicles reach its end in the free-flow time and pass in turn."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain
from math import inf
from typing import TYPE_CHECKING

from abm.roads.state import RoadState
from solver import BottleneckRoad, Road
from solver.roads import DROP_WAIT

if TYPE_CHECKING:
    from abm.drivers import Driver


def serve(turns: Iterable[tuple[float, float]], clears: float, drop_rate: float) -> list[float]:
    """When the bottleneck is free again after each vehicle, if those ahead leave it at `clears`.

    A turn is the time at which a vehicle reaches it, and the seconds for which she holds it. The
    capacity drop lengthens those if she has waited.
    """
    free_at = []
    for reach, hold in turns:
        if clears <= reach:
            clears = reach + hold
        elif clears - reach < DROP_WAIT:
            clears += hold / (1.0 - drop_rate * (clears - reach))
        else:
            clears += hold / (1.0 - drop_rate * DROP_WAIT)
        free_at.append(clears)
    return free_at


class BottleneckState(RoadState):
    """Nobody overtakes, so a vehicle's passage is known when she joins.

    `passages` has, for the travelling and then for the meter's queue, the times at which each
    reaches the bottleneck, passes it, and leaves it free for the next. A change to the road
    plans them again.
    """

    saved = (*RoadState.saved, "passages", "busy_until", "clears")
    road: BottleneckRoad

    def _start_empty(self) -> None:
        self.passages: deque[tuple[float, float, float]] = deque()
        self.busy_until = 0.0  # When the last vehicle that passed leaves the bottleneck free.
        self.clears = 0.0  # And when the last one that joined does.

    def look(self, time: float) -> bool:
        if self.queue:
            self._admit(time)
        latency = self.clears - time
        if latency <= self.free_flow:
            self.latency, self.wait = self.free_flow, 0.0
        else:
            self.latency = min(latency, self.free_flow + self._longest_wait)
            self.wait = latency - self.latency
        passages, waiting = self.passages, int(self.waiting)
        if passages and passages[0][0] <= time:
            count = len(passages)
            while waiting < count and passages[waiting][0] <= time:
                waiting += 1
            self.waiting = float(waiting)
        return not passages and latency <= self.free_flow

    def fill(self, drivers: Sequence[Driver], latency: float | None) -> None:
        avs = sum(driver.autonomous for driver in drivers)
        if latency is None:
            latency = self.road.latency((len(drivers) - avs) / self._scale, avs / self._scale)
        self.clears = 0.0  # Nobody has passed before the start, so their queue stands then.
        offsets = self.human_time_offset, self.av_time_offset
        for place, driver in enumerate(drivers):
            driver.departure = ((place + 0.5) / len(drivers) - 1) * latency
            self.join(driver, driver.departure)
        self.look(0.0)
        self.human_time_offset, self.av_time_offset = offsets
        self.queue_time_offset = 0.0

    def positions(self, time: float) -> list[float]:
        """Each is where free flow has taken her, or else as near as those ahead allow."""
        self.look(time)
        count = len(self.travelling)
        flow = self.road.capacity(self.avs / (count or 1), self.free_flow + DROP_WAIT)
        held = self.queue_room + flow * self.free_flow * self._scale
        return [
            min(1 - (reach - time) / self.free_flow, 1 - place / held)
            for place, (reach, _, _) in zip(range(count), self.passages, strict=False)
        ]

    def backlog(self) -> tuple[float, float]:
        delay = self.latency + self.wait - self.free_flow
        return delay / self._holds[0], self.free_flow + DROP_WAIT

    def discharging(self) -> Road:
        if self.latency < self.free_flow + DROP_WAIT or not self.road.capacity_drop:
            return self.road
        return self.road.altered(capacity=self.road.capacity(0.0, self.latency))

    def _adapt(self, before: Road, time: float) -> None:
        road, free_flow = self.road, self.free_flow
        self.headway = road.headways()[0]
        self._holds = [headway / self._scale for headway in road.headways()]
        self._drop_rate = road.capacity_drop / DROP_WAIT
        self._longest_wait = (self.meter - 1) * free_flow if self.meter else inf
        self.queue_room = road.queue_room * self._scale
        self._forecast.human[self.index] = inf if self.barred[0] else free_flow
        self._forecast.autonomous[self.index] = inf if self.closed else free_flow

        if self.paces:
            self.paces += (time, free_flow)
        if self.busy_until > time:
            slower = self.headway / before.headways()[0]
            self.busy_until = time + (self.busy_until - time) * slower
            if self.exit_free_at:
                self.exit_free_at[-1] = self.busy_until
        # An empty road is free before the start too, when those who choose their times may leave.
        self.clears = max(self.busy_until, time) if time or self.passages else -inf
        earlier, self.passages = self.passages, deque()
        stretch, on_road = free_flow / before.free_flow_latency, len(self.travelling)
        for driver, (reach, _, _) in zip(chain(self.travelling, self.queue), earlier, strict=True):
            if len(self.passages) >= on_road:
                self._plan(driver, max(time + free_flow, self.clears - self._longest_wait))
            else:
                self._plan(driver, reach if reach <= time else time + (reach - time) * stretch)
        self._forecast.clears[self.index] = self.clears
        self._forecast.queues_until = max(self._forecast.queues_until, self.clears - free_flow)
        self._post_exit(self.passages[0][1] if self.passages else inf)
        self.look(time)

    def _plan(self, driver: Driver, reach: float) -> None:
        """Add the passage of one who reaches the bottleneck at `reach`, behind all the others."""
        ahead = self.clears
        (self.clears,) = serve(((reach, self._holds[driver.autonomous]),), ahead, self._drop_rate)
        self.passages.append((reach, ahead if ahead > reach else reach, self.clears))

    def _take(self, driver: Driver, time: float) -> None:
        reach = time + self.free_flow
        if self.queue:
            self._admit(time)
        if self.queue or self.clears - reach > self._longest_wait:
            reach = max(reach, self.clears - self._longest_wait)
            self.queue.append(driver)
            self._count_queued(driver, 1.0, time)
        else:
            driver.entry = time
            self.travelling.append(driver)
        # As in `_plan`, without the calls that would slow every trip.
        passing, hold = self.clears, self._holds[driver.autonomous]
        if passing > reach:
            (clears,) = serve(((reach, hold),), passing, self._drop_rate)
        else:
            passing, clears = reach, reach + hold
        self.passages.append((reach, passing, clears))
        self.packed = b""
        forecast = self._forecast
        self.clears = forecast.clears[self.index] = clears
        if clears - self.free_flow > forecast.queues_until:
            forecast.queues_until = clears - self.free_flow
        if len(self.passages) == 1:
            self._post_exit(self.passages[0][1])

    def _drop(self, place: int, time: float) -> None:
        passages = self.passages
        if place or time < passages[0][1]:  # She is withdrawn, and those behind keep their turns.
            del passages[place]
            self.clears = passages[-1][2] if passages else self.busy_until
            self._forecast.clears[self.index] = self.clears
        else:
            self.busy_until = passages.popleft()[2]
            if self.exit_free_at is not None:
                self.exit_free_at.append(self.busy_until)
        if self.waiting > place:
            self.waiting -= 1.0
        self._forecast.next_exit[self.index] = passages[0][1] if passages else inf

    def _delay_caused(self, own: float) -> float:
        return self._holds[1] if own > self.free_flow + 2 * self._holds[0] else 0.0

    def _admit(self, time: float) -> None:
        """Let in those whom the meter has released by `time`."""
        while self.queue:
            entry = self.passages[len(self.travelling)][0] - self.free_flow
            if entry > time:
                break
            driver = self.queue.popleft()
            driver.entry = entry
            self._count_queued(driver, -1.0, entry)
            self.travelling.append(driver)
