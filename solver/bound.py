"""A bound on a rush hour's vehicle-hours that no routing beats.

Without the capacity drop, and with any order of service, a wait may as well be spent before
leaving. So the problem is when to release each class onto each road. Its linear program has
capacities and demands at moments, not in slices. That makes its dual a set of prices that are
linear between the moments and feasible at all times between them, so its value is a true bound
however far apart the moments are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from solver.errors import check_number
from solver.numerics import Array
from solver.periods import Period, checked, last_departure, vehicles_in
from solver.roads import Road
from solver.routing import Infeasible

_MOST_CELLS = 6_000
"""Moments times roads."""
_FEWEST_MOMENTS = 24
_TAIL_GROWTH = 1.1
"""After the last departure, each gap between moments is this many times the one before."""


@dataclass(frozen=True)
class PeakBound:
    """Vehicle-hours that no routing of these vehicles can go below.

    Attributes:
        vehicles: the trips begun.
        vehicle_hours: the bound.
        counts_capacity: false if some road is uniform. Nothing limits what leaves such a road,
            so the bound counts only its free-flow time, and can be far below any real routing.
    """

    vehicles: float
    vehicle_hours: float
    counts_capacity: bool
    feasible: Literal[True] = True


def peak_bound(
    periods: Sequence[Period],
    departures: tuple[Array, Array] | None = None,
    scale: float = 1.0,
    moments: int = 300,
) -> PeakBound | Infeasible:
    """A lower bound on the vehicle-hours of every routing, whatever the drivers accept.

    Args:
        periods: the roads and the demand over time.
        departures: the seconds at which each human and each AV really departed, in place of the
            periods' smooth demand.
        scale: how many of those departures make one vehicle.
        moments: the most moments at which the program looks. Fewer are quicker, and give a
            slightly lower bound.

    Returns:
        The bound, or `Infeasible` if somebody has no road.
    """
    check_number("moments", moments, least=2)
    check_number("scale", scale, positive=True)
    lasting = checked(periods)
    if isinstance(lasting, Infeasible):
        return lasting
    vehicles, until, corridor = vehicles_in(lasting), last_departure(lasting), lasting[0].corridor
    if departures is not None:
        vehicles = sum(map(len, departures)) / scale
        until = max(times.max(initial=1.0) for times in departures)
    counts_capacity = all(road.queues_at_exit for road in corridor)
    if not vehicles:
        return PeakBound(0.0, 0.0, counts_capacity)
    roads = [_RoadOverTime(lasting, index) for index in range(len(corridor))]
    count = min(max(_MOST_CELLS // len(roads), _FEWEST_MOMENTS), moments)
    grid = _moments(lasting, roads, vehicles, until, count)
    if departures is None:
        seconds = _least_seconds(grid, _smooth_departures(lasting, grid), roads, 0.0)
    else:
        shared = np.array([_shared_out(grid, times, 1 / scale) for times in departures])
        seconds = _least_seconds(grid, shared, roads, 1 / scale)
    return PeakBound(vehicles, seconds / 3600, counts_capacity)


class _RoadOverTime:
    """One road through time, as those who are released onto it meet it."""

    def __init__(self, periods: list[Period], index: int) -> None:
        states: list[tuple[float, Road, bool]] = []
        for period in periods:
            state = period.corridor[index], index in period.closed
            if not states or state != states[-1][1:]:
                states.append((period.start, *state))
        self.starts = np.array([start for start, _, _ in states])
        self.latency = np.array([road.free_flow_latency for _, road, _ in states])
        self.headways = np.array([road.exit_headways for _, road, _ in states]).T
        self._admits = np.array([(not (shut or r.av_only), not shut) for _, r, shut in states]).T
        self._odometer = np.append(0.0, np.cumsum(np.diff(self.starts) / self.latency[:-1]))
        before = self._moved(self.starts[1:], -1)
        self.breaks = np.concatenate([self.starts[1:], before[before > 0]])
        """The release times at which the trip starts or ends as the road changes."""

    def _moved(self, times: Array, lengths: int) -> Array:
        """When a vehicle in free flow is this many road lengths on from where it is at `times`."""
        state = self.starts.searchsorted(times, side="right") - 1
        odometer = self._odometer[state] + (times - self.starts[state]) / self.latency[state]
        state = (self._odometer.searchsorted(odometer + lengths, side="right") - 1).clip(min=0)
        left = odometer + lengths - self._odometer[state]
        moved: Array = self.starts[state] + left * self.latency[state]
        return moved

    def at(self, moments: Array) -> tuple[Array, Array, Array]:
        """The best that the road offers between each moment's neighbours.

        That is its trip time, each class's headway, and each class's last moment of admission
        (an index, or -1).
        """
        fine = np.union1d(moments, self.breaks)
        trips, middles = self._moved(fine, 1) - fine, (fine[:-1] + fine[1:]) / 2
        enters = self.starts.searchsorted(middles, side="right") - 1
        leaves = self.starts.searchsorted(self._moved(middles, 1), side="right") - 1
        # A change of speed on the way squeezes or stretches the stream.
        headways = self.headways[:, leaves] * self.latency[enters] / self.latency[leaves]
        values = np.vstack([np.minimum(trips[:-1], trips[1:]), headways, ~self._admits[:, enters]])
        slices = np.minimum.reduceat(values, fine.searchsorted(moments[:-1]), axis=1)
        slices[:, np.diff(moments) == 0] = np.inf
        padded = np.pad(slices, ((0, 0), (1, 1)), constant_values=np.inf)
        best = np.minimum(padded[:, :-1], padded[:, 1:])
        admitted = np.where(best[3:] == 0, np.arange(len(moments)), -1)
        return best[0], best[1:3], np.maximum.accumulate(admitted, axis=1)


def _moments(
    periods: list[Period], roads: list[_RoadOverTime], vehicles: float, until: float, count: int
) -> Array:
    """Even moments while vehicles depart, and ever fewer while they clear.

    Where conditions jump the moment is doubled, so that the prices may jump too.
    """
    step = until / count
    changes = np.unique(np.concatenate([[until], *(road.breaks for road in roads)]))
    demands = [after.start for before, after in pairwise(periods) if before.demand != after.demand]
    jumps = next(
        found
        for found in (np.union1d(changes, demands), changes, np.array([until]))
        if len(found) <= count / 2
    )
    slowest = max(road.latency.max() for road in roads)
    clearing = vehicles * max(road.headways.max() for road in roads)
    tail = changes[-1] - until + slowest + clearing
    steps = np.ceil(np.log1p(tail / step * (_TAIL_GROWTH - 1)) / np.log(_TAIL_GROWTH))
    after = until + step * np.cumsum(_TAIL_GROWTH ** np.arange(steps + 1))
    even = np.concatenate([np.arange(count) * step, after])
    apart = np.abs(even[:, None] - jumps).min(axis=1) > step / 100
    apart[[0, -1]] = True
    return np.sort(np.concatenate([even[apart], jumps, jumps]))


def _smooth_departures(periods: list[Period], moments: Array) -> Array:
    """Each class's vehicles at each moment."""
    starts = np.array([period.start for period in periods])
    rates = np.array([(period.demand.human, period.demand.autonomous) for period in periods])
    fine = np.union1d(moments, starts)
    fine = fine[fine <= last_departure(periods)]
    middles = (fine[:-1] + fine[1:]) / 2
    vehicles = rates[starts.searchsorted(middles, side="right") - 1].T * np.diff(fine)
    return np.array([_shared_out(moments, middles, row) for row in vehicles])


