"""What every road in use has and does, whatever its kind. Counts are in agents."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from math import inf
from struct import Struct
from typing import TYPE_CHECKING, Any, ClassVar, Self

from abm.saving import Saved
from solver import Road

if TYPE_CHECKING:
    from abm.drivers import Driver

TALLIES = (
    "humans",
    "avs",
    "queued_humans",
    "queued_avs",
    "human_exits",
    "av_exits",
    "human_time_offset",
    "av_time_offset",
    "queue_time_offset",
    "trip_seconds",
    "latency",
    "wait",
    "free_flow",
    "waiting",
    "queue_room",
)
"""The attributes that `RoadState.pack_tallies` gives, in order."""
_pack = Struct(f"{len(TALLIES)}d").pack


class Forecast(Saved):
    """One number a road, kept current by the roads so that a choice need not ask each of them."""

    saved = ("human", "autonomous", "clears", "queues_until", "next_exit", "no_exit_before")

    def __init__(self, count: int) -> None:
        # One more driver of each class takes at least this long, and arrives no earlier than
        # `clears`, which matters only to those who depart before `queues_until`.
        self.human, self.autonomous = [inf] * count, [inf] * count
        self.clears = [0.0] * count
        self.queues_until = -inf
        self.next_exit = [inf] * count
        self.no_exit_before = 0.0

    def latencies(self, autonomous: bool, time: float) -> list[float]:
        """Each road's latency, with any wait, for one more driver; infinite if she may not go."""
        least = self.autonomous if autonomous else self.human
        if time >= self.queues_until:
            return least
        latencies, road = least[:], 0
        for clears in self.clears:
            if clears - time > latencies[road]:
                latencies[road] = clears - time
            road += 1  # noqa: SIM113 - a third quicker than enumerate, on every trip
        return latencies


