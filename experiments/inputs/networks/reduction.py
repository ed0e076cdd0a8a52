"""The corridor between two nodes of a network."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import networkx as nx

from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.networks.coordinates import Coordinates
from experiments.inputs.networks.demand import Trips, trips_path
from experiments.inputs.networks.doubts import doubt_count, doubt_sizes
from experiments.inputs.networks.formats.attributes import Edge, links_of, nodes_of
from experiments.inputs.networks.limits import MAX_ROUTES
from experiments.inputs.networks.links import Link, Notes, check_size
from experiments.inputs.networks.remarks import note_gaps, note_reduction
from experiments.inputs.networks.result import Reduction
from experiments.inputs.networks.routes import length_and_time, route_of
from experiments.inputs.networks.search.disjoint import disjoint_routes
from experiments.inputs.networks.search.ends import node_or_place, snap_to_nodes
from experiments.inputs.networks.search.overlap import overlapping_routes
from experiments.inputs.networks.settings import scenario_for
from experiments.inputs.networks.sharing import note_sharing, shared_bottleneck, with_shares
from experiments.inputs.networks.values import GivenUnits
from solver import Corridor, InputError
from solver.errors import check_number
from solver.numerics import SLACK

_ALREADY_CONVERTED = GivenUnits.parse(time="s", capacity="veh/s per link")


def find_corridor(
    graph: nx.Graph[Any],
    origin: Hashable | Sequence[float],
    destination: Hashable | Sequence[float],
    *,
    routes: int | None = None,
    overlap: bool = False,
    road_model: Literal["uniform", "bottleneck"] = "uniform",
    default_speed: float | str | None = None,
    human: float | str | None = None,
    autonomous: float | str | None = None,
    tolerance: float | str | None = None,
    trips: bool | str | Path = False,
    trips_unit: str | None = None,
    av_share: float | str | None = None,
) -> Reduction:
    """The routes between two places of a network, as parallel roads.

    Args:
        graph: any NetworkX graph, such as one from `read_network` or OSMnx. It is not changed.
            Edges need a `length` in metres or a `travel_time` in seconds, and may have `speed`
            (m/s), `speed_kph`, `maxspeed`, `lanes`, `capacity` (veh/s), `oneway` and `name`.
        origin, destination: a node, or coordinates: latitude and longitude, or the graph's x and y.
        routes: at most so many; otherwise as many as there are, or four with `overlap`.
        overlap: find the quickest route and sensible alternatives, which may share links. Without
            it the routes are the link-disjoint ones with the least total free-flow time.
        road_model: "bottleneck" keeps each route's width and its narrowest link, and suits real
            networks. A "uniform" road is as narrow as that link all along.
        default_speed: in m/s or with a unit, for links that have none; otherwise by road class.
        human, autonomous: the demand, in veh/s or with a unit; by default one is made up.
        tolerance: every AV user's, as a ratio or as a time such as "5 min".
        trips: take the demand from this trip table, or with True from the one beside the network.
        trips_unit, av_share: the table's unit and the AVs' share of its trips; veh/h and 0.5.

    Returns:
        The `routes`, the `scenario` that has a road for each, and the `assumptions` made.
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph: {graph!r:.40} is not a NetworkX graph; call read_network first")
    speed = _checked_options(routes, road_model, default_speed)
    given = _given(human=human, autonomous=autonomous, tolerance=tolerance)
    table = trips_path(
        trips, graph.graph.get("trips"), given | _given(av_share=av_share, trips_unit=trips_unit)
    )
    source = str(graph.graph.get("source") or "graph")
    notes = Notes(source, graph.graph.get("assumptions", ()))
    check_size(source, graph.number_of_edges(), len(graph))
    with located(f"{source}: "):
        ends = node_or_place(graph, origin, "--from"), node_or_place(graph, destination, "--to")
        nodes = nodes_of(graph.nodes(data=True))
        edges = [Edge(*edge, graph.is_directed()) for edge in graph.edges(data=True)]
        units = _ALREADY_CONVERTED if "assumptions" in graph.graph else GivenUnits()
        every_link = links_of(edges, nodes, notes, units)
        coordinates = Coordinates(nodes, graph.graph.get("crs"), graph.graph.get("offset", ()))
        if contradiction := coordinates.contradiction(every_link):
            notes.doubt(f"{contradiction}; check their unit (--length-unit)")
    demand = Trips(table, trips_unit, av_share, nodes, notes) if table else None
    with located(f"{source}: "):
        zones = {node for node, attributes in nodes.items() if attributes.get("zone")}
        eligible = demand.zone_of if demand else nodes.keys() - zones
        ends = snap_to_nodes(ends, every_link, eligible, zones, coordinates, notes)
        if ends[0] == ends[1]:
            raise InputError(f"--to: {ends[1]!r:.40} is also the origin; give another node")
        links = _without_connectors(every_link, zones, ends, notes)
        chains = _chains(links, *ends, routes, overlap, speed, notes)
        found = [
            route_of(at, chain, speed, coordinates, bottleneck=road_model == "bottleneck")
            for at, chain in enumerate(chains, 1)
        ]
    if demand:
        given |= demand.between(*ends, every_link)
    elif beside := graph.graph.get("trips"):
        notes.assume(f"The trip table {Path(beside).name} is not read; --trips reads it.")
    found, worst = with_shares(found, chains, speed), shared_bottleneck(found, chains, speed)
    note_gaps([link for chain in chains for link in chain], default_speed, notes)
    note_reduction(links, chains, road_model, overlap, notes)
    if overlap:
        note_sharing(found, chains, worst, notes)
    doubt_count(found, links, routes, overlap, notes)
    doubt_sizes(found, chains, speed, notes)
    everyday = bool(overlap or demand or road_model == "bottleneck")
    corridor = Corridor(route.road for route in found)
    scenario = scenario_for(corridor, road_model, given, notes, everyday_units=everyday)
    return Reduction(
        source, tuple(found), scenario, notes.sentences, links, coordinates, overlap, worst
    )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _checked_options(
    routes: int | None, road_model: str, default_speed: float | str | None
) -> float | None:
    """The default speed in m/s."""
    if routes is not None:
        check_number("--routes", routes, least=1, most=MAX_ROUTES)
        if not isinstance(routes, Integral):
            raise InputError(f"--routes: {routes!r} is not a whole number; give one")
    if road_model not in ("uniform", "bottleneck"):
        raise InputError(f"--road-model: {road_model!r:.40} is unknown; give uniform or bottleneck")
    if default_speed is None:
        return None
    with located("--default-speed: "):
        speed = parse_quantity(default_speed, "speed")
    check_number("--default-speed", speed, positive=True, least=1e-3, most=1e3)
    return speed


