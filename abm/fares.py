"""What the tolls mean to each departing driver."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from operator import add
from typing import TYPE_CHECKING

from abm.roads.state import RoadState
from abm.tolls import Tolls
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.drivers import Driver


class Fares:
    """Turns tolls into seconds at each driver's value of time.

    Prices count from that of her best road in free flow. So neither a toll on every road nor a
    free road that nobody would take changes what she sees of the others.
    """

    def __init__(self, tolls: Tolls, roads: Sequence[RoadState], free_flow: list[float]) -> None:
        self.tolls, self._roads, self._free_flow = tolls, roads, free_flow
        self.forget()

    def forget(self) -> None:
        """Look the prices up again, since other roads may be open."""
        self._span = (inf, inf)

    def quote(self, driver: Driver, time: float) -> None:
        """Set the `surcharges` of a driver who is about to choose."""
        if not self._span[0] <= time * SLACK < self._span[1]:
            self._look_up(time * SLACK)
        driver.surcharges = None
        if offers := self._offers[driver.autonomous]:
            seconds, least, usual = 3600 / driver.value_of_time, inf, 0.0
            for price, free_flow in offers:
                if (cost := price * seconds + free_flow) < least:
                    least, usual = cost, price
            prices = self._prices[driver.autonomous]
            driver.surcharges = [(price - usual) * seconds for price in prices]

    def charge(self, driver: Driver, road: int, latencies: Sequence[float]) -> None:
        """Set the `fare` of a driver who takes `road` when these are the true latencies."""
        costs = list(map(add, latencies, driver.surcharges)) if driver.surcharges else latencies
        excess = costs[road] - min(costs) if costs[road] < inf else 0.0
        driver.fare = (self._prices[driver.autonomous][road], driver.value_of_time, excess)

    def _look_up(self, time: float) -> None:
        self._span = self.tolls.span_at(time)
        self._prices = [self.tolls.at(time, autonomous) for autonomous in (False, True)]
        # The price and free-flow time of each road that a class may take, if the prices differ.
        self._offers: list[list[tuple[float, float]]] = []
        for kind, prices in enumerate(self._prices):
            hers = [road.index for road in self._roads if not road.barred[kind]]
            varied = len({prices[road] for road in hers}) > 1
            self._offers.append([(prices[i], self._free_flow[i]) for i in hers] if varied else [])
