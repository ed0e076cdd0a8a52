"""The AV commuters as a PettingZoo environment. Importing this module needs the extra `rl`."""

from __future__ import annotations

import copy
import operator
import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from cloudpickle import cloudpickle
from numpy.typing import ArrayLike, NDArray

from abm.caused_delay import caused_delay
from abm.days.choices import closed_roads
from abm.days.record import trips_of
from abm.days.variation import draw_variation
from abm.policies.reactive import BestResponse
from experiments.common.problems import import_extra
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import build_days
from experiments.runs.running import with_policy
from solver import InputError
from solver.display import as_text, number
from solver.errors import check_choice
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    import gymnasium
    import pettingzoo

    from abm import Cohort, Driver, Regime
else:
    gymnasium, pettingzoo = (import_extra(name, "rl") for name in ("gymnasium", "pettingzoo"))

Vector = NDArray[np.float32]
ByAgent = dict[str, Any]
REWARDS = ("own", "marginal", "fleet", "social")
CLOSED = 100.0
"""The observed cost of a closed road. Every other observation is kept below it."""
_FIXED_AGENTS = (
    "days: the environment's agents are fixed; remove turnover, and events that change av_share "
    "or autonomous_policy"
)


class Told(BestResponse):
    """Take the road that the environment has put in the driver's memory; until then, be selfish."""

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        return super().choose(driver, latencies) if driver.memory is None else int(driver.memory)

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Any:
        if cohort.is_new.all():
            return super().choose_on_arrays(cohort, latencies)
        return cohort.memory(np.zeros(len(latencies))).astype(int)


