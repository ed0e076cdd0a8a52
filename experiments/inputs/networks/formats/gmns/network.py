"""The car network in a GMNS folder."""

from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from experiments.common.problems import located
from experiments.inputs.networks.cells import (
    Cells,
    capacity_sentence,
    doubt_capacities,
    has_unit,
    needs_unit,
)
from experiments.inputs.networks.coordinates import Coordinates
from experiments.inputs.networks.formats.gmns.directions import (
    BACKWARD,
    BOTH,
    FORWARD,
    direction,
    ways_of,
)
from experiments.inputs.networks.formats.gmns.tables import (
    Table,
    link_table,
    neighbour,
    read_records,
)
from experiments.inputs.networks.formats.gmns.units import Config, length_unit
from experiments.inputs.networks.formats.gmns.uses import Uses
from experiments.inputs.networks.formats.gmns.zones import find_zones
from experiments.inputs.networks.formats.unread import doubt_unread, has_value
from experiments.inputs.networks.limits import MAX_LINKS, MAX_NODES
from experiments.inputs.networks.links import Link, Network, Notes, check_size, network_of
from experiments.inputs.networks.road_types import CarLinks, road_class, without_closed
from experiments.inputs.networks.values import (
    GivenUnits,
    ask_for_units,
    is_blank,
    items,
    node_id,
    number,
    position,
    travel_time,
)
from solver import InputError

_BY_DIRECTION = {"free_speed": "speed", "lanes": "lanes", "capacity": "capacity"}
_TYPE_COLUMNS = {
    "facility_type": (),
    "link_type_name": (),
    "link_type": ("highway", "road_type", "road_class", "type"),
}
_LINK_COLUMNS = {
    "from_node_id": ("from_node", "a_node"),
    "to_node_id": ("to_node", "b_node"),
    "link_id": ("road_link_id", "road_link_"),
    "name": (),
    "directed": (),
    "direction": ("dir",),
    "oneway": ("one_way",),
    "dir_flag": (),
    "length": ("distance",),
    "free_speed": ("free_flow_speed", "speed_limit", "speed_limi", "speed", "maxspeed"),
    "lanes": ("number_of_lanes", "number_of_", "num_lanes"),
    "capacity": ("lane_capac",),
    **{
        f"{name}_{way}": (f"{short}_{way}", f"{way}_{short}", f"{way}_{name}")
        for name, short in _BY_DIRECTION.items()
        for way in BOTH
    },
    "allowed_uses": ("allowed_use",),
    "modes": (),
    **_TYPE_COLUMNS,
    "geometry": ("wkt",),
}
_NODE_COLUMNS = {
    "node_id": (),
    "x_coord": ("x",),
    "y_coord": ("y",),
    "node_type": (),
    "is_centroid": (),
    "zone_id": (),
}
_UNREAD_TABLES = (
    "movement",
    "lane",
    "segment",
    "segment_lane",
    "link_tod",
    "lane_tod",
    "link_type",
)


class _DirectedRow(NamedTuple):
    """One direction of a row, and the columns that hold its speed, lanes and capacity."""

    line: int
    cells: Mapping[str, str]
    link: Link
    columns: Mapping[str, str]


