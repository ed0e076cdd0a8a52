"""What a driver can see beside the latencies. Built-in rules know nothing else about the roads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import add

from solver.numerics import SLACK


@dataclass(frozen=True, slots=True)
class View:
    """The roads as they were posted to a driver, with a number for each.

    Like her latencies, all of these include what the tolls are worth to her in seconds.

    Attributes:
        free_flow: the latency in free flow, in seconds.
        free_up_to: the latency up to which traffic counts as flowing freely. At a bottleneck
            that includes a short wait, without which the road could never be full.
        quickest_first: the roads in the order of `free_flow`.
        marginal_costs: gives what one more AV adds to everyone's time; None if that is not posted.
    """

    free_flow: Sequence[float]
    free_up_to: Sequence[float]
    quickest_first: Sequence[int]
    marginal_costs: Callable[[], Sequence[float]] | None = None

    @classmethod
    def of(
        cls,
        free_flow: Sequence[float],
        allowances: Sequence[float],
        marginal_costs: Callable[[], Sequence[float]] | None = None,
    ) -> View:
        """The view of roads that flow freely up to `allowances` seconds above `free_flow`."""
        limits = tuple([limit * SLACK for limit in map(add, free_flow, allowances)])
        return cls(tuple(free_flow), limits, _in_order(free_flow), marginal_costs)

    def plus(self, surcharges: Sequence[float]) -> View:
        """The view of a driver to whom each road costs so many seconds more."""
        free_flow = tuple(map(add, self.free_flow, surcharges))
        return View(
            free_flow,
            tuple(map(add, self.free_up_to, surcharges)),
            _in_order(free_flow),
            self.marginal_costs and partial(_added, self.marginal_costs, surcharges),
        )


def _in_order(latencies: Sequence[float]) -> list[int]:
    return sorted(range(len(latencies)), key=latencies.__getitem__)


def _added(costs: Callable[[], Sequence[float]], surcharges: Sequence[float]) -> list[float]:
    return list(map(add, costs(), surcharges))
