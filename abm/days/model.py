"""The Mesa model of a run over days. A step is a day."""

from __future__ import annotations

import copy
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from math import inf
from operator import attrgetter
from typing import Any, Literal

import numpy as np
import pandas as pd

from abm.days.choices import Choices, in_order
from abm.days.commuters import Columns, Commuter
from abm.days.population import Population
from abm.days.record import PERSONAL, Day, commuter_frame, record_day, trip_frame
from abm.days.retiming import Timetable
from abm.days.settings import Chance, Regime, Retiming, check_regimes, check_retiming
from abm.days.travel import Travel
from abm.days.variation import Variation, draw_variation
from abm.draws import Draws
from abm.drivers import Driver
from abm.policies.base import Policy
from abm.population import Group, followers_in, form_groups, trait_of
from abm.saving import Saved
from abm.stepping import Seed
from abm.traffic import Traffic
from abm.view import View
from solver import InputError
from solver.numerics import Array
from solver.roads import SHORT_WAIT

_NO_CHANCE = Chance()
JAM_PENALTY = 10
"""A trip that never ends is learnt as at least this many times the slowest free-flow time."""
_RAMP_INTERVAL = 30.0
_LIVE_STATE = ("roads", "board", "forecast", "conditions", "free_flow_latencies", "quickest_first")


