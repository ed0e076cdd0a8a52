"""A corridor's demand from the network's own trip table."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.networks.formats.trips import read_trips
from experiments.inputs.networks.links import Link, Nodes, Notes, quoted
from experiments.inputs.networks.values import USUAL_CAPACITY, Unit
from solver import InputError
from solver.errors import check_number

_USUAL_AV_SHARE = 0.5


class Trips:
    """A trip table, and the zone to which each node of the network belongs."""

    def __init__(
        self,
        path: Path,
        unit: str | None,
        av_share: float | str | None,
        nodes: Nodes,
        notes: Notes,
    ) -> None:
        self._table, self._notes = read_trips(path, notes), notes
        self._unit = USUAL_CAPACITY
        if words := unit or self._table.unit:
            with located("--trips-unit: " if unit else f"{path}: volume: "):
                self._unit = Unit.parse_capacity(words, "as given" if unit else "from the header")
        with located("--av-share: "):
            self._share = parse_quantity(
                _USUAL_AV_SHARE if av_share is None else av_share, "number"
            )
        check_number("--av-share", self._share, most=1)
        # Where nodes name their zones, a node that merely has a zone's number is not that zone.
        named = any("zone_id" in at for at in nodes.values())
        self.zone_of: dict[Hashable, str] = {
            node: zone
            for node, at in nodes.items()
            if (zone := at.get("zone_id", str(node) if at.get("zone") or not named else None))
            in self._table.zones
        }
        self._centroids = {node for node in self.zone_of if nodes[node].get("zone")}
        if not self.zone_of:
            raise InputError(
                f"{path}: no node belongs to its zones ({quoted(sorted(self._table.zones))}); "
                "give this network's table, or give the nodes a zone_id"
            )

    def between(
        self, origin: Hashable, destination: Hashable, links: Sequence[Link]
    ) -> dict[str, float]:
        """The `human` and `autonomous` demand between the zones of two nodes."""
        path, notes = self._table.path, self._notes
        start, end = self._zone(origin, "--from", links), self._zone(destination, "--to", links)
        entries = self._table.entries(start, end)
        pair = f"from zone {start:.40} to zone {end:.40}"
        if not sum(entries):
            raise InputError(
                f"{path}: it has no trips {pair}; choose other zones, or leave out --trips"
            )
        if len(entries) > 1:
            clause = f"its {len(entries)} entries {pair} are added up"
            notes.doubt(f"{clause}; if they are for other periods or modes, keep only one", path)
        if self._unit.daily:
            notes.doubt("a day's trips are spread over 24 hours; a peak hour has more", path)
        notes.assume(
            f"The demand is the {sum(entries):,.6g} trips {pair} in {path.name}, in {self._unit}, "
            f"of which {100 * self._share:g}% are by AV (--av-share). Other zones' trips are "
            "left out."
        )
        flow = sum(entries) * self._unit.size
        return {"human": (1 - self._share) * flow, "autonomous": self._share * flow}

    def _zone(self, node: Hashable, flag: str, links: Sequence[Link]) -> str:
        """The node's own zone, or else the only one whose connector it ends."""
        if node in self.zone_of:
            return self.zone_of[node]
        ends = {one for link in links if node in (pair := (link.tail, link.head)) for one in pair}
        joined = sorted({self.zone_of[one] for one in ends & self._centroids})
        if len(joined) == 1:
            return joined[0]
        examples = quoted(joined or map(str, self.zone_of))
        raise InputError(
            f"{flag}: node {node!s:.40} is not in just one zone of {self._table.path.name}; "
            f"give a zone, such as {examples}"
        )


def trips_path(
    trips: bool | str | Path, beside: str | None, asked: Mapping[str, Any]
) -> Path | None:
    """The table to read, if any. `asked` holds the other options on demand that were given."""
    for name in asked.keys() & (("human", "autonomous") if trips else ("av_share", "trips_unit")):
        flag = f"--{name.replace('_', '-')}"
        if trips:
            raise InputError(f"{flag}: --trips gives the demand too; leave out one of them")
        raise InputError(f"{flag}: it applies to a trip table; add --trips")
    if trips is not True:
        return Path(trips) if trips else None
    if beside is None:
        raise InputError(
            "--trips: no _trips.tntp or demand.csv lies beside the network; give the table's path"
        )
    return Path(beside)
