"""The paper's road in use: every vehicle moves at the speed that the occupancy gives."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, Any

from abm.roads.state import TALLIES, RoadState
from solver import Road
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.drivers import Driver


class UniformState(RoadState):
    """One odometer, in lengths of the road, tells when each vehicle leaves."""

    saved = (*RoadState.saved, "odometer", "updated", "finishes")

    def _start_empty(self) -> None:
        self.finishes: deque[float] = deque()  # The odometer reading at which each leaves.
        self.odometer = self.updated = 0.0

    def __getstate__(self) -> dict[str, Any]:
        """All but `_latencies`, a closure that cannot be pickled."""
        return {name: getattr(self, name) for name in {*TALLIES, *vars(self)} - {"_latencies"}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)
        self._latencies = self.road.latency_function(self._scale)

    def look(self, time: float) -> bool:
        return True

    def fill(self, drivers: Sequence[Driver], latency: float | None) -> None:
        for driver in drivers:
            driver.road = self.index
            self.avs += driver.autonomous
        self.humans = len(drivers) - self.avs
        steady = self.road.latency(self.humans / self._scale, self.avs / self._scale)
        for place, driver in enumerate(drivers):
            progress = 1 - (place + 0.5) / len(drivers)
            driver.departure = driver.entry = -progress * steady
            self.travelling.append(driver)
            self.finishes.append(1.0 - progress)
        self._update(0.0)

    def positions(self, time: float) -> list[float]:
        odometer = self.odometer + (time - self.updated) / self.latency
        return [1 - (finish - odometer) for finish in self.finishes]

    def backlog(self) -> tuple[float, float]:
        return len(self.queue), (self.meter or inf) * self.free_flow

    def discharging(self) -> Road:
        return self.road

    def _adapt(self, before: Road, time: float) -> None:
        road = self.road
        self._latencies = road.latency_function(self._scale)
        self._limit, self._restricted = inf, self.meter is not None or self.barred[0]
        if self.meter is not None:
            self._limit = self.meter * self.free_flow * SLACK
            self._service = [headway / self._scale for headway in road.headways(self._limit)]
        self._update(time)
        if self.queue and not self.closed:
            self._admit(time)
            self._update(time)

    def _take(self, driver: Driver, time: float) -> None:
        if self.meter is None:
            driver.entry = time
            self.travelling.append(driver)
            self.finishes.append(self.odometer + (time - self.updated) / self.latency + 1.0)
        else:
            self.queue.append(driver)
            self._count_queued(driver, 1.0, time)
            if len(self.queue) == 1:
                self._admit(time)
        self._update(time)

    def _drop(self, place: int, time: float) -> None:
        if place < len(self.finishes):
            del self.finishes[place]
        if self.queue and not self.closed:
            self._admit(time)
        self._update(time)

    def _delay_caused(self, own: float) -> float:
        return own - self.latency - self.wait

    def _admit(self, time: float) -> None:
        while self.queue:
            driver = self.queue[0]
            with_her = self._latencies(self.humans, self.avs)[1 + driver.autonomous]
            if with_her > self._limit and self.travelling:
                break
            self._count_queued(driver, -1.0, time)
            driver.entry = time
            self.travelling.append(self.queue.popleft())
            self.finishes.append(self.odometer + (time - self.updated) / self.latency + 1.0)

    def _update(self, time: float) -> None:
        """Move on to `time` at the old latency, then post what the new occupancy gives."""
        odometer = self.odometer = self.odometer + (time - self.updated) / self.latency
        self.updated = time
        self.packed = b""
        latencies = self._latencies  # Quicker than calling the attribute.
        latency, for_human, for_av = latencies(self.humans, self.avs)
        if self.paces and latency != self.latency:
            self.paces += (time, latency)
        self.latency = latency
        if self._restricted:
            for_human, for_av = self._with_restrictions(for_human, for_av)
        forecast, index = self._forecast, self.index
        forecast.human[index] = for_human
        forecast.autonomous[index] = for_av
        if self.finishes and latency < inf:
            exit_time = forecast.next_exit[index] = time + (self.finishes[0] - odometer) * latency
            if exit_time < forecast.no_exit_before:
                forecast.no_exit_before = exit_time
        else:
            forecast.next_exit[index] = inf

    def _with_restrictions(self, for_human: float, for_av: float) -> tuple[float, float]:
        if self.meter is not None:
            for_human, for_av = self._behind_meter(for_human, for_av)
        return inf if self.barred[0] else for_human, inf if self.closed else for_av

    def _behind_meter(self, for_human: float, for_av: float) -> tuple[float, float]:
        """Latencies with the wait: the time that the metered road takes to serve all ahead."""
        human, autonomous = self._service
        ahead = human * (self.humans + self.queued_humans)
        ahead += autonomous * (self.avs + self.queued_avs)
        if ahead < self.latency:
            ahead = self.latency
        self.wait = ahead - self.latency if self.queue and ahead < inf else 0.0
        if self.queue or for_human > self._limit:
            for_human = ahead + human
        if self.queue or for_av > self._limit:
            for_av = ahead + autonomous
        return for_human, for_av
