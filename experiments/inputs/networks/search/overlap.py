"""Sensible alternatives to the quickest route that share as little with each other as they can.

This is the penalty method: search again with the links in use made slower, and keep what passes
the tests of a good alternative. It is a heuristic, and may miss a route that shares less.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import networkx as nx

from experiments.inputs.networks.links import Link
from experiments.inputs.networks.search.disjoint import disjoint_routes
from solver.numerics import SLACK

_USUAL_ROUTES = 4
SLOWEST = 2.0
"""No route takes more than this many times as long as the quickest."""
LEAST_OWN = 0.2
"""Each route has this share of its time on links that no earlier one uses."""
LEAST_DETOUR = 0.1
"""A detour passes by this share of the quickest route's time, or it is trivial."""
SLOWEST_DETOUR = 3.0
"""No detour takes more than this many times as long as the stretch that it passes by."""
_MORE_SHARING = 0.25
"""The most of its time by which a route that nobody asked for may add to the shared links."""
_WORTH_SHARING = 1.5
"""It adds nothing to them if it takes more than this many times as long as the quickest."""
_PENALTIES = (100.0, 4.0, 2.0, 1.0, 0.5, 0.25)

Path = list[int]


def overlapping_routes(
    links: Sequence[Link],
    times: Sequence[float],
    origin: Hashable,
    destination: Hashable,
    most: int | None,
) -> list[Path]:
    """Up to `most` routes from the quickest on, each as the positions of its links.

    Without `most` there are up to four, but those after the second may add only little sharing.
    """
    quickest = disjoint_routes(links, times, origin, destination, 1)
    if not quickest or most == 1:
        return quickest
    best = sum(times[at] for at in quickest[0])
    near = sorted({*_within(links, times, origin, destination, SLOWEST * best), *quickest[0]})
    position = {at: index for index, at in enumerate(near)}
    search = _Search(
        [links[at] for at in near], [times[at] for at in near], [position[at] for at in quickest[0]]
    )
    while len(search.routes) < (most or _USUAL_ROUTES) and (route := search.next_route()):
        if most is None and len(search.routes) > 1 and search.shares_too_much(route):
            break
        search.routes.append(route)
    return [[near[at] for at in route] for route in sorted(search.routes, key=search.time)]


def _within(
    links: Sequence[Link],
    times: Sequence[float],
    origin: Hashable,
    destination: Hashable,
    limit: float,
) -> Iterator[int]:
    """The links that can lie on a route of at most `limit` seconds."""
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    slowest_first = sorted(range(len(links)), key=times.__getitem__, reverse=True)
    graph.add_weighted_edges_from(
        (links[at].tail, links[at].head, times[at]) for at in slowest_first
    )
    limit *= SLACK
    before = nx.single_source_dijkstra_path_length(graph, origin, limit)
    after = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), destination, limit)
    for at, link in enumerate(links):
        if before.get(link.tail, math.inf) + times[at] + after.get(link.head, math.inf) <= limit:
            yield at


class _Search:
    def __init__(self, links: list[Link], times: list[float], quickest: Path) -> None:
        self._links, self._times = links, times
        self.routes = [quickest]
        self._best = self.time(quickest)

    def time(self, path: Path) -> float:
        return math.fsum(self._times[at] for at in path)

    def shares_too_much(self, path: Path) -> bool:
        """Whether it brings sharing to routes that had none, or adds too much for what it is."""
        uses = Counter(at for route in self.routes for at in route)
        added = self.time([at for at in path if uses[at] == 1])
        worth_it = max(uses.values()) > 1 and self.time(path) <= _WORTH_SHARING * self._best
        return added > (_MORE_SHARING * self.time(path) if worth_it else 0)

    def next_route(self) -> Path | None:
        """The sensible alternative that shares least with the routes so far, if any."""
        uses = Counter(at for route in self.routes for at in route)
        # The greater the penalty, the less is shared, so the first that passes is the best.
        return next(
            (path for path in self._candidates(uses) if self._is_sensible(path, uses)), None
        )

    def _candidates(self, uses: Counter[int]) -> Iterator[Path]:
        # Driving back along another route is no more of an alternative than following it.
        opposite = {(self._links[at].head, self._links[at].tail) for at in uses}
        avoided = [
            uses[at] + ((link.tail, link.head) in opposite) for at, link in enumerate(self._links)
        ]
        ends = self._nodes(self.routes[0])
        for penalty in _PENALTIES:
            costs = [time * (1 + penalty * n) for time, n in zip(self._times, avoided, strict=True)]
            [path] = disjoint_routes(self._links, costs, ends[0], ends[-1], 1)
            # Each detour taken out saves time, so this ends.
            while shorter := next(self._without_detours(path), None):
                path = shorter
            yield path

    def _without_detours(self, path: Path) -> Iterator[Path]:
        """The path with one trivial or roundabout detour from an earlier route taken out."""
        for route in self.routes:
            place = {node: at for at, node in enumerate(self._nodes(route))}
            meetings = [(at, place[n]) for at, n in enumerate(self._nodes(path)) if n in place]
            for (leaves, start), (returns, end) in pairwise(meetings):
                detour, direct = self.time(path[leaves:returns]), self.time(route[start:end])
                pointless = direct < LEAST_DETOUR * self._best or detour > SLOWEST_DETOUR * direct
                if start < end and pointless and detour > direct * SLACK:
                    shorter = path[:leaves] + route[start:end] + path[returns:]
                    if self._keeps_turn_rules(shorter):
                        yield shorter

    def _is_sensible(self, path: Path, uses: Counter[int]) -> bool:
        time = self.time(path)
        if time > SLOWEST * self._best * SLACK or self._loops(path) - self._loops(self.routes[0]):
            return False
        own = self.time([at for at in path if not uses[at]])
        links = set(path)
        return (
            own > 0
            and own * SLACK >= LEAST_OWN * time
            and all(
                self.time([at for at in route if at not in links]) * SLACK
                >= LEAST_DETOUR * self._best
                for route in self.routes
            )
        )

    def _nodes(self, path: Path) -> list[Hashable]:
        return [self._links[path[0]].tail, *(self._links[at].head for at in path)]

    def _loops(self, path: Path) -> set[Hashable]:
        """The nodes that it passes twice, as turn rules can make even the quickest route do."""
        return {node for node, visits in Counter(self._nodes(path)).items() if visits > 1}

    def _keeps_turn_rules(self, path: Path) -> bool:
        steps = pairwise(self._links[at] for at in path)
        return all(link.turns is None or then.id in link.turns for link, then in steps)
