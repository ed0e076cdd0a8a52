"""Drivers on roads: what a run within a day and a run over days have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from numbers import Integral
from typing import Any

from abm.board import Board
from abm.breakdown import Breakdown
from abm.draws import Draws
from abm.drivers import Driver
from abm.information import Information
from abm.policies.base import Policy
from abm.policies.registry import ignores_tolerance
from abm.population import Group
from abm.roads import state_class
from abm.roads.state import Forecast, RoadState
from abm.saving import Saved
from abm.schedule import Conditions, Schedule
from abm.stepping import Seed, SteppedModel
from abm.tolls import Tolls
from solver import Altruism, Corridor, Demand, InputError, Road
from solver.errors import check_number


class Traffic(SteppedModel, Saved, ABC):
    """Puts drivers on roads, and takes them off at their ends.

    A subclass says who departs when, how she chooses, and what follows once she has `_arrived`.

    Attributes:
        clock: seconds since the start.
        conditions: the roads and demand in force.
        roads: the live state of each road.
        breakdown: None, or when and why traffic could not go on.
        departures: trips begun, in agents.
        violations: AV trips begun on a road beyond the user's bound, as posted then.
    """

    groups: list[Group]
    policies: list[Policy]
    first_policies: tuple[Policy, ...] = ()
    """The first rule of the humans and of the AV users, as the run began."""

    def __init__(
        self,
        corridor: Corridor,
        demand: Demand,
        altruism: Altruism,
        *,
        scale: float,
        time_step: float,
        arrivals: str,
        meter: float | None,
        information: Information,
        schedule: Schedule,
        tolls: Tolls | None,
        step_length: float,
        rng: Seed,
    ) -> None:
        schedule.check(corridor)
        if tolls:
            tolls.check(len(corridor))
        super().__init__(step_length, rng)
        self.corridor, self.demand, self.altruism = corridor, demand, altruism
        self.scale, self.time_step, self.meter, self.arrivals = scale, time_step, meter, arrivals
        self.information, self.schedule, self.tolls = information, schedule, tolls
        self.departures = self.violations = self.switches = self.repeat_trips = 0
        self.draws = Draws(self.rng)
        # Streams apart from the choices', so that runs with one seed differ only as their rules do.
        self.departure_draws, self.noise_draws, self.value_draws = map(Draws, self.rng.spawn(3))
        self._make_empty_roads()

    @abstractmethod
    def new_driver(self, group: Group) -> Driver: ...

    def restored_driver(self, state: dict[str, Any]) -> Driver:
        """A new agent for one whose state a checkpoint holds."""
        return self.new_driver(self.groups[state["group"]])

    @abstractmethod
    def parts(self) -> dict[str, Saved]:
        """All that a checkpoint stores, beside the drivers and the policies."""

    @abstractmethod
    def prepare_for(self, state: dict[str, Any]) -> None:
        """Make a new model ready for the drivers and parts of one whose own state was this."""

    def make_road(self, index: int, road: Road) -> RoadState:
        """The live state of one road. A subclass may have another simulator carry the traffic."""
        return state_class(road)(index, road, self.scale, self.meter, self.forecast)

    @property
    def departures_are_random(self) -> bool:
        return self.arrivals == "poisson"

    @property
    def cost(self) -> float:
        """Vehicles under way now, those in queues included."""
        return sum(len(road.travelling) + len(road.queue) for road in self.roads) / self.scale

    @property
    def latencies(self) -> list[float]:
        """Each road's latency now, with the wait at its entrance."""
        for road in self.roads:
            road.look(self.clock)
        return [road.latency + road.wait for road in self.roads]

    @property
    def has_altruists(self) -> bool:
        """Whether some AV users follow a rule that may take a slower road on purpose."""
        return any(g.autonomous and not ignores_tolerance(type(g.policy)) for g in self.groups)

    def rules(self) -> list[type[Policy]]:
        """The classes of the rules that drivers follow at any time."""
        return list(dict.fromkeys(map(type, self.policies)))

    def set_meter(self, road: int, meter: float) -> None:
        """Let a planner meter one road as tightly as it likes within the model's own `meter`."""
        if self.meter is None:
            raise InputError("meter: the scenario allows no metering; set simulation.meter")
        check_number("meter", meter, least=1, most=self.meter)
        state = self.roads[road]
        if state.meter != meter:
            state.configure(state.road, meter, closed=state.closed, time=self.clock)

    def adopt(self, conditions: Conditions) -> None:
        """Put `conditions` in force."""
        self.conditions = conditions
        self.free_flow_latencies: list[float] = conditions.corridor.free_flow_latency.tolist()
        self.quickest_first = sorted(
            conditions.open_roads, key=self.free_flow_latencies.__getitem__
        )
        open_roads = set(conditions.open_roads)
        for state, road in zip(self.roads, conditions.corridor, strict=True):
            closed = state.index not in open_roads
            if (state.road, state.closed) != (road, closed):
                state.configure(road, state.meter, closed=closed, time=self.clock)
                self.board.post()
                if state.latency == inf:
                    self._jam(state)

    def deregister_agent(self, agent: Any) -> None:
        """A driver who is removed leaves her road at once, and makes no more trips."""
        super().deregister_agent(agent)  # type: ignore[no-untyped-call, unused-ignore]
        if isinstance(agent, Driver) and agent.road is not None:
            self.roads[agent.road].withdraw(agent, self.clock)

    def _make_empty_roads(self, *, traced: bool = False) -> None:
        self.clock = self.next_change = 0.0
        self.breakdown: Breakdown | None = None
        self.forecast = Forecast(len(self.corridor))
        self.roads = [self.make_road(index, road) for index, road in enumerate(self.corridor)]
        for road in self.roads if traced else ():
            road.paces, road.exit_free_at = [0.0, road.free_flow], []
        departure_size = 1.0 if self.arrivals == "poisson" else 1 / self.scale
        parts = self.information, self.roads, self.forecast, self.noise_draws
        self.board = Board(*parts, departure_size, self._now, random=self.departures_are_random)
        self.board.post()
        self.adopt(self.schedule.conditions_at(self.corridor, self.demand, 0.0))

    def _now(self) -> float:
        return self.clock

    def _set_up(self, groups: list[Group]) -> None:
        """Let the groups' policies know the model."""
        self.groups = groups
        firsts = (next(g.policy for g in groups if g.autonomous == kind) for kind in (False, True))
        self.first_policies = self.first_policies or tuple(firsts)
        if not self.board.live:
            self.board.update(self.clock, self.release_until)
        self.policies = list({id(group.policy): group.policy for group in groups}.values())
        self._stepped_policies = [
            p for p in self.policies if type(p).before_step is not Policy.before_step
        ]
        for policy in self.policies:
            if getattr(policy, "model", None) is not self:
                policy.model = self
                policy.setup()

    def _follow_schedule(self) -> None:
        time, schedule = self.clock, self.schedule
        self.adopt(schedule.conditions_at(self.corridor, self.demand, time))
        self.next_change = time if schedule.ramping(time) else schedule.next_time(time)
        for road in self.roads:
            turned_away = list(road.queue) if road.closed else []
            for driver in reversed(turned_away):
                road.withdraw(driver, time)
            for driver in turned_away:
                self._send_again(driver, time)

    def checked_road(self, driver: Driver, choice: object) -> int:
        """What a rule has returned, as a road's index."""
        if isinstance(choice, Integral) and 0 <= int(choice) < len(self.corridor):
            return int(choice)
        raise InputError(
            f"policy {driver.group.policy.label}: choose returned {choice!r}; "
            f"return a road's index, from 0 to {len(self.corridor) - 1}"
        )

    def permitted_road(self, driver: Driver, choice: object, seen: Sequence[float]) -> int:
        """The road that she chose or, if she may not take it, the quickest that she may."""
        roads, autonomous = self.roads, driver.autonomous
        sound = type(choice) is int and 0 <= choice < len(roads)
        road: Any = choice if sound else self.checked_road(driver, choice)
        if not roads[road].barred[autonomous]:
            return int(road)
        return min((one.index for one in roads if not one.barred[autonomous]), key=seen.__getitem__)

    def join(self, driver: Driver, road: int, time: float) -> None:
        state = self.roads[road]
        state.join(driver, time)
        if state.latency == inf:
            self._jam(state)

    def release_until(self, time: float) -> None:
        """Let those arrive who do so by `time`, and set the clock to it."""
        forecast = self.forecast
        if forecast.no_exit_before <= time:
            next_exit = forecast.next_exit
            while True:
                soonest = inf
                for exit_time in next_exit:  # Quicker than `min`, on every trip.
                    if exit_time < soonest:
                        soonest = exit_time
                if soonest > time:
                    break
                road = next_exit.index(soonest)
                self.clock = soonest
                self._arrived(self.roads[road].release(soonest), road, soonest)
            forecast.no_exit_before = soonest
        self.clock = time

    @abstractmethod
    def _send_again(self, driver: Driver, time: float) -> None:
        """Let one choose by the board whom a closure has turned away from a meter."""

    @abstractmethod
    def _arrived(self, driver: Driver, road: int, time: float) -> None: ...

    def _jam(self, road: RoadState) -> None:
        self._break_down(
            f"{self.corridor.labels[road.index]} filled to a standstill, which a uniform road "
            'never clears; for queues that clear, set road_model = "bottleneck"'
        )

    def _break_down(self, reason: str) -> None:
        self.breakdown = self.breakdown or Breakdown(self.clock, reason)
