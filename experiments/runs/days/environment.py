"""The AV commuters as a PettingZoo environment. Importing this module needs the extra `rl`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from abm.policies.base import Policy
from experiments.common.problems import import_extra
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import build_days
from experiments.runs.running import with_policy
from solver import InputError
from solver.errors import suggest

if TYPE_CHECKING:
    import gymnasium
    import pettingzoo

    from abm import Commuter, Driver
else:
    gymnasium, pettingzoo = (import_extra(name, "rl") for name in ("gymnasium", "pettingzoo"))

Vector = NDArray[np.float32]
ByAgent = dict[str, Any]
REWARDS = ("own", "fleet", "social")


class Told(Policy):
    """Take the road that the environment has put in the driver's memory."""

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        return self.least(latencies) if driver.memory is None else int(driver.memory)


class CommuterEnv(pettingzoo.ParallelEnv[str, Vector, int]):
    """See `commuter_env`. `model` is the present episode's `DaysModel`."""

    metadata = {"name": "altroute_commuters_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, scenario: Scenario, reward: str) -> None:
        if reward not in REWARDS:
            raise InputError(f"reward: {reward!r:.40} is unknown; {suggest(str(reward), REWARDS)}")
        self.scenario, self._own = with_policy(scenario, "autonomous_policy", Told)
        assert self.scenario.days is not None
        self.reward, self._days = reward, self.scenario.days.count
        self._seeds: np.random.Generator | None = None
        self.model = build_days(self.scenario, self._own)
        self.possible_agents = [f"av_{number}" for number in range(len(self._fleet()))]
        self._check_fleet()
        self.agents: list[str] = []
        roads = len(self.model.roads)
        self._unit = float(self.model.corridor.free_flow_latency.min())
        self._observations = gymnasium.spaces.Box(0.0, inf, (2 * roads + 2,), np.float32)
        self._actions: dict[str, gymnasium.spaces.Discrete[Any]] = {}

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._observations

    def action_space(self, agent: str) -> gymnasium.spaces.Discrete[Any]:
        if agent not in self._actions:
            self._actions[agent] = gymnasium.spaces.Discrete(len(self.model.roads))
        return self._actions[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vector], dict[str, dict[str, Any]]]:
        """Start at day 0. Without a seed, an episode differs from every other."""
        if seed is not None or self._seeds is None:
            self._seeds = np.random.default_rng(seed)
        chosen = int(self._seeds.integers(2**63 - 1)) if seed is None else seed
        # The scenario's own seed makes the people, so that every episode has the same agents.
        self.model = build_days(self.scenario, self._own)
        self.model.reseed(chosen)
        self.agents = self.possible_agents[:]
        return self._observe(), {agent: {} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Live one day. An agent without an action takes yesterday's quickest road."""
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset first")
        model, agents = self.model, self.agents
        for agent, commuter in zip(agents, self._fleet(), strict=True):
            action = actions.get(agent)
            action = (
                action.item() if isinstance(action, np.ndarray) and action.size == 1 else action
            )
            if action is not None and not (
                isinstance(action, Integral) and 0 <= int(action) < len(model.roads)
            ):
                raise InputError(
                    f"{agent}: {action!r:.40} is not a road; give 0 to {len(model.roads) - 1}"
                )
            commuter.memory = action if action is None else int(action)
        model.step()
        observations, over = self._observe(), model.day >= self._days
        day = {key: getattr(model.days[-1], key) for key in ("day", "vehicle_hours", "regret")}
        self.agents = [] if over else agents
        return (
            observations,
            dict(zip(agents, self._rewards().tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            {agent: dict(day) for agent in agents},
        )

    def _fleet(self) -> list[Commuter]:
        return [one for one in self.model.commuters if isinstance(one.group.policy, Told)]

    def _check_fleet(self) -> None:
        days, source = self.scenario.days, self.scenario.source
        assert days is not None
        if not self.possible_agents:
            raise InputError(f"{source}: demand: there are no AV commuters; give some")
        if days.turnover or any(e.av_share is not None or e.autonomous_policy for e in days.events):
            raise InputError(
                f"{source}: days: the environment's agents are fixed; remove turnover, and events "
                "that change av_share or autonomous_policy"
            )

    def _observe(self) -> dict[str, Vector]:
        model, fleet = self.model, self._fleet()
        places, roads = [one.place for one in fleet], len(model.roads)
        last = np.array([-1 if one.last_road is None else one.last_road for one in fleet])
        rows = np.column_stack(
            [
                model.yesterday[places] / self._unit,
                last[:, None] == np.arange(roads),
                model.population.times[places] / model.duration,
                [one.tolerance + one.extra_time / self._unit for one in fleet],
            ]
        )
        return dict(zip(self.agents, rows.astype(np.float32), strict=True))

    def _rewards(self) -> Any:
        costs, fleet = self.model.latest_times / self._unit, self._fleet()
        own = costs[[one.place for one in fleet]]
        if self.reward == "own":
            tolls = [one.surcharges[one.last_road or 0] if one.surcharges else 0.0 for one in fleet]
            return -np.nan_to_num(own + np.divide(tolls, self._unit))
        shared = own if self.reward == "fleet" else costs
        return np.full(len(own), -np.nansum(shared) / max(np.isfinite(shared).sum(), 1))
