"""The nodes that `--from` and `--to` mean, given as ids or as coordinates."""

from __future__ import annotations

import heapq
import re
from collections.abc import Container, Hashable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice, product
from statistics import median
from typing import Any, NamedTuple

import networkx as nx

from experiments.inputs.networks.coordinates import Coordinates, Point
from experiments.inputs.networks.limits import MAX_VALUE
from experiments.inputs.networks.links import Link, Notes
from experiments.inputs.networks.search.disjoint import disjoint_routes
from solver import InputError

_NUMBER = r"([-+]?\d{1,15}(?:\.\d*)?)°? ?([nsew]?)"
_PAIR = re.compile(rf"[(\[]? ?{_NUMBER}(?: ?[,;] ?| ){_NUMBER} ?[)\]]?")
_NEAREST = 4
"""So many nodes around a place are tried, as the nearest may be cut off."""
_NO_DEGREES = "degrees cannot be turned into this network's coordinates"
_MARGIN = 0.25
_FAR = 3
"""A node that is this many typical links away from a place is doubted."""


class Place(NamedTuple):
    """Coordinates as the user gave them."""

    first: float
    second: float
    flag: str

    def __str__(self) -> str:
        return f"{self.first:.10g}, {self.second:.10g}"


def node_or_place(graph: nx.Graph[Hashable], given: Any, flag: str) -> Hashable:
    """The node, whether it or the graph spells numbers as text, or else a `Place`."""
    if given in graph:
        node: Hashable = given
        return node
    text = str(given).strip()
    for node in graph:
        if str(node) == text:
            return node
    if place := _place(given, flag):
        return place
    for tail, head, edge in graph.edges(data=True):
        if str(edge.get("id")) == text:
            raise InputError(
                f"{flag}: there is no node {text!r:.60}, but a link of that id; give one of its "
                f"ends, {tail!s:.40} or {head!s:.40}"
            )
    names = [str(node) for node in islice(graph, 20_000)]
    close = get_close_matches(text[:100], names, n=3)
    hint = f"the nearest ids are {_listed(close)}" if close else f"ids look like {_listed(names)}"
    raise InputError(f"{flag}: there is no node {text!r:.60}; {hint if names else 'add nodes'}")


def _listed(nodes: list[str]) -> str:
    return ", ".join(f"{node:.40}" for node in nodes[:3])


def _place(given: Any, flag: str) -> Place | None:
    if isinstance(given, str):
        if not (match := _PAIR.fullmatch(" ".join(given.lower().replace("−", "-").split()))):
            return None
        given = [float(match[at]) * (-1 if match[at + 1] in ("s", "w") else 1) for at in (1, 3)]
    with suppress(TypeError, ValueError, OverflowError):
        first, second = map(float, given)
        if abs(first) + abs(second) < MAX_VALUE:
            return Place(first, second, flag)
    return None


def snap_to_nodes(
    ends: tuple[Hashable, Hashable],
    links: Sequence[Link],
    eligible: Container[Hashable],
    zones: set[Hashable],
    coordinates: Coordinates,
    notes: Notes,
) -> tuple[Hashable, Hashable]:
    """The ends, with each place as the nearest `eligible` node that a path can serve."""
    if not any(isinstance(end, Place) for end in ends):
        return ends
    options = []
    for end, usable in zip(
        ends, ([link.tail for link in links], [link.head for link in links]), strict=True
    ):
        if not isinstance(end, Place):
            options.append([(0.0, end)])
            continue
        point = _point(end, coordinates, notes)
        gaps = [
            (coordinates.between(point, coordinates.points[node]), node)
            for node in dict.fromkeys(usable)
            if node in eligible and node in coordinates.points
        ]
        if not gaps:
            raise InputError(f"{end.flag}: no node that could serve has coordinates; give an id")
        options.append(heapq.nsmallest(_NEAREST, gaps, key=lambda gap: gap[0]))
    pairs = sorted(product(*options), key=lambda pair: pair[0][0] + pair[1][0])
    joined = (pair for pair in pairs if _joined(links, pair[0][1], pair[1][1], zones))
    chosen = pairs[0] if pairs[0][0][1] == pairs[0][1][1] else next(joined, pairs[0])
    sample = (coordinates.distance(link) for link in links[:: len(links) // 1000 + 1])
    typical = median([length for length in sample if length] or [0.0])
    for end, (gap, node) in zip(ends, chosen, strict=True):
        if isinstance(end, Place):
            away = f"{gap:,.0f} m" if coordinates.in_metres else f"{gap:.4g} in the network's unit"
            clause = f"{end.flag} {end} is node {node}, which is {away} away"
            if gap > _FAR * typical:
                notes.doubt(f"{clause}; check the coordinates")
            else:
                notes.assume(f"{clause}.")
    return chosen[0][1], chosen[1][1]


def _joined(
    links: Sequence[Link], origin: Hashable, destination: Hashable, zones: set[Hashable]
) -> bool:
    shut = zones - {origin, destination}
    usable = [link for link in links if link.tail not in shut]
    return origin != destination and bool(
        disjoint_routes(usable, [1.0] * len(usable), origin, destination, 1)
    )


def _point(place: Place, coordinates: Coordinates, notes: Notes) -> Point:
    """The first reading of a place that lies in or near the network."""
    if not coordinates.points:
        raise InputError(f"{place.flag}: the network has no coordinates; give a node's id")
    xs, ys = zip(*coordinates.points.values(), strict=True)
    margin = _MARGIN * max(max(xs) - min(xs), max(ys) - min(ys))
    readings = [
        coordinates.from_degrees(place.first, place.second),
        coordinates.from_degrees(place.second, place.first),
        (place.first, place.second),
    ]
    near = [
        point
        for point in dict.fromkeys(readings)
        if point
        and min(xs) - margin <= point[0] <= max(xs) + margin
        and min(ys) - margin <= point[1] <= max(ys) + margin
    ]
    unplaced = coordinates.cannot_place(place.first, place.second)
    if not near:
        across, up = (f"from {min(axis):.8g} to {max(axis):.8g}" for axis in (xs, ys))
        span = f"a latitude {up} and a longitude {across}"
        mend = span if coordinates.degrees else f"an x {across} and a y {up}"
        mend += f", since {_NO_DEGREES}" if unplaced else ""
        raise InputError(f"{place.flag}: {place} lies outside the network; give {mend}")
    if unplaced:
        notes.doubt(f"{place.flag} {place} is taken as x and y, since {_NO_DEGREES}")
    if len(near) > 1:
        clause = f"{place.flag} {place} fits the network in several ways"
        notes.doubt(f"{clause}, and is taken as latitude and longitude; check the map")
    return near[0]
