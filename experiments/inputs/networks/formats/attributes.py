"""The links of any graph, from the attributes that OSMnx, NetworkX users and our readers give."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from experiments.common.problems import located
from experiments.inputs.networks.cells import KPH, Cells, amount, doubt_capacities, needs_unit
from experiments.inputs.networks.coordinates import line_points, runs_backwards
from experiments.inputs.networks.formats.unread import doubt_unread, has_value
from experiments.inputs.networks.links import Link, Nodes, Notes, counted
from experiments.inputs.networks.road_types import CLASSES, CarLinks, road_class, without_closed
from experiments.inputs.networks.values import (
    USUAL_CAPACITY,
    GivenUnits,
    Unit,
    is_blank,
    items,
    node_id,
    parts,
    position,
    travel_time,
    truth,
)

_ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
_OPEN = {"yes", "designated", "permissive", "destination", "customers", "public", "official"}
_OPEN |= {"unknown", "discouraged"}
_OTHER_NETWORKS = ("railway", "waterway", "aerialway", "aeroway")
_ONE_WAY = ("-1", "reversible", "alternating")
_LIMIT_TAGS = ("maxspeed", "maxspeed:type", "zone:maxspeed")
_READ = {"length", "travel_time", "speed", "speed_kph", "lanes", "capacity", "oneway", "road_class"}
_READ |= {*_ACCESS_TAGS, *_LIMIT_TAGS}
_PER_SECOND = Unit("veh/s", 1.0, "assumed", per_lane=False)
_MOST_VEHICLES_A_SECOND = 20
_HALVED = "Half of the lanes, and at least one, serve each direction of a two-way street ({})."
_SPEED_UNITS = {
    "maxspeed": "A maxspeed without a unit is in km/h ({}).",
    "speed": "A speed without a unit is in m/s ({}).",
    "speed_kph": "Speeds are the graph's speed_kph ({}).",
}


class Edge(NamedTuple):
    tail: Hashable
    head: Hashable
    attributes: Mapping[str, Any]
    directed: bool


def nodes_of(nodes: Iterable[tuple[Hashable, Mapping[str, Any]]]) -> Nodes:
    """Positions, from `x` and `y`, `lon` and `lat` or `pos`, and which nodes are zones."""
    result: dict[Hashable, dict[str, Any]] = {}
    for node, given in nodes:
        x, y = given.get("x", given.get("lon")), given.get("y", given.get("lat"))
        if x is None and not isinstance(pair := given.get("pos"), str) and hasattr(pair, "__len__"):
            x, y = (*given["pos"], None, None)[:2]
        with located(f"node {node!r:.60}: "):
            result[node] = position(x, y)
        # A zone's number, as some graphs hold for every node, does not make the node a zone.
        if str(given.get("zone")).lower() == "true":
            result[node]["zone"] = True
        if not is_blank(given.get("zone_id")):
            result[node]["zone_id"] = node_id(str(given["zone_id"]))
    return result


def links_of(
    edges: Sequence[Edge],
    nodes: Nodes,
    notes: Notes,
    units: GivenUnits,
    *,
    ends_in_order: bool = False,
) -> list[Link]:
    """A link for each direction in which cars can drive an edge.

    `ends_in_order` says that an undirected edge's ends come in the order of a file.
    """
    links: list[Link] = []
    unclear_ways = 0
    seen = set(_READ)
    cells, capacity = Cells(notes, lenient=True), units.capacity or _capacity_unit(edges, notes)
    from_a_map = any(parts(edge.attributes.get("highway")) for edge in edges)
    cars = CarLinks((edge.attributes.get("highway") for edge in edges), notes)
    for edge in edges:
        given = edge.attributes
        road_like = not from_a_map or bool(parts(given.get("lanes")))
        if not cars.admits(_road_type(given), _access(given), road_like=road_like):
            continue
        given = _one_direction(given) if edge.directed else given
        if new := given.keys() - seen:
            seen.update(name for name in new if has_value(given[name]))
        with located(f"edge {edge.tail!r:.60} to {edge.head!r:.60}: "):
            link = _link(edge, given, units, capacity, cells, notes)
            ways = [link] if edge.directed else _directions(link, given, nodes, notes)
        unclear_ways += not ways
        links += ways or ([link] if ends_in_order else [link, _reversed(link)])
    links = without_closed(links, notes)
    cars.report()
    cells.doubt_unreadable()
    doubt_unread(seen - _READ, notes)
    doubt_capacities(links, capacity, notes)
    if unclear_ways:
        taken = "from source to target" if ends_in_order else "both ways"
        lost = counted(unclear_ways, "one-way edge")
        notes.doubt(
            f"the graph is undirected and does not say which way {lost} can be driven, which is "
            f"taken to be {taken}; give the directed graph",
        )
    return links


def _road_type(given: Mapping[str, Any]) -> object:
    if parts(highway := given.get("highway")):
        return highway
    if "ferry" in parts(given.get("route")):
        return "ferry"
    return next((tag for tag in _OTHER_NETWORKS if tag in given and parts(given[tag])), None)


def _access(given: Mapping[str, Any]) -> bool | None:
    """False if the most specific tag shuts cars out. Open access does not make a path a road."""
    for tag in _ACCESS_TAGS:
        if tag in given and (rights := parts(given[tag])):
            return None if _OPEN.issuperset(rights) else False
    return None


def _one_direction(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """The attributes, with this direction's own, such as `lanes:forward`, under plain names.

    OSMnx's `reversed` tells the direction. Without it they are left, and so named as unread.
    """
    backwards = parts(given.get("reversed"))
    if backwards not in (("true",), ("false",)):
        return given
    own = dict(given)
    for tag in ("maxspeed", "lanes"):
        forward, backward = own.pop(f"{tag}:forward", None), own.pop(f"{tag}:backward", None)
        if parts(value := backward if backwards == ("true",) else forward):
            own[tag] = value
            if tag == "lanes":
                own["oneway"] = True
    return own


def _link(
    edge: Edge,
    given: Mapping[str, Any],
    units: GivenUnits,
    capacity: Unit,
    cells: Cells,
    notes: Notes,
) -> Link:
    kind = given.get("road_class")
    if not isinstance(kind, str) or kind not in CLASSES:
        kind = road_class(given.get("highway", kind))
    length = amount(given.get("length"), "length", "length", _size(units.length))
    time = amount(given.get("travel_time"), "travel_time", "time", _size(units.time))
    if time is None:
        time = travel_time(length, _speed(given, kind, units.speed, cells, notes))
    elif units.time is None:
        notes.count(1, "Free-flow times are the graph's travel_time, in s ({}).")
    lanes = cells.lanes(given.get("lanes"), "lanes")
    if lanes and _one_way(given) is False:
        notes.count(1, _HALVED)
        lanes = max(lanes / 2, 1.0)
    turns = given.get("turns")
    return Link(
        edge.tail,
        edge.head,
        length,
        time,
        lanes,
        cells.capacity(given.get("capacity"), "capacity", capacity, lanes),
        name=next(iter(items(given.get("name")) or items(given.get("ref"))), None),
        id=None if given.get("id") is None else str(given["id"]),
        turns=tuple(map(str, turns)) if isinstance(turns, list | tuple | set | frozenset) else None,
        geometry=given.get("geometry"),
        road_class=kind,
    )


def _size(unit: Unit | None, usual: float = 1.0) -> float:
    return unit.size if unit else usual


def _speed(
    given: Mapping[str, Any], kind: str | None, unit: Unit | None, cells: Cells, notes: Notes
) -> float | None:
    sizes = {"speed": _size(unit), "speed_kph": KPH} | dict.fromkeys(_LIMIT_TAGS, _size(unit, KPH))
    for name, bare in sizes.items():
        if name in given and (speed := cells.speed(given[name], name, bare, kind)):
            assumed = name == "speed_kph" or (unit is None and needs_unit(given[name]))
            if assumed and name in _SPEED_UNITS:
                notes.count(1, _SPEED_UNITS[name])
            return speed
    return None


def _capacity_unit(edges: Iterable[Edge], notes: Notes) -> Unit:
    texts = (text for edge in edges for text in parts(edge.attributes.get("capacity")))
    bare = [float(text) for text in texts if text.replace(".", "", 1).isdecimal()]
    if any(bare) and median(filter(None, bare)) > _MOST_VEHICLES_A_SECOND:
        notes.doubt("the capacities are too large for veh/s, so they are taken as veh/h")
        return USUAL_CAPACITY
    return _PER_SECOND


def _one_way(given: Mapping[str, Any]) -> bool | None:
    """Merged streets hold a list, and are one-way if any part is."""
    truths = [part in _ONE_WAY or truth(part, "oneway") for part in parts(given.get("oneway"))]
    return any(truths) if truths else None


def _directions(link: Link, given: Mapping[str, Any], nodes: Nodes, notes: Notes) -> list[Link]:
    """The ways in which an undirected edge can be driven; none if that is not known."""
    back = _reversed(link)
    if not _one_way(given):
        notes.count(1, "Undirected edges can be driven both ways unless marked oneway ({}).")
        return [link, back]
    # OSMnx keeps the direction in `from` and `to`, and in the geometry.
    for one in (link, back):
        if str(given.get("from")) == str(one.tail) and "from" in given:
            return [one]
    ends = [
        (at["x"], at["y"]) for end in (link.tail, link.head) if "x" in (at := nodes.get(end, {}))
    ]
    if len(ends) == 2 and (points := line_points(link.geometry)):
        return [back if runs_backwards(points, ends[0], ends[1]) else link]
    return []


def _reversed(link: Link) -> Link:
    return replace(link, tail=link.head, head=link.tail)
