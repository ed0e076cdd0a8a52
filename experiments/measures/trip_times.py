"""Who pays: the trip times of humans and of the AV users at each tolerance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.measures.totals import Kind, kinds_of
from solver.numerics import Array

if TYPE_CHECKING:
    from abm import TrafficModel


def trip_times(model: TrafficModel, edges: Array) -> dict[Kind, Array]:
    """For each kind of driver, rows of the mean and 95th percentile of the trips in each span.

    A trip counts where it ended. Spans without trips have NaN.
    """
    trips, found = model.trip_table(), {}
    for kind, indices in kinds_of(model).items():
        theirs = np.isin(np.arange(len(model.groups)), indices)[trips.group]
        arrival, times = trips.arrival[theirs], trips.time[theirs]
        spans = np.split(times, arrival.searchsorted(edges, side="right"))[1:-1]
        found[kind] = np.array([_mean_and_p95(span) for span in spans]).reshape(-1, 2).T
    return found


def _mean_and_p95(times: Array) -> tuple[float, float]:
    if not times.size:
        return np.nan, np.nan
    # As np.percentile does, at a tenth of its cost for each call.
    ordered, place = np.sort(times), 0.95 * (times.size - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, times.size - 1)]
    return times.sum() / times.size, low + (high - low) * (place % 1)
