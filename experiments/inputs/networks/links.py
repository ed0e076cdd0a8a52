"""A link, in which every format ends up, and the graph that the readers return."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import networkx as nx

from experiments.common.problems import InputWarning
from experiments.inputs.networks.limits import MAX_LINKS, MAX_NODES
from solver import InputError
from solver.limits import check_limit

Network: TypeAlias = "nx.MultiDiGraph[Hashable]"
Nodes: TypeAlias = Mapping[Hashable, Mapping[str, Any]]
"""Each node's attributes: `x`, `y` and `zone_id` where they are known, and `zone` for a zone."""


@dataclass(slots=True)
class Link:
    """One direction of a street, in metres, seconds and vehicles. None stands for unknown."""

    tail: Hashable
    head: Hashable
    length: float | None = None
    travel_time: float | None = None
    lanes: float | None = None
    capacity: float | None = None
    """Human drivers a second, over all lanes."""
    name: str | None = None
    id: str | None = None
    turns: tuple[str, ...] | None = None
    """The ids of the links that may follow this one, where not all may."""
    geometry: object = None
    """Well-known text, or an object whose `str` is that."""
    road_class: str | None = None
    """One of `road_types.CLASSES`."""


_ATTRIBUTES = Link.__slots__[2:]


class Notes:
    """What was assumed in reading `source`, after the `earlier` sentences."""

    def __init__(self, source: object, earlier: Iterable[str] = ()) -> None:
        self.source = source
        self._links_by_sentence = Counter(dict.fromkeys(earlier, 0))

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(
            sentence.replace("{}", counted(links, "link"), 1) if links else sentence
            for sentence, links in self._links_by_sentence.items()
        )

    def assume(self, sentence: str) -> None:
        self._links_by_sentence[sentence] = 0

    def count(self, links: int, sentence: str) -> None:
        """Assume `sentence` of so many more links. Its {} stands for all of them."""
        if links:
            self._links_by_sentence[sentence] += links

    def doubt(self, clause: str, about: object = None) -> None:
        """Warn, and keep the warning among the assumptions, where it outlives the terminal."""
        warnings.warn(f"{about or self.source}: {clause}", InputWarning, stacklevel=3)
        self.assume(f"Warning: {clause}.")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(texts: Iterable[str], most: int = 4) -> str:
    """The first few of a user's words, for a message."""
    every = list(texts)
    return ", ".join(f"{text!r:.40}" for text in every[:most]) + " and others" * (len(every) > most)


def check_size(source: object, links: int = 0, nodes: int = 0) -> None:
    if links > MAX_LINKS or nodes > MAX_NODES:
        mend = "cut the network down to the area of the corridor"
        check_limit(str(source), links, MAX_LINKS, "links", mend)
        check_limit(str(source), nodes, MAX_NODES, "nodes", mend)


def network_of(
    source: object, nodes: Nodes, links: Iterable[Link], notes: Notes, crs: str = ""
) -> Network:
    """The graph of these nodes and links, each edge with those attributes that are known."""
    graph: Network = nx.MultiDiGraph(source=str(source), crs=crs)
    graph.add_nodes_from((node, dict(attributes)) for node, attributes in nodes.items())
    for link in links:
        known = {name: value for name in _ATTRIBUTES if (value := getattr(link, name)) is not None}
        graph.add_edge(link.tail, link.head, **known)
    if not graph.number_of_edges():
        raise InputError(f"{source}: it has no links that cars may use; give a road network")
    graph.graph["assumptions"] = notes.sentences
    return graph
