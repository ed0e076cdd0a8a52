"""Parallel roads between one origin and one destination."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.bottleneck import BottleneckRoad
from solver.errors import InputError
from solver.limits import MAX_ROADS, check_limit
from solver.numerics import Array, Mask, read_only
from solver.roads import Road, Vehicles, congested_headways

if TYPE_CHECKING:
    import networkx as nx

_BOTTLENECK_KEYS = {"bottleneck_lanes", "capacity_drop"}


class Corridor:
    """Parallel roads between one origin and one destination, with their constants as arrays.

    Args:
        roads: at least one. Results list them in this order, counted from 0.

    Examples:
        >>> import altroute as ar
        >>> corridor = ar.Corridor([ar.Road(1000, 20, name="Short"), ar.Road(1400, 20)])
        >>> corridor.free_flow_latency.tolist()
        [50.0, 70.0]
    """

    def __init__(self, roads: Iterable[Road]) -> None:
        self.roads = tuple(roads)
        if not self.roads:
            raise InputError("roads: there are none; give at least one road")
        check_limit("roads", len(self.roads), MAX_ROADS, "roads")
        self.free_flow_latency = read_only([road.free_flow_latency for road in self.roads])
        self.jam_occupancy = read_only([road.jam_occupancy for road in self.roads])
        human, autonomous = read_only([road.headways() for road in self.roads]).T
        self._headways = human, autonomous
        self._gridlock, drop = read_only([road.congestion for road in self.roads]).T
        self._drop = drop if drop.any() else None
        self.av_only: Mask = np.array([road.av_only for road in self.roads], dtype=bool)
        self.av_only.flags.writeable = False
        self.has_av_only = bool(self.av_only.any())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The arrays follow from the roads, whichever version pickled them."""
        vars(self).update(vars(Corridor(state["roads"])))

    def __len__(self) -> int:
        return len(self.roads)

    def __iter__(self) -> Iterator[Road]:
        return iter(self.roads)

    def __getitem__(self, index: int) -> Road:
        return self.roads[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Corridor) and self.roads == other.roads

    def __hash__(self) -> int:
        return hash(self.roads)

    def __repr__(self) -> str:
        return f"Corridor({list(self.roads)!r})"

    @property
    def labels(self) -> list[str]:
        """Each road's name, or "road 1", "road 2" and so on where it has none."""
        return [road.name or f"road {number}" for number, road in enumerate(self.roads, 1)]

    def headways(self, latency: float | Array = 0.0) -> tuple[Array, Array]:
        """`Road.headways` of every road; the last axis of `latency` runs over the roads."""
        delay = np.maximum(latency - self.free_flow_latency, 0.0)
        return congested_headways(*self._headways, delay, self._gridlock, self._drop)

    def to_networkx(
        self, origin: Hashable = "origin", destination: Hashable = "destination"
    ) -> nx.MultiDiGraph[Hashable]:
        """A multigraph with one edge a road, keyed by the road's position."""
        import networkx as nx

        graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph()
        for key, road in enumerate(self.roads):
            graph.add_edge(origin, destination, key)
            given = asdict(road)
            vehicles = {_edge_key(name): value for name, value in given.pop("vehicles").items()}
            # File formats such as GraphML have no None.
            stated = {name: value for name, value in given.items() if value is not None}
            graph.edges[origin, destination, key].update(vehicles, **stated)
        return graph

    @classmethod
    def from_networkx(cls, graph: nx.Graph[Hashable]) -> Corridor:
        """The corridor of a graph whose edges all join the same two nodes.

        Edges need `length` and `speed`, and may hold all that `to_networkx` writes. An edge with
        `bottleneck_lanes` or `capacity_drop` is a `BottleneckRoad`.
        """
        edges = list(graph.edges(data=True))
        if len({(tail, head) for tail, head, _ in edges}) > 1:
            raise InputError(
                "graph: its edges are not all parallel; "
                "reduce a network with experiments.find_corridor"
            )
        roads = []
        for number, (_, _, edge) in enumerate(edges, 1):
            given = [field.name for field in fields(Vehicles) if _edge_key(field.name) in edge]
            try:
                vehicles = Vehicles(**{name: edge[_edge_key(name)] for name in given})
                kind = BottleneckRoad if edge.keys() & _BOTTLENECK_KEYS else Road
                stated = {
                    field.name: edge[field.name] for field in fields(kind) if field.name in edge
                }
                stated.update(length=edge["length"], speed=edge["speed"], vehicles=vehicles)
                stated["name"] = str(edge.get("name", ""))
                roads.append(kind(**stated))
            except KeyError as missing:
                raise InputError(f"graph: edge {number} has no {missing}; add it") from None
            except InputError as error:
                raise InputError(f"graph: edge {number}: {error}") from None
        return cls(roads)


def _edge_key(vehicle_field: str) -> str:
    return "vehicle_length" if vehicle_field == "length" else vehicle_field
