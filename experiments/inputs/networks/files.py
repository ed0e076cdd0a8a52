"""Reading a network file, whichever of the four formats it is in."""

import gzip
import io
import re
import zlib
from itertools import chain
from pathlib import Path

from experiments.common.files.reading import decode, read_bytes
from experiments.common.problems import located
from experiments.inputs.networks.formats.gmns.network import read_gmns
from experiments.inputs.networks.formats.graphml import read_graphml
from experiments.inputs.networks.formats.markup import as_utf8, elements
from experiments.inputs.networks.formats.sumo import read_sumo
from experiments.inputs.networks.formats.tntp.network import read_tntp
from experiments.inputs.networks.formats.trips import trips_beside
from experiments.inputs.networks.limits import MAX_NETWORK_BYTES
from experiments.inputs.networks.links import Network, Notes, check_size
from experiments.inputs.networks.values import GivenUnits
from solver import InputError
from solver.errors import check_number

_FORMATS = "give a TNTP file, a GMNS folder, OSMnx GraphML or a SUMO .net.xml"
_TNTP_MARK = re.compile(r"<(NUMBER OF|FIRST THRU|END OF) ", re.IGNORECASE)
_UNUSED_UNITS = {
    "TNTP": ["speed"],
    "GMNS": ["time"],
    "SUMO": ["length", "time", "speed", "capacity"],
}


def read_network(
    path: str | Path,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    speed_unit: str | None = None,
    capacity_unit: str | None = None,
    first_thru_node: int | None = None,
) -> Network:
    """The car network in a TNTP file, a GMNS folder, OSMnx GraphML or a SUMO `.net.xml`.

    Args:
        path: the file, which may be gzipped, or the folder.
        length_unit, time_unit, speed_unit, capacity_unit: the file's units, such as "ft" or
            "0.01 h", where it does not state them or states them wrongly. That of capacity may
            add "per lane" or "per link".
        first_thru_node: in TNTP and GMNS, nodes with lower numbers are zones, and no others.

    Returns:
        A directed NetworkX multigraph whose node ids are strings. Edges hold `length` (m),
        `travel_time` (s), `lanes` and `capacity` (veh/s), as far as the file knows them, and a
        `road_class` such as "motorway". `graph.graph["assumptions"]` lists what was assumed.
    """
    path = Path(path)
    units = GivenUnits.parse(
        length=length_unit, time=time_unit, speed=speed_unit, capacity=capacity_unit
    )
    if first_thru_node is not None:
        check_number("--first-thru-node", first_thru_node)
    kind, graph = _read(path, units, first_thru_node)
    unused = [f"--{name}-unit" for name in _UNUSED_UNITS.get(kind, []) if getattr(units, name)]
    unused += ["--first-thru-node"] * (kind in ("SUMO", "GraphML") and first_thru_node is not None)
    notes = Notes(path, graph.graph["assumptions"])
    for flag in unused:
        notes.doubt(f"{flag} means nothing for {kind} and is ignored")
    if trips := trips_beside(Path(graph.graph["source"]), kind):
        graph.graph["trips"] = str(trips)
    graph.graph["assumptions"] = notes.sentences
    return graph


def _read(path: Path, units: GivenUnits, first_thru_node: int | None) -> tuple[str, Network]:
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {_FORMATS}") from None
    if is_folder and len(inside := list(path.glob("*_[nN]et.tntp"))) == 1:
        path = inside[0]
    elif is_folder or path.suffix.lower() in (".csv", ".tsv"):
        return "GMNS", read_gmns(path, units, first_thru_node)
    text = decode(as_utf8(_unpacked(path)), str(path))
    start = text[:4096].lstrip()
    if _TNTP_MARK.search(start) or (".tntp" in path.name.lower() and not start.startswith("<?")):
        return "TNTP", read_tntp(path, text, units, first_thru_node)
    if not start.startswith("<"):
        raise InputError(f"{path}: this is not a network in a known format; {_FORMATS}")
    with located(f"{path}: "):
        stream = elements(text)
        first = next(stream)
        _check_tags(text, first.root)
        if first.root == "graphml":
            return "GraphML", read_graphml(path, chain([first], stream), units)
        if first.root == "net":
            return "SUMO", read_sumo(path, chain([first], stream))
        mend = "convert it with OSMnx or netconvert" if first.root == "osm" else _FORMATS
        raise InputError(f"XML that starts with <{first.root:.40}> is not a network; {mend}")


def _check_tags(text: str, root: str) -> None:
    """Refuse a network that is too large by counting tags, which is far quicker than parsing."""
    if root == "net":
        edges = text.count("<edge ") - text.count('<edge id=":')
        check_size("edges", edges, text.count("<junction ") - text.count('<junction id=":'))
    elif root == "graphml":
        check_size("edges", text.count("<edge "), text.count("<node "))


def _unpacked(path: Path) -> bytes:
    data = read_bytes(path, MAX_NETWORK_BYTES)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            # Measured piece by piece first, so that a small file cannot claim much memory.
            if file.seek(MAX_NETWORK_BYTES + 1) > MAX_NETWORK_BYTES:
                raise InputError(
                    f"{path}: unpacked, it is over the limit of {MAX_NETWORK_BYTES:,} bytes; "
                    "give a smaller file"
                )
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: it cannot be unpacked ({error}); give a whole file") from None
