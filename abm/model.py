"""The Mesa model: drivers depart, choose roads and travel, one fixed step at a time."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf
from operator import add
from typing import Any, Literal

import numpy as np
import pandas as pd

from abm.breakdown import BACKLOG, BacklogWatch, Breakdown, overload
from abm.departures import Departures
from abm.drivers import AutonomousDriver, Driver, HumanDriver
from abm.fares import Fares
from abm.history import History
from abm.information import Information
from abm.limits import MAX_AGENTS
from abm.population import Group, PolicyMix, form_groups
from abm.recording import RoadLog, TripLog, pack_totals
from abm.run_out import RunOut, run_out
from abm.saving import Saved
from abm.schedule import Schedule
from abm.settings import Start, check_access, check_settings, starting_agents
from abm.stepping import Seed
from abm.tolls import Tolls
from abm.traffic import Traffic
from abm.trips import Trips, TripTotals
from solver import Altruism, Corridor, Demand
from solver.demand import SELFISH
from solver.errors import check_number
from solver.limits import check_limit
from solver.numerics import SLACK

_LIVE = Information()
_STEADY = Schedule()


class TrafficModel(Traffic):
    """Human drivers and AV users on a corridor.

    Within a step, departures and arrivals happen one after another at their own times.
    Mesa's `time` is in seconds.

    Args:
        corridor: the roads.
        demand: in veh/s, at the start.
        altruism: the AV users' tolerances.
        human_policy: a name, a `Policy` class or an instance; or pairs of one and its share.
        autonomous_policy: the same for AV users.
        scale: agents per vehicle.
        time_step: seconds per step.
        arrivals: whether departures are evenly spaced, or random.
        meter: admit a vehicle only while the road's latency stays within this many times its
            free-flow latency.
        information: how old and how noisy the posted latencies are, and who sees them.
        schedule: changes of demand, surges and incidents.
        start: humans and AVs on each road at the start, in vehicles; empty roads without it. A
            third number is the road's latency, where that occupancy has several.
        record_trips: keep every trip; without it only a sample is kept, and memory stays flat.
        tolls: what the roads cost, and what time is worth.
        rng: a seed, a `SeedSequence` or a `Generator`. None gives another run each time.

    Attributes:
        clock: seconds since the start.
        conditions: the roads and demand in force.
        roads: the live state of each road.
        breakdown: None, or when and why the run ended.
        departures: trips begun, in agents.
        violations: AV trips begun on a road beyond the user's bound, as posted then.

    Examples:
        >>> import altroute as ar
        >>> corridor = ar.Corridor([ar.Road(1000, 20), ar.Road(1400, 20)])
        >>> model = ar.TrafficModel(corridor, ar.Demand(0.3, 0.4), ar.Altruism.uniform(1.5))
        >>> model.advance(300)
        >>> round(model.totals().vehicle_hours, 1)
        3.1
    """

    saved = (
        *("clock", "step_count", "steps", "time", "next_change", "agent_id_counter", "running"),
        *("departures", "violations", "switches", "repeat_trips"),
    )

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
        start: Start | None = None,
        record_trips: bool = True,
        tolls: Tolls | None = None,
        rng: Seed = 0,
    ) -> None:
        check_access(corridor, demand, information, schedule)
        check_settings(corridor, demand, scale, time_step, arrivals, meter, schedule)
        super().__init__(
            corridor,
            demand,
            altruism,
            scale=scale,
            time_step=time_step,
            arrivals=arrivals,
            meter=meter,
            information=information,
            schedule=schedule,
            tolls=tolls,
            step_length=time_step,
            rng=rng,
        )
        self.step_count = 0
        self.fares = tolls and Fares(tolls, self.roads, corridor.free_flow_latency.tolist())
        self._run_out: tuple[object, RunOut | None] = None, None
        knows = {"live": information.share, "own": 1 - information.share}
        groups = form_groups(human_policy, autonomous_policy, altruism, knows)
        for group in groups:
            group.view = None if group.informed else self.board.map_view
        self.source = Departures(groups, self.departure_draws, scale, poisson=arrivals == "poisson")
        self.source.set_demand(self.conditions.demand)
        self.backlog_watch = BacklogWatch(self.roads)
        self.road_log = RoadLog(self.roads)
        self.trip_log = TripLog(
            len(groups), len(corridor), complete=record_trips, priced=tolls is not None
        )
        if start is not None:
            self._fill(start)
        self._set_up(groups)
        self.road_log.record(self.counts_at(0.0), 0.0)

    def step(self) -> None:
        """Move on by `time_step` seconds. After a breakdown this does nothing."""
        if self.breakdown:
            return
        start, board, forecast = self.clock, self.board, self.forecast
        if start * SLACK >= self.next_change:
            self._follow_schedule()
        if start * SLACK >= board.due:
            board.update(start, self.release_until)
        for policy in self._stepped_policies:
            policy.before_step()
        latencies = board.latencies
        for time, group in self.source.during(start, self.time_step):
            if time >= board.due:
                board.update(time, self.release_until)
            if forecast.no_exit_before <= time:
                self.release_until(time)
            self.clock = time
            driver = group.pool.popleft() if group.pool else self.new_driver(group)
            driver.departure = time
            if self.tolls:
                share = self.source.next_rank(driver.autonomous, self.value_draws)
                driver.value_of_time = self.tolls.values[driver.autonomous].quantile(share)
            self.departures += 1
            self._send(driver, latencies(group.autonomous, time), time)
            if self.breakdown:
                return
        if self.breakdown:
            return
        count = self.step_count = self.step_count + 1
        end = count * self.time_step
        if end > board.due:
            board.update(end, self.release_until, before=True)
        if forecast.no_exit_before <= end:
            self.release_until(end)
        self.clock = end
        if not count % self.road_log.stride:
            self.road_log.record(self.counts_at(end), end)
        if not count % 64:
            self.trip_log.tidy()
        if end >= self.backlog_watch.next_reading:
            self.backlog_watch.read(end, self.departures)
            self._stop_if_overloaded(at_once=self.meter is not None)

    def advance(self, until: float) -> None:
        """Step until the clock reaches `until` seconds or the run breaks down."""
        check_number("until", until)
        step = self.step
        for _ in range(ceil(until / self.time_step / SLACK) - self.step_count):
            if self.breakdown:
                break
            step()

    def reschedule(self, schedule: Schedule) -> None:
        """Follow another schedule from the next step on."""
        schedule.check(self.corridor)
        self.schedule, self.next_change = schedule, self.clock

    def backlog_breakdown(self) -> Breakdown | None:
        """The breakdown that the queues amount to, if they can only grow from here on."""
        schedule, time = self.schedule, self.clock
        final = schedule.conditions_at(
            self.corridor, self.demand, max([time, *schedule.times[-1:]])
        )
        for road in self.roads:
            road.look(time)
        settled = schedule.next_time(time - self.time_step) == inf
        present = [self.roads[index].discharging() for index in self.conditions.open_roads]
        reason = overload(Corridor(present), self.conditions.demand)
        if reason and (settled or overload(final.open_corridor, final.demand)):
            return Breakdown(time, reason)
        growing = settled and self.backlog_watch.growing(schedule.last_change(time))
        return Breakdown(time, BACKLOG) if growing else None

    def history(self, *, to_the_end: bool = False) -> History:
        """The records so far, for averages over any span of time.

        `to_the_end` adds the time that those under way need to arrive, if nobody else departs.
        """
        rows = self.road_log.with_present(self.counts_at(self.clock), self.clock)
        if to_the_end and (rest := self.run_out()):
            rows = np.vstack([rows, rest.road_rows])
        return History(rows, self.corridor, self.scale)

    def road_series(self) -> pd.DataFrame:
        """Each road's state after each step; a long run keeps every second, fourth, ... step."""
        return self.history().road_series()

    def trip_table(self, *, to_the_end: bool = False) -> Trips:
        """Each finished trip in order of arrival, or a sample if it does not `record_trips`."""
        log, rest = self.trip_log, self.run_out() if to_the_end else None
        rows = np.vstack([log.rows(), log.sample_of(rest.trips)]) if rest else log.rows()
        groups = [group.traits for group in self.groups]
        return Trips.of(rows, groups, 1 / self.scale / log.sampled_share)

    def trip_records(self, *, to_the_end: bool = False) -> pd.DataFrame:
        """`trip_table` as a DataFrame."""
        return self.trip_table(to_the_end=to_the_end).frame()

    def totals(self) -> TripTotals | None:
        """Sums over every trip begun, each followed to its end; None if some never end."""
        rest = self.run_out()
        return self.trip_log.totals(rest.trips, self.scale) if rest else None

    def run_out(self) -> RunOut | None:
        """The rest of the trips under way, on a copy of the roads; None if a road is jammed."""
        meters = [road.meter for road in self.roads]
        moment = self.clock, self.departures, len(self.agents), self.schedule, meters
        if moment != self._run_out[0]:
            self._run_out = moment, run_out(self)
        return self._run_out[1]

    def new_driver(self, group: Group) -> Driver:
        """Add an agent, because all of her group are under way."""
        driver = (AutonomousDriver if group.autonomous else HumanDriver)(self, group)
        if not driver.unique_id % 4096:  # Seldom enough to cost nothing.
            self._stop_if_overloaded(at_once=False)
            check_limit("scale", len(self.agents), MAX_AGENTS, "agents", "lower the scale")
        return driver

    def deregister_agent(self, agent: Any) -> None:
        resting = isinstance(agent, Driver) and agent.road is None
        super().deregister_agent(agent)
        if resting and agent in agent.group.pool:
            agent.group.pool.remove(agent)

    def parts(self) -> dict[str, Saved]:
        return {
            "model": self,
            # Roads come before the forecast, to which they post as they are restored.
            **{f"road {road.index}": road for road in self.roads},
            **{f"pool {group.index}": group for group in self.groups},
            "outlook": self.forecast,
            **{name: getattr(self, name) for name in _PARTS},
        }

    def prepare_for(self, state: dict[str, Any]) -> None:
        last_step = max(state["step_count"] - 1, 0) * self.time_step
        self.adopt(self.schedule.conditions_at(self.corridor, self.demand, last_step))

    def _send(self, driver: Driver, posted: Sequence[float], time: float) -> None:
        """Let a driver choose, and put her on that road."""
        fares, autonomous = self.fares, driver.autonomous
        if fares:
            fares.quote(driver, time)
        choice = driver.choose(posted)
        if priced := fares and driver.surcharges:
            posted = list(map(add, posted, priced))
        # This runs on every trip, so the usual case makes no calls.
        sound = type(choice) is int and 0 <= choice < len(posted)
        if not sound or self.roads[choice].barred[autonomous]:
            choice = self.permitted_road(driver, choice, posted)
        if autonomous and priced:
            self.violations += posted[choice] > driver.bound(posted)
        elif autonomous:
            least_quickest = (posted[choice] / SLACK - driver.extra_time) / driver.tolerance
            for latency in posted:
                if latency < least_quickest:
                    self.violations += 1
                    break
        if (last := driver.last_road) is not None:
            self.repeat_trips += 1
            if choice != last:
                self.switches += 1
        if fares:
            fares.charge(driver, choice, self.forecast.latencies(autonomous, time))
        road = self.roads[choice]
        road.join(driver, time)
        if road.latency == inf:
            self._jam(road)

    def _send_again(self, driver: Driver, time: float) -> None:
        self._send(driver, self.board.latencies(driver.autonomous, time), time)

    def _follow_schedule(self) -> None:
        if self.fares:
            self.fares.forget()
        super()._follow_schedule()
        middle = self.clock + self.time_step / 2
        ramping = self.schedule.ramping(self.clock)
        demand = self.schedule.demand_at(self.demand, middle) if ramping else self.conditions.demand
        self.source.set_demand(demand)

    def _arrived(self, driver: Driver, road: int, time: float) -> None:
        group = driver.group
        if (departure := driver.departure) >= 0.0:  # Those placed at the start made no whole trip.
            trips = self.trip_log.buffer
            trips += (driver.unique_id, group.index, road, departure, driver.entry, time)
            if self.tolls:
                trips += driver.fare
        group.pool.append(driver)
        driver.arrive(road, time)

    def _fill(self, start: Start) -> None:
        """Spread the starting vehicles, and their classes, evenly along each road."""
        agents = starting_agents(self.conditions.corridor, start, self.scale)
        for road, (humans, avs), given in zip(self.roads, agents, start, strict=True):
            count = humans + avs
            kinds = ((place + 1) * avs // count > place * avs // count for place in range(count))
            drivers = [self.new_driver(self.source.next_group(kind)) for kind in kinds]
            road.fill(drivers, given[2] if len(given) > 2 else None)

    def _stop_if_overloaded(self, *, at_once: bool) -> None:
        """End a run whose queues can only grow: `at_once`, or when a wait has become absurd."""
        watch = self.backlog_watch
        suspect = watch.wait_is_extreme(self.clock) or (at_once and watch.growing(0.0))
        if suspect and (breakdown := self.backlog_breakdown()):
            self._break_down(breakdown.reason)

    def _break_down(self, reason: str) -> None:
        super()._break_down(reason)
        self.running = False

    def counts_at(self, time: float) -> bytes:
        """The `TOTALS` that begin a row of the road log."""
        return pack_totals(time, self.departures, self.switches, self.repeat_trips, self.violations)


_PARTS = (
    *("board", "source", "backlog_watch", "road_log", "trip_log"),
    *("draws", "departure_draws", "noise_draws", "value_draws"),
)
