"""The links, zones and coordinates of a TNTP network."""

import math
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import quantiles
from typing import Any, NamedTuple

from experiments.common.files.reading import read_text
from experiments.common.problems import located
from experiments.inputs.networks.cells import Cells, capacity_sentence, doubt_capacities
from experiments.inputs.networks.formats.tntp.header import NEEDED, Header, overruled
from experiments.inputs.networks.formats.unread import (
    doubt_unread,
    has_value,
    may_affect_routes,
)
from experiments.inputs.networks.limits import MAX_NETWORK_BYTES
from experiments.inputs.networks.links import Link, Network, Notes, check_size, network_of
from experiments.inputs.networks.road_types import CarLinks, road_class, without_closed
from experiments.inputs.networks.values import (
    GivenUnits,
    Unit,
    ask_for_units,
    node_id,
    number,
    position,
)
from experiments.inputs.spreadsheets.delimited import spaced_rows
from solver import InputError

_READ = {*NEEDED, "speed", "lanes", "link_type"}
_ROW_START = re.compile(r"\n[^\S\n]*(?=\d)")


class _Row(NamedTuple):
    tail: str
    head: str
    capacity: float
    length: float
    time: float
    speed: float = 0.0
    lanes: float | None = None
    road_type: str | None = None


def read_tntp(path: Path, text: str, given: GivenUnits, first_thru_node: int | None) -> Network:
    notes = Notes(path)
    cells = Cells(notes)
    with located(f"{path}: "):
        check_size("links", _count_rows(text))
        header, rows, unread = _parse(text, cells)
        promised = number(header.metadata.get("NUMBER OF LINKS"), "NUMBER OF LINKS")
        stated_first = number(header.metadata.get("FIRST THRU NODE"), "FIRST THRU NODE")
    if promised is not None and promised != len(rows):
        clause = f"it promises {promised:,.0f} links and has {len(rows):,}; check that it is whole"
        notes.doubt(clause)
    length, time, capacity = _units(header, rows, given, notes)
    _check_speeds(rows, notes)
    doubt_unread(unread, notes)
    cars = CarLinks((row.road_type for row in rows), notes)
    links = [
        Link(
            row.tail,
            row.head,
            length=row.length * length.size if length else None,
            travel_time=row.time * time.size,
            lanes=row.lanes,
            capacity=cells.capacity(row.capacity, "capacity", capacity, row.lanes),
            road_class=road_class(row.road_type),
        )
        for row in rows
        if cars.admits(row.road_type, False if math.isinf(row.time) else None, road_like=True)
    ]
    links = without_closed(links, notes)
    cars.report()
    doubt_capacities(links, capacity, notes)
    if capacity.per_lane and not any(link.lanes for link in links):
        clause = "its capacities are per lane, but no column is headed lanes"
        notes.doubt(f"{clause}, so each link has one; add that column")
    first = (stated_first or 0) if first_thru_node is None else first_thru_node
    positions = _positions(path, notes)
    nodes: dict[Hashable, dict[str, Any]] = {}
    for node in dict.fromkeys(node for row in rows for node in (row.tail, row.head)):
        nodes[node] = positions.get(node, {})
        if max(float(node), 1) < first:
            nodes[node]["zone"] = True
    if first > 1:
        notes.assume(f"Nodes below {first:.0f}, the first through node, are zones.")
    return network_of(path, nodes, links, notes)


def companions(path: Path, name: str) -> list[Path]:
    """The files beside a network that have `name`, such as "node", in place of its "net"."""
    stem = re.sub(r"_?net(work)?\.[a-z.]*$", "", path.name.lower())
    wanted = {f"{stem}_{name}{end}" for end in (".tntp", "s.tntp", ".txt", "s.txt")}
    return sorted(one for one in path.parent.glob("*") if one.name.lower() in wanted)


def _count_rows(text: str) -> int:
    """The lines that start with a digit, counted far more quickly than they are read."""
    return sum(1 for _ in _ROW_START.finditer(text)) + text[:1].isdigit()


