"""The `steered` policy: a planner recommends, and each AV user accepts or refuses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from abm.policies.base import Policy
from abm.steering.plan import Plan, make_plan, steerable_altruism
from solver.errors import check_number
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.drivers import Driver


@dataclass
class Steered(Policy):
    """Take the road that a planner recommends, if it is tolerable; else the quickest.

    Source: the planner aims at the BANE of Bıyık, Lazar, Pedarsani and Sadigh (2018).
    """

    name = "steered"
    autonomous_only = True
    margin: float = 0.003
    gain: float = 3.0

    def __post_init__(self) -> None:
        check_number("margin", self.margin, most=0.5)
        check_number("gain", self.gain, most=1000)

    def setup(self) -> None:
        self._altruism = steerable_altruism([g for g in self.model.groups if g.policy is self])
        self._credit = [0.0] * len(self.model.roads)
        self._replan()

    def _replan(self) -> None:
        self._seen = self.model.conditions
        self.plan = make_plan(self._seen, self._seen.demand, self._altruism)

    def before_step(self) -> None:
        model = self.model
        if model.conditions is not self._seen and model.conditions != self._seen:
            self._replan()
        if (plan := self.plan) is None:
            return
        excess = room = 0.0
        for index in plan.near:
            road, (human, av) = model.roads[index], plan.headways[index]
            load = human * (road.humans + road.queued_humans) + av * (road.avs + road.queued_avs)
            excess += (load / model.scale / plan.latency - 1 + self.margin) / av
            room += self.margin / av
        left = plan.diverted + room + self.gain * max(excess, 0.0)
        for index in plan.far:
            rate = min(left, 0.998 / plan.headways[index][1])
            left -= rate
            kept = min(self._credit[index], 3.0) if rate else 0.0
            self._credit[index] = kept + rate * model.scale * model.time_step

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        road = self._recommend(driver.tolerance)
        if latencies[road] <= driver.tolerance * min(latencies) * SLACK:
            return road
        return self.least(latencies)

    def _recommend(self, tolerance: float) -> int:
        model, plan, credit = self.model, self.plan, self._credit
        posted, live = model.board.autonomous, model.outlook.autonomous
        bound = tolerance * min(posted) * SLACK
        tolerable = [road for road in model.quickest_first if posted[road] <= bound]
        free = [r for r in tolerable if live[r] <= model.free_flow_latencies[r] * SLACK]
        if plan is None:
            return free[0] if free else min(tolerable, key=live.__getitem__)
        for road in reversed(free):
            if credit[road] > 0 and road in plan.far:
                credit[road] -= 1
                return road
        if min(live) > plan.latency * 1.005:
            for road in free:
                if road in plan.far:
                    return road
        favour = {road: 0.985**rank for rank, road in enumerate(plan.near)}
        return min(tolerable, key=lambda road: live[road] * favour.get(road, 1.0))

    def get_state(self) -> Any:
        return {"plan": self.plan and asdict(self.plan), "credit": self._credit}

    def set_state(self, state: Any) -> None:
        self._seen = self.model.conditions
        self.plan, self._credit = state["plan"] and Plan(**state["plan"]), state["credit"]