def _shared_out(moments: Array, times: Array, vehicles: Array | float) -> Array:
    """Vehicles that depart at these times, shared between the two moments around by nearness."""
    before = moments.searchsorted(times, side="right") - 1
    late = (times - moments[before]) / (moments[before + 1] - moments[before])
    weights = np.append(vehicles * (1 - late), vehicles * late)
    return np.bincount(np.append(before, before + 1), weights, len(moments)).astype(float)


def _least_seconds(
    moments: Array, departures: Array, roads: list[_RoadOverTime], size: float
) -> float:
    """The program's value. Rows are each class's balance and each road's capacity, by moment.

    What departs as one has this `size` in vehicles. It arrives as its turn at the bottleneck
    begins, which is half a turn earlier than a fluid would on average.
    """
    from scipy import optimize, sparse

    count, gaps, every = len(moments), np.diff(moments), np.arange(len(moments))
    unit = departures.sum() / count
    costs: list[Array] = []
    entries: list[Array] = []

    def add(cost: Array, *terms: tuple[np.ndarray, float | Array]) -> None:
        """Add variables of these costs; each term gives their rows and their factors there."""
        columns = sum(map(len, costs)) + np.arange(len(cost))
        entries.extend(np.array(np.broadcast_arrays(by, rows, columns)) for rows, by in terms)
        costs.append(cost)

    classes = np.flatnonzero(departures.any(axis=1)).tolist()
    for kind in classes:
        balance = kind * count + every
        add(gaps, (balance[:-1], 1.0), (balance[1:], -1.0))
        # Whoever is left at the end is let off with the quickest trip.
        add(np.array([min(road.latency[-1] for road in roads)]), (balance[-1:], 1.0))
    quickest = np.full(departures.shape, np.inf)
    for index, road in enumerate(roads):
        trips, headways, sources = road.at(moments)
        for kind in classes:
            # Those who pass on a closed road took it while it was open.
            at = every[sources[kind] >= 0]
            source = sources[kind, at]
            unhindered = trips[at] + moments[at] - moments[source]
            np.minimum.at(quickest[kind], source, unhindered)
            add(
                unhindered - size * headways[kind, at] / 2,
                (kind * count + source, 1.0),
                ((2 + index) * count + at, headways[kind, at]),
            )
    values, rows, columns = np.hstack(entries)
    shape = (2 + len(roads)) * count, sum(map(len, costs))
    matrix = sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
    seconds = np.tile((np.append(gaps, 0.0) + np.append(0.0, gaps)) / 2, len(roads))
    lower = np.concatenate([departures.ravel(), np.full(seconds.size, -np.inf)]) / unit
    upper = np.concatenate([departures.ravel(), seconds]) / unit
    result = optimize.milp(
        np.concatenate(costs), constraints=optimize.LinearConstraint(matrix, lower, upper)
    )
    if result.fun is None:
        raise RuntimeError(f"the bound was not found: {result.message}")
    in_free_flow = departures[departures > 0] @ quickest[departures > 0]
    return float(max(result.fun * unit, in_free_flow if size and in_free_flow < np.inf else 0.0))