class CommuterEnv(pettingzoo.ParallelEnv[str, Vector, int]):
    """See `commuter_env`. Arrays have a row for each of the `possible_agents`, in their order.

    Attributes:
        model: the present episode's `DaysModel`.
        departure_times: with retiming, the middles of the slots, in seconds from the start.
    """

    metadata = {"name": "altroute_commuters_v1", "render_modes": ["ansi"]}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario,
        reward: str,
        warm_up: int = 0,
        observation: str = "basic",
        render_mode: str | None = None,
    ) -> None:
        check_choice("reward", reward, REWARDS)
        check_choice("observation", observation, ("basic", "full"))
        check_choice("render_mode", render_mode or "ansi", self.metadata["render_modes"])
        if (settling := _integer(warm_up)) < 0:
            raise InputError(f"warm_up: {warm_up!r:.40} is not a count of days; give 0 or more")
        self.reward, self.render_mode, self._full = reward, render_mode, observation == "full"
        assert scenario.days is not None
        days, self._last_day = scenario.days, settling + scenario.days.count
        if days.turnover or any(e.av_share is not None or e.autonomous_policy for e in days.events):
            raise InputError(f"{scenario.source}: {_FIXED_AGENTS}")
        scenario = scenario.override({"days.count": self._last_day})
        self.scenario, own = with_policy(scenario, "autonomous_policy", Told)
        # The scenario's own seed makes the people, so that every episode has the same agents.
        model = self.model = build_days(self.scenario, own)
        self._places = self._fleet()
        if not len(self._places):
            raise InputError(f"{scenario.source}: demand: there are no AV commuters; give some")
        roads = [road for regime in model.regimes for road in regime.corridor]
        if reward == "marginal" and not all(road.queues_at_exit for road in roads):
            raise InputError(
                f"{scenario.source}: reward: the caused delay is known only where roads queue at "
                'their exits; set road_model = "bottleneck"'
            )
        self._unit = float(model.corridor.free_flow_latency.min())
        model.advance(settling)
        self.departure_times = model.timetable and model.timetable.slots
        if model.timetable:
            model.timetable.held[self._places] = True
        # Unpickling is quicker than building or copying a model.
        self._start: bytes = cloudpickle.dumps(model)
        self._seeds: np.random.Generator | None = None
        self.possible_agents = [f"av_{index}" for index in range(len(self._places))]
        self.agents: list[str] = []
        self._look_ahead()
        self._observations = gymnasium.spaces.Box(-CLOSED, CLOSED, self._seen.shape[1:], np.float32)
        self.state_space = gymnasium.spaces.Box(-CLOSED, CLOSED, (self._seen.size,), np.float32)
        self._actions: dict[str, gymnasium.spaces.Discrete[Any]] = {}

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._observations

    def action_space(self, agent: str) -> gymnasium.spaces.Discrete[Any]:
        if agent not in self._actions:
            self._actions[agent] = gymnasium.spaces.Discrete(self._mask.shape[1])
        return self._actions[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """`reset_arrays`, with a dict by agent for each result."""
        observations, info = self.reset_arrays(seed)
        return self._by_agent(observations), self._infos(info)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """`step_arrays` with dicts by agent. One without an action takes her cheapest road."""
        if not isinstance(actions, Mapping):
            raise InputError("actions: give a dict by agent, or call step_arrays with an array")
        roads = self._by_agent(self._cheapest.tolist())
        for agent, action in actions.items():
            if agent not in roads:
                last = self.possible_agents[-1]
                raise InputError(f"actions: {agent!r:.40} is not an agent; give av_0 to {last}")
            if action is not None:
                roads[agent] = self._checked(agent, action)
        observations, rewards, ended, over, info = self.step_arrays(list(roads.values()))
        return (
            self._by_agent(observations),
            self._by_agent(rewards.tolist()),
            dict.fromkeys(roads, ended),
            dict.fromkeys(roads, over),
            self._infos(info),
        )

    def reset_arrays(self, seed: int | None = None) -> tuple[Vector, dict[str, Any]]:
        """Start an episode, after any warm-up.

        Args:
            seed: for the humans' choices and each day's variation. Without one, episodes differ.

        Returns:
            The observations, and a dict with the first day's `action_mask`.
        """
        if seed is not None or self._seeds is None:
            self._seeds = np.random.default_rng(seed)
        self.model = pickle.loads(self._start)
        self.model.reseed(int(self._seeds.integers(2**63 - 1)) if seed is None else seed)
        self.agents = self.possible_agents[:]
        self._look_ahead()
        return self._seen.copy(), {"action_mask": self._mask}

    def step_arrays(self, actions: ArrayLike) -> tuple[Vector, Array, bool, bool, dict[str, Any]]:
        """Simulate one day.

        Args:
            actions: each agent's road, counted from 0; with retiming, slot × roads + road. For a
                closed one she takes her cheapest road, at the time that she had.

        Returns:
            The observations, the rewards, terminated (never), truncated, and a dict. That has the
            `day`, its `vehicle_hours` and `regret`, who `travelled`, and the next `action_mask`.
        """
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset first")
        model, roads = self.model, self._give_orders(actions)
        model.step()
        if not np.array_equal(self._fleet(), self._places):
            raise InputError(f"{self.scenario.source}: {_FIXED_AGENTS}")
        travelled = np.isfinite(model.latest_times[self._places])
        rewards = -self._costs(roads, travelled) / self._unit
        if over := model.day >= self._last_day:
            self.agents = []
        self._look_ahead()
        info = {key: getattr(model.days[-1], key) for key in ("day", "vehicle_hours", "regret")}
        info |= {"travelled": travelled, "action_mask": self._mask}
        return self._seen.copy(), rewards, False, over, info

    def state(self) -> Vector:
        """Every agent's observation, one after another."""
        return self._seen.flatten()

    def render(self) -> str | None:
        """The latest day as text, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        if not self.model.days:
            return "No day has been simulated yet."
        day, labels = self.model.days[-1], self.model.corridor.labels
        counts = (f"{count:,.0f}" for count in day.slot_vehicles.sum(axis=0))
        heading = f"Day {day.day:,}: {number(day.vehicle_hours, ',.1f')} vehicle-hours"
        return as_text([heading, [("road", "vehicles"), *zip(labels, counts, strict=True)]])

    def _give_orders(self, actions: ArrayLike) -> np.ndarray:
        """Check the actions, and put them where `Told` finds them. Gives each agent's road."""
        model, places, given = self.model, self._places, np.empty(0)
        with suppress(TypeError, ValueError, RuntimeError):
            given = np.asarray(actions)
        if given.shape != places.shape or given.dtype.kind not in "iu":
            raise InputError(f"actions: give a whole number for each of the {len(places):,} agents")
        for index in (given.argmin(), given.argmax()):
            self._checked(self.possible_agents[index], int(given[index]))
        is_open = self._mask[np.arange(len(places)), given]
        chosen = np.where(is_open, given.astype(int), self._cheapest)
        slots, roads = np.divmod(chosen, len(model.corridor))
        model.columns.remember(places, roads.astype(float))
        if timetable := model.timetable:
            # Each keeps her place within the slot, or all in it would depart at one instant.
            shifts = (slots - self._cheapest // len(model.corridor)) * timetable.retiming.slot
            model.columns.planned_departure[places] += shifts
            self._times += shifts
        return np.asarray(roads)

    def _checked(self, agent: str, action: Any) -> int:
        count, what = self._mask.shape[1], "slot and road" if self.model.timetable else "road"
        if not 0 <= (index := _integer(action)) < count:
            raise InputError(f"{agent}: {action!r:.40} is not a {what}; give 0 to {count - 1}")
        return index

    def _fleet(self) -> np.ndarray:
        told = np.array([isinstance(group.policy, Told) for group in self.model.groups])
        return np.flatnonzero(told[self.model.columns.group])

    def _look_ahead(self) -> None:
        """Work out what each agent knows of the coming day, for the time at which she departs."""
        model, places, unit = self.model, self._places, self._unit
        regime, people, columns = model.regime_on(model.day + 1), model.population, model.columns
        streams = copy.deepcopy((model.departure_draws.rng, model.accident_draws.rng))
        day = draw_variation(model.day + 1, model.chance, people, regime, streams)
        timetable, in_av = model.timetable, np.ones(len(places), dtype=bool)
        planned = columns.planned_departure[places]
        self._times = (columns.planned_departure + day.shifts if timetable else day.times)[places]
        is_open = closed_roads(regime.corridor, regime.schedule, self._times, in_av) == 0
        tolls = self._tolls(regime)
        costs = np.where(is_open, self._trip_costs(places, self._times) + tolls, np.inf)
        self._mask, self._cheapest = is_open.astype(np.int8), costs.argmin(axis=1)
        parts = [
            costs / unit,
            columns.last_road[places, None] == np.arange(len(regime.corridor)),
            people.times[places] / model.duration,
            columns.tolerance[places] + columns.extra_time[places] / unit,
        ]
        if timetable:
            slots = timetable.slots
            closed = closed_roads(regime.corridor, regime.schedule, slots, slots < np.inf).ravel()
            self._mask = np.broadcast_to((closed == 0).astype(np.int8), (len(places), len(closed)))
            slot = ((planned - timetable.span[0]) // timetable.retiming.slot).astype(int)
            self._cheapest += slot.clip(0, len(slots) - 1) * len(regime.corridor)
            parts.append(planned / model.duration)
        if self._full:
            free_flow = np.broadcast_to(regime.corridor.free_flow_latency, costs.shape)
            parts += [tolls / unit, free_flow / unit, is_open]
        self._seen: Vector = np.column_stack(parts).clip(-CLOSED, CLOSED - 1).astype(np.float32)
        self._seen[:, : costs.shape[1]][~is_open] = CLOSED

    def _tolls(self, regime: Regime) -> Array:
        """Each agent's toll on each road, in seconds."""
        if not regime.tolls:
            return np.zeros((len(self._places), len(regime.corridor)))
        seconds = 3600 / self.model.population.values_of_time(regime)[self._places, None]
        tolls: Array = regime.tolls.for_each(self._times, np.ones(len(seconds), dtype=bool))
        tolls *= seconds
        return tolls

    def _trip_costs(self, places: np.ndarray, departures: Array) -> Array:
        """What each road took on the latest day, with being early or late if that counts."""
        trips, timetable = self.model.yesterday[places], self.model.timetable
        if timetable:
            trips += timetable.penalties(places, departures, trips)
        return np.asarray(trips)

    def _costs(self, chosen: np.ndarray, travelled: Mask) -> Array:
        """In seconds. One who stayed at home bears what her road would have cost her."""
        model, places, last_roads = self.model, self._places, self.model.columns.last_road
        roads = np.where(travelled, last_roads[places], chosen)
        taken = np.arange(len(places)), roads
        costs: Array = self._trip_costs(places, self._times)[taken]
        if self.reward == "own":
            return np.asarray(costs + self._tolls(model.regime)[taken])
        if self.reward != "marginal":
            went = np.flatnonzero(np.isfinite(model.latest_times))
            went = places[travelled] if self.reward == "fleet" else went
            if len(went):
                table = self._trip_costs(went, model.columns.departure[went])
                costs = table[np.arange(len(went)), last_roads[went]]
            return np.full(len(places), costs.mean())
        trips = trips_of(model.trip_blocks[-1])
        caused = caused_delay(trips, model.road_states)
        for road in np.unique(trips.road):
            on, theirs = trips.road == road, roads == road
            if (on & trips.autonomous).any():  # A human's headway, and so her delay, is longer.
                on &= trips.autonomous
            # At a traveller's own departure this is her own trip's, and otherwise her neighbours'.
            costs[theirs] += np.interp(self._times[theirs], trips.departure[on], caused[on])
        return costs

    def _by_agent(self, rows: Any) -> ByAgent:
        return dict(zip(self.possible_agents, rows, strict=True))

    def _infos(self, info: dict[str, Any]) -> ByAgent:
        own = {key: value for key, value in info.items() if isinstance(value, np.ndarray)}
        rows = zip(*own.values(), strict=True)
        return self._by_agent(info | dict(zip(own, row, strict=True)) for row in rows)


def _integer(value: Any) -> int:
    """The whole number in a scalar, or in an array or tensor of one element; otherwise -1."""
    with suppress(TypeError, ValueError, RuntimeError):
        return operator.index(value.item() if hasattr(value, "item") else value)
    return -1
