"""The planner: it recommends a road to each departing AV user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from math import inf
from operator import add
from typing import TYPE_CHECKING, Any

from abm.steering.monitoring import DemandEstimate, Trial
from abm.steering.observer import Observer, surcharges
from abm.steering.plan import Plan, make_plan
from solver import Altruism, Demand
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.traffic import Traffic

_REPLAN_SECONDS = 30.0
_SMALL_CHANGE, _LARGE_CHANGE = 0.001, 0.05
"""Shares by which the demand must move for a new plan: once that time is up, and at once."""
_TRIAL_TRIPS = 5
_METER_ALLOWANCE = 1.02
# Offering a little more than the willing users can take up lets none of them slip past.
_OVERBOOKING = 1.01
_EARLY = 0.99
"""Below this share of the planned latency, the queues that the plan expects have not formed."""


class Planner:
    """Paces AV users onto the plan's far roads, and sorts the rest among its near roads.

    Without a plan, and while a `Trial` goes well, it recommends as the threshold rule chooses.

    Args:
        observer: all that it knows of the traffic.
        altruism: the tolerances that it can count on, as shares of the autonomous demand.
        estimate: where its demand comes from; without it, the demand in force.
        margin, gain, patient, metering: as in `Steered`.
    """

    def __init__(
        self,
        model: Traffic,
        observer: Observer,
        altruism: Altruism,
        estimate: DemandEstimate | None,
        *,
        margin: float,
        gain: float,
        patient: bool,
        metering: bool,
    ) -> None:
        self._model, self._observer, self._estimate = model, observer, estimate
        self._altruism, self._margin, self._gain = altruism, margin, gain
        self._patient, self._metering = patient, metering
        self.plan: Plan | None = None
        self.trial: Trial | None = None
        self._conditions, self._priced = observer.conditions, False
        self._planned_for: tuple[float, float] | None = None
        self._planned_at = 0.0
        # The count that each far road's `avs_joined` may reach by the end of this step.
        self._quotas: dict[int, float] = {}
        # The places still on offer in this step, farthest road first.
        self._places: dict[int, float] = {}
        self._choose_mode()

    def prepare_step(self) -> None:
        """Replan if need be, and settle how many AVs each far road is to get in this step."""
        self._follow_conditions()
        plan, trial = self.plan, self.trial
        if plan and trial and trial.failed(self._observer, self._model.clock, plan.mean_latency):
            self.trial = None
            self._choose_mode()
        if plan and not self.trial:
            self._offer_places(plan)

    def recommend(self, seen: Sequence[float], bound: float) -> int:
        """The best road for a user who accepts those that she has `seen` to be within `bound`."""
        road = self._best(seen, bound)
        self._observer.recommended(road)
        return road

    def _best(self, seen: Sequence[float], bound: float) -> int:
        latencies, places = self._observer.latencies(), self._places
        quickest = min(latencies)
        early = quickest < self._early_below
        # Farthest first, which saves the nearer places for less tolerant users.
        for road, left in () if early else places.items():
            if left > 0 and seen[road] <= bound and latencies[road] <= self._planned_up_to[road]:
                places[road] = left - 1
                return road
        crowded = early or quickest > self._crowded_from
        best, least, weights = seen.index(min(seen)), inf, self._weights
        for road in self._quickest_first:
            if seen[road] <= bound:
                latency = latencies[road]
                if crowded and latency <= self._free_up_to[road]:
                    return road
                if latency * weights[road] < least:
                    best, least = road, latency * weights[road]
        return best

    def _choose_mode(self) -> None:
        conditions, plan, allowances = self._conditions, self.plan, self._observer.allowances
        free_flow = conditions.corridor.free_flow_latency.tolist()
        self._quickest_first = sorted(conditions.open_roads, key=free_flow.__getitem__)
        self._free_up_to = list(map(add, free_flow, allowances))
        self._early_below = 0.0
        if plan and not self.trial:
            if self._patient and not plan.can_jam:
                self._early_below = plan.latency * _EARLY
            self._weights = plan.weights
            self._planned_up_to = list(map(add, plan.latencies, allowances))
            wait = min(allowances[road] for road in plan.near)
            self._crowded_from = plan.latency + max(plan.latency * self._margin, wait)
        else:
            # With even weights and no places to fill, `recommend` is the threshold rule.
            self._weights, self._crowded_from = [1.0] * len(free_flow), 0.0
            self._quotas, self._places = {}, {}

    def _follow_conditions(self) -> None:
        model, observer, estimate = self._model, self._observer, self._estimate
        demand = (
            estimate.update(observer, model.clock, model.scale)
            if estimate
            else model.conditions.demand
        )
        observer.look(demand)
        seen, now, priced = self._conditions, observer.conditions, self._tolls_matter()
        new_roads = priced != self._priced or (
            now is not seen and (now.corridor != seen.corridor or now.open_roads != seen.open_roads)
        )
        self._conditions, self._priced = now, priced
        if new_roads or self._outdated(demand):
            self._replan(demand, new_roads)

    def _tolls_matter(self) -> bool:
        """Whether some drivers pay more on one of their roads than on another."""
        roads = self._observer.conditions
        for autonomous in (False, True) if self._model.tolls else ():
            extra = surcharges(self._model, autonomous)
            theirs = (i for i in roads.open_roads if autonomous or not roads.corridor[i].av_only)
            if len({extra[road] for road in theirs}) > 1:
                return True
        return False

    def _outdated(self, demand: Demand) -> bool:
        if self._planned_for is None:
            return True
        human, autonomous = self._planned_for
        change = abs(demand.human - human) + abs(demand.autonomous - autonomous)
        due = self._model.clock >= self._planned_at + _REPLAN_SECONDS
        return change > (_SMALL_CHANGE if due else _LARGE_CHANGE) * (human + autonomous)

    def _solve(self) -> Plan | None:
        # The BANE is no equilibrium of drivers who weigh tolls.
        if self._priced or self._planned_for is None:
            return None
        return make_plan(self._conditions, Demand(*self._planned_for), self._altruism)

    def _replan(self, demand: Demand, new_roads: bool) -> None:
        model, earlier = self._model, self.plan
        self._planned_for, self._planned_at = (demand.human, demand.autonomous), model.clock
        plan = self.plan = self._solve()
        if not (plan and plan.set_by_tolerance and self._patient):
            self.trial = None
        elif new_roads or earlier is None or earlier.latency != plan.latency:
            window = _TRIAL_TRIPS * plan.longest_latency
            self.trial = Trial(window, model.clock + window)
        self._choose_mode()
        if self._metering and model.meter is not None:
            # A queue at the entrance loses no capacity; congestion on the road does.
            for index, road in enumerate(self._conditions.corridor):
                planned = plan.latencies[index] / road.free_flow_latency if plan else 1.0
                model.set_meter(index, min(planned * _METER_ALLOWANCE, model.meter))

    def _offer_places(self, plan: Plan) -> None:
        model, earlier = self._model, self._quotas
        self._quotas, offers = {}, []
        flow = self._diversion(plan) if plan.far else 0.0
        extra = flow - sum(planned for _, planned, _ in plan.far)
        # Places that nobody took carry over, and extra entries count against later ones, a little.
        carry = model.scale + 2
        for road, planned, room in plan.far:
            added = min(max(extra, 0.0), room)
            share = min(flow, planned + added)
            flow, extra = flow - share, extra - added
            if share > 0:
                joined = self._observer.avs_joined(road)
                left = max(min(earlier.get(road, joined) - joined, carry), -carry)
                left += share * model.scale * model.time_step
                self._quotas[road] = joined + left
                offers.append((road, left))
        self._places = dict(reversed(offers))

    def _diversion(self, plan: Plan) -> float:
        """AVs a second for the far roads: the plan's, the margin, and the near roads' excess."""
        margin, excess, reserve = self._margin, 0.0, 0.0
        for road in plan.near:
            human, av = plan.headways[road]
            load = self._observer.clearing_time(road, human, av) / plan.latency
            excess += (load - 1 + margin) / av
            reserve += margin / av
        diverted = sum(planned for _, planned, _ in plan.far)
        wanted = diverted + max(reserve - plan.spare, 0.0) + self._gain * max(excess, 0.0)
        quickest = max(min(self._model.board.autonomous), plan.latency)
        nearest = plan.latencies[plan.far[0][0]]
        willing = sum(k.share for k in self._altruism.kinds if k.bound(quickest) * SLACK >= nearest)
        return min(wanted, _OVERBOOKING * willing * plan.autonomous_demand)

    def get_state(self) -> dict[str, Any]:
        """All that lasts from one step to the next, as plain data. The plan follows from it."""
        parts = {"trial": self.trial, "estimate": self._estimate}
        return {name: part and asdict(part) for name, part in parts.items()} | {
            "sight": self._observer.get_state(),
            "planned": (self._planned_for, self._planned_at),
            "priced": self._priced,
            "quotas": dict(self._quotas),
            "places": dict(self._places),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Take back what `get_state` gave, once the model is as it was then."""
        # Version 0.1.0 stored neither "sight" nor "priced".
        self._observer.set_state(state.get("sight"))
        self._conditions, self._priced = self._observer.conditions, state.get("priced", False)
        self.trial = state["trial"] and Trial(**state["trial"])
        self._estimate = state["estimate"] and DemandEstimate(**state["estimate"])
        self._planned_for, self._planned_at = state["planned"]
        self._quotas, self._places = dict(state["quotas"]), dict(state["places"])
        self.plan = self._solve()
        self._choose_mode()