def read_gmns(path: Path, given: GivenUnits, first_thru_node: int | None) -> Network:
    table = read_records(link_table(path), _LINK_COLUMNS, ("from_node_id", "to_node_id"), MAX_LINKS)
    notes, config = Notes(table.path), Config(table)
    node_cells, nodes = _nodes(table.path, notes)
    coordinates = Coordinates(nodes, config.crs)
    _doubt_unread(table, notes)
    ways = _rows_for_cars(table, notes)
    links = [way.link for way in ways]
    bare = [way.link for way in ways if not has_unit(way.cells.get("length"))]
    length = given.length or length_unit(config, bare, coordinates, notes)
    speed_columns = {
        column for way in ways if needs_unit(way.cells.get(column := way.columns["free_speed"]))
    }
    speeds = {name: given.speed or config.unit("speed", "speed", name) for name in speed_columns}
    unknown = ["length"] * (not length and any(link.length for link in bare))
    if unknown := unknown + ["speed"] * (None in speeds.values()):
        raise ask_for_units(table.path, unknown, ", and no config.csv does")
    if length:
        notes.assume(f"Lengths are in {length}.")
        for link in bare:
            link.length = link.length and link.length * length.size
    for sentence in sorted({f"Speeds are in {unit}." for unit in speeds.values()}):
        notes.assume(sentence)
    _measure_missing_lengths(links, coordinates, notes)
    sizes = {name: unit.size for name, unit in speeds.items() if unit}
    _read_cells(ways, sizes, config, given, notes)
    links = without_closed(links, notes)
    for zone in find_zones(node_cells, links, first_thru_node, notes):
        nodes.setdefault(zone, {})["zone"] = True
    return network_of(path, nodes, links, notes, config.crs)


def _nodes(
    links: Path, notes: Notes
) -> tuple[dict[str, dict[str, str]], dict[Hashable, dict[str, Any]]]:
    """Each node's cells and its position."""
    cells: dict[str, dict[str, str]] = {}
    positions: dict[Hashable, dict[str, Any]] = {}
    if path := neighbour(links, "node"):
        table = read_records(path, _NODE_COLUMNS, ("node_id",), MAX_NODES)
        doubt_unread(table.unread, notes, path)
        for line, record in table.records:
            node = node_id(record["node_id"])
            cells[node] = record
            with located(f"{path}: line {line}: "):
                positions[node] = position(record.get("x_coord"), record.get("y_coord"))
            if not is_blank(record.get("zone_id")):
                positions[node]["zone_id"] = node_id(record["zone_id"])
    return cells, positions


def _doubt_unread(table: Table, notes: Notes) -> None:
    unread = table.unread + [
        f"{name} ({words})"
        for name, words in table.units.items()
        if name.startswith(("lanes", "dir"))
    ]
    # A column of compass points tells where a link leads, and not whether it is one-way.
    texts = {cells.get("direction", "") for _, cells in table.records}
    if not all(map(is_blank, texts)) and not any(map(direction, texts)):
        unread.append("direction")
        for _, cells in table.records:
            del cells["direction"]
    doubt_unread(unread, notes)
    if beside := [path.name for name in _UNREAD_TABLES if (path := neighbour(table.path, name))]:
        notes.doubt(
            f"not read: {', '.join(beside)}; turn bans, and lanes or types that only those tables "
            "give, are ignored",
        )


def _rows_for_cars(table: Table, notes: Notes) -> list[_DirectedRow]:
    """Each direction that cars may use. A length without a unit stays as the file has it."""
    uses = Uses(table.path)
    cars = CarLinks((_road_type(cells) for _, cells in table.records), notes)
    tally: Counter[tuple[str, ...] | None] = Counter()
    found: list[_DirectedRow] = []
    present = table.records[0].cells if table.records else {}
    widths = [name for name in present if name.startswith(("lanes", "capacity"))]
    speeds = [name for name in present if name.startswith("free_speed")]
    for line, cells in table.records:
        road_type = _road_type(cells)
        allowed = uses.admit_cars(cells.get("allowed_uses", ""))
        if allowed is None:
            allowed = uses.admit_cars(cells.get("modes", ""), letters=True)
        # Trams and ferries have speeds too, so a speed is evidence only where there is no type.
        if not (cells["from_node_id"] and cells["to_node_id"]):
            road_like = True  # So that a row of units or totals is refused.
        elif road_type:
            road_like = any(has_value(cells[name]) for name in widths)
        else:
            road_like = not all(is_blank(cells[name]) for name in (*widths, *speeds))
        if not cars.admits(road_type, allowed, road_like=road_like):
            continue
        with located(f"{table.path}: line {line}: "):
            tally[ways := ways_of(cells)] += 1
            for way in ways or FORWARD:
                columns = {
                    name: name if is_blank(cells.get(own := f"{name}_{way}")) else own
                    for name in _BY_DIRECTION
                }
                found.append(
                    _DirectedRow(line, cells, _link(cells, way, road_class(road_type)), columns)
                )
        check_size(table.path, len(found))
    if uses.refused and not found:
        raise InputError(
            f"{table.path}: no link admits cars (allowed_uses: {uses.refused}); "
            "allow auto or all on some"
        )
    if not (tally[BOTH] or tally[BACKWARD]):
        back = (name for name in present if name.endswith("_ba"))
        filled = (name for name in back if any(has_value(way.cells[name]) for way in found))
        doubt_unread(filled, notes)
    cars.report()
    uses.report(notes)
    notes.count(tally[None], "Where `directed` is blank ({}), a link runs only from its from_node.")
    notes.count(
        tally[BOTH], "Where a link is undirected ({}), each direction has its lanes and capacity."
    )
    return found


