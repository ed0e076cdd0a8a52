"""A rush hour as consecutive periods of constant roads and demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from solver.corridor import Corridor
from solver.demand import Demand
from solver.errors import InputError, check_number
from solver.numerics import PRECISION
from solver.routing import Infeasible


@dataclass(frozen=True)
class Period:
    """The roads and the demand for a span of time.

    Periods follow each other from 0. Those without demand may describe the roads after the last
    departure, and the last period's roads last for good.

    Args:
        start: in seconds.
        end: in seconds; it may be infinite if there is no demand.
        corridor: the roads as they are then.
        demand: in veh/s.
        closed: the indices of the roads that admit nobody. Vehicles on them finish their trips.
    """

    start: float
    end: float
    corridor: Corridor
    demand: Demand
    closed: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_number("start", self.start)
        if self.end != math.inf or self.demand.total:
            check_number("end", self.end, least=self.start)
        object.__setattr__(self, "closed", tuple(self.closed))
        if any(index not in range(len(self.corridor)) for index in self.closed):
            raise InputError(f"closed: give road indices from 0 to {len(self.corridor) - 1}")

    def open_roads(self, *, av_only: bool) -> list[int]:
        """The open roads that are for AVs only, or those that are for everyone."""
        marks = self.corridor.av_only.tolist()
        return [i for i, mark in enumerate(marks) if mark == av_only and i not in self.closed]


def checked(periods: Sequence[Period]) -> list[Period] | Infeasible:
    """The periods that take any time, or the reason why somebody has no road."""
    if not periods:
        raise InputError("periods: there are none; give at least one")
    end, kinds = 0.0, [type(road) for road in periods[0].corridor]
    for index, period in enumerate(periods):
        if not math.isclose(period.start, end, rel_tol=PRECISION):
            raise InputError(f"periods.{index}.start: {period.start:g} s should be {end:g} s")
        if [type(road) for road in period.corridor] != kinds:
            raise InputError(f"periods.{index}.corridor: give the same roads in every period")
        end = period.end
    lasting = [period for period in periods[:-1] if period.end > period.start] + [periods[-1]]
    for period in lasting:
        if period.demand.total and not period.open_roads(av_only=False):
            if not period.open_roads(av_only=True):
                return Infeasible(f"every road is closed at {period.start:g} s")
            if period.demand.human:
                return Infeasible(
                    f"humans have no road at {period.start:g} s: the open ones are for AVs only"
                )
    return lasting


def vehicles_in(periods: Sequence[Period]) -> float:
    """The number of trips begun."""
    return math.fsum(p.demand.total * (p.end - p.start) for p in periods if p.demand.total)


def busiest(periods: Sequence[Period]) -> Period:
    return max(periods, key=lambda period: period.demand.total)


def last_departure(periods: Sequence[Period]) -> float:
    return max((period.end for period in periods if period.demand.total), default=0.0)
