"""Learning rules. Each driver holds her own beliefs, and each rule has a tolerance-bounded form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import exp, inf, log
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from abm.policies.arrays import Cohort, in_proportion, least, lowest, softmin
from abm.policies.base import Policy
from abm.policies.beliefs import (
    STARTS,
    ByRoad,
    all_first_times,
    all_remembered,
    checked_start,
    first_shares,
    first_times,
    remembered,
)
from solver import InputError
from solver.errors import check_number
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    from abm.drivers import Driver


class _Learner(Policy):
    bounded: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in STARTS.keys() & vars(self).keys():
            setattr(self, name, checked_start(name, getattr(self, name)))

    def setup(self) -> None:
        roads = len(self.model.corridor)
        for name in STARTS:
            given = getattr(self, name, None)
            if isinstance(given, list) and len(given) != roads:
                raise InputError(
                    f"policy {self.label}: {name}: give a number for each of the {roads} roads"
                )

    def options(self, driver: Driver, latencies: Sequence[float]) -> list[int]:
        return self.tolerable(driver, latencies) if self.bounded else self.usable(latencies)

    def all_options(self, cohort: Cohort, latencies: Array) -> Mask:
        return latencies <= cohort.bound(latencies) if self.bounded else latencies < inf

    def softmin(self, roads: list[int], values: Sequence[float], sharpness: float) -> int:
        lowest = min([values[road] for road in roads])
        if lowest == inf:
            return self.least(values, roads)
        return self.sample(roads, [exp(sharpness * (lowest - values[road])) for road in roads])


@dataclass
class Logit(_Learner):
    """Choose at random, with odds that fall exponentially with posted latency.

    A road that is 1/`sensitivity` slower than the quickest, as a share, is e times less likely.
    With chance `inertia` a driver keeps her last road. With `memory` she goes by a moving average
    of the latencies, in which the past has that weight.

    Source: the logit response of Blume (1993), with latencies as shares of the quickest.
    """

    name = "logit"
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.95, "memory": 0.5}
    sensitivity: float = 50.0
    inertia: float = 0.0
    memory: float = 0.0

    def __post_init__(self) -> None:
        check_number("sensitivity", self.sensitivity)
        check_number("inertia", self.inertia, most=1)
        check_number("memory", self.memory, most=1)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        seen = remembered(driver, latencies, self.memory) if self.memory else latencies
        if self.inertia:
            last = self.habit(driver, latencies, self.inertia, bounded=self.bounded)
            if last is not None:
                return last
        return self.softmin(self.options(driver, latencies), seen, self.sensitivity / min(seen))

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        seen = all_remembered(cohort, latencies, self.memory) if self.memory else latencies
        odds = softmin(seen, self.all_options(cohort, latencies), self.sensitivity / lowest(seen))
        return cohort.with_habit(odds, latencies, self.inertia, bounded=self.bounded)


@dataclass
class Hedge(_Learner):
    """Multiplicative weights on the latencies posted at each of the driver's departures.

    A road's loss is how much slower it is than the quickest, as a share and at most 1; its weight
    shrinks by exp(-`rate` × loss). The weights start as `initial_shares`.

    Source: Hedge, as Krichene, Drighès and Bayen (2015) apply it to routing, but at a constant
    rate. Their proof of convergence needs a falling one.
    """

    name = "hedge"
    day_defaults: ClassVar[dict[str, Any]] = {"rate": 0.3}
    rate: float = 1.0
    initial_shares: ByRoad = "even"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rate", self.rate)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        if driver.memory is None:
            driver.memory = [0.0] * len(latencies)
        losses, quickest = driver.memory, min(latencies)
        for road, latency in enumerate(latencies):
            if latency < inf:
                losses[road] += min(latency / quickest - 1, 1.0)
        roads = self.options(driver, latencies)
        if isinstance(self.initial_shares, str):
            return self.softmin(roads, losses, self.rate)
        pairs = zip(losses, self.initial_shares, strict=True)
        penalties = [self.rate * loss - log(share) if share else inf for loss, share in pairs]
        return self.softmin(roads, penalties, 1.0)

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        losses = cohort.memory(np.zeros_like(latencies))
        losses += np.minimum(latencies / lowest(latencies) - 1, 1.0) * (latencies < inf)
        shares = first_shares(self.initial_shares, latencies.shape[1])
        penalties = self.rate * losses + [-log(share) if share else inf for share in shares]
        return softmin(penalties, self.all_options(cohort, latencies), 1.0)


@dataclass
class FictitiousPlay(_Learner):
    """Take the road whose posted latency has been lowest on average over the driver's departures.

    With chance `inertia` she keeps her last road. Her `initial_times` count as `strength` trips.

    Source: the joint strategy fictitious play of Marden, Arslan and Shamma (2009).
    """

    name = "fictitious-play"
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.98}
    inertia: float = 0.0
    initial_times: ByRoad = "free-flow"
    strength: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("inertia", self.inertia, most=1)
        check_number("strength", self.strength)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        if driver.memory is None:
            times = first_times(self.initial_times, driver, latencies)
            driver.memory = [times, [self.strength] * len(times)]
        means, counts = driver.memory
        for road, latency in enumerate(latencies):
            if latency < inf:
                counts[road] += 1
                means[road] += (latency - means[road]) / counts[road]
        if self.inertia:
            last = self.habit(driver, latencies, self.inertia, bounded=self.bounded)
            if last is not None:
                return last
        return self.least(means, self.options(driver, latencies))


@dataclass
class Gawron(_Learner):
    """Choose at random, by chances that move between each pair of roads towards the quicker one.

    Her estimate of the road last driven is that trip's time. At her next departure each other
    estimate moves towards the posted latency by the share `smoothing`, and then the chances move
    at `rate`. She starts from `initial_times` and `initial_shares`.

    Source: Gawron (1998) as in SUMO's duarouter, where these are gawron.beta and gawron.a.
    """

    name = "gawron"
    day_defaults: ClassVar[dict[str, Any]] = {"smoothing": 0.9, "rate": 0.5}
    smoothing: float = 0.3
    rate: float = 1.0
    initial_times: ByRoad = "free-flow"
    initial_shares: ByRoad = "even"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("smoothing", self.smoothing, most=1)
        check_number("rate", self.rate)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        roads = self.usable(latencies)
        if driver.memory is None:
            self._begin(driver, latencies)
        elif min(latencies) < inf:
            self._revise(driver, latencies, roads)
        if self.bounded:
            roads = self.tolerable(driver, latencies)
        chances = driver.memory[1]
        return self.sample(roads, [chances[road] for road in roads])

    def learn(self, driver: Driver, road: int, trip_time: float) -> None:
        if driver.memory is None:
            self._begin(driver, driver.view.free_flow)
        driver.memory[0][road] = trip_time

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        revises = ~cohort.is_new[:, None] & (latencies < inf)
        times, chances = self._beliefs(cohort, latencies)
        times += self.smoothing * (np.where(revises & ~cohort.took, latencies, times) - times)
        for one, other in combinations(range(times.shape[1]), 2):
            advantage = (times[:, other] - times[:, one]) / (times[:, other] + times[:, one])
            push = self.rate * advantage / np.maximum(1.0 - advantage * advantage, 1e-16)
            weight = chances[:, one] * np.exp(np.minimum(push, 30.0))
            total, both = weight + chances[:, other], chances[:, one] + chances[:, other]
            moves = revises[:, one] & revises[:, other] & (total > 0)
            scale = both / np.where(moves, total, 1.0)
            np.multiply(weight, scale, out=chances[:, one], where=moves)
            np.multiply(chances[:, other], scale, out=chances[:, other], where=moves)
        return in_proportion(chances, self.all_options(cohort, latencies))

    def learn_on_arrays(self, cohort: Cohort, roads: np.ndarray, trip_times: Array) -> None:
        self._beliefs(cohort, cohort.free_flow)[0][np.arange(len(roads)), roads] = trip_times

    def _beliefs(self, cohort: Cohort, latencies: Array) -> tuple[Array, Array]:
        first = np.empty((len(latencies), 2, latencies.shape[1]), order="F")
        first[:, 0] = all_first_times(self.initial_times, cohort, latencies)
        first[:, 1] = first_shares(self.initial_shares, latencies.shape[1])
        memory = cohort.memory(first)
        return memory[:, 0], memory[:, 1]

    def _begin(self, driver: Driver, latencies: Sequence[float]) -> None:
        times = first_times(self.initial_times, driver, latencies)
        driver.memory = [times, first_shares(self.initial_shares, len(times))]

    def _revise(self, driver: Driver, latencies: Sequence[float], roads: list[int]) -> None:
        (times, chances), driven, rate = driver.memory, driver.last_road, self.rate
        for road in roads:
            if road != driven:
                times[road] += self.smoothing * (latencies[road] - times[road])
        for one, other in combinations(roads, 2):
            advantage = (times[other] - times[one]) / (times[other] + times[one])
            push = rate * advantage / (1.0 - advantage * advantage or 1e-16)
            weight = chances[one] * exp(push if push < 30.0 else 30.0)
            if total := weight + chances[other]:
                # Not by subtraction, which would round a small chance to 0 for good.
                scale = (chances[one] + chances[other]) / total
                chances[one], chances[other] = weight * scale, chances[other] * scale


@dataclass
class QLearning(_Learner):
    """Take the road that the driver's own trips rate best, or with chance `exploration` any road.

    A trip moves her estimate of its road by the share `rate`. She starts from `initial_times`.

    Source: Watkins and Dayan (1992), with one state, no future and a constant rate.
    """

    name = "q-learning"
    rate: float = 0.3
    exploration: float = 0.05
    initial_times: ByRoad = "free-flow"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rate", self.rate, most=1)
        check_number("exploration", self.exploration, most=1)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        if driver.memory is None:
            driver.memory = first_times(self.initial_times, driver, latencies)
        roads = self.options(driver, latencies)
        if self.random() < self.exploration:
            return roads[int(self.random() * len(roads))]
        return self.least(driver.memory, roads)

    def learn(self, driver: Driver, road: int, trip_time: float) -> None:
        if driver.memory is None:
            driver.memory = first_times(self.initial_times, driver, driver.view.free_flow)
        driver.memory[road] += self.rate * (trip_time - driver.memory[road])

    def choose_on_arrays(self, cohort: Cohort, latencies: Array) -> Array:
        estimates = cohort.memory(all_first_times(self.initial_times, cohort, latencies))
        options = self.all_options(cohort, latencies)
        best = least(estimates, options)
        return best + self.exploration * (in_proportion(options) - best)

    def learn_on_arrays(self, cohort: Cohort, roads: np.ndarray, trip_times: Array) -> None:
        estimates = cohort.memory(cohort.free_flow)
        estimates += self.rate * (trip_times[:, None] - estimates) * cohort.took


@dataclass
class ErevRoth(_Learner):
    """Choose at random, in proportion to the payoffs that the driver's own trips have earned.

    A trip pays (quickest free-flow latency / its time) to the power `sensitivity`. Its road gets
    that payoff, less the share `experimentation`, which the other roads share. Earlier payoffs
    shrink by `forgetting`. She starts with `strength` in all, divided by `initial_shares`.

    Source: the three-parameter model of Erev and Roth (1998); the payoff of a trip is our own.
    """

    name = "erev-roth"
    forgetting: float = 0.1
    experimentation: float = 0.02
    sensitivity: float = 4.0
    strength: float = 1.0
    initial_shares: ByRoad = "even"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("forgetting", self.forgetting, most=1)
        check_number("experimentation", self.experimentation, most=1)
        check_number("sensitivity", self.sensitivity)
        check_number("strength", self.strength, positive=True)

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        propensities, roads = driver.memory or self._begin(driver), self.options(driver, latencies)
        return self.sample(roads, [propensities[road] for road in roads])

    def learn(self, driver: Driver, road: int, trip_time: float) -> None:
        earlier, kept = driver.memory or self._begin(driver), 1.0 - self.forgetting
        payoff = min(min(driver.view.free_flow) / trip_time, 1.0) ** self.sensitivity
        spilt = payoff * self.experimentation
        each = spilt / (len(earlier) - 1 or 1)
        driver.memory = [kept * propensity + each for propensity in earlier]
        driver.memory[road] = kept * earlier[road] + payoff - spilt

    def _begin(self, driver: Driver) -> list[float]:
        shares = first_shares(self.initial_shares, len(driver.view.free_flow))
        propensities = driver.memory = [self.strength * share for share in shares]
        return propensities


class BoundedLogit(Logit):
    """`logit` among the tolerable roads."""

    name, bounded = "bounded-logit", True


class BoundedHedge(Hedge):
    """`hedge` among the tolerable roads."""

    name, bounded = "bounded-hedge", True


class BoundedFictitiousPlay(FictitiousPlay):
    """`fictitious-play` among the tolerable roads."""

    name, bounded = "bounded-fictitious-play", True


class BoundedGawron(Gawron):
    """`gawron` among the tolerable roads."""

    name, bounded = "bounded-gawron", True


class BoundedQLearning(QLearning):
    """`q-learning` among the tolerable roads."""

    name, bounded = "bounded-q-learning", True


class BoundedErevRoth(ErevRoth):
    """`erev-roth` among the tolerable roads."""

    name, bounded = "bounded-erev-roth", True
