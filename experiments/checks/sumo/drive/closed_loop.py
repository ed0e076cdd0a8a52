"""Our model with its roads carried by SUMO. Departures, board and policies are the usual ones."""

from collections import deque
from math import inf
from typing import Any

import numpy as np

from abm.drivers import Driver
from abm.model import TrafficModel
from abm.roads.bottleneck import BottleneckState
from abm.roads.state import Forecast
from abm.trips import FARE_FIELDS, TRIP_FIELDS, Trips
from experiments.checks.sumo.drive.traffic import Traffic
from solver import InputError, Road

_OBSERVATION_INTERVAL = 10.0
_STANDSTILL = 1800.0


class SumoRoad(BottleneckState):
    """A road on which SUMO says where each vehicle is and when it arrives.

    The passages are only the forecast that drivers are shown: from where it was last seen, each
    vehicle goes on at the calibrated speed, and they leave in turn at the calibrated capacity.
    """

    def __init__(self, index: int, road: Road, forecast: Forecast, traffic: Traffic) -> None:
        super().__init__(index, road, 1, None, forecast)
        self._traffic = traffic
        self._numbers: dict[Driver, int] = {}
        self._drivers: dict[int, Driver] = {}
        self.forecasts: dict[int, float] = {}
        self.rows: dict[int, tuple[float, ...]] = {}

    def observe(self) -> None:
        """Make the forecast again from the vehicles' positions."""
        traffic, road, numbers = self._traffic, self.road, self._numbers
        left = {one: road.length - traffic.position(numbers[one]) for one in self.travelling}
        self.travelling = deque(sorted(left, key=left.__getitem__))
        self.passages.clear()
        self.clears = self.waiting = 0.0
        for driver in self.travelling:
            earliest = max(traffic.time, driver.departure) + left[driver] / road.speed
            self.clears = max(self.clears, earliest)
            self._plan(driver, min(driver.departure + self.free_flow, earliest))
        forecast = self._forecast
        forecast.clears[self.index] = self.clears
        forecast.queues_until = max(forecast.queues_until, self.clears - self.free_flow)
        self.packed = b""

    def finish(self, number: int, time: float) -> Driver:
        """Let a vehicle leave that has arrived in SUMO, where it may have overtaken others."""
        driver = self._drivers.pop(number)
        del self._numbers[driver]
        self.travelling.remove(driver)
        self.travelling.appendleft(driver)
        return self.release(time)

    def withdraw(self, driver: Driver, time: float) -> None:
        raise InputError("policy: it removes a driver who is under way; in SUMO, let her arrive")

    def _take(self, driver: Driver, time: float) -> None:
        super()._take(driver, time)
        number = self._traffic.enter(time, self.index, driver.autonomous)
        self._numbers[driver], self._drivers[number] = number, driver
        self.forecasts[number] = self.passages[-1][1]
        self.rows[number] = (
            driver.unique_id,
            driver.group.index,
            self.index,
            time,
            time,
            inf,
            *driver.fare,
        )

    def _drop(self, place: int, time: float) -> None:
        del self.passages[place]
        self.waiting = max(self.waiting - 1.0, 0.0)


class DrivenModel(TrafficModel):
    """`TrafficModel`, on the roads of `traffic`. Its scale must be 1, without meters."""

    def __init__(self, traffic: Traffic, *arguments: Any, **settings: Any) -> None:
        self.traffic = traffic
        self.sumo_roads: list[SumoRoad] = []
        self._next_observation = 0.0
        super().__init__(*arguments, **settings)

    def make_road(self, index: int, road: Road) -> SumoRoad:
        self.sumo_roads.append(SumoRoad(index, road, self.forecast, self.traffic))
        return self.sumo_roads[-1]

    def trip_table(self, *, to_the_end: bool = True) -> Trips:
        """Every trip in order of departure, with its arrival in SUMO."""
        begun = sorted(row for road in self.sumo_roads for row in road.rows.items())
        rows = np.reshape([row for _, row in begun], (-1, len(TRIP_FIELDS + FARE_FIELDS)))
        trips = Trips.of(
            rows[:, : len(self.trip_log.fields)], [group.traits for group in self.groups]
        )
        trips.arrival[list(self.traffic.arrivals)] = list(self.traffic.arrivals.values())
        return trips

    def clear_roads(self) -> None:
        """Follow those under way to their ends, unless SUMO's traffic has locked up."""
        traffic, time = self.traffic, self.clock
        patience = max(self.free_flow_latencies) + _STANDSTILL
        last_arrival = time
        while len(traffic.arrivals) < len(traffic.trips) and time < last_arrival + patience:
            time += _OBSERVATION_INTERVAL
            if traffic.advance(time):
                last_arrival = time

    def release_until(self, time: float) -> None:
        traffic = self.traffic
        for number in traffic.advance(time):
            road, arrival = traffic.trips[number].road, traffic.arrivals[number]
            self._arrived(self.sumo_roads[road].finish(number, arrival), road, arrival)
        if time >= self._next_observation:
            self._next_observation = time + _OBSERVATION_INTERVAL
            for state in self.sumo_roads:
                state.observe()
        self.clock = time
