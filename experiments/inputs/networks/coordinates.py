"""Where links lie, and what that says about their lengths."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from experiments.common.units import unit_size
from experiments.inputs.networks.limits import MAX_VALUE
from experiments.inputs.networks.links import Link, Nodes
from experiments.inputs.networks.utm import to_utm

Point = tuple[float, float]

EARTH_RADIUS = 6_371_009.0
_SAMPLE = 2_000
_AGREEMENT = (0.75, 1.45)
"""Bends lengthen the median link by less than this, and miles for kilometres by more."""
TYPICAL_LINKS = (5.0, 50_000.0)
"""The metres between which the median link of a real network lies."""
_GEOGRAPHIC = re.compile(r"4326|4269|4258|crs84|longlat|latlon|^\W*wgs\W*84\W*$", re.IGNORECASE)
_METRIC = re.compile(r"\+units=m\b|proj=utm|^\D*(32[67]|258|269)\d\d\D*$", re.IGNORECASE)


class Coordinates:
    """Nodes' positions, either as longitude and latitude or on a plane."""

    def __init__(self, nodes: Nodes, crs: object = "", offset: Sequence[float] = ()) -> None:
        """`offset` is what was added to the coordinates of `crs`, as SUMO does."""
        self._crs, self._offset = str(crs), offset or (0.0, 0.0)
        self.points = {node: (at["x"], at["y"]) for node, at in nodes.items() if "x" in at}
        self.degrees = _are_degrees(list(self.points.values()), str(crs or ""))
        self.in_metres = self.degrees or bool(_METRIC.search(str(crs)))
        """Whether `distance` is known to be in metres."""

    def from_degrees(self, latitude: float, longitude: float) -> Point | None:
        """A place on the Earth in these coordinates, if they are degrees or UTM."""
        if abs(latitude) > 90 or abs(longitude) > 180:
            return None
        if self.degrees:
            return longitude, latitude
        point = to_utm(latitude, longitude, self._crs)
        return point and (point[0] + self._offset[0], point[1] + self._offset[1])

    def cannot_place(self, first: float, second: float) -> bool:
        """Whether two numbers look like degrees, in a projection that `from_degrees` lacks."""
        is_like_degrees = abs(first) + abs(second) <= 270 and bool(first % 1 and second % 1)
        placed = self.from_degrees(first, second) or self.from_degrees(second, first)
        return is_like_degrees and self._crs not in ("", "!", "None") and not placed

    def between(self, start: Point, end: Point) -> float:
        return _great_circle(start, end) if self.degrees else math.dist(start, end)

    def line(self, link: Link) -> list[Point]:
        """The link's points from its tail on, or none where an end has no position."""
        tail, head = self.points.get(link.tail), self.points.get(link.head)
        if tail is None or head is None:
            return []
        points = line_points(link.geometry)
        if not points:
            return [tail, head]
        if runs_backwards(points, tail, head):
            points.reverse()
        # A geometry far from its own ends is in another coordinate system.
        gap = math.dist(points[0], tail) + math.dist(points[-1], head)
        span = math.dist(tail, head) + math.dist(points[0], points[len(points) // 2])
        return points if gap <= 100 * span else [tail, head]

    def distance(self, link: Link) -> float | None:
        """The length of the link's line."""
        points = self.line(link)
        return sum(self.between(*pair) for pair in pairwise(points)) if points else None

    def length_ratio(self, links: Sequence[Link]) -> float | None:
        """The median of length over distance, in a sample of the links."""
        sample = links[:: len(links) // _SAMPLE + 1]
        pairs = ((link.length, self.distance(link)) for link in sample if link.length)
        ratios = [length / distance for length, distance in pairs if distance]
        return median(ratios) if ratios else None

    def scale(self, ratio: float) -> float | None:
        """The metres in one unit of distance at which `length_ratio` agrees with it, if any."""
        units = ["m"]
        if not self.in_metres:
            small = all(abs(x) + abs(y) < 20_000 for x, y in self.points.values())
            units += ["ft", "km", "mi"] if small else ["ft"]
        sizes = (unit_size(unit, "length") for unit in units)
        low, high = _AGREEMENT
        return next((size for size in sizes if low <= ratio / size <= high), None)

    def contradiction(self, links: Sequence[Link]) -> str | None:
        """How the lengths disagree with the coordinates, if they do."""
        ratio = self.length_ratio(links)
        if ratio is None or self.scale(ratio):
            return None
        # Coordinates on a plane may be in any unit, so they only back up lengths that are odd.
        if not self.in_metres and TYPICAL_LINKS[0] <= typical_length(links) <= TYPICAL_LINKS[1]:
            return None
        taken = "" if self.in_metres else " (taken as metres)"
        return (
            f"the lengths contradict the coordinates{taken}: a typical link is {ratio:.4g} times "
            "as long as they say"
        )


def typical_length(links: Sequence[Link]) -> float:
    return median(link.length for link in links if link.length)


def line_points(geometry: object) -> list[Point]:
    """The points of a line in well-known text; none for anything else."""
    text = "" if geometry is None else str(geometry)
    if "LINESTRING" not in text[:40].upper():
        return []
    pairs = (point.split()[:2] for point in re.sub("[()]", " ", text.partition("(")[2]).split(","))
    try:
        points = [(float(x), float(y)) for x, y in pairs]
    except ValueError:
        return []
    usable = len(points) > 1 and all(abs(x) + abs(y) < MAX_VALUE for x, y in points)
    return points if usable else []


def runs_backwards(points: Sequence[Point], tail: Point, head: Point) -> bool:
    along = math.dist(points[0], tail) + math.dist(points[-1], head)
    return math.dist(points[0], head) + math.dist(points[-1], tail) < along


def _are_degrees(points: list[Point], crs: str) -> bool:
    if not points or any(abs(x) > 180 or abs(y) > 90 for x, y in points):
        return False
    if _METRIC.search(crs) or _GEOGRAPHIC.search(crs):
        return not _METRIC.search(crs)
    # A sketch on squared paper lies near its origin or on whole numbers; a town does neither.
    xs, ys = zip(*points, strict=True)
    extent = max(max(xs) - min(xs), max(ys) - min(ys))
    whole = all(value == round(value) for value in xs + ys)
    return not whole and 3 * extent < min(math.hypot(*point) for point in points)


def _great_circle(start: Point, end: Point) -> float:
    x1, y1, x2, y2 = map(math.radians, (*start, *end))
    half = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(abs(half), 1.0)))
