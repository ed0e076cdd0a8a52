"""What the dashboard and animations both draw: the traffic at one moment, and the targets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from experiments.measures.comparison import target_costs
from experiments.plots.axes import duration_text
from solver import Corridor, Routing, Targets
from solver.numerics import Array
from solver.units import Units

if TYPE_CHECKING:
    from abm import TrafficModel
    from abm.roads.state import RoadState

FREE_ROAD = "#E9ECEF"
CONGESTED_ROAD = "#F7D358"
_FULL_TINT = 0.3
"""The delay, as a share of the free-flow latency, at which a road has its strongest colour."""
_CRAWL = 100
_NOTICEABLE = 0.01
_MUCH_LONGER = 4
_ROUNDING = 1e-6
_MOST_DOTS = 2500
_SHORTEST_DRAWN = 0.25
_TARGET_SPANS = 60

Line = list[tuple[float, float]]
"""Times and costs."""


class Dot(NamedTuple):
    along: float
    """From 0 at the entrance to 1 at the exit."""
    across: float
    """From 0 to 1. It only keeps dots apart, and stays the same throughout a trip."""
    autonomous: bool
    number: int = 0
    """With `autonomous`, it tells the dot from the road's others from frame to frame."""


@dataclass(frozen=True)
class RoadView:
    """One road now. The queued are the vehicles that wait at its entrance."""

    dots: list[Dot]
    queued_humans: float
    queued_avs: float
    trip_time: float
    delay: float
    """What a trip that starts now loses, as a share of the undisturbed free-flow latency."""
    queue_trend: str
    """Whether a queue is "forming" or "clearing" before that trip reaches the bottleneck."""
    covered: float
    """The share of the road, back from its end, on which traffic is held up."""
    congestion: float
    """How much longer than in free flow that stretch takes, as a share."""
    closed: bool
    incident: bool

    @property
    def queue(self) -> float:
        return self.queued_humans + self.queued_avs

    @property
    def colour(self) -> str:
        """Of the `covered` stretch."""
        tint = min(self.congestion / _FULL_TINT, 1.0)
        pairs = zip(to_rgb(FREE_ROAD), to_rgb(CONGESTED_ROAD), strict=True)
        red, green, blue = (free + tint * (slow - free) for free, slow in pairs)
        return to_hex((red, green, blue))

    def caption(self, units: Units) -> str:
        """The time of a trip that starts now, and how that compares with free flow."""
        if self.trip_time == math.inf:
            return "at a standstill"
        if self.closed:
            return "closed"
        if self.covered == 1 and self.congestion > _CRAWL:
            return "almost at a standstill"
        time = duration_text(self.trip_time, units)
        trend = [f"queue {self.queue_trend}"] if self.queue_trend else []
        if self.delay < _NOTICEABLE:
            return ", ".join([time, *(trend or ["free flow"])])
        loss = f"{1 + self.delay:.3g} × as long" if self.delay >= 1 else f"{self.delay:.0%} delay"
        return ", ".join([time, loss, *trend])


def view_road(model: TrafficModel, index: int, per_dot: int) -> RoadView:
    state = model.roads[index]
    state.look(model.clock)
    along = np.array(state.positions(model.clock))
    autonomous = np.array([driver.autonomous for driver in state.travelling], dtype=bool)
    trip_time, covered = state.latency + state.wait, _covered(state, along)
    outside = along < -_ROUNDING
    return RoadView(
        dots=_dots(state, along[~outside], autonomous[~outside], model.scale * per_dot),
        queued_humans=(state.queued_humans + int((outside & ~autonomous).sum())) / model.scale,
        queued_avs=(state.queued_avs + int((outside & autonomous).sum())) / model.scale,
        trip_time=trip_time,
        delay=trip_time / model.corridor[index].free_flow_latency - 1,
        queue_trend=_queue_trend(state, model.scale),
        covered=covered,
        congestion=(state.latency / state.free_flow - 1) / covered if covered else 0.0,
        closed=state.closed,
        incident=state.road != model.corridor[index],
    )


def _queue_trend(state: RoadState, scale: float) -> str:
    """A trip's time is a forecast: it reaches the bottleneck only after the free-flow time."""
    if not state.road.queues_at_exit:
        return ""
    queued, wait_then = state.waiting / scale, state.latency - state.free_flow
    if wait_then < _NOTICEABLE * state.free_flow:
        return "clearing" if queued >= 2 else ""
    return "forming" if wait_then > _MUCH_LONGER * queued * state.headway else ""


def _covered(state: RoadState, along: Array) -> float:
    if not state.road.queues_at_exit:
        return 1.0
    if state.waiting < 2:
        return 0.0
    # Those in a queue stand evenly spaced back from the bottleneck.
    queued = np.isclose(along, along[0] + (along[1] - along[0]) * np.arange(len(along)), atol=1e-9)
    return min(1 - float(along[np.append(queued, False).argmin() - 1]), 1.0)


def _dots(state: RoadState, along: Array, autonomous: np.ndarray, per_dot: float) -> list[Dot]:
    """Every so-manyth agent of each class, counted from the start so that a dot keeps its own."""
    dots = []
    for kind, exits in ((False, state.human_exits), (True, state.av_exits)):
        places = along[autonomous == kind].clip(0.0, 1.0)
        numbers, beyond = np.divmod(exits + 1 + np.arange(len(places)), per_dot)
        for place, number in zip(*(a[beyond < 1].tolist() for a in (places, numbers)), strict=True):
            dots.append(Dot(place, (number**2 * math.sqrt(2) + kind / 2) % 1, kind, int(number)))
    return dots


def vehicles_per_dot(corridor: Corridor) -> int:
    """1, or as few as keep a jammed road's dots countable."""
    needed = float(corridor.jam_occupancy.max()) / _MOST_DOTS
    return int(round_up(max(needed, 1.0)))


def round_up(value: float) -> float:
    """The next of 1, 2 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


def dot_key(per_dot: int) -> str:
    return "one dot is one vehicle" if per_dot == 1 else f"one dot is {per_dot:,} vehicles"


def drawn_lengths(corridor: Corridor, shown: list[int]) -> list[float]:
    """Each road's share of the width: to scale, but long enough to see."""
    longest = max(corridor[index].length for index in shown)
    return [max(corridor[index].length / longest, _SHORTEST_DRAWN) for index in shown]


def shown_roads(corridor: Corridor, targets: Targets, most: int) -> list[int]:
    """All roads or, if there are too many, those that the targets use most."""
    routings = [one for one in (targets.bne, targets.bane) if isinstance(one, Routing)]

    def rank(index: int) -> tuple[float, float]:
        return -sum(one.flow[index] for one in routings), corridor[index].free_flow_latency

    return sorted(sorted(range(len(corridor)), key=rank)[:most])


def target_lines(model: TrafficModel, end: float) -> dict[str, Line]:
    """The BNE's and the BANE's cost from time 0 to `end`; NaN while there is none."""
    schedule = model.schedule
    edges = [0.0, *(time for time in schedule.times if 0 < time < end), end]
    if schedule.ramp or len(edges) > _TARGET_SPANS:
        even = np.linspace(0, end, _TARGET_SPANS + 1).tolist()
        edges = even if len(edges) > _TARGET_SPANS else sorted({*even, *edges})
    spans = list(pairwise(edges))
    conditions = [schedule.conditions_at(model.corridor, model.demand, sum(s) / 2) for s in spans]
    costs = target_costs(model, conditions)
    return {
        name: [(time, cost) for span, cost in zip(spans, costs[name], strict=True) for time in span]
        for name in ("bne", "bane")
    }
