"""SUMO's `.net.xml`: the lanes that admit cars, and the turns between them."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.common.problems import located
from experiments.inputs.networks.cells import Cells
from experiments.inputs.networks.formats.markup import Element
from experiments.inputs.networks.limits import MAX_TURNS
from experiments.inputs.networks.links import Link, Network, Notes, check_size, network_of
from experiments.inputs.networks.road_types import CarLinks, road_class
from experiments.inputs.networks.values import number, position, travel_time
from solver import InputError
from solver.limits import check_limit

_CARS = frozenset(("passenger", "all"))
_ASSUMPTIONS = (
    "Lengths are in m and speeds in m/s, as always in SUMO.",
    "Only lanes that admit passenger cars count, at the speed of the quickest. The lengths "
    "inside junctions are left out.",
)
_AS_WELL_KNOWN_TEXT = str.maketrans(", ", " ,")


def read_sumo(path: Path, elements: Iterable[Element]) -> Network:
    nodes: dict[Hashable, dict[str, Any]] = {}
    links: dict[str, Link] = {}
    car_lanes: set[tuple[str, str]] = set()
    lanes: list[dict[str, str]] = []
    connections: list[tuple[str, str, str | None, str | None, bool]] = []
    car_limits: dict[str, str] = {}
    edge_types: dict[str, str] = {}
    location: dict[str, str] = {}
    notes = Notes(path, _ASSUMPTIONS)
    cells, cars = Cells(notes), CarLinks((), notes)
    for element in elements:
        tag, given = element.tag, element.attributes
        if tag == "lane" and element.parent == "edge":
            lanes.append(given)
        elif tag == "restriction" and element.parent == "type":
            if given.get("vClass") == "passenger":
                car_limits[element.parent_attributes.get("id", "")] = given.get("speed", "")
        elif element.parent != "net":
            continue
        elif tag == "location":
            location = given
        elif tag == "edge":
            function, edge = given.get("function", "normal"), given.get("id", "")
            usable = {
                lane.get("index", str(index)): lane
                for index, lane in enumerate(lanes)
                if _admits_cars(lane)
            }
            lanes = []
            notes.count(function == "connector", "Left out: {} that serve as zone connectors.")
            normal = function == "normal" and not edge.startswith(":")
            if normal and cars.admits(_road_type(given), bool(usable), road_like=True):
                with located(f"edge {edge!r:.60}: "):
                    if edge in links:
                        raise InputError("id: it is used twice; give each edge its own")
                    links[edge] = _link(given, list(usable.values()), cells)
                edge_types[edge] = given.get("type", "")
                car_lanes.update((edge, index) for index in usable)
                check_size("edges", len(links))
        elif tag == "junction" and given.get("type") != "internal":
            with located(f"junction {given.get('id')!r:.60}: "):
                nodes[given.get("id", "")] = position(given.get("x"), given.get("y"))
            check_size("junctions", nodes=len(nodes))
        elif tag == "connection" and not given.get("from", "").startswith(":"):
            ends = given.get("from", ""), given.get("to", "")
            connections.append(
                (*ends, given.get("fromLane"), given.get("toLane"), _admits_cars(given))
            )
            check_limit("connections", len(connections), MAX_TURNS, "turns", "cut the network down")
    cars.report()
    restricted = [edge for edge, name in edge_types.items() if name in car_limits]
    for edge in restricted:
        with located(f"type {edge_types[edge]!r:.60}: "):
            speed = cells.speed(car_limits[edge_types[edge]], "speed", 1.0, None)
        links[edge].travel_time = travel_time(links[edge].length, speed)
    notes.count(len(restricted), "A type's restriction for cars replaces its lanes' speed ({}).")
    turns: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for start, end, start_lane, end_lane, admits in connections:
        ends_admit = all(
            edge in links if lane is None else (edge, lane) in car_lanes
            for edge, lane in ((start, start_lane), (end, end_lane))
        )
        if admits and ends_admit:
            turns[start][end] = None
    if connections:
        for edge, link in links.items():
            link.turns = tuple(turns[edge])
    else:
        notes.doubt("it has no connections, so every turn is taken as allowed")
    graph = network_of(
        path, nodes, links.values(), notes, crs=f"{location.get('projParameter', '')} +units=m"
    )
    with suppress(InputError):
        east, _, north = location.get("netOffset", "").partition(",")
        graph.graph["offset"] = tuple(position(east, north.partition(",")[0]).values())
    return graph


def _admits_cars(permissions: Mapping[str, str]) -> bool:
    if allowed := permissions.get("allow"):
        return not _CARS.isdisjoint(allowed.split())
    return _CARS.isdisjoint(permissions.get("disallow", "").split())


def _road_type(edge: Mapping[str, str]) -> str | None:
    """OpenStreetMap's type, which netconvert writes as in "highway.primary|railway.tram".

    Other types are names that a user chose, and a track may have been opened to cars on purpose.
    """
    if not (text := edge.get("type")):
        return None
    if street := re.search(r"highway\.(\w+)", text):
        return street[1] if road_class(street[1]) else None
    other = re.search(r"(?:rail|water|aerial)way(?=\.)", text)
    return other[0] if other else None


def _link(edge: Mapping[str, str], lanes: list[dict[str, str]], cells: Cells) -> Link:
    for end in ("id", "from", "to"):
        if not edge.get(end):
            raise InputError(f"{end}: this is missing; build the network with netconvert")
    kind = road_class(_road_type(edge))
    speeds = [cells.speed(lane.get("speed"), "speed", 1.0, kind) or 0.0 for lane in lanes]
    lane = lanes[speeds.index(max(speeds))]
    length = number(lane.get("length"), "length")
    if length is None:
        raise InputError("length: its lane has none; build the network with netconvert")
    shape = " ".join(lane.get("shape", "").split()).translate(_AS_WELL_KNOWN_TEXT)
    return Link(
        edge["from"],
        edge["to"],
        length,
        travel_time(length, max(speeds)),
        lanes=float(len(lanes)),
        name=edge.get("name"),
        id=edge["id"],
        geometry=f"LINESTRING ({shape})" if shape else None,
        road_class=kind,
    )
