"""Rules that react to the posted latencies and to the driver's last road."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from abm.policies.arrays import Cohort, in_proportion, least, lowest
from abm.policies.base import Policy
from abm.policies.beliefs import all_remembered, remembered
from solver.errors import check_boolean, check_number
from solver.numerics import SLACK, Array

if TYPE_CHECKING:
    from abm.drivers import Driver


@dataclass
class BestResponse(Policy):
    """Take the quickest road.

    With chance `inertia` a driver keeps her last road without looking, and she also keeps it while
    it is within the share `indifference` of the quickest.

    Source: the choice behind Wardrop's first principle (1952). The band is that of Mahmassani and
    Jayakrishnan (1991), who state it as a share of the driver's own road.
    """

    name = "best-response"
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.98}
    inertia: float = 0.0
    indifference: float = 0.0

    def __post_init__(self) -> None:
        check_number("inertia", self.inertia, most=1)
        check_number("indifference", self.indifference)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        last = driver.last_road
        if (self.inertia or self.indifference) and last is not None and latencies[last] < inf:
            content = latencies[last] <= min(latencies) * (1 + self.indifference) * SLACK
            if content or self.random() < self.inertia:
                return last
        return self.least(latencies)

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        if not (self.inertia or self.indifference):
            return least(latencies)
        band = lowest(latencies) * (1 + self.indifference) * SLACK
        keeps = np.maximum(cohort.of_last_road(latencies) <= band, self.inertia)
        return cohort.with_habit(least(latencies), latencies, keeps)


@dataclass
class Smith(Policy):
    """Keep the last road, or swap to a quicker one with a chance that grows with the time saved.

    The chance of each quicker road is `rate` × the share of her time that it would save. Chances
    that add up to more than 1 are scaled down. A first trip takes the quickest road.

    Source: Smith (1984), with savings as shares of the trip's time.
    """

    name = "smith"
    bounded: ClassVar[bool] = False
    day_defaults: ClassVar[dict[str, Any]] = {"rate": 0.3}
    rate: float = 1.0

    def __post_init__(self) -> None:
        check_number("rate", self.rate)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        last = driver.last_road
        if last is None or (own := latencies[last]) == inf:
            return self.least(latencies)
        if own == min(latencies):
            return last
        savings = [own - latency if latency < own else 0.0 for latency in latencies]
        stays = self.random() * own >= self.rate * sum(savings)
        if stays and not (self.bounded and own > driver.bound(latencies)):
            return last
        roads = self.tolerable(driver, latencies) if self.bounded else range(len(savings))
        return self.sample(roads, [savings[road] for road in roads])

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        own = cohort.of_last_road(latencies)
        own = np.where(own < inf, own, lowest(latencies))
        savings = np.maximum(own - latencies, 0.0)
        stays = np.maximum(1 - self.rate * savings.sum(axis=1, keepdims=True) / own, 0.0)
        options = latencies <= (np.minimum(own, cohort.bound(latencies)) if self.bounded else own)
        swaps = in_proportion(savings, options)
        return cohort.with_habit(swaps, latencies, stays, bounded=self.bounded)


class BoundedSmith(Smith):
    """`smith` among the tolerable roads."""

    name, bounded = "bounded-smith", True


@dataclass
class Threshold(Policy):
    """Take the quickest tolerable road that stays in free flow; failing that, the quickest.

    A wait of up to `allowance` seconds counts as free flow; without it the view says how much does.
    With chance `inertia` a driver keeps her last road without looking, unless she is `strict` and
    it is no longer tolerable. With `memory` she goes by a moving average of the latencies, in which
    the past has that weight; which roads are tolerable is always as posted.

    Source: the altruism of Bıyık, Lazar, Pedarsani and Sadigh (2018), made into a rule.
    """

    name = "threshold"
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.98}
    inertia: float = 0.0
    memory: float = 0.0
    allowance: float | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        check_boolean("strict", self.strict)
        check_number("inertia", self.inertia, most=1)
        check_number("memory", self.memory, most=1)
        if self.allowance is not None:
            check_number("allowance", self.allowance)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        seen, view = latencies, driver.view
        if self.memory:
            bound, means = driver.bound(latencies), remembered(driver, latencies, self.memory)
            seen = [mean if latencies[i] <= bound else inf for i, mean in enumerate(means)]
        if self.inertia:
            last = self.habit(driver, latencies, self.inertia, bounded=self.strict)
            if last is not None:
                return last
        free_up_to = view.free_up_to
        if self.allowance is not None:
            free_up_to = [(free + self.allowance) * SLACK for free in view.free_flow]
        for road in view.quickest_first:
            latency = seen[road]
            if latency <= free_up_to[road]:
                if latencies[road] > driver.bound(latencies):
                    break
                if seen.count(latency) == 1:
                    return road
                return self.least(seen, [i for i, time in enumerate(seen) if time <= free_up_to[i]])
        return self.least(seen)

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        seen, tolerable = latencies, latencies <= cohort.bound(latencies)
        if self.memory:
            seen = np.where(tolerable, all_remembered(cohort, latencies, self.memory), inf)
        free = seen <= (
            cohort.free_up_to
            if self.allowance is None
            else (cohort.free_flow + self.allowance) * SLACK
        )
        first = np.arange(len(seen)), np.where(free, cohort.free_flow, inf).argmin(axis=1)
        detours = (free & tolerable)[first][:, None]
        tied = (seen == seen[first][:, None]).sum(axis=1, keepdims=True) > 1
        among = ~detours | (free & (tied | (seen == seen[first][:, None])))
        return cohort.with_habit(least(seen, among), latencies, self.inertia, bounded=self.strict)


@dataclass
class MarginalCost(Policy):
    """Take the tolerable road on which one more AV adds least to everyone's time.

    Where marginal costs are not posted, she reckons that on a road beyond free flow she costs the
    others `crowding` times her own latency; at a bottleneck's steady queue that is 1. `inertia`
    and `strict` are as in `threshold`.

    Source: Wardrop's second principle (1952), made into a rule. Jahn, Möhring, Schulz and
    Stier-Moses (2005) also limit the detours in a system optimum.
    """

    name = "marginal-cost"
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.98, "crowding": 1.0}
    inertia: float = 0.0
    crowding: float = 0.0
    strict: bool = False

    def __post_init__(self) -> None:
        check_number("inertia", self.inertia, most=1)
        check_number("crowding", self.crowding, most=1e6)
        check_boolean("strict", self.strict)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        if self.inertia:
            last = self.habit(driver, latencies, self.inertia, bounded=self.strict)
            if last is not None:
                return last
        if posted := driver.view.marginal_costs:
            costs = posted()
        else:
            pairs = zip(latencies, driver.view.free_up_to, strict=True)
            costs = [own * (1 + self.crowding * (own > free)) for own, free in pairs]
        return self.least(costs, self.tolerable(driver, latencies))
