"""A run's records in vehicles and seconds: exact averages over any span, and pandas frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.population import Group
from abm.recording import TOTALS, TRIP_FIELDS
from abm.road_state import TALLIES
from solver import Corridor
from solver.numerics import SLACK, Array


@dataclass(frozen=True, eq=False)
class Averages:
    """Means over spans of time: a row for each span and, where it applies, a column a road."""

    start: Array
    end: Array
    humans: Array
    """Vehicles on the road or queued for it."""
    avs: Array
    queue: Array
    human_flow: Array
    """Vehicles a second that left the road."""
    autonomous_flow: Array
    latency: Array
    """Of the road itself, without the wait."""
    wait: Array
    trip_time: Array
    """Of the trips that ended, wait included; NaN where none did."""
    switching: Array
    """The share of trips on another road than the driver's last; NaN without such trips."""

    @property
    def cost(self) -> Array:
        cost: Array = (self.humans + self.avs).sum(axis=1)
        return cost


class History:
    """The sampled tallies of a run."""

    def __init__(self, rows: Array, corridor: Corridor, scale: float) -> None:
        self._corridor, self._scale = corridor, scale
        self._totals = dict(zip(TOTALS, rows.T, strict=False))
        by_road = rows[:, len(TOTALS) :].reshape(len(rows), len(corridor), len(TALLIES))
        self._tallies = dict(zip(TALLIES, by_road.transpose(2, 0, 1), strict=True))
        self.times = self._totals["time"]

    def averages(self, edges: Sequence[float] | Array) -> Averages:
        """Averages between neighbouring `edges`, each moved to the sample at or before it."""
        at = np.unique(self.times.searchsorted(np.multiply(edges, SLACK), side="right") - 1)
        times = self.times[at]
        span = np.diff(times)[:, None] * self._scale
        tally = {name: values[at] for name, values in self._tallies.items()}

        def gained(values: Array) -> Array:
            return values[1:] - values[:-1]

        def mean_count(stamps: str, *counts: str) -> Array:
            seconds = sum(tally[name] for name in counts) * times[:, None] + tally[stamps]
            mean: Array = np.maximum(gained(seconds) / span, 0.0)
            return mean

        def mean_sample(name: str) -> Array:
            if len(at) < 2:
                return np.empty((0, len(self._corridor)))
            sums = np.add.reduceat(self._tallies[name][1 : at[-1] + 1], at[:-1], axis=0)
            mean: Array = sums / np.diff(at)[:, None]
            return mean

        human_exits, av_exits = gained(tally["human_exits"]), gained(tally["av_exits"])
        return Averages(
            start=times[:-1],
            end=times[1:],
            humans=mean_count("human_stamps", "humans", "queued_humans"),
            avs=mean_count("av_stamps", "avs", "queued_avs"),
            queue=mean_count("queue_stamps", "queued_humans", "queued_avs"),
            human_flow=human_exits / span,
            autonomous_flow=av_exits / span,
            latency=mean_sample("latency"),
            wait=mean_sample("wait"),
            trip_time=_share(gained(tally["trip_seconds"]), human_exits + av_exits),
            switching=_share(
                gained(self._totals["switches"][at]), gained(self._totals["repeat_trips"][at])
            ),
        )

    def road_series(self, free_flow_latency: Array) -> pd.DataFrame:
        """A row for each sample and road, given each road's free-flow latency at each sample."""
        tally, scale = self._tallies, self._scale
        humans, avs, latency = tally["humans"] / scale, tally["avs"] / scale, tally["latency"]
        exits = (tally["human_exits"] + tally["av_exits"]) / scale
        elapsed = np.diff(self.times, prepend=0.0)[:, None]
        columns = {
            "humans": humans,
            "autonomous": avs,
            "queue": (tally["queued_humans"] + tally["queued_avs"]) / scale,
            "density": (humans + avs) / [road.length for road in self._corridor],
            "flow": (humans + avs) / latency,
            "human_flow": humans / latency,
            "autonomous_flow": avs / latency,
            "outflow": _share(np.diff(exits, axis=0, prepend=0.0), elapsed),
            "latency": latency,
            "wait": tally["wait"],
            "autonomy": _share(avs, humans + avs),
            "congested": latency > free_flow_latency * SLACK,
        }
        count = len(self._corridor)
        roads = np.tile(np.arange(count), len(self.times))
        return pd.DataFrame(
            {
                "time": np.repeat(self.times, count),
                "road": roads,
                "name": _labelled(self._corridor.labels, roads),
                **{name: values.ravel() for name, values in columns.items()},
            }
        )


def trip_frame(rows: Array, groups: Sequence[Group]) -> pd.DataFrame:
    """A row for each trip in a `TripLog`, in order of arrival."""
    trip = dict(zip(TRIP_FIELDS, rows.T, strict=True))
    group = trip["group"].astype(int)
    return pd.DataFrame(
        {
            "driver": trip["driver"].astype(int),
            "autonomous": np.array([one.autonomous for one in groups])[group],
            "tolerance": np.array([one.tolerance for one in groups])[group],
            "policy": _labelled([one.policy.label for one in groups], group),
            "informed": np.array([one.informed for one in groups])[group],
            "road": trip["road"].astype(int),
            "departure": trip["departure"],
            "arrival": trip["arrival"],
            "wait": trip["entry"] - trip["departure"],
            "trip_time": trip["arrival"] - trip["departure"],
        }
    )


def _labelled(labels: list[str], indices: np.ndarray) -> Any:
    return pd.Categorical(labels).take(indices)


def _share(part: Array, whole: Array) -> Array:
    share: Array = np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)
    return share
