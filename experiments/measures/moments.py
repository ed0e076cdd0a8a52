"""The gaps from equilibrium at each recorded moment, and smoothing over trips."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from abm.history import Moments
from solver import Altruism
from solver.demand import SELFISH
from solver.numerics import SLACK, Array, Mask

if TYPE_CHECKING:
    from abm import TrafficModel


def gaps(model: TrafficModel, moments: Moments, edges: Array) -> dict[str, Array]:
    """Between neighbouring `edges`, the shares of the cost that drivers spend beyond bounds."""
    is_open = np.ones(moments.latency.shape, dtype=bool)
    for incident in model.schedule.incidents:
        if incident.closed:
            lasting = moments.times <= (incident.end or np.inf)
            is_open[(moments.times > incident.start) & lasting, incident.road] = False
    at = moments.times.searchsorted(edges * SLACK, side="right")

    def summed(values: Array) -> Array:
        return np.array([part.sum() for part in np.split(values, at)[1:-1]])

    cost = summed(((moments.humans + moments.avs) * is_open).sum(axis=1))
    found = {}
    for name, altruism in (("nash_gap", SELFISH), ("altruistic_gap", model.altruism)):
        excess = summed(excess_cost(moments, is_open, model.corridor.av_only, altruism))
        found[name] = np.divide(excess, cost, out=np.zeros_like(cost), where=cost > 0)
    return found


def excess_cost(moments: Moments, is_open: Mask, av_only: Mask, altruism: Altruism) -> Array:
    """`equilibrium_gap` times the cost on the open roads, for every moment at once.

    It is NaN while an open road is jammed.
    """
    finite = np.isfinite(moments.latency)
    latency = np.where(finite, moments.latency, np.finfo(np.float32).max)
    humans, avs = moments.humans * is_open / latency, moments.avs * is_open / latency
    quickest = latency.min(axis=1, where=is_open, initial=np.inf, keepdims=True)
    for_humans = latency.min(axis=1, where=is_open & ~av_only, initial=np.inf, keepdims=True)
    excess = (humans * _beyond(latency, for_humans)).sum(axis=1)

    # Line the AVs up twice, by latency and by bound, so the most tolerant are on the slowest roads.
    order = latency.argsort(axis=1)
    latency, avs = (np.take_along_axis(one, order, axis=1) for one in (latency, avs))
    road_ends = avs.cumsum(axis=1)
    tolerance, extra_time, share = np.array(altruism.kinds).T
    bounds = tolerance * quickest + extra_time
    flows = share[bounds.argsort(axis=1)] * road_ends[:, -1:]
    levels = np.stack([np.sort(bounds, axis=1), flows, flows.cumsum(axis=1)])[..., None]
    for bound, flow, end in levels.transpose(2, 0, 1, 3):
        overlap = np.minimum(road_ends, end) - np.maximum(road_ends - avs, end - flow)
        excess += (np.maximum(overlap, 0.0) * _beyond(latency, bound)).sum(axis=1)
    return np.where((finite | ~is_open).all(axis=1), excess, np.nan)


def smoothed(values: Array, width: float) -> Array:
    """The mean of about `width` rows centred on each row, or of as many as fit on both sides."""
    rows = np.arange(len(values))
    reach = np.minimum(int(min(width, len(values)) / 2), np.minimum(rows, rows[::-1]))
    sums = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    means: Array = ((sums[rows + reach + 1] - sums[rows - reach]).T / (2 * reach + 1)).T
    return means


def over_trips(values: Array, width: int) -> Array:
    """Averaged twice over a trip of `width` rows, which leaves 5% of any quicker ripple.

    The first and the last trip are dropped, since they lack a trip on one side.
    """
    return smoothed(smoothed(values, width), width)[width : max(len(values) - width, 0)]


def _beyond(latency: Array, bound: Array) -> Array:
    return np.where(latency > bound * SLACK, latency - bound, 0.0)