class RoadState(Saved, ABC):
    """The vehicles on one road, and those that its meter holds at the entrance.

    A time offset is the sum of leaving times less joining times. So a count times the clock, plus
    its offset, is the exact number of agent-seconds so far, and nothing is added up at each step.

    Attributes:
        travelling, queue: the drivers on the road and at its meter, front one first.
        latency, wait: what a trip that starts now takes on the road, and at the meter.
        waiting: those of the travelling who are held up at a bottleneck.
        queue_room: how many can be held up before their queue covers the road.
        headway: the wait that one vehicle can cause another in free flow.
        barred: whether humans, and whether AV users, may not enter.
        paces: if it is a list, it gains each time from which vehicles move at another pace, and
            the seconds that the road's length then takes.
        exit_free_at: if it is a list, it gains the time at which each leaver makes room for the
            next, where they must wait for each other.
    """

    # Python finds attributes more slowly once an object's dict has more than 30.
    __slots__ = TALLIES
    saved: ClassVar[tuple[str, ...]] = (*TALLIES, "meter")
    saved_drivers = ("travelling", "queue")
    stored_as: ClassVar = {f"{of}_time_offset": f"{of}_stamps" for of in ("human", "av", "queue")}

    def __init__(
        self, index: int, road: Road, scale: float, meter: float | None, forecast: Forecast
    ) -> None:
        self.index, self.road = index, road
        self._scale, self._forecast = scale, forecast
        self.travelling: deque[Driver] = deque()
        self.queue: deque[Driver] = deque()
        # Whole numbers, but floats, because arithmetic that mixes the two types is slow.
        self.humans = self.avs = self.queued_humans = self.queued_avs = self.waiting = 0.0
        self.human_exits = self.av_exits = self.trip_seconds = 0.0
        self.human_time_offset = self.av_time_offset = self.queue_time_offset = 0.0
        self.latency = self.free_flow = road.free_flow_latency
        self.wait = self.headway = 0.0
        self.queue_room = inf
        self.packed = b""  # The latest `pack_tallies`. Whatever changes a tally must empty it.
        self.paces: list[float] | None = None
        self.exit_free_at: list[float] | None = None
        self._start_empty()
        self.configure(road, meter, closed=False, time=0.0)

    def configure(self, road: Road, meter: float | None, *, closed: bool, time: float) -> None:
        """From `time` on, be this road with this meter."""
        if self.queue:
            self.look(time)
        before, self.road, self.meter, self.closed = self.road, road, meter, closed
        self.free_flow, self.barred = road.free_flow_latency, (closed or road.av_only, closed)
        self.packed = b""
        self._adapt(before, time)

    def join(self, driver: Driver, time: float) -> None:
        """Take a departing driver onto the road, or into the queue if the meter holds her."""
        driver.road = self.index
        if driver.autonomous:
            self.avs += 1.0
            self.av_time_offset -= time
        else:
            self.humans += 1.0
            self.human_time_offset -= time
        self._take(driver, time)

    def release(self, time: float) -> Driver:
        """Let the front vehicle leave at `time`, which is the forecast's `next_exit`."""
        if not self.travelling:
            self.look(time)
        driver = self.travelling.popleft()
        if driver.autonomous:
            self.avs -= 1.0
            self.av_exits += 1.0
            self.av_time_offset += time
        else:
            self.humans -= 1.0
            self.human_exits += 1.0
            self.human_time_offset += time
        self.trip_seconds += time - driver.departure
        self._drop(0, time)
        return driver

    def withdraw(self, driver: Driver, time: float) -> None:
        """Take a driver off the road or out of its queue, with her trip unfinished."""
        self.look(time)
        if driver in self.travelling:
            place = self.travelling.index(driver)
            del self.travelling[place]
        else:
            place = len(self.travelling) + self.queue.index(driver)
            self.queue.remove(driver)
            self._count_queued(driver, -1.0, time)
        driver.road = None
        if driver.autonomous:
            self.avs -= 1.0
            self.av_time_offset += time
        else:
            self.humans -= 1.0
            self.human_time_offset += time
        self._drop(place, time)

    def marginal_cost(self, own: float) -> float:
        """What an AV whose latency is `own` adds to everyone's time, if all here lose as much."""
        if own == inf:
            return inf
        return own + (len(self.travelling) + len(self.queue)) * self._delay_caused(own)

    def pack_tallies(self, time: float) -> bytes:
        """The `TALLIES` as doubles. They stay in `packed` for as long as they hold."""
        lasting = self.look(time)
        packed = _pack(
            self.humans,
            self.avs,
            self.queued_humans,
            self.queued_avs,
            self.human_exits,
            self.av_exits,
            self.human_time_offset,
            self.av_time_offset,
            self.queue_time_offset,
            self.trip_seconds,
            self.latency,
            self.wait,
            self.free_flow,
            self.waiting,
            self.queue_room,
        )
        if lasting:
            self.packed = packed
        return packed

    def clone(self, forecast: Forecast) -> Self:
        """A copy with the same drivers, which can run on without changing this road."""
        clone = copy.copy(self)
        vars(clone).update({k: v.copy() for k, v in vars(self).items() if isinstance(v, deque)})
        clone._forecast = forecast
        return clone

    def set_state(self, state: dict[str, Any], drivers: Mapping[int, Driver]) -> None:
        self.configure(self.road, state["meter"], closed=self.closed, time=0.0)
        super().set_state(state, drivers)

    def _count_queued(self, driver: Driver, change: float, time: float) -> None:
        """Move a driver's count from the road to the meter's queue, or back."""
        self.queue_time_offset -= change * time
        if driver.autonomous:
            self.queued_avs += change
            self.avs -= change
        else:
            self.queued_humans += change
            self.humans -= change

    def _post_exit(self, time: float) -> None:
        forecast = self._forecast
        forecast.next_exit[self.index] = time
        forecast.no_exit_before = min(forecast.no_exit_before, time)

    @abstractmethod
    def look(self, time: float) -> bool:
        """Bring the tallies up to `time`. Do they hold until somebody joins or leaves?"""

    @abstractmethod
    def fill(self, drivers: Sequence[Driver], latency: float | None) -> None:
        """Spread drivers along the empty road at time 0, front one first, as in a steady state.

        `latency` picks that state where the occupancy alone leaves it open.
        """

    @abstractmethod
    def positions(self, time: float) -> list[float]:
        """How far along the road each travelling driver is, front one first.

        From 0 to 1, and below 0 for one who does not fit on the road.
        """

    @abstractmethod
    def backlog(self) -> tuple[float, float]:
        """The agents in queues, and the latency above which the road counts as overloaded."""

    @abstractmethod
    def discharging(self) -> Road:
        """The road with the capacity that it has for as long as its present queue lasts."""

    @abstractmethod
    def _start_empty(self) -> None: ...

    @abstractmethod
    def _adapt(self, before: Road, time: float) -> None:
        """Go on as the newly configured road."""

    @abstractmethod
    def _take(self, driver: Driver, time: float) -> None:
        """Add a driver, who is counted as on the road, to `travelling` or to `queue`."""

    @abstractmethod
    def _drop(self, place: int, time: float) -> None:
        """Forget the driver who was at this place from the front."""

    @abstractmethod
    def _delay_caused(self, own: float) -> float:
        """What one more AV, whose latency is `own`, adds to the road's."""
