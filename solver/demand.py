"""Who wants to travel, and how much delay the AV users among them accept."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solver.errors import InputError, check_number
from solver.limits import MAX_LEVELS, check_limit
from solver.numerics import PRECISION, SLACK, Array, read_only

MAX_DEMAND = 1e9
MAX_TOLERANCE = 1e9
LEVEL_COUNT = 10
"""The levels into which a distribution is divided, unless told otherwise."""


@dataclass(frozen=True)
class Demand:
    """The flow of each class that wants to travel.

    Args:
        human: human drivers, in veh/s.
        autonomous: AVs, in veh/s.
    """

    human: float
    autonomous: float

    def __post_init__(self) -> None:
        check_number("human", self.human, most=MAX_DEMAND)
        check_number("autonomous", self.autonomous, most=MAX_DEMAND)

    @property
    def total(self) -> float:
        return self.human + self.autonomous


class Level(NamedTuple):
    """The `share` of AV users who accept `tolerance` × the quickest latency + `extra_time`."""

    tolerance: float
    extra_time: float
    share: float

    def bound(self, quickest: float) -> float:
        """The greatest latency that these users accept."""
        return self.tolerance * quickest + self.extra_time


class Altruism:
    """An altruism profile: the shares of the autonomous demand that accept a slower road.

    Args:
        levels: pairs of a tolerance κ and a share. Such a user accepts up to κ times the
            quickest latency. The share that is not named has tolerance 1.
        extra_times: pairs of seconds and a share. Such a user accepts the quickest latency
            plus that many seconds.

    Attributes:
        kinds: the whole profile, ordered by tolerance and then by extra time.
        levels: the profile's ratios, least tolerant first, which `tolerances` and `shares` hold
            as arrays. Users who state an extra time count as tolerance 1 here.
    """

    def __init__(
        self,
        levels: Iterable[tuple[float, float]] = (),
        extra_times: Iterable[tuple[float, float]] = (),
    ) -> None:
        shares: defaultdict[tuple[float, float], float] = defaultdict(float)
        for tolerance, extra_time, share in (
            *((tolerance, 0.0, share) for tolerance, share in levels),
            *((1.0, extra_time, share) for extra_time, share in extra_times),
        ):
            check_number("tolerance", tolerance, least=1, most=MAX_TOLERANCE)
            check_number("extra_time", extra_time, most=MAX_TOLERANCE)
            check_number("share", share, most=SLACK)
            if share > 0:
                shares[float(tolerance), float(extra_time)] += float(share)
        check_limit("altruism", len(shares.keys() - {(1.0, 0.0)}), MAX_LEVELS, "tolerance levels")
        total = sum(shares.values())
        if total > SLACK:
            raise InputError(
                f"altruism: the shares add up to {total:.10g}; keep their sum within 1"
            )
        if total < 1 - PRECISION:
            shares[1.0, 0.0] = shares[1.0, 0.0] + 1 - total
        self.kinds = tuple(Level(*kind, share) for kind, share in sorted(shares.items()))
        ratios: defaultdict[float, float] = defaultdict(float)
        for kind in self.kinds:
            ratios[kind.tolerance] += kind.share
        self.levels = tuple(ratios.items())
        self.tolerances = read_only(list(ratios))
        self.shares = read_only(list(ratios.values()))
        self._accepting = _shares_from(self.shares)
        self._accepting[0] = 1.0
        timed = [kind for kind in self.kinds if kind.extra_time]
        self._extra_times = read_only([kind.extra_time for kind in timed])
        self._accepting_time = _shares_from(read_only([kind.share for kind in timed]))

    @classmethod
    def uniform(cls, tolerance: float) -> Altruism:
        """Every AV user has the same tolerance."""
        return cls([(tolerance, 1.0)])

    def accepting(self, ratio: float | Array, quickest: float | Array | None = None) -> Array:
        """The share of AV users who accept `ratio` times the quickest latency.

        Extra times count only if that latency, `quickest`, is given.
        """
        share: Array = self._accepting[(self.tolerances * SLACK).searchsorted(ratio)]
        if quickest is None or not self._extra_times.size:
            return share
        delay = (ratio / SLACK - 1) * quickest
        timed = self._accepting_time[self._extra_times.searchsorted(delay)]
        return np.where(ratio <= SLACK, 1.0, share + timed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Altruism) and self.kinds == other.kinds

    def __hash__(self) -> int:
        return hash(self.kinds)

    def __reduce__(self) -> tuple[type[Altruism], tuple[list[tuple[float, float]], ...]]:
        return type(self), self._pairs()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a profile that was pickled before there were extra times."""
        vars(self).update(vars(Altruism(state["levels"])))

    def __repr__(self) -> str:
        levels, extra_times = self._pairs()
        return f"Altruism({levels!r}{f', {extra_times!r}' if extra_times else ''})"

    def _pairs(self) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
        return (
            [(kind.tolerance, kind.share) for kind in self.kinds if not kind.extra_time],
            [(kind.extra_time, kind.share) for kind in self.kinds if kind.extra_time],
        )


def log_normal_levels(median: float, sigma: float, count: int = LEVEL_COUNT) -> list[float]:
    """A log-normal distribution as `count` equal shares, each at its middle quantile.

    `sigma` is the standard deviation of the logarithm.
    """
    from statistics import NormalDist

    check_number("median", median, most=MAX_TOLERANCE)
    check_number("sigma", sigma, most=10)
    return [median * math.exp(sigma * NormalDist().inv_cdf(at)) for at in _middles(count)]


def uniform_levels(low: float, high: float, count: int = LEVEL_COUNT) -> list[float]:
    """An even spread from `low` to `high` as `count` equal shares, each at its middle."""
    check_number("low", low)
    check_number("high", high, least=low)
    return [low + (high - low) * at for at in _middles(count)]


def _middles(count: int) -> list[float]:
    check_number("count", count, least=1, most=MAX_LEVELS)
    if count != int(count):
        raise InputError(f"count: {count:g} is not a whole number; give one, such as {LEVEL_COUNT}")
    return [(index + 0.5) / count for index in range(int(count))]


def _shares_from(shares: Array) -> Array:
    """The sum of the shares from each position on, and a last 0."""
    return np.append(np.cumsum(shares[::-1])[::-1], 0.0)


SELFISH = Altruism()
