"""Trip tables: TNTP's `_trips.tntp`, and the `demand.csv` that goes with GMNS."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from experiments.common.files.reading import read_text
from experiments.common.problems import located
from experiments.inputs.networks.formats.gmns.tables import link_table, neighbour, read_records
from experiments.inputs.networks.formats.tntp.network import companions
from experiments.inputs.networks.formats.unread import doubt_unread
from experiments.inputs.networks.limits import MAX_NETWORK_BYTES, MAX_TRIP_ROWS
from experiments.inputs.networks.links import Notes
from experiments.inputs.networks.values import node_id, number
from solver import InputError

_COLUMNS = {
    "o_zone_id": ("from_zone_id", "origin_zone", "origin", "orig_taz", "o", "from"),
    "d_zone_id": ("to_zone_id", "destination_zone", "destination", "dest_taz", "d", "to"),
    "volume": ("trips", "demand", "flow", "total"),
}
_ORIGIN = re.compile(r"origin\s+(\d+)", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ENTRY = re.compile(r"\b(\d+)\s*:\s*([^\s;]*)")


class TripTable(NamedTuple):
    path: Path
    zones: set[str]
    entries: Callable[[str, str], list[float]]
    """The numbers of trips that the table gives from one zone to another."""
    unit: str | None = None
    """As its heading states it."""


def trips_beside(network: Path, kind: str) -> Path | None:
    """The trip table that comes with a network in this format, if there is one."""
    if kind == "TNTP":
        return next(iter(companions(network, "trip")), None)
    return neighbour(link_table(network), "demand") if kind == "GMNS" else None


def read_trips(path: Path, notes: Notes) -> TripTable:
    return _from_rows(path, notes) if path.suffix.lower() in (".csv", ".tsv") else _from_tntp(path)


def _from_rows(path: Path, notes: Notes) -> TripTable:
    table = read_records(path, _COLUMNS, tuple(_COLUMNS), MAX_TRIP_ROWS)
    doubt_unread(table.unread, notes, path)
    pairs = [(node_id(row["o_zone_id"]), node_id(row["d_zone_id"])) for _, row in table.records]
    volumes = (cells["volume"] for _, cells in table.records)
    has_fractions = any("." in text and not _GROUPED.fullmatch(text) for text in volumes)

    def entries(origin: str, destination: str) -> list[float]:
        found = []
        for pair, (line, cells) in zip(pairs, table.records, strict=True):
            if pair == (origin, destination):
                with located(f"{path}: line {line}: "):
                    found.append(number(cells["volume"], "volume") or 0.0)
                if _GROUPED.fullmatch(cells["volume"]) and not has_fractions:
                    clause = f"line {line}: volume: its point is taken as a decimal point"
                    notes.doubt(f"{clause}; remove it if it groups thousands", path)
        return found

    zones = {zone for pair in pairs for zone in pair}
    return TripTable(path, zones, entries, table.units.get("volume"))


def _from_tntp(path: Path) -> TripTable:
    _, *pieces = _ORIGIN.split(re.sub("~.*", "", read_text(path, MAX_NETWORK_BYTES)))
    if not pieces:
        raise InputError(
            f"{path}: no line starts with Origin; give a _trips.tntp file, or a CSV file with "
            "o_zone_id, d_zone_id and volume"
        )
    blocks = list(zip(pieces[::2], pieces[1::2], strict=True))

    def entries(origin: str, destination: str) -> list[float]:
        cells = (one for zone, text in blocks if zone == origin for one in _ENTRY.findall(text))
        with located(f"{path}: origin {origin}: "):
            return [number(trips, zone) or 0.0 for zone, trips in cells if zone == destination]

    ends = {entry[1] for _, text in blocks for entry in _ENTRY.finditer(text)}
    return TripTable(path, {*pieces[::2], *ends}, entries)
