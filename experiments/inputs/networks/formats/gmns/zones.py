"""Which nodes of a GMNS network are zones. The specification has no one way to say so."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

from experiments.inputs.networks.links import Link, Notes
from experiments.inputs.networks.values import is_blank, node_id

_ZONE_TYPES = ("centroid", "zone", "taz")
_GAP = 10
"""Zones are numbered apart when the next node's number is this many times the last of theirs."""
_MEND = "--first-thru-node overrules this"


def find_zones(
    nodes: Mapping[str, Mapping[str, str]],
    links: Sequence[Link],
    first_thru_node: int | None,
    notes: Notes,
) -> set[Hashable]:
    """`nodes` holds the cells of each node's row."""
    ids = {*nodes, *(str(end) for link in links for end in (link.tail, link.head))}
    numbers = {node: float(node) for node in ids if node.isascii() and node.isdigit()}
    if first_thru_node is not None:
        notes.assume(f"Nodes below {first_thru_node}, the first through node given, are zones.")
        return {node for node, value in numbers.items() if max(value, 1) < first_thru_node}
    marked: set[Hashable] = {node for node, cells in nodes.items() if _is_marked(cells)}
    if marked:
        notes.assume(f"The nodes marked as centroids are zones ({len(marked):,}).")
        return marked
    zone_nodes = _own_zone_nodes(nodes, links)
    if not zone_nodes:
        return set()
    # External stations are zones too, and follow the others without a zone_id of their own.
    last = max(numbers.get(str(node), math.inf) for node in zone_nodes)
    later = pairwise(sorted(value for value in numbers.values() if value >= last))
    first = next((above for below, above in later if above >= _GAP * below), 0)
    apart: set[Hashable] = {node for node, value in numbers.items() if value < first}
    if 0 < len(apart) < 2 * len(zone_nodes):
        notes.assume(
            f"The {len(apart):,} nodes below {first:.0f} are taken as zones: they are numbered "
            f"apart, and most have their own id as zone_id; {_MEND}."
        )
        return apart
    notes.assume(f"The {len(zone_nodes):,} nodes with their own id as zone_id are zones; {_MEND}.")
    return zone_nodes


def _is_marked(cells: Mapping[str, str]) -> bool:
    kind = cells.get("node_type", "").lower()
    flagged = cells.get("is_centroid", "").lower() in ("1", "true")
    return flagged or "centroid" in kind or kind in _ZONE_TYPES


def _own_zone_nodes(nodes: Mapping[str, Mapping[str, str]], links: Sequence[Link]) -> set[Hashable]:
    """The nodes whose zone_id is their own id, where that is a convention and no accident.

    Most zones then have such a node, and no road joins two of them.
    """
    zone_ids = {node: node_id(cells.get("zone_id", "")) for node, cells in nodes.items()}
    zones = {zone for zone in zone_ids.values() if not is_blank(zone) and zone != "0"}
    own: set[Hashable] = {node for node, zone in zone_ids.items() if node == zone != "0"}
    joined = any(link.tail in own and link.head in own for link in links)
    return own if len(own) > max(1, len(zones) / 2) and not joined else set()
