"""The board on which latencies are posted: live, or from readings that are old or inexact."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from math import exp, floor, inf, log, sqrt
from operator import mul
from typing import TYPE_CHECKING, Any

from abm.draws import Draws
from abm.information import Information
from abm.roads.state import Forecast, RoadState
from abm.saving import Saved
from abm.view import View
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.drivers import Driver

_Reading = list[list[float]]
"""By road: the latency for a human and for an AV, the marginal cost, free flow, the allowance."""

FREE_HEADWAYS = 2.0
"""A wait of this many departures' headways counts as free flow, or no road could ever be full."""
_BUNCHED_HEADWAYS = 10.0
"""The same on the quickest road with random departures, whose bunches clear by themselves."""
_TYPICAL_DELAY = 0.05


class Board(Saved):
    """The posted latencies, for a driver of each class with her on the road.

    Readings are taken and shown at their exact times, not once a step, so that a board with a
    tiny refresh, delay or noise acts as a live one. A closed road is posted at once, as infinite.

    Args:
        departure_size: the vehicles that depart as one.
        random: whether they depart at random times.
        clock: gives the time.

    Attributes:
        view: what else is posted.
        map_view: what one knows who cannot see the board: the roads without incidents.
        due: `update` must be called before the roads move past this time.
    """

    saved = ("readings", "taken", "errors", "errors_drawn", "due")

    def __init__(
        self,
        information: Information,
        roads: Sequence[RoadState],
        forecast: Forecast,
        draws: Draws,
        departure_size: float,
        clock: Callable[[], float],
        *,
        random: bool,
    ) -> None:
        self.information, self.draws = information, draws
        self.live = not (information.refresh or information.delay or information.noise)
        self._roads, self._forecast, self._clock = roads, forecast, clock
        self._departure_size, self._random = departure_size, random
        self.map_view = self.view = View.of([road.free_flow for road in roads], self._allowances())
        self.readings: deque[tuple[int, _Reading]] = deque()
        self.taken = floor(information.delay / information.interval + 1e-6) - 1
        self.errors, self.errors_drawn = [1.0] * len(roads), -1
        self.due = inf if self.live else 0.0
        self._posted: _Reading = []
        # In deviations this band widens as the noise falls, so that misreadings die out with it.
        noise = information.noise
        self._free_within = exp(noise * sqrt(2 * log(1 + _TYPICAL_DELAY / noise))) if noise else 1.0
        self.latencies: Callable[[bool, float], list[float]]
        self.latencies = forecast.latencies if self.live else self._last_posted

    @property
    def human(self) -> list[float]:
        return self.latencies(False, self._clock())

    @property
    def autonomous(self) -> list[float]:
        return self.latencies(True, self._clock())

    def marginal_costs(self) -> list[float]:
        """What one more AV on each road adds to everyone's time, as posted."""
        return self._marginal_costs(self.autonomous) if self.live else self._posted[2]

    def with_bars(self, latencies: Sequence[float], autonomous: bool) -> list[float]:
        """`latencies` with the roads that this class may not take made infinite."""
        return [
            inf if road.barred[autonomous] else latency
            for road, latency in zip(self._roads, latencies, strict=True)
        ]

    def update(
        self, time: float, move_to: Callable[[float], None], *, before: bool = False
    ) -> None:
        """Take and show the readings that are due by `time`, or just `before` it."""
        interval, delay = self.information.interval, self.information.delay
        rounding = -1e-6 if before else 1e-6
        shown = floor(time / interval + rounding)
        newest = floor((time + delay) / interval + rounding)
        readings = self.readings
        for index in range(max(self.taken + 1, shown), newest + 1):
            moment = min(max(index * interval - delay, 0.0), time)
            move_to(moment)
            readings.append((index if readings else 0, self._read(moment)))
        self.taken = max(self.taken, newest)
        while len(readings) > 1 and readings[1][0] <= shown:
            readings.popleft()
        draw = floor(time / max(self.information.refresh, 1.0) + rounding)
        if self.information.noise and draw > self.errors_drawn:
            normal = self.draws.rng.normal(0, self.information.noise, len(self._roads))
            self.errors, self.errors_drawn = [exp(error) for error in normal.tolist()], draw
        self.due = min((self.taken + 1) * interval - delay, (shown + 1) * interval)
        self.post()

    def post(self) -> None:
        """Show the present reading, with the roads that are closed now."""
        if self.live:
            free_flow = [road.free_flow for road in self._roads]
            self.view = View.of(free_flow, self._allowances(), self.marginal_costs)
        elif self.readings:
            *times, free_flow, allowances = self.readings[0][1]
            if self.information.noise:
                times = [self._with_noise(values, free_flow) for values in times]
            self._posted = [self.with_bars(values, bool(k)) for k, values in enumerate(times)]
            self.view = View.of(free_flow, allowances, self.marginal_costs)

    def set_state(self, state: dict[str, Any], drivers: Mapping[int, Driver]) -> None:
        super().set_state(state, drivers)
        self.post()

    def _last_posted(self, autonomous: bool, time: float) -> list[float]:
        return self._posted[autonomous]

    def _allowances(self) -> list[float]:
        shared = (road.free_flow for road in self._roads if not road.barred[0])
        quickest = min(shared, default=inf) * SLACK if self._random else 0.0
        return [
            (_BUNCHED_HEADWAYS if road.free_flow <= quickest else FREE_HEADWAYS)
            * self._departure_size
            * road.headway
            for road in self._roads
        ]

    def _marginal_costs(self, latencies: Sequence[float]) -> list[float]:
        return [road.marginal_cost(own) for road, own in zip(self._roads, latencies, strict=True)]

    def _read(self, time: float) -> _Reading:
        human, autonomous = (self._forecast.latencies(kind, time)[:] for kind in (False, True))
        times = [human, autonomous, self._marginal_costs(autonomous)]
        for road in self._roads:
            # This is shown only if the road has opened again by then.
            for values in times if road.closed else ():
                values[road.index] = road.free_flow
        return [*times, [road.free_flow for road in self._roads], self._allowances()]

    def _with_noise(self, values: list[float], free_flow: list[float]) -> list[float]:
        return [
            read if read > free * self._free_within else free
            for read, free in zip(map(mul, values, self.errors), free_flow, strict=True)
        ]
