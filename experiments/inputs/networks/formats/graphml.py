"""GraphML, as OSMnx and NetworkX write it."""

from collections.abc import Hashable, Iterable
from pathlib import Path

from experiments.inputs.networks.formats.attributes import Edge, links_of, nodes_of
from experiments.inputs.networks.formats.markup import Element
from experiments.inputs.networks.formats.unread import doubt_unread, has_value
from experiments.inputs.networks.links import Network, Notes, check_size, network_of
from experiments.inputs.networks.values import GivenUnits
from solver import InputError


def read_graphml(path: Path, elements: Iterable[Element], given: GivenUnits) -> Network:
    """NetworkX's reader would expand entities, and forget which end of an edge came first."""
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    data: dict[str, dict[str, str]] = {owner: {} for owner in defaults}
    raw_nodes: dict[Hashable, dict[str, str]] = {}
    edges: list[Edge] = []
    for tag, attributes, text, parent, above, _ in elements:
        if tag == "data" and parent in data:
            key = attributes.get("key", "")
            data[parent][names.get(key, key)] = text
        elif tag == "key":
            names[attributes.get("id", "")] = attributes.get("attr.name", "").strip().lower()
        elif tag == "default" and parent == "key":
            for owner, values in defaults.items():
                if above.get("for", "all") in (owner, "all"):
                    values[above.get("attr.name", "").strip().lower()] = text
        elif tag == "node":
            raw_nodes[_required(attributes, "node", "id")] = defaults[tag] | data[tag]
            data[tag] = {}
            check_size("nodes", nodes=len(raw_nodes))
        elif tag == "edge":
            tail, head = (_required(attributes, "edge", end) for end in ("source", "target"))
            usual = "false" if above.get("edgedefault") == "undirected" else "true"
            directed = attributes.get("directed", usual).lower() in ("true", "1")
            edges.append(Edge(tail, head, defaults[tag] | data[tag], directed))
            data[tag] = {}
            check_size("edges", len(edges))
    notes, nodes = Notes(path), nodes_of(raw_nodes.items())
    notes.assume(f"Lengths are in {given.length or 'm (as OSMnx writes them)'}.")
    for name in ("time", "speed", "capacity"):
        if unit := getattr(given, name):
            notes.assume(f"A {name} without a unit is in {unit}.")
    stated = {name for one in raw_nodes.values() for name in one if has_value(one[name])}
    doubt_unread(stated, notes)
    links = links_of(edges, nodes, notes, given, ends_in_order=True)
    return network_of(path, nodes, links, notes, crs=data["graph"].get("crs", ""))


def _required(attributes: dict[str, str], tag: str, name: str) -> str:
    if name not in attributes:
        raise InputError(f"{tag}: one has no {name}; add it")
    return attributes[name]
