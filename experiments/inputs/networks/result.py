"""What `find_corridor` returns: the routes, their scenario and every assumption."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.inputs.networks.coordinates import Coordinates
from experiments.inputs.networks.links import Link, counted
from experiments.inputs.networks.routes import Route
from experiments.inputs.networks.saving import save, scenario_text
from experiments.inputs.networks.sharing import SharedLink
from experiments.inputs.scenario.schema import Scenario
from solver import Corridor, InputError
from solver.display import Section, as_html, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A network reduced to parallel roads, the quickest first."""

    source: str
    routes: tuple[Route, ...]
    scenario: Scenario
    assumptions: tuple[str, ...]
    _links: Sequence[Link] = field(repr=False)
    _coordinates: Coordinates = field(repr=False)
    overlap: bool = False
    """Whether the routes were allowed to share links."""
    shared_bottleneck: SharedLink | None = None
    """The shared link that falls furthest short of what its routes carry together, if any does."""

    @property
    def corridor(self) -> Corridor:
        return self.scenario.to_corridor()

    @property
    def origin(self) -> Hashable:
        return self.routes[0].nodes[0]

    @property
    def destination(self) -> Hashable:
        return self.routes[0].nodes[-1]

    @property
    def has_map(self) -> bool:
        """Whether every node of the routes has coordinates."""
        points = self._coordinates.points
        return all(node in points for route in self.routes for node in route.nodes)

    @property
    def title(self) -> str:
        name = Path(self.source).name or self.source
        routes = counted(len(self.routes), "route" if self.overlap else "link-disjoint route")
        return f"{routes} from {self.origin} to {self.destination} in {name}"

    def plot(self) -> Figure:
        """A map of the routes on the network around them."""
        from experiments.inputs.networks.map import draw_map

        if not self.has_map:
            raise InputError(f"{self.source}: a map needs coordinates; give every node x and y")
        return draw_map(
            self.title, self.routes, self._links, self._coordinates, self.scenario.units
        )

    def save(
        self, path: str | Path, *, plot_format: str = "png", force: bool = False
    ) -> list[Path]:
        """Write the scenario file and, where there is one, the map beside it; give their paths.

        Unless `force` is set, only unedited earlier outputs are replaced.
        """
        draw_map = self.plot if self.has_map else None
        return save(Path(path), self._text(), draw_map, Path(self.source), plot_format, force)

    def _text(self) -> str:
        return scenario_text(self.scenario, self.title, self.assumptions, self.routes)

    def to_dict(self) -> dict[str, Any]:
        """What `altroute corridor --json` prints, in metres, seconds and vehicles."""
        shared = self.shared_bottleneck
        return {
            "network": self.source,
            "origin": str(self.origin),
            "destination": str(self.destination),
            "routes": [
                {
                    "name": route.road.name,
                    "length": route.road.length,
                    "free_flow_time": route.road.free_flow_latency,
                    "speed": route.road.speed,
                    "lanes": route.road.lanes,
                    "bottleneck_lanes": route.road.exit_lanes,
                    "capacity": route.road.capacity(),
                    "bottleneck": [str(node) for node in route.bottleneck],
                    "shared_length": route.shared_length,
                    "shared_time": route.shared_time,
                    "nodes": [str(node) for node in route.nodes],
                    "link_ids": list(route.link_ids),
                }
                for route in self.routes
            ],
            "shared_bottleneck": shared
            and {
                "link": [str(shared.link.tail), str(shared.link.head)],
                "routes": list(shared.routes),
                "capacity": shared.capacity,
                "claimed": shared.claimed,
            },
            "assumptions": list(self.assumptions),
            "scenario": self.scenario.to_dict(),
        }

    def __repr__(self) -> str:
        bullets = (as_text([f"- {sentence}"]) for sentence in self.assumptions)
        return "\n".join([as_text([*self._sections(), "Assumptions:"]), *bullets])

    def _repr_html_(self) -> str:
        return as_html([*self._sections(), *self.assumptions])

    def _sections(self) -> list[Section]:
        units, demand = self.scenario.units, self.scenario.demand
        length = units.length if self.scenario.display else replace(units.length, decimals=1)
        columns: dict[str, Callable[[Route], str]] = {
            "route": lambda route: route.road.name,
            "links": lambda route: str(len(route.link_ids)),
            f"length ({length.name})": lambda route: length.number(route.road.length),
            f"free flow ({units.time.name})": lambda route: units.time.number(
                route.road.free_flow_latency
            ),
            "km/h": lambda route: f"{route.road.speed * 3.6:.1f}",
            "veh/h": lambda route: f"{route.road.capacity() * 3600:,.0f}",
            "lanes": lambda route: f"{route.road.lanes:.2f}",
        }
        if self.scenario.road_model == "bottleneck":
            columns["lanes"] = lambda route: (
                f"{route.road.lanes:.3g} to {route.road.exit_lanes:.3g}"
            )
        if self.overlap:
            columns["shared"] = lambda route: f"{route.shared:.0%}"
        rows = [[cell(route) for cell in columns.values()] for route in self.routes]
        flows = f"{demand.human:g} humans and {demand.autonomous:g} AVs a second"
        if self.scenario.display:
            human, autonomous = map(units.flow.number, (demand.human, demand.autonomous))
            flows = f"{human} humans and {autonomous} AVs an hour"
        return [
            f"{self.title}:",
            [list(columns), *rows],
            f"Demand: {flows}, with tolerance {self.scenario.altruism[0].tolerance}.",
        ]
