"""Open roads with lane drops, and their drivers, as SUMO's input files."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self
from xml.etree.ElementTree import Element

from experiments.checks.sumo.markup import COLOURS, add, new_network, simulation_files, xml_text
from experiments.checks.sumo.rings import drivers_on, sumo_taus
from solver import Road, Vehicles


class CarFollowing(NamedTuple):
    """A car-following setting: its name in tables, SUMO's model, and the drivers' imperfection."""

    label: str
    model: str
    sigma: float


FOLLOWING = {
    "krauss": CarFollowing("noiseless Krauss", "Krauss", 0.0),
    "krauss-imperfect": CarFollowing("Krauss with imperfect drivers", "Krauss", 0.5),
    "idm": CarFollowing("IDM", "IDM", 0.0),
}
KINDS = tuple(COLOURS)

# Vehicles leave the network without a leader, which draws a queue through a shorter neck too fast.
_NECK = 1000.0
_LONGEST_STEP, _STEP_GRAIN = 1.0, 0.05
_LANE_WIDTH, _ROAD_GAP = 3.2, 60.0


@dataclass(frozen=True)
class Layout:
    """A road of `lanes` lanes for `approach` metres, and then of `neck_lanes` for `neck` metres."""

    approach: float
    neck: float
    lanes: int
    neck_lanes: int
    speed: float
    vehicles: Vehicles
    name: str = field(default="", compare=False)

    @classmethod
    def of(cls, road: Road) -> Self:
        neck = min(_NECK, road.length / 3)
        lanes = round(road.lanes), round(road.exit_lanes)
        return cls(road.length - neck, neck, *lanes, road.speed, drivers_on(road), road.name)

    @property
    def length(self) -> float:
        return self.approach + self.neck

    @property
    def taus(self) -> tuple[float, float]:
        return sumo_taus(self.vehicles, self.speed)


class Trip(NamedTuple):
    """When a vehicle wants to enter which road, and on which lane."""

    departure: float
    road: int
    autonomous: bool
    lane: str

    def for_sumo(self) -> tuple[str, str, dict[str, str]]:
        """The route, the vehicle type and the attributes of the departure."""
        route = f"road{self.road}"
        departure = {"depart": f"{self.departure:.3f}", "departLane": self.lane}
        return route, f"{route}.{KINDS[self.autonomous]}", departure | {"departSpeed": "desired"}


@dataclass(frozen=True)
class Network:
    """Roads side by side, with the car following and the seconds in one of SUMO's steps."""

    layouts: tuple[Layout, ...]
    following: CarFollowing
    step: float

    @classmethod
    def of(cls, roads: Iterable[Road], following: CarFollowing) -> Self:
        """The step is the longest within every `tau`; with a longer one vehicles may collide."""
        layouts = tuple(map(Layout.of, roads))
        least = min(_LONGEST_STEP, *(tau for layout in layouts for tau in layout.taus))
        return cls(layouts, following, round(math.floor(least / _STEP_GRAIN) * _STEP_GRAIN, 3))

    def files(self, stem: str, seed: int, trips: Sequence[Trip] = ()) -> dict[str, str]:
        """The files for `sumo -c`, by name."""
        options = {"step-length": self.step, "seed": seed % 2**31, "extrapolate-departpos": "true"}
        return simulation_files(stem, self._roads(), self._routes(trips), options)

    def _roads(self) -> Element:
        """The right-hand lanes end, and their drivers must find a gap on their left."""
        longest = max(layout.length for layout in self.layouts)
        net = new_network(f"0,{-_ROAD_GAP * len(self.layouts)},{longest},0")
        for index, layout in enumerate(self.layouts):
            # A vehicle enters with its whole body on the lane, and its front at 0.
            y, places = (
                -_ROAD_GAP * index,
                (-layout.vehicles.length, layout.approach, layout.length),
            )
            nodes = [f"road{index}.{node}" for node in ("start", "drop", "end")]
            edges = {f"road{index}.approach": layout.lanes, f"road{index}.neck": layout.neck_lanes}
            incoming = [""]
            for part, (name, count) in enumerate(edges.items()):
                ends = {"from": nodes[part], "to": nodes[part + 1]}
                edge = add(net, "edge", id=name, name=xml_text(layout.name) or name, **ends)
                start, end = places[part : part + 2]
                for lane in range(count):
                    side = y - (count - lane - 0.5) * _LANE_WIDTH
                    size = {"length": end - start, "shape": f"{start},{side:.1f} {end},{side:.1f}"}
                    add(edge, "lane", id=f"{name}_{lane}", index=lane, speed=layout.speed, **size)
                incoming.append(" ".join(f"{name}_{lane}" for lane in range(count)))
            kinds = "dead_end", "unregulated", "dead_end"
            for node, kind, x, lanes in zip(nodes, kinds, places, incoming, strict=True):
                add(net, "junction", id=node, type=kind, x=x, y=y, incLanes=lanes)
            ends = dict(zip(("from", "to"), edges, strict=True))
            for lane in range(layout.neck_lanes):
                before = lane + layout.lanes - layout.neck_lanes
                add(net, "connection", **ends, fromLane=before, toLane=lane, dir="s", state="M")
        return net

    def _routes(self, trips: Sequence[Trip]) -> Element:
        routes = Element("routes")
        for index, layout in enumerate(self.layouts):
            for kind, tau in zip(KINDS, layout.taus, strict=True):
                add(
                    routes,
                    "vType",
                    id=f"road{index}.{kind}",
                    carFollowModel=self.following.model,
                    sigma=self.following.sigma,
                    length=layout.vehicles.length,
                    minGap=layout.vehicles.min_gap,
                    tau=tau,
                    maxSpeed=layout.speed,
                    speedDev=0,
                    color=COLOURS[kind],
                )
            add(routes, "route", id=f"road{index}", edges=f"road{index}.approach road{index}.neck")
        for number, trip in enumerate(trips):
            route, kind, departure = trip.for_sumo()
            add(routes, "vehicle", id=number, route=route, type=kind, **departure)
        return routes
