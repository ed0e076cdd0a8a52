"""The planner's seat as a Gymnasium environment. Importing this module needs the extra `rl`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.policies.base import Policy
from experiments.common.problems import import_extra
from experiments.common.units import read_argument
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.runs.building import build_model, model_settings
from experiments.runs.running import with_policy
from solver import InputError
from solver.errors import check_number
from solver.numerics import SLACK

if TYPE_CHECKING:
    import gymnasium

    from abm import TrafficModel
    from abm.drivers import Driver
    from abm.population import Rule
else:
    gymnasium = import_extra("gymnasium", "rl")

Vector = NDArray[np.float32]

_ROAD_FEATURES = 5
# A road that users have refused for long is owed no more than this many vehicles.
_MOST_OWED = 2.0


class Apportioned(Policy):
    """Recommends roads in the given `shares`, in even turns, as far as users will accept them."""

    autonomous_only = True

    def setup(self) -> None:
        self.shares = [0.0] * len(self.model.roads)
        self.owed = list(self.shares)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        owed, most = self.owed, _MOST_OWED * self.model.scale
        for road, share in enumerate(self.shares):
            owed[road] = min(owed[road] + share, most) if share else 0.0
        bound = driver.bound(latencies)
        # Slowest first, which saves the quicker roads for less tolerant users.
        for road in reversed(driver.view.quickest_first):
            if owed[road] > 0 and latencies[road] <= bound:
                owed[road] -= 1
                return road
        return self.least(latencies)


class SteeringEnv(gymnasium.Env[Vector, Vector]):
    """Observe the roads, share the AV users among them for an interval, and pay the cost.

    An action is a weight from 0 to 1 for each road; users who listen are recommended the roads in
    proportion, and all zeros recommend the quickest. The reward is minus the interval's mean cost.
    A breakdown ends the episode and is charged for every interval that was still to come.

    Args:
        scenario: a scenario, its file, or a built-in name. An episode lasts its duration.
        overrides: other values for its keys, as in `load_scenario`.
        interval: seconds between actions, or text such as "1 min".
        autopilot: an AV policy that takes the seat, as a baseline. Actions are then ignored.
        render_mode: "rgb_array" lets `render` draw the roads.

    Attributes:
        model: the present episode's model.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012
    model: TrafficModel

    def __init__(
        self,
        scenario: ScenarioSource = "four-roads",
        overrides: Mapping[str, Any] | None = None,
        *,
        interval: float | str = 30.0,
        autopilot: Rule | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode: {render_mode!r:.40} is unknown; give 'rgb_array'")
        self.render_mode = render_mode
        one_day = {"simulation.record_trips": False, "days": None}
        loaded = load_scenario(scenario, overrides).override(one_day)
        rule = Apportioned if autopilot is None else autopilot
        self.scenario, self._own_policies = with_policy(loaded, "autonomous_policy", rule)
        model_settings(self.scenario, self._own_policies)
        self.interval: float = read_argument("interval", interval, "time")
        check_number("interval", self.interval, least=loaded.simulation.time_step)
        self._intervals = int(np.ceil(loaded.simulation.duration / self.interval / SLACK))
        self._intervals_left = 0

        corridor = loaded.to_corridor()
        self._capacity = sum(road.capacity() for road in corridor)
        self._jam_cost = float(corridor.jam_occupancy.sum())
        self.action_space = gymnasium.spaces.Box(0.0, 1.0, (len(corridor),), np.float32)
        features = _ROAD_FEATURES * len(corridor) + 2
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (features,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Start an episode. Without a seed, it is drawn from the environment's generator."""
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**63 - 1))
        scenario = self.scenario.override({"simulation.seed": seed})
        self.model = build_model(scenario, self._own_policies)
        self._intervals_left = self._intervals
        return self._observe(), self._info()

    def step(self, action: ArrayLike) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Follow `action` for one interval."""
        if not self._intervals_left:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset first")
        model, shares = self.model, self._shares(action)
        for policy in model.policies:
            if isinstance(policy, Apportioned):
                policy.shares = shares
        start, seconds = model.clock, self._vehicle_seconds()
        goal = (self._intervals - self._intervals_left + 1) * self.interval
        model.advance(min(goal, self.scenario.simulation.duration))
        if model.breakdown:
            # Ending early must never be the cheap way out.
            reward = -max(self._jam_cost, model.cost) * self._intervals_left
            self._intervals_left = 0
            return self._observe(), reward, True, False, self._info()
        self._intervals_left -= 1
        elapsed = model.clock - start
        cost = (self._vehicle_seconds() - seconds) / elapsed if elapsed else model.cost
        return self._observe(), -cost, False, not self._intervals_left, self._info()

    def render(self) -> Any:
        """The roads now as an RGB image, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        if not hasattr(self, "model"):
            raise gymnasium.error.ResetNeeded("there is nothing to draw yet; call reset first")
        from experiments.plots.frame import draw_frame

        return draw_frame(self.model, self.scenario.units)

    def _shares(self, action: ArrayLike) -> list[float]:
        count = len(self.model.roads)
        try:
            weights = np.asarray(action, dtype=np.float64)
        except (TypeError, ValueError):
            weights = np.empty(0)
        if weights.shape != (count,) or not np.isfinite(weights).all():
            raise InputError(f"action: {action!r:.40} does not fit; give {count} numbers, 0 to 1")
        # Learners with Gaussian noise stray beyond the bounds.
        weights = weights.clip(0.0, 1.0)
        shares: list[float] = (weights / (weights.sum() or 1.0)).tolist()
        return shares

    def _vehicle_seconds(self) -> float:
        model = self.model
        offsets = sum(road.human_time_offset + road.av_time_offset for road in model.roads)
        return model.cost * model.clock + offsets / model.scale

    def _observe(self) -> Vector:
        model, features = self.model, []
        for state, latency in zip(model.roads, model.latencies, strict=True):
            jam, queue = state.road.jam_occupancy * model.scale, len(state.queue) + state.waiting
            pace = state.road.free_flow_latency / latency if latency < inf else 0.0
            features += [state.humans / jam, state.avs / jam, queue / (jam + queue), pace]
            features.append(not state.closed)
        demand = model.conditions.demand
        features += [flow / (flow + self._capacity) for flow in (demand.human, demand.autonomous)]
        return np.clip(features, 0.0, 1.0).astype(np.float32)

    def _info(self) -> dict[str, Any]:
        model = self.model
        breakdown = model.breakdown or (None if self._intervals_left else model.backlog_breakdown())
        info = {
            "time": model.clock,
            "tolerance_violations": model.violations,
            "breakdown": breakdown.reason if breakdown else "",
        }
        if not (self._intervals_left or model.breakdown) and (totals := model.totals()):
            info["vehicle_hours"] = totals.vehicle_hours
        return info


gymnasium.register("altroute/Steering-v0", entry_point=f"{__name__}:SteeringEnv")
