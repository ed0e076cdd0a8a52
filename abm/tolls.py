"""Tolls and rewards by road, class and time of day, and what money is worth to drivers."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import exp, inf
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np

from solver import InputError
from solver.errors import check_number
from solver.numerics import SLACK, Array, Mask

Price = float | Sequence[tuple[float, float]]
"""Money per trip, or pairs of a time and the money from then on, with 0 before the first time."""

_normal = NormalDist().inv_cdf


@dataclass(frozen=True)
class ValueOfTime:
    """Money an hour: log-normal about `median`, with `sigma` the deviation of its logarithm."""

    median: float = 15.0
    sigma: float = 0.0

    def __post_init__(self) -> None:
        check_number("median", self.median, positive=True, least=1e-6)
        check_number("sigma", self.sigma, most=3)

    def quantile(self, share: float) -> float:
        """The value below which this share of the drivers lie."""
        return self.median * exp(self.sigma * _normal(min(max(share, 1e-9), 1 - 1e-9)))


_USUAL = ValueOfTime()


class Tolls:
    """A `Price` for each road and class; a negative one is a reward. It is paid on departure.

    Without prices of their own, AV users pay what humans do.
    """

    def __init__(
        self,
        human: Sequence[Price],
        autonomous: Sequence[Price] | None = None,
        human_value: ValueOfTime = _USUAL,
        autonomous_value: ValueOfTime = _USUAL,
    ) -> None:
        self.values = (human_value, autonomous_value)
        self.prices = tuple(
            [_steps(price, f"roads.{road}.{field}") for road, price in enumerate(prices)]
            for field, prices in (("toll", human), ("autonomous_toll", autonomous or human))
        )
        self.times = sorted(
            {time for kind in self.prices for road in kind for time, _ in road} - {-inf}
        )

    def at(self, time: float, autonomous: bool) -> list[float]:
        """What a driver of this class who departs at `time` pays on each road."""
        return [
            steps[passed - 1][1] if (passed := bisect_right(steps, (time, inf))) else 0.0
            for steps in self.prices[autonomous]
        ]

    def for_each(self, times: Array, autonomous: Mask) -> Array:
        """`at` for many drivers, with a row for each."""
        changes, table = self._table
        span = changes.searchsorted(times * SLACK, side="right")
        prices: Array = table.take(autonomous * (len(changes) + 1) + span, axis=1).T
        return prices

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The `times`, and a column of prices for each span between them, first for humans."""
        spans = [self.at(time, kind) for kind in (False, True) for time in (-inf, *self.times)]
        return np.array(self.times), np.array(spans).T

    def check(self, roads: int) -> None:
        if any(len(prices) != roads for prices in self.prices):
            raise InputError(f"tolls: give a price for each of the {roads} roads")

    def span_at(self, time: float) -> tuple[float, float]:
        """From when until when the prices at `time` hold."""
        passed = bisect_right(self.times, time)
        start = self.times[passed - 1] if passed else -inf
        return start, self.times[passed] if passed < len(self.times) else inf


def _steps(price: Any, field: str) -> list[tuple[float, float]]:
    steps = [(0.0, price)] if isinstance(price, Real) else list(price)
    for time, amount in steps:
        check_number(f"{field}: time", time, least=-1e9)
        check_number(field, amount, least=-1e12, most=1e12)
    for (earlier, _), (later, _) in pairwise(steps):
        if later <= earlier:
            raise InputError(f"{field}: {later:g} s comes after {earlier:g} s; give rising times")
    always = [time for time, _ in steps] == [0]
    return [(-inf if always else float(time), float(amount)) for time, amount in steps]