def _parse(text: str, reader: Cells) -> tuple[Header, list[_Row], set[str]]:
    """The header, the links, and the names of what holds values and is not read."""
    header = Header()
    rows: list[_Row] = []
    columns: dict[str, int] = {}
    unread: set[str] = set()
    watched: list[str] = []
    for count, words in spaced_rows(text):
        line = " ".join(words)
        cells = line.partition("~")[0].split()
        if rows and not cells:
            continue
        if not rows:
            if not (cells and cells[0][0].isdigit()):
                header.add(line)
                continue
            if "TOTAL OD FLOW" in header.metadata:
                raise InputError(
                    "this is a table of trips; give the network, which ends in _net.tntp"
                )
            columns, unread = header.columns(len(cells))
            watched = list(filter(may_affect_routes, columns.keys() - _READ))
        named = {name: cells[at] for name, at in columns.items() if at < len(cells)}
        unread.update(name for name in watched if has_value(named.get(name)))
        with located(f"line {count}: "):
            rows.append(_row(named, line, reader))
    if not rows:
        raise InputError("it has no links; give a TNTP network, whose name ends in _net.tntp")
    factors = (name for name in header.metadata if name.endswith("FACTOR"))
    return header, rows, unread | {one for one in factors if has_value(header.metadata[one])}


def _row(cells: Mapping[str, str], line: str, reader: Cells) -> _Row:
    if not all(name in cells for name in NEEDED):
        raise InputError(
            f"{line!r:.40} is not a link; give tail, head, capacity, length and "
            "free-flow time, as a file that ends in _net.tntp does"
        )
    tail, head = node_id(cells["init_node"]), node_id(cells["term_node"])
    for node in (tail, head):
        if not (node.isascii() and node.isdigit()):
            raise InputError(f"node: {node!r:.40} is not a whole number; give one")
    # An endless free-flow time closes a link, as capacity 0 does.
    if cells["free_flow_time"].lower() in ("inf", "infinity"):
        return _Row(tail, head, 0.0, 0.0, math.inf)
    values = []
    for name in NEEDED[2:]:
        if (value := number(cells[name], name)) is None:
            raise InputError(f"{name}: it is blank; give a number")
        values.append(value)
    speed = None
    with suppress(InputError):
        speed = number(cells.get("speed"), "speed")
    capacity, length, time = values
    lanes = reader.lanes(cells.get("lanes"), "lanes")
    road_type = word if (word := cells.get("link_type", ""))[:1].isalpha() else None
    return _Row(tail, head, capacity, length, time, speed or 0.0, lanes, road_type)


def _units(
    header: Header, rows: list[_Row], given: GivenUnits, notes: Notes
) -> tuple[Unit | None, Unit, Unit]:
    """The units of length, time and capacity; none for length where the file has no real ones."""
    units = {}
    for kind, own in (("length", given.length), ("time", given.time)):
        stated = header.unit(kind)
        if own and stated and own.size != stated.size:
            notes.doubt(overruled(stated, own))
        units[kind] = own or stated
    length, time = units["length"], units["time"]
    made_up = not any(row.length for row in rows) or (
        length is None and all(row.length == row.time for row in rows)
    )
    unknown = ["length"] * (length is None and not made_up) + ["time"] * (time is None)
    if unknown or time is None:
        raise ask_for_units(notes.source, unknown)
    capacity = header.capacity_unit(given.capacity, notes)
    if made_up:
        notes.assume("The file's lengths are all 0 or repeat its times, so they are ignored.")
        notes.assume(f"Times are in {time}.")
    else:
        notes.assume(f"Lengths are in {length} and times in {time}.")
    notes.assume(capacity_sentence(capacity))
    return None if made_up else length, time, capacity


def _check_speeds(rows: list[_Row], notes: Notes) -> None:
    """Whatever the units, speed times time over length is the same for most links."""
    ratios = [
        row.speed * row.time / row.length for row in rows if row.speed and row.time and row.length
    ]
    if len(ratios) >= 4 and (quartiles := quantiles(ratios))[2] > 3 * quartiles[0]:
        clause = "its free-flow times, which are used, do not follow from its lengths and speeds"
        notes.doubt(f"{clause}; check that column")


def _positions(path: Path, notes: Notes) -> dict[str, dict[str, Any]]:
    """The coordinates in the `_node.tntp` file beside the network, if there is a sound one."""
    for beside in companions(path, "node"):
        try:
            text = read_text(beside, MAX_NETWORK_BYTES)
            check_size(beside.name, nodes=_count_rows(text))
            found = {
                node_id(row[0]): position(row[1], row[2])
                for _, row in spaced_rows(text)
                if len(row) > 2 and row[0][0].isdigit()
            }
        except InputError as error:
            notes.doubt(f"the coordinates in {beside.name} are not used: {error}")
        else:
            notes.assume(f"Coordinates are from {beside.name}.")
            return found
    return {}