def _road_type(cells: Mapping[str, str]) -> str | None:
    """The link's type, by preference in words."""
    types = [cells[name] for name in _TYPE_COLUMNS if not is_blank(cells.get(name))]
    return min(types, key=lambda text: text[-1].isdigit(), default=None)


def _link(cells: Mapping[str, str], way: str, kind: str | None) -> Link:
    ends = ["from_node_id", "to_node_id"]
    for end in ends:
        if not cells[end]:
            raise InputError(f"{end}: it is blank; give a node's id")
    tail, head = (node_id(cells[end]) for end in (ends if way in FORWARD else ends[::-1]))
    return Link(
        tail,
        head,
        length=number(cells.get("length"), "length", "length"),
        name=next(iter(items(cells.get("name"))), None),
        id=cells.get("link_id") or None,
        geometry=cells.get("geometry") or None,
        road_class=kind,
    )


def _read_cells(
    ways: list[_DirectedRow],
    speed_sizes: Mapping[str, float],
    config: Config,
    given: GivenUnits,
    notes: Notes,
) -> None:
    """Give each link its time, lanes and capacity."""
    reader = Cells(notes)
    used = {name for way in ways if has_value(way.cells.get(name := way.columns["capacity"]))}
    units = {name: config.capacity_unit(name, given.capacity) for name in {"capacity", *used}}
    for line, cells, link, columns in ways:
        speed, lanes, capacity = columns.values()
        with located(f"{notes.source}: line {line}: "):
            limit = reader.speed(
                cells.get(speed), speed, speed_sizes.get(speed, 1), link.road_class
            )
            link.travel_time = travel_time(link.length, limit)
            link.lanes = reader.lanes(cells.get(lanes), lanes)
            unit = units.get(capacity, units["capacity"])
            link.capacity = reader.capacity(cells.get(capacity), capacity, unit, link.lanes)
        # Where cars are named as users, a 0 can only stand for unknown.
        if not is_blank(cells.get("allowed_uses")):
            link.lanes, link.capacity = link.lanes or None, link.capacity or None
    for unit in dict.fromkeys(units[name] for name in sorted(used)):
        notes.assume(capacity_sentence(unit))
        links = [way.link for way in ways if units.get(way.columns["capacity"]) == unit]
        doubt_capacities(links, unit, notes)


def _measure_missing_lengths(links: list[Link], coordinates: Coordinates, notes: Notes) -> None:
    missing = [link for link in links if link.length is None]
    if not missing:
        return
    ratio = coordinates.length_ratio(links)
    scale = 1.0 if coordinates.in_metres else ratio and coordinates.scale(ratio)
    for link in missing:
        if not scale or (distance := coordinates.distance(link)) is None:
            raise InputError(
                f"{notes.source}: length: the link from {link.tail!r:.40} to {link.head!r:.40} "
                "has none, and the coordinates do not tell it; fill it in"
            )
        link.length = distance * scale
    notes.count(len(missing), "A missing length ({}) is measured from the coordinates.")
