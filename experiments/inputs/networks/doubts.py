"""Warnings about routes that are fewer than wanted or hard to believe, whatever the format."""

from collections.abc import Hashable, Iterator, Sequence

from experiments.inputs.networks.cells import KPH
from experiments.inputs.networks.links import Link, Notes
from experiments.inputs.networks.routes import Route, length_and_time
from experiments.inputs.networks.search import overlap
from experiments.inputs.networks.search.disjoint import disjoint_routes

_USUAL_SPEEDS = (1.0, 60.0)
_CLASS_SPEEDS = {"motorway": (60.5, 216), "street": (3.6, 125), "service road": (3.6, 100)}
"""The km/h that a route's links of a class can be believed to average."""
_CAPACITIES = (50 / 3600, 15_000 / 3600)
_MOST_LANES = 10


def doubt_count(
    found: list[Route],
    links: list[Link],
    wanted: int | None,
    overlapping: bool,
    notes: Notes,
) -> None:
    origin, destination = found[0].nodes[0], found[0].nodes[-1]
    if len(found) == 1 and wanted != 1:
        if overlapping:
            cause = (
                f"any other that was found takes over {overlap.SLOWEST:g} times as long or "
                "hardly differs"
            )
            mend = "try other places"
            if _has_several(links, origin, destination):
                mend = "leave out --overlap for routes that are slower"
        else:
            cause, mend = "any other would share a link with it", "add --overlap to allow that"
            if inner := _inner_ends(found[0].nodes, links):
                mend += ", or try --from {} --to {}".format(*inner)
        notes.doubt(
            f"there is only one route from {origin} to {destination}, as {cause}, and drivers have "
            f"no choice; {mend}",
        )
    elif wanted is not None and len(found) < wanted:
        ending = "are distinct and sensible" if overlapping else "exist; --overlap may find more"
        notes.doubt(f"only {len(found)} of the {wanted} routes asked for {ending}")


def doubt_sizes(
    found: list[Route],
    chains: list[list[Link]],
    default_speed: float | None,
    notes: Notes,
) -> None:
    """Warn once of each kind of oddity, for the first route that has it."""
    first: dict[str, str] = {}
    for route, chain in zip(found, chains, strict=True):
        for kind, clause in _implausible_values(route, chain, default_speed):
            first.setdefault(kind, f"{route.road.name} {clause}")
    for clause in first.values():
        notes.doubt(clause)


def _implausible_values(
    route: Route, chain: list[Link], default_speed: float | None
) -> Iterator[tuple[str, str]]:
    road = route.road
    if not _USUAL_SPEEDS[0] <= road.speed <= _USUAL_SPEEDS[1]:
        yield "speed", f"has a free-flow speed of {road.speed / KPH:.3g} km/h; check the units"
    for name, (slowest, fastest) in _CLASS_SPEEDS.items():
        sizes = [length_and_time(link, default_speed) for link in chain if link.road_class == name]
        length, time = (sum(size[at] for size in sizes) for at in (0, 1))
        # A short stretch, such as a toll gate, may well be slow.
        if time > road.free_flow_latency / 10 and not slowest <= length / time / KPH <= fastest:
            speed = f"{length / time / KPH:.3g} km/h"
            yield "speed", f"runs on a {name} at {speed}; check the speeds and their unit"
    hourly = road.capacity() * 3600
    if (lanes := max(link.lanes or 0 for link in chain)) >= _MOST_LANES:
        yield "width", f"has a link of {lanes:g} lanes in one direction; check the lanes"
    elif road.capacity() > _CAPACITIES[1] or road.exit_lanes >= _MOST_LANES:
        size = f"a capacity of {hourly:,.0f} veh/h, which takes {road.exit_lanes:.0f} lanes"
        mend = "if the capacities are not for an hour, give --capacity-unit, such as veh/day"
        yield "width", f"has {size}; {mend}"
    elif road.capacity() < _CAPACITIES[0]:
        yield "width", f"carries only {hourly:.3g} veh/h; check the units"


def _has_several(links: list[Link], origin: Hashable, destination: Hashable) -> bool:
    return len(disjoint_routes(links, [1.0] * len(links), origin, destination, most=2)) > 1


def _inner_ends(nodes: Sequence[Hashable], links: list[Link]) -> tuple[Hashable, Hashable] | None:
    """Nodes next to the only route's ends that several routes join, as behind a connector."""
    for first, last in ((1, -1), (0, -2), (1, -2)):
        ends = nodes[first], nodes[last]
        if first < len(nodes) + last and ends[0] != ends[1] and _has_several(links, *ends):
            return ends
    return None
