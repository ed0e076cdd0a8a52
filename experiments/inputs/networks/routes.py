"""From a chain of links to the one road that stands for it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from experiments.common.problems import located
from experiments.inputs.networks.coordinates import Coordinates, Point
from experiments.inputs.networks.links import Link
from experiments.inputs.networks.road_types import CLASSES, SPEEDS, UNTYPED
from solver import BottleneckRoad, InputError, Road, Vehicles
from solver.numerics import SLACK

_NAME_WIDTH = 60


@dataclass(frozen=True)
class Route:
    """A route's nodes, and the road with its length, free-flow time and bottleneck capacity."""

    road: Road
    nodes: tuple[Hashable, ...]
    link_ids: tuple[str | None, ...]
    """The network's own ids, where it has them."""
    bottleneck: tuple[Hashable, Hashable]
    """The ends of the first link with the least capacity."""
    line: tuple[Point, ...] = field(repr=False)
    """Its course on the map; empty without coordinates."""
    shared_length: float = 0.0
    """Metres on links that another of the corridor's routes uses too."""
    shared_time: float = 0.0
    """Free-flow seconds on those links."""

    @property
    def shared(self) -> float:
        """The share of its free-flow time on links that another route uses too."""
        return self.shared_time / self.road.free_flow_latency


def length_and_time(link: Link, default_speed: float | None) -> tuple[float, float]:
    """Metres and seconds. A missing one follows from the default speed, or that of the class."""
    speed = default_speed or SPEEDS[link.road_class or UNTYPED]
    if link.length is not None:
        return link.length, link.length / speed if link.travel_time is None else link.travel_time
    if link.travel_time is None:
        raise InputError(
            f"edge {link.tail!r:.60} to {link.head!r:.60}: it has neither a length nor a "
            "travel_time; give its length in metres"
        )
    return link.travel_time * speed, link.travel_time


def link_capacities(links: Sequence[Link], default_speed: float | None) -> dict[int, float]:
    """Human drivers a second on those of a route's links that can limit it, by their positions."""
    speeds = _speeds(links, default_speed)
    # A link that says nothing of its width limits only a route on which no link has a capacity.
    unstated = not any(link.capacity for link in links)
    return {
        at: link.capacity or _lanes(link, speeds[at]) * _lane_capacity(speeds[at])
        for at, link in enumerate(links)
        if link.capacity or link.lanes or (unstated and length_and_time(link, default_speed)[1])
    }


def route_of(
    number: int,
    links: Sequence[Link],
    default_speed: float | None,
    coordinates: Coordinates,
    *,
    bottleneck: bool = False,
) -> Route:
    sizes = [length_and_time(link, default_speed) for link in links]
    length, time = map(math.fsum, zip(*sizes, strict=True))
    if not length or not time:
        raise InputError(
            f"the route from {links[0].tail!r:.40} by {links[0].head!r:.40} has no "
            f"{'free-flow time' if length else 'length'} at all; correct its links, or choose "
            "nodes that lie further apart"
        )
    speed, name = length / time, _name(number, links)
    with located(f"route {number}: "):
        Road(length, speed)
        capacities = link_capacities(links, default_speed)
        narrowest = min(capacities, key=capacities.__getitem__)
        capacity = capacities[narrowest]
        if bottleneck:
            speeds = _speeds(links, default_speed)
            widths = {at: _lanes(links[at], speeds[at]) for at in capacities}
            # A slow route needs more lanes to bring a quick bottleneck all that it can carry.
            needed = math.ceil(100 * SLACK * capacity * Vehicles().jam_spacing / speed) / 100
            usual = _usual_width([(lanes, sizes[at][0]) for at, lanes in widths.items()])
            road: Road = BottleneckRoad(
                length,
                speed,
                max(usual, widths[narrowest], needed),
                name,
                bottleneck_lanes=widths[narrowest],
                human_capacity=capacity,
            )
        else:
            road = Road(length, speed, capacity / _lane_capacity(speed), name)
    return Route(
        road,
        (links[0].tail, *(link.head for link in links)),
        tuple(link.id for link in links),
        (links[narrowest].tail, links[narrowest].head),
        tuple(point for link in links for point in coordinates.line(link)),
    )


def _speeds(links: Sequence[Link], default_speed: float | None) -> list[float]:
    """Each link's speed, or the route's for a link without length or time."""
    sizes = [length_and_time(link, default_speed) for link in links]
    length, time = map(math.fsum, zip(*sizes, strict=True))
    return [d / t if d and t else length / time for d, t in sizes]


def _lanes(link: Link, speed: float) -> float:
    """As stated, or else as many as its capacity needs, or else as is usual for its class."""
    if link.capacity and not link.lanes:
        return max(round(link.capacity / _lane_capacity(speed)), 1)
    return link.lanes or CLASSES[link.road_class or UNTYPED].lanes


def _usual_width(stretches: list[tuple[float, float]]) -> float:
    """The most lanes that half of the length has, given each stretch's lanes and length."""
    widths, lengths = zip(*sorted(stretches, reverse=True), strict=True)
    sums = list(accumulate(lengths))
    return float(widths[bisect_left(sums, sums[-1] / 2)])


def _lane_capacity(speed: float) -> float:
    """Human drivers a second in one lane."""
    return speed / Vehicles().spacing(speed, autonomous=False)


def _name(number: int, links: Sequence[Link]) -> str:
    """The route's number, and the street on which it runs furthest if that is much of it."""
    streets: Counter[str] = Counter()
    for link in links:
        streets[" ".join((link.name or "").split())] += round(link.length or 0)
    whole = streets.total()
    del streets[""]
    for street, length in streets.most_common(1):
        if 5 * length >= whole:
            return f"route {number} ({street[:_NAME_WIDTH].encode(errors='replace').decode()})"
    return f"route {number}"
