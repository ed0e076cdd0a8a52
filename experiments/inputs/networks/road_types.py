"""What counts as a road, and what a road of each class is like, for every format."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from experiments.common.units import parse_quantity
from experiments.inputs.networks.links import Link, Notes, counted, quoted
from experiments.inputs.networks.values import parts


class RoadClass(NamedTuple):
    """The words that name a class, and what stands in for a speed or lanes that a link lacks."""

    words: str
    speed: str
    lanes: float = 1.0


# The first class that fits counts, so "motorway_link" is a ramp.
CLASSES = {
    "zone connector": RoadClass("centroid|(zone|taz) connector", "25 mph"),
    "ramp": RoadClass("(on|off)?ramp|slip|(motorway|trunk) link", "60 km/h"),
    "service road": RoadClass("living|service|alley|driveway", "20 km/h"),
    "motorway": RoadClass(
        "(motorway|freeway|interstate|autobahn|autoroute|tollway|turnpike)(?! frontage)",
        "110 km/h",
        lanes=2.0,
    ),
    "trunk road": RoadClass("trunk|expressway|highway", "80 km/h"),
    "main road": RoadClass("primary|arterial|principal|parkway", "60 km/h"),
    "street": RoadClass(
        "secondary|tertiary|unclassified|residential|collector|distributor|local|frontage|street|"
        "road|roadway|avenue|boulevard|roundabout|connector|bridge|tunnel|toll|hot",
        "25 mph",
    ),
}
SPEEDS = {name: parse_quantity(one.speed, "speed") for name, one in CLASSES.items()}
UNTYPED = "street"
"""The class whose speed and lanes serve a link without a type."""

_NO_ROAD, _UNKNOWN = "no road", "unknown"
# These only spare the warning that an unknown type gets, and hold even for a link with lanes.
_OTHER_WAYS = (
    r"\w*(walk|bike|cycle|foot|rail|tram|bridle|busway|guideway|ferry|water)\w*|pedestrian|path|"
    "steps|track|corridor|elevator|escalator|platform|raceway|bus|brt|transit|train|subway|metro|"
    "funicular|cable|gondola|aerialway|aeroway|canal|shared use|abandoned|construction|disused|"
    "planned|proposed|razed|closed|services|rest area|escape|emergency|no|non|not"
)


def road_class(road_type: object) -> str | None:
    """The class of a type such as "motorway_link" or "Minor Arterial", if it is a known road."""
    verdict = _verdict(road_type)
    return verdict if verdict in CLASSES else None


def _verdict(road_type: object) -> str | None:
    return None if road_type is None else _verdict_on(parts(road_type))


@lru_cache(maxsize=1024)
def _verdict_on(types: tuple[str, ...]) -> str | None:
    """None where the types say nothing, being blank or numbers."""
    # What a road comes "with", such as a cycle lane, does not change what it is.
    texts = (" ".join(re.findall(r"[^\W\d_]+", one[:200])).partition(" with ")[0] for one in types)
    if not (text := " ; ".join(filter(None, texts))):
        return None
    patterns = {_NO_ROAD: _OTHER_WAYS} | {name: one.words for name, one in CLASSES.items()}
    fitting = (name for name, words in patterns.items() if re.search(rf"\b({words})s?\b", text))
    return next(fitting, _UNKNOWN)


def without_closed(links: list[Link], notes: Notes) -> list[Link]:
    """The links but for those with 0 lanes or capacity, unless the file writes 0 for unknown."""
    every = len(links)
    for name in ("lanes", "capacity"):
        values = [getattr(link, name) for link in links]
        if any(values) or values.count(None) >= values.count(0):
            links = [link for link in links if getattr(link, name) != 0]
        else:
            for link in links:
                setattr(link, name, None)
    notes.count(every - len(links), "Left out as closed: {} with 0 lanes or capacity.")
    return links


class CarLinks:
    """Decides which links of a network are roads for cars, and reports what it left out."""

    def __init__(self, road_types: Iterable[object], notes: Notes) -> None:
        self._typed = any(map(road_class, road_types))
        self._notes = notes
        self._doubts: dict[str, Counter[str]] = {}

    def admits(self, road_type: object, allowed: bool | None, *, road_like: bool) -> bool:
        """Whether cars drive on a link.

        `allowed` is what its access rules say, if anything. A link whose type is no known road
        counts only if it is `road_like`, as one with lanes is, or if no type in the file is known.
        """
        verdict = _verdict(road_type)
        if allowed is False or verdict in CLASSES or (allowed and verdict != _NO_ROAD):
            admitted = allowed is not False
        elif verdict == _NO_ROAD:
            admitted = bool(allowed)
            if allowed:
                self._doubt("{} is no road, but cars are allowed on it, so it counts", road_type)
        elif verdict is None:
            if parts(road_type):
                self._notes.count(1, "A type of road that is only a number ({}) is not read.")
            admitted = road_like or not self._typed
            if not admitted:
                self._doubt("{} and nothing else that marks a road, so it is left out", None)
        else:
            admitted = road_like or not self._typed
            outcome = "taken as a road" if admitted else "left out"
            self._doubt(f"{{}} is not a known type of road, and is {outcome}", road_type)
        self._notes.count(not admitted, "Left out: {} that cars may not use.")
        return admitted

    def _doubt(self, clause: str, road_type: object) -> None:
        self._doubts.setdefault(clause, Counter())[", ".join(parts(road_type))] += 1

    def report(self) -> None:
        for clause, types in self._doubts.items():
            subject = "a link has no type" if "" in types else f"the type {quoted(types)}"
            self._notes.doubt(
                f"{clause.format(subject)} ({counted(types.total(), 'link')}); if that is wrong, "
                "give a type such as residential, arterial or railway",
            )
