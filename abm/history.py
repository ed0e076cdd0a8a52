"""A run's records in vehicles and seconds: exact averages over any span, and pandas frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.recording import TOTALS
from abm.roads.state import TALLIES
from solver import Corridor
from solver.numerics import SLACK, Array
from solver.roads import SHORT_WAIT


@dataclass(frozen=True, eq=False)
class Averages:
    """Means over spans of time: a row for each span and, where it applies, a column a road."""

    start: Array
    end: Array
    humans: Array
    """Vehicles on the road or queued for it."""
    avs: Array
    queue: Array
    """Vehicles held at the meter."""
    waiting: Array
    """Vehicles held up by a bottleneck: those that would have left by now in free flow."""
    queue_share: Array
    """The share of the road that their queue covers."""
    outside: Array
    """Those of the waiting who do not fit on the road: all of them, if it does not narrow."""
    human_inflow: Array
    """Vehicles a second that took the road."""
    autonomous_inflow: Array
    human_flow: Array
    """Vehicles a second that left the road."""
    autonomous_flow: Array
    latency: Array
    """For one who departs then, without the wait at the meter."""
    wait: Array
    free_flow: Array
    trip_time: Array
    """Of the trips that ended, wait included; NaN where none did."""
    switching: Array
    """The share of trips on another road than the driver's last; NaN without such trips."""

    @property
    def cost(self) -> Array:
        cost: Array = (self.humans + self.avs).sum(axis=1)
        return cost


@dataclass(frozen=True, eq=False)
class Moments:
    """A row for each moment and a column for each road. Meters' queues and waits are included."""

    times: Array
    humans: Array
    avs: Array
    latency: Array

    def between(self, start: float, end: float) -> Moments:
        """Those after `start`, up to `end`."""
        rows = slice(*self.times.searchsorted([start * SLACK, end * SLACK], side="right"))
        return Moments(self.times[rows], self.humans[rows], self.avs[rows], self.latency[rows])

    def mean(self) -> Moments:
        """The mean state, as if it were the last moment."""
        means = (one.mean(axis=0, keepdims=True) for one in (self.humans, self.avs, self.latency))
        return Moments(self.times[-1:], *means)

    @property
    def cost(self) -> Array:
        cost: Array = (self.humans + self.avs).sum(axis=1)
        return cost

    @property
    def interval(self) -> float:
        """Seconds from one moment to the next."""
        return float(self.times[1] - self.times[0]) if len(self.times) > 1 else 1.0

    @property
    def trip(self) -> float:
        """The mean latency of the slowest road in real use."""
        occupancy = (self.humans + self.avs).mean(axis=0)
        used = occupancy >= min(0.01 * occupancy.sum(), occupancy.max())
        return float(self.latency.mean(axis=0)[used].max())


class History:
    """The sampled tallies of a run."""

    def __init__(self, rows: Array, corridor: Corridor, scale: float) -> None:
        self._corridor, self._scale = corridor, scale
        self._totals = dict(zip(TOTALS, rows.T, strict=False))
        by_road = rows[:, len(TOTALS) :].reshape(len(rows), len(corridor), len(TALLIES))
        self._tallies = dict(zip(TALLIES, by_road.transpose(2, 0, 1), strict=True))
        self.times = self._totals["time"]
        waiting, room = self._tallies["waiting"], self._tallies["queue_room"]
        fitting = np.minimum(waiting, room)
        self._tallies["queue_share"] = fitting / np.maximum(room, scale)
        self._tallies["outside"] = waiting - fitting

    def averages(self, edges: Sequence[float] | Array) -> Averages:
        """Averages between neighbouring `edges`, each moved to the sample at or before it."""
        at = np.unique(self.times.searchsorted(np.multiply(edges, SLACK), side="right") - 1)
        times = self.times[at]
        span = np.diff(times)[:, None] * self._scale
        tally = {name: values[at] for name, values in self._tallies.items()}

        def gained(values: Array) -> Array:
            return values[1:] - values[:-1]

        def mean_count(offset: str, *counts: str) -> Array:
            seconds = sum(tally[name] for name in counts) * times[:, None] + tally[offset]
            mean: Array = np.maximum(gained(seconds) / span, 0.0)
            return mean

        def mean_sample(name: str) -> Array:
            if len(at) < 2:
                return np.empty((0, len(self._corridor)))
            sums = np.add.reduceat(self._tallies[name][1 : at[-1] + 1], at[:-1], axis=0)
            mean: Array = sums / np.diff(at)[:, None]
            return mean

        human_exits, av_exits = gained(tally["human_exits"]), gained(tally["av_exits"])
        humans, avs = (tally[kind] + tally[f"queued_{kind}"] for kind in ("humans", "avs"))
        return Averages(
            start=times[:-1],
            end=times[1:],
            humans=mean_count("human_time_offset", "humans", "queued_humans"),
            avs=mean_count("av_time_offset", "avs", "queued_avs"),
            queue=mean_count("queue_time_offset", "queued_humans", "queued_avs"),
            waiting=mean_sample("waiting") / self._scale,
            queue_share=mean_sample("queue_share"),
            outside=mean_sample("outside") / self._scale,
            human_inflow=(gained(humans) + human_exits) / span,
            autonomous_inflow=(gained(avs) + av_exits) / span,
            human_flow=human_exits / span,
            autonomous_flow=av_exits / span,
            latency=mean_sample("latency"),
            wait=mean_sample("wait"),
            free_flow=mean_sample("free_flow"),
            trip_time=_share(gained(tally["trip_seconds"]), human_exits + av_exits),
            switching=_share(
                gained(self._totals["switches"][at]), gained(self._totals["repeat_trips"][at])
            ),
        )

    def moments(self) -> Moments:
        """The state at each sample. Means over spans hide swings, and single moments do not."""
        tally = self._tallies
        return Moments(
            self.times,
            (tally["humans"] + tally["queued_humans"]) / self._scale,
            (tally["avs"] + tally["queued_avs"]) / self._scale,
            tally["latency"] + tally["wait"],
        )

    def road_series(self) -> pd.DataFrame:
        """A row for each sample and road."""
        tally, scale = self._tallies, self._scale
        humans, avs, latency = tally["humans"] / scale, tally["avs"] / scale, tally["latency"]
        exits = (tally["human_exits"] + tally["av_exits"]) / scale
        elapsed = np.diff(self.times, prepend=0.0)[:, None]
        lengths = np.array([road.length for road in self._corridor])
        bottleneck = np.array([road.queues_at_exit for road in self._corridor])
        columns = {
            "humans": humans,
            "autonomous": avs,
            "queue": (tally["queued_humans"] + tally["queued_avs"]) / scale,
            "density": (humans + avs) / lengths,
            "flow": (humans + avs) / latency,
            "human_flow": humans / latency,
            "autonomous_flow": avs / latency,
            "outflow": _share(np.diff(exits, axis=0, prepend=0.0), elapsed),
            "latency": latency,
            "wait": tally["wait"],
            "autonomy": _share(avs, humans + avs),
            "congested": latency > tally["free_flow"] * SLACK + SHORT_WAIT * bottleneck,
            "waiting": tally["waiting"] / scale,
            "queue_length": tally["queue_share"] * lengths,
        }
        count = len(self._corridor)
        roads = np.tile(np.arange(count), len(self.times))
        return pd.DataFrame(
            {
                "time": np.repeat(self.times, count),
                "road": roads,
                "name": pd.Categorical(self._corridor.labels).take(roads),
                **{name: values.ravel() for name, values in columns.items()},
            }
        )


def _share(part: Array, whole: Array) -> Array:
    share: Array = np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)
    return share
