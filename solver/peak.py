"""The selfish rush hour: the dynamic user equilibrium, with traffic as a continuous flow.

Each moment's demand goes to the open roads of least latency, as a driver sees it: the latency that
she would have if present conditions lasted.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solver.fluid import Fluid, JamError, Offer
from solver.numerics import SLACK, Array, read_only
from solver.periods import Period, checked, last_departure, vehicles_in
from solver.routing import Infeasible

_STEP_SECONDS = 10.0
_STEPS_PER_TRIP = 30
_SHORTEST_STEP_SHARE = 1 / 8
_USUAL_CELLS = 30_000
"""Steps times roads, beyond which the steps grow."""
_MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class SelfishPeak:
    """Totals over every trip begun, each followed to its end, and the course of the peak.

    Attributes:
        vehicles: the trips begun.
        vehicle_hours: their time.
        human_hours: the humans' part of it.
        autonomous_hours: the AV users' part.
        times: the end of each step in which vehicles depart, in seconds.
        latency: the seconds that a driver who departs then sees on each road (time by road).
        inflow: the veh/s that take each road during that step (time by road).
    """

    vehicles: float
    vehicle_hours: float
    human_hours: float
    autonomous_hours: float
    times: Array = field(repr=False)
    latency: Array = field(repr=False)
    inflow: Array = field(repr=False)
    feasible: Literal[True] = True


def selfish_peak(periods: Sequence[Period]) -> SelfishPeak | Infeasible:
    """The rush hour in which everyone takes the quickest road open to her, from empty roads.

    Args:
        periods: the roads and the demand over time.

    Returns:
        Its totals and its course, or `Infeasible` if a uniform road jams or somebody has no road.
    """
    lasting = checked(periods)
    if isinstance(lasting, Infeasible):
        return lasting
    corridor, until = lasting[0].corridor, last_departure(lasting)
    roads = [road.empty_fluid() for road in corridor]
    quickest = min(float(period.corridor.free_flow_latency.min()) for period in lasting)
    affordable = until / max(_USUAL_CELLS / len(roads), 300)
    longest = max(min(_STEP_SECONDS, quickest / _STEPS_PER_TRIP), affordable)
    rows: list[list[float]] = []  # Each step's end, and then each road's latency and inflow.
    time = 0.0
    try:
        for period in lasting:
            time = period.start
            for road, now in zip(roads, period.corridor, strict=True):
                if now is not road.road and now != road.road:
                    road.change(now, time)
            if time >= until:
                for road in roads:
                    road.drain(time, period.end)
                continue
            limit = min(longest, *(road.longest_step for road in roads))
            if until / limit * len(roads) > _MOST_CELLS:
                return Infeasible("the peak is too long to follow on such short uniform roads")
            chooser, step = _Chooser(period), limit * _SHORTEST_STEP_SHARE
            while time < period.end:
                # Equal steps to the period's end leave no sliver.
                count = math.ceil((period.end - time) / step / SLACK)
                rows.append(chooser.move(roads, time, (period.end - time) / count))
                time = rows[-1][0] if count > 1 else period.end
                step = min(max(_time_to_next_road(rows[-2:]), limit * _SHORTEST_STEP_SHARE), limit)
        for road in roads:
            road.drain(lasting[-1].end, math.inf)
    except JamError:
        return Infeasible(f"a uniform road jams after {time:.0f} s, and that kind never clears")
    human, autonomous = (float(s) / 3600 for s in np.sum([r.seconds() for r in roads], axis=0))
    table = read_only(rows).reshape(len(rows), 1 + 2 * len(roads))
    series = table[:, 0], table[:, 1::2], table[:, 2::2]
    return SelfishPeak(vehicles_in(lasting), human + autonomous, human, autonomous, *series)


def _time_to_next_road(rows: list[list[float]]) -> float:
    """When, at the pace of the last two rows, a road in use becomes as slow as an idle one.

    A step should end there, or the idle road would lend its capacity too early.
    """
    before, now = rows[0], rows[-1]
    idle = sorted(now[at] for at in range(1, len(now), 2) if not now[at + 1])
    soonest = math.inf
    for at in range(1, len(now), 2):
        rise = now[at] - before[at]
        if now[at + 1] and rise > 0 and (above := bisect_right(idle, now[at])) < len(idle):
            soonest = min(soonest, (idle[above] - now[at]) / rise * (now[0] - before[0]))
    return soonest


class _Chooser:
    """Shares out one period's demand, step by step."""

    def __init__(self, period: Period) -> None:
        self._demand = period.demand
        self._shared = period.open_roads(av_only=False)
        self._reserved = period.open_roads(av_only=True)
        self._overflow = 0.0

    def move(self, roads: list[Fluid], time: float, step: float) -> list[float]:
        """Make one step. Gives its end, and then each road's latency and inflow."""
        offers = [road.offer(time, step) for road in roads]
        humans, avs = self._demand.human * step, self._demand.autonomous * step
        taken, overflow = self._reserved_flows(offers, humans, avs) if self._reserved else ({}, avs)
        autonomy = overflow / (humans + overflow) if overflow else 0.0
        mixes = dict.fromkeys(self._shared, autonomy)
        taken |= _fill(offers, mixes, humans + overflow)
        row = [time + step]
        for index, road in enumerate(roads):
            flow = taken.get(index, 0.0)
            share = mixes.get(index, 1.0)
            row += road.admit(time, step, flow * (1 - share), flow * share), flow / step
        return row

    def _reserved_flows(
        self, offers: list[Offer], humans: float, avs: float
    ) -> tuple[dict[int, float], float]:
        """The AVs on their own roads, and the number that join the humans.

        That number sets the mix, and so the capacity, of the shared roads. It changes little from
        step to step, so a few rounds from the last one's settle it.
        """
        reserved = dict.fromkeys(self._reserved, 1.0)
        for _ in range(3):
            autonomy = self._overflow / (humans + self._overflow) if humans else 1.0
            together = _fill(offers, dict.fromkeys(self._shared, autonomy) | reserved, humans + avs)
            self._overflow = max(avs - sum(together.get(index, 0.0) for index in reserved), 0.0)
        overflow = self._overflow if self._shared else 0.0
        return _fill(offers, reserved, avs - overflow), overflow


def _fill(offers: list[Offer], mixes: dict[int, float], vehicles: float) -> dict[int, float]:
    """Pour vehicles into the roads of `mixes`, each with its share of AVs, up to one latency."""
    if vehicles <= 0:
        return {}
    roads = []
    for index, autonomy in mixes.items():
        latency, room, slope, human, av = offers[index]
        headway = human + autonomy * (av - human)
        roads.append((latency, index, room / headway, slope / headway))
    roads.sort()
    level, rate, used, left = roads[0][0], 0.0, 0, vehicles
    while used < len(roads) and left > rate * (roads[used][0] - level):
        left -= rate * (roads[used][0] - level)
        level, first, spare = roads[used][0], used, 0.0
        while used < len(roads) and roads[used][0] <= level * SLACK:
            spare, rate, used = spare + roads[used][2], rate + roads[used][3], used + 1
        if left <= spare:
            # The last roads flow freely, and share the rest in proportion to their room.
            taken = {i: room + slope * (level - at) for at, i, room, slope in roads[:first]}
            return taken | {i: room * left / spare for _, i, room, _ in roads[first:used]}
        left -= spare
    level += left / rate
    return {i: room + slope * max(level - at, 0.0) for at, i, room, slope in roads[:used]}
