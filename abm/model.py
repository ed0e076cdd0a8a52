"""The Mesa model: drivers depart, choose roads and travel, one fixed step at a time."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf
from numbers import Integral
from types import MethodType
from typing import Literal

import mesa
import numpy as np
import pandas as pd

from abm.breakdown import BacklogWatch, Breakdown
from abm.departures import Departures
from abm.draws import Draws
from abm.drivers import AutonomousDriver, Driver, HumanDriver
from abm.history import History, trip_frame
from abm.information import Board, Information
from abm.limits import MAX_AGENTS
from abm.policies.base import Policy
from abm.population import Group, PolicyMix, form_groups
from abm.recording import RoadLog, TripLog, pack_totals
from abm.road_state import Outlook, RoadState
from abm.schedule import Conditions, Schedule
from abm.settings import check_settings, starting_agents
from solver import Altruism, Corridor, Demand, InputError
from solver.demand import SELFISH
from solver.errors import check_number
from solver.limits import check_limit
from solver.numerics import SLACK

_LIVE = Information()
_STEADY = Schedule()
_BACKLOG = "the queues at the meters grow without bound"


class TrafficModel(mesa.Model):
    """Human drivers and AV users on a corridor.

    Within a step, departures and arrivals happen one after another at their own times.

    Args:
        scale: agents per vehicle.
        time_step: seconds per step.
        meter: admit a vehicle only while the road's latency stays within this many times its
            free-flow latency.
        start: humans and AVs on each road at the start, in vehicles; empty roads without it.
        record_trips: keep every trip; without it only a sample is kept, and memory stays flat.
        rng: the seed.

    Attributes:
        clock: seconds since the start.
        conditions: the roads and demand in force.
        roads: the live state of each road.
        breakdown: None, or when and why the run ended.
        departures: trips begun, in agents.
        violations: AV trips begun on a road beyond the user's bound, as posted then.
    """

    def __init__(
        self,
        corridor: Corridor,
        demand: Demand,
        altruism: Altruism = SELFISH,
        *,
        human_policy: PolicyMix = "best-response",
        autonomous_policy: PolicyMix = "threshold",
        scale: float = 10,
        time_step: float = 1.0,
        arrivals: Literal["regular", "poisson"] = "regular",
        meter: float | None = None,
        information: Information = _LIVE,
        schedule: Schedule = _STEADY,
        start: Sequence[tuple[float, float]] | None = None,
        record_trips: bool = True,
        rng: int = 0,
    ) -> None:
        check_settings(corridor, demand, scale, time_step, arrivals, meter, information, rng)
        schedule.check(corridor)
        super().__init__(rng=int(rng))
        self.corridor, self.demand, self.altruism = corridor, demand, altruism
        self.scale, self.time_step, self.meter, self.arrivals = scale, time_step, meter, arrivals
        self.schedule = schedule
        self.clock = 0.0
        self.step_count = self.departures = self.violations = self.switches = self.repeat_trips = 0
        self.breakdown: Breakdown | None = None

        self.outlook = Outlook(len(corridor))
        self.roads = [
            RoadState(index, road, scale, meter, self.outlook)
            for index, road in enumerate(corridor)
        ]
        departure_rng, noise_rng = self.rng.spawn(2)
        self.draws = Draws(self.rng)
        self.groups = form_groups(human_policy, autonomous_policy, altruism, information.share)
        self.source = Departures(self.groups, Draws(departure_rng), poisson=arrivals == "poisson")
        self.board = Board(information, self.roads, self.outlook, noise_rng)
        self.backlog_watch = BacklogWatch(self.roads)
        self.road_log, self.trip_log = RoadLog(self.roads), TripLog(complete=record_trips)
        self.policies = list({id(group.policy): group.policy for group in self.groups}.values())
        self._watchers = [p for p in self.policies if type(p).before_step is not Policy.before_step]

        self.adopt(schedule.conditions_at(corridor, demand, 0.0))
        self.next_change = 0.0
        if start is not None:
            self._fill(starting_agents(self.conditions.corridor, start, scale))
        for policy in self.policies:
            policy.model = self
            policy.setup()
        self.road_log.record(self._totals())

    @property
    def cost(self) -> float:
        """Vehicles under way now, those in queues included."""
        return sum(len(road.travelling) + len(road.queue) for road in self.roads) / self.scale

    @property
    def latencies(self) -> list[float]:
        """Each road's latency now, with the wait at its entrance."""
        return [road.latency + road.wait for road in self.roads]

    def step(self) -> None:
        """Move on by `time_step` seconds. After a breakdown this does nothing."""
        if self.breakdown:
            return
        start = self.clock
        if start * SLACK >= self.next_change:
            self._follow_schedule()
        elif not self.board.live:
            self.board.update(start)
        for policy in self._watchers:
            policy.before_step()
        outlook = self.outlook
        for time, group in self.source.during(start, self.time_step):
            if outlook.no_exit_before <= time:
                self._release_until(time)
            self.clock = time
            driver = group.pool.popleft() if group.pool else self.new_driver(group)
            driver.departure = time
            self.departures += 1
            self._send(driver, time)
            if self.breakdown:
                return
        if self.breakdown:
            return
        self.step_count += 1
        end = self.step_count * self.time_step
        if outlook.no_exit_before <= end:
            self._release_until(end)
        self.clock = end
        if not self.step_count % self.road_log.stride:
            self.road_log.record(self._totals())
        if not self.step_count % 16:
            self.trip_log.tidy()
        if self.meter is not None and end >= self.backlog_watch.next_reading:
            self.backlog_watch.read(end, self.departures)
            if self.backlog_watch.hopeless() or (
                self.next_change == inf and self.backlog_breakdown()
            ):
                self._break_down(_BACKLOG)

    def advance(self, until: float) -> None:
        """Step until the clock reaches `until` seconds or the run breaks down."""
        check_number("until", until)
        # Mesa wraps `step` in bookkeeping that only a subclass's own step may need.
        plain = type(self).step is TrafficModel.step
        step = MethodType(TrafficModel.step, self) if plain else self.step
        for _ in range(ceil(until / self.time_step / SLACK) - self.step_count):
            if self.breakdown:
                break
            step()

    def reschedule(self, schedule: Schedule) -> None:
        """Follow another schedule from the next step on."""
        schedule.check(self.corridor)
        self.schedule, self.next_change = schedule, self.clock

    def set_meter(self, road: int, meter: float) -> None:
        """Let a planner meter one road as tightly as it likes within the model's own `meter`."""
        if self.meter is None:
            raise InputError("meter: the scenario allows no metering; set simulation.meter")
        check_number("meter", meter, least=1, most=self.meter)
        state = self.roads[road]
        if state.meter != meter:
            state.configure(state.road, meter, closed=state.closed, time=self.clock)

    def backlog_breakdown(self) -> Breakdown | None:
        """The breakdown that growing queues amount to if the conditions stay as they are."""
        growing = self.backlog_watch.growing(self.schedule.last_change(self.clock))
        return Breakdown(self.clock, _BACKLOG) if growing else None

    def history(self) -> History:
        """The records so far, for averages over any span of time."""
        return History(self.road_log.with_present(self._totals()), self.corridor, self.scale)

    def road_series(self) -> pd.DataFrame:
        """Each road's state after each step; a long run keeps every second, fourth, ... step."""
        history = self.history()
        free_flow = np.tile(self.corridor.free_flow_latency, (len(history.times), 1))
        # A sample shows the road as it was during the step before it.
        step_start = np.maximum(history.times - self.time_step, 0.0) * SLACK
        for time in self.schedule.times if self.schedule.incidents else ():
            roads = self.schedule.conditions_at(self.corridor, self.demand, time).corridor
            free_flow[step_start >= time] = roads.free_flow_latency
        return history.road_series(free_flow)

    def trip_records(self) -> pd.DataFrame:
        """Each finished trip, or a sample of them if the model does not `record_trips`."""
        return trip_frame(self.trip_log.rows(), self.groups)

    def new_driver(self, group: Group) -> Driver:
        """Add an agent, because all of her group are under way."""
        driver = (AutonomousDriver if group.autonomous else HumanDriver)(self, group)
        if not driver.unique_id % 4096:
            if self.backlog_watch.hopeless():
                self._break_down(_BACKLOG)
            check_limit("scale", driver.unique_id, MAX_AGENTS, "agents", "lower the scale")
        return driver

    def adopt(self, conditions: Conditions) -> None:
        """Put `conditions` in force."""
        self.conditions = conditions
        self._set_rates(conditions.demand)
        self.free_flow_latencies: list[float] = conditions.corridor.free_flow_latency.tolist()
        self.quickest_first = sorted(
            conditions.open_roads, key=self.free_flow_latencies.__getitem__
        )
        open_roads = set(conditions.open_roads)
        for state, road in zip(self.roads, conditions.corridor, strict=True):
            closed = state.index not in open_roads
            if (state.road, state.closed) != (road, closed):
                state.configure(road, state.meter, closed=closed, time=self.clock)
                if state.latency == inf:
                    self._jam(state)

    def _set_rates(self, demand: Demand) -> None:
        self.source.rates = (demand.human * self.scale, demand.autonomous * self.scale)

    def _follow_schedule(self) -> None:
        time, schedule = self.clock, self.schedule
        self.adopt(schedule.conditions_at(self.corridor, self.demand, time))
        self.next_change = time if schedule.ramping(time) else schedule.next_time(time)
        if schedule.ramping(time):
            self._set_rates(schedule.demand_at(self.demand, time + self.time_step / 2))
        if not self.board.live:
            self.board.update(time, roads_changed=True)
        for road in self.roads:
            for driver in road.turn_away(time) if road.closed and road.queue else ():
                self._send(driver, time)

    def _send(self, driver: Driver, time: float) -> None:
        """Let a driver choose, and put her on that road."""
        posted = self.board.autonomous if driver.autonomous else self.board.human
        choice = driver.choose(posted)
        if type(choice) is not int or not 0 <= choice < len(posted):
            choice = self._checked(driver, choice)
        road = self.roads[choice]
        if road.closed:
            choice = min(self.quickest_first, key=posted.__getitem__)
            road = self.roads[choice]
        if driver.autonomous and posted[choice] > driver.tolerance * min(posted) * SLACK:
            self.violations += 1
        if (last := driver.last_road) is not None:
            self.repeat_trips += 1
            if choice != last:
                self.switches += 1
        road.join(driver, time)
        if road.latency == inf:
            self._jam(road)

    def _checked(self, driver: Driver, choice: object) -> int:
        if isinstance(choice, Integral) and 0 <= int(choice) < len(self.roads):
            return int(choice)
        raise InputError(
            f"policy {driver.group.policy.label}: choose returned {choice!r}; "
            f"return a road's index, from 0 to {len(self.roads) - 1}"
        )

    def _release_until(self, time: float) -> None:
        next_exit, trips = self.outlook.next_exit, self.trip_log.buffer
        while (soonest := min(next_exit)) <= time:
            road = next_exit.index(soonest)
            driver = self.roads[road].release(soonest)
            if (departure := driver.departure) >= 0.0:
                group = driver.group.index
                trips += (driver.unique_id, group, road, departure, driver.entry, soonest)
            self.clock = soonest
            driver.arrive(road, soonest)
        self.outlook.no_exit_before = soonest

    def _fill(self, agents: list[tuple[int, int]]) -> None:
        """Spread the starting vehicles, and their classes, evenly along each road."""
        for road, (humans, avs) in zip(self.roads, agents, strict=True):
            count = humans + avs
            latency = road.road.latency(humans / self.scale, avs / self.scale)
            for place in range(count):
                autonomous = (place + 1) * avs // count > place * avs // count
                driver = self.new_driver(self.source.next_group(autonomous))
                progress = 1 - (place + 0.5) / count
                road.place(driver, progress)
                driver.departure = driver.entry = -progress * latency

    def _jam(self, road: RoadState) -> None:
        self._break_down(f"{self.corridor.labels[road.index]} filled to a standstill")

    def _break_down(self, reason: str) -> None:
        self.breakdown = self.breakdown or Breakdown(self.clock, reason)
        self.running = False

    def _totals(self) -> bytes:
        return pack_totals(
            self.clock, self.departures, self.switches, self.repeat_trips, self.violations
        )