def _without_connectors(
    links: list[Link], zones: set[Hashable], ends: tuple[Hashable, Hashable], notes: Notes
) -> list[Link]:
    for end in ends:
        if end in zones:
            notes.assume(f"Node {end} is a zone; its own connectors count as links of the routes.")
    shut = zones - set(ends)
    kept = [
        link
        for link in links
        if link.tail not in shut and link.head not in shut
        if link.road_class != "zone connector" or link.tail == ends[0] or link.head == ends[1]
    ]
    notes.count(
        len(links) - len(kept), "Zones carry no through traffic: their connectors ({}) are dropped."
    )
    return kept


def _chains(
    links: list[Link],
    origin: Hashable,
    destination: Hashable,
    routes: int | None,
    overlap: bool,
    speed: float | None,
    notes: Notes,
) -> list[list[Link]]:
    """The links of each route, the quickest route first."""
    times = [length_and_time(link, speed)[1] for link in links]
    if overlap:
        found = overlapping_routes(links, times, origin, destination, routes)
    else:
        found = disjoint_routes(links, times, origin, destination, routes or MAX_ROUTES + 1)
    if len(found) > MAX_ROUTES:
        raise InputError(f"there are over {MAX_ROUTES} routes, which is the limit; give --routes")
    if found:
        [quickest] = disjoint_routes(links, times, origin, destination, 1)
        best, first = (sum(times[index] for index in route) for route in (quickest, found[0]))
        if first > best * SLACK:
            notes.assume(
                f"The network's quickest path, of {best:.1f} s, is not among the routes, as it "
                "uses links that others need; --routes 1 gives it."
            )
        return [[links[index] for index in route] for route in found]
    if not any(link.tail == origin for link in links):
        cause = "no link for cars leaves the origin"
    elif not any(link.head == destination for link in links):
        cause = "no link for cars reaches the destination"
    else:
        cause = "one-way streets, turn rules, zones or a gap separate them"
    raise InputError(
        f"there is no path from {origin!s:.40} to {destination!s:.40}, as {cause}; "
        "choose other nodes"
    )