class _MadeOnFirstRead:
    """A part of the roads' live state. A day loaded from lists has none until it is read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: DaysModel | None, owner: type) -> Any:
        if model is None:
            return self
        model.make_live_roads()
        return vars(model)[self._name]


class DaysModel(Traffic):
    """A fixed population makes one trip a day. Roads are empty each morning, and beliefs stay.

    Mesa's `time` is in days. `clock`, `breakdown` and the counts are those of the latest day.

    Args:
        regimes: what holds from which day on.
        duration: the seconds of each day in which commuters depart.
        chance: how one day differs from the next.
        scale: agents per vehicle.
        time_step: the seconds between calls of a rule's `before_step`.
        arrivals: whether usual departure times are evenly spread, or random.
        average_from: the first day of the last stretch, unless a regime begins later.
        record_trips: keep every trip, which takes memory in proportion to the days.
        rng: a seed, a `SeedSequence` or a `Generator`. None gives another run each time.
        retiming: lets commuters choose when to leave.

    Attributes:
        day: the days that have begun.
        days: the record of each.
        commuters: the agents, in the order of their usual departures.
        yesterday: what each road (column) took at each commuter's time on the latest day.
        latest_times: each commuter's trip time on that day; NaN if she stayed at home.
        span: the seconds between which commuters may depart.
        stretch_start: the first day that `commuter_records` covers.
    """

    saved = ("day", "steps", "time", "agent_id_counter", "stretch_start", "personal", "yesterday")
    roads, board, forecast, conditions, free_flow_latencies, quickest_first = (
        _MadeOnFirstRead() for _ in _LIVE_STATE
    )

    def __init__(
        self,
        regimes: Regime | Sequence[Regime],
        duration: float,
        *,
        chance: Chance = _NO_CHANCE,
        scale: float = 1,
        time_step: float = 1.0,
        arrivals: Literal["regular", "poisson"] = "regular",
        average_from: int = 1,
        record_trips: bool = False,
        rng: Seed = 0,
        retiming: Retiming | None = None,
    ) -> None:
        self.regimes = [regimes] if isinstance(regimes, Regime) else list(regimes)
        check_regimes(self.regimes, duration, chance, scale, time_step, arrivals)
        if retiming:
            check_retiming(self.regimes, duration, chance, retiming)
        first = self.regime = self.regimes[0]
        self.duration, self.chance, self.average_from = duration, chance, average_from
        self.retiming = retiming
        super().__init__(
            first.corridor,
            first.demand,
            first.altruism,
            scale=scale,
            time_step=time_step,
            arrivals=arrivals,
            meter=first.meter,
            information=first.information,
            schedule=first.schedule,
            tolls=first.tolls,
            step_length=1,
            rng=rng,
        )
        self.accident_draws = Draws(self.rng.spawn(1)[0])
        people = self.population = Population(
            first,
            duration,
            scale,
            chance.reserve,
            self.departure_draws.rng,
            poisson=arrivals == "poisson",
        )
        self.day, self.stretch_start, self.record_trips = 0, 1, record_trips
        self.days: list[Day] = []
        self.trip_blocks: list[dict[str, Any]] = []
        self.quickest_time = min(float(r.corridor.free_flow_latency.min()) for r in self.regimes)
        self.columns = Columns(len(people), len(first.corridor))
        self.personal = np.zeros((len(PERSONAL), len(people)))
        self.yesterday = np.tile(first.corridor.free_flow_latency[:, None], len(people)).T
        self.present = np.ones(len(people), dtype=bool)
        self.latest_times = np.full(len(people), np.nan)
        self.commuters: list[Commuter] = []
        self.groups = []
        self._travel: Travel | None = None
        # The streams as they were on each day that began with a new seed, for `variations`.
        self._streams_on = {1: copy.deepcopy(self._streams)}
        self.timetable = Timetable(self, retiming) if retiming else None
        self.span = self.timetable.span if self.timetable else (0.0, duration)
        self._enter(first)

    @property
    def departures_are_random(self) -> bool:
        return self.arrivals == "poisson" or self.chance.moves_departures or bool(self.retiming)

    def step(self) -> None:
        """Simulate one day."""
        self.day += 1
        regime = self.regime_on(self.day)
        if regime is not self.regime or self.day == self.average_from:
            self.stretch_start, self.personal[:] = self.day, 0.0
        if regime is not self.regime:
            self._enter(regime)
        variation = draw_variation(self.day, self.chance, self.population, regime, self._streams)
        self._begin_day(variation)
        travels, times = variation.travels & self.present, variation.times
        last_roads = self.columns.last_road.copy()
        if self.timetable:
            times = self.timetable.plan(travels) + variation.shifts
        choices = Choices(self, times, travels)
        choices.choose_on_arrays()
        by_events = self._needs_events()
        if by_events:
            self.make_live_roads()
        travel = self._travel = Travel(self, choices)
        if by_events:
            travel.follow_events()
        else:
            travel.load_from_lists()
        self._look_back(times, choices, travel)
        self.days.append(record_day(self, variation, choices, travel, last_roads[choices.places]))

    def advance(self, until: float) -> None:
        """Step until day `until` is over."""
        for _ in range(int(until) - self.day):
            self.step()

    def reseed(self, seed: int) -> None:
        """Keep the people, and draw their choices and each day's variation from another seed."""
        streams = [part for part in self.parts().values() if isinstance(part, Draws)]
        for draws, rng in zip(
            streams, np.random.default_rng(seed).spawn(len(streams)), strict=True
        ):
            draws.generator, draws.waiting = rng.bit_generator.state, []
        self._streams_on[self.day + 1] = copy.deepcopy(self._streams)

    def regime_on(self, day: int) -> Regime:
        return self.regimes[bisect(self.regimes, max(day, 1), key=attrgetter("first_day")) - 1]

    def rules(self) -> list[type[Policy]]:
        mixes = (mix for one in self.regimes for mix in (one.human_policy, one.autonomous_policy))
        given = [entry.rule for mix in mixes for entry in followers_in(mix)]
        others = (type(rule) for rule in given if isinstance(rule, Policy))
        return list(dict.fromkeys([*super().rules(), *others]))

    def variations(self) -> Iterator[Variation]:
        """Those of day 1, 2 and so on. They are drawn again, since keeping them takes memory."""
        for day in count(1):
            if day in self._streams_on:
                streams = copy.deepcopy(self._streams_on[day])
            yield draw_variation(day, self.chance, self.population, self.regime_on(day), streams)

    def commuter_records(self) -> pd.DataFrame:
        """Each commuter, with her means over the days from `stretch_start` on."""
        return commuter_frame(self)

    def trip_records(self) -> pd.DataFrame:
        """Every trip, with the time of her best road in hindsight; needs `record_trips`."""
        if not self.record_trips:
            raise InputError("days.record_trips: trips were not kept; set it to true")
        return trip_frame(self)

    def new_driver(self, group: Group, place: int | None = None) -> Commuter:
        """A newcomer, who takes this place."""
        commuter = Commuter(self, group, place)
        if place is not None:
            self.commuters[place : place + 1], self.present[place] = [commuter], True
            self.columns.experience[place] = self.corridor.free_flow_latency
            commuter.planned_departure = self.population.times[place]
        return commuter

    def restored_driver(self, state: dict[str, Any]) -> Driver:
        return self.new_driver(self.groups[state["group"]], state["place"])

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, Commuter) and agent in self.commuters[agent.place : agent.place + 1]:
            self.present[agent.place] = False
            agent.leave_place()

    def parts(self) -> dict[str, Saved]:
        names = ("draws", "departure_draws", "noise_draws", "accident_draws")
        parts = {name: getattr(self, name) for name in (*names, "timetable")}
        return {"model": self, **{name: part for name, part in parts.items() if part}}

    def get_state(self) -> dict[str, Any]:
        days = [vars(day) for day in self.days]
        return super().get_state() | {"days": days, "trips": self.trip_blocks}

    def prepare_for(self, state: dict[str, Any]) -> None:
        for regime in self.regimes[1:]:
            if regime.first_day <= state["day"]:
                self._enter(regime)
        self.remove_all_agents()  # type: ignore[no-untyped-call, unused-ignore]

    def set_state(self, state: dict[str, Any], drivers: Mapping[int, Driver]) -> None:
        super().set_state(state, drivers)
        self.days, self.trip_blocks = [Day(**day) for day in state["days"]], state["trips"]

    def make_live_roads(self) -> None:
        """Give the roads their live state for the present day, if they have none."""
        if "roads" in vars(self):
            return
        now = self.clock
        self._make_empty_roads(traced=True)
        self._next_tick = inf
        self.catch_up(0.0)
        self._next_tick = 0.0 if self._stepped_policies else inf
        if self._travel:
            self.clock = now
            self._travel.show_on_roads()

    def catch_up(self, time: float) -> float:
        """Let all happen that is due by `time`, and give when more is."""
        board, release = self.board, self.release_until
        while (due := min(self.next_change, self._next_tick)) <= time:
            if due > board.due:
                board.update(due, release, before=True)
            release(due)
            if due == self.next_change:
                self._follow_schedule()
                if self.next_change <= due:
                    self.next_change = min(due + _RAMP_INTERVAL, self.schedule.next_time(due))
            else:
                if due >= board.due:
                    board.update(due, release)
                self._next_tick += self.time_step
                for policy in self._stepped_policies:
                    policy.before_step()
        if time >= board.due:
            board.update(time, release)
        return min(self.next_change, self._next_tick, board.due)

    def empty_the_roads(self) -> None:
        """Follow those under way to their ends, unless their road is jammed."""
        self._next_tick = self.board.due = inf
        while self.next_change < inf:
            self.catch_up(self.next_change)
        while (soonest := min(self.forecast.next_exit)) < inf:
            self.release_until(soonest + self.duration)

    @property
    def _streams(self) -> tuple[np.random.Generator, np.random.Generator]:
        return self.departure_draws.rng, self.accident_draws.rng

    def _enter(self, regime: Regime) -> None:
        """Put a regime in force, and each commuter in her group."""
        self.corridor, self.demand, self.altruism = regime.corridor, regime.demand, regime.altruism
        self.information, self.meter, self.tolls = regime.information, regime.meter, regime.tolls
        self.schedule, self.regime, self._travel = regime.schedule, regime, None
        self._make_empty_roads()
        self._next_tick, self.busy = inf, self.population.busy(regime)
        mixes, earlier = (regime.human_policy, regime.autonomous_policy), self.groups
        groups = self.groups = form_groups(*mixes, regime.altruism, regime.knows, earlier=earlier)
        free_flow = self.corridor.free_flow_latency
        # Yesterday's times include short chance waits, which must not pass for congestion.
        within_day = self.board.map_view.free_up_to - free_flow
        waits = np.maximum(within_day, np.minimum(SHORT_WAIT, free_flow / 100))
        self.remembered_view = View.of(free_flow.tolist(), waits.tolist())
        for group in groups:
            group.view = None if group.knows == "live" else self.remembered_view
        columns, indices = self.columns, self.population.groups_of(regime, groups)
        if earlier:
            self._regroup(earlier, indices)
        for place, index in enumerate(() if earlier else indices.tolist()):
            self.new_driver(groups[index], place)
        columns.group[:], columns.tolerance[:] = indices, trait_of(groups, "tolerance", indices)
        columns.extra_time[:] = trait_of(groups, "extra_time", indices)
        columns.value_of_time[:] = self.population.values_of_time(regime)
        self._set_up(groups)

    def _regroup(self, earlier: Sequence[Group], indices: np.ndarray) -> None:
        """Her habit stays, and so do her beliefs unless the rule changes."""
        moves = self.columns.group * len(self.groups) + indices
        for move in np.unique(moves).tolist():
            old, new = earlier[move // len(self.groups)], self.groups[move % len(self.groups)]
            places = np.flatnonzero((moves == move) & self.present)
            if old.informed:
                self.columns.experience[places] = self.corridor.free_flow_latency
            forgets = type(old.policy) is not type(new.policy)
            for commuter in map(self.commuters.__getitem__, places.tolist()):
                commuter.group, commuter.autonomous = new, new.autonomous
                if forgets:
                    commuter.memory = None

    def _begin_day(self, variation: Variation) -> None:
        for place in np.flatnonzero(variation.leaves & self.present).tolist():
            leaver = self.commuters[place]
            leaver.remove()
            self.new_driver(leaver.group, place)
            self.personal[:, place] = 0.0
        for name in _LIVE_STATE:
            vars(self).pop(name, None)
        self.schedule, self.clock = variation.schedule, 0.0
        self.breakdown = self._travel = None
        self.road_states = self.schedule.states_of(self.corridor)
        for policy in self.policies:
            policy.new_day()

    def _needs_events(self) -> bool:
        """Whether somebody looks at the roads during the day, or a list would not do for them."""
        watched = "roads" in vars(self) or self._stepped_policies or self.meter is not None
        other_roads = type(self).make_road is not Traffic.make_road
        queues = all(road.queues_at_exit for road in self.corridor)
        return bool(watched or other_roads or not queues or not all(g.view for g in self.groups))

    def _send_again(self, driver: Commuter, time: float) -> None:  # type: ignore[override]
        assert self._travel is not None
        self._travel.send_again(driver, time)

    def _arrived(self, driver: Commuter, road: int, time: float) -> None:  # type: ignore[override]
        assert self._travel is not None
        self._travel.arrived(driver, road, time)

    def _look_back(self, times: Array, choices: Choices, travel: Travel) -> None:
        """Work out what every road took at every commuter's time, and let the rules learn."""
        places = choices.places
        order = places if len(places) == len(times) else in_order(times)
        found = travel.hindsight(choices.departure if order is places else times[order])
        known = self.yesterday = np.empty_like(found)
        for road, column in enumerate(found.T):
            known[:, road][order] = column
        known[places, choices.road] = felt = travel.arrival - choices.departure
        if not (ended := np.isfinite(known)).all():
            slowest = JAM_PENALTY * self.corridor.free_flow_latency.max()
            known[~ended] = penalty = float(known[ended].max(initial=slowest))
            for at in np.flatnonzero(np.isinf(felt) & choices.learns_on_arrival).tolist():
                driver = self.commuters[places[at]]
                driver.arrive(int(choices.road[at]), driver.departure + penalty)
            felt = known[places, choices.road]
        if self.timetable:
            self.timetable.known = travel.hindsight(self.timetable.slots)
            self.timetable.departures = times.copy()
        if not travel.loaded:
            travel.finish(slice(None), felt)
        self.latest_times = np.full(len(times), np.nan)
        self.latest_times[places] = felt
        choices.learn_on_arrays(lambda theirs: travel.costs(theirs, felt[theirs]))
