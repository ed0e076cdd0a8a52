"""The answers that solvers give: a routing, or the reason why there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solver.corridor import Corridor
from solver.demand import Demand
from solver.display import Section, ShownAsTables, flow_key, road_rows
from solver.errors import InputError
from solver.frontier import Frontier
from solver.numerics import PRECISION, SLACK, Array, Mask, read_only
from solver.roads import DROP_WAIT

Numbers = Sequence[float] | np.ndarray


class Routing(ShownAsTables):
    """Flows and latencies, in the corridor's order.

    Any numbers are allowed here; `check_routing` tells whether they make an equilibrium.

    Args:
        corridor: the roads.
        human: each road's flow of humans, in veh/s.
        autonomous: each road's flow of AVs, in veh/s.
        latency: each road's trip time, in seconds.
    """

    feasible: Literal[True] = True

    def __init__(
        self, corridor: Corridor, human: Numbers, autonomous: Numbers, latency: Numbers
    ) -> None:
        self.corridor = corridor
        self.human = _per_road("human", human, corridor)
        self.autonomous = _per_road("autonomous", autonomous, corridor)
        self.latency = _per_road("latency", latency, corridor)

    @classmethod
    def from_flows(
        cls,
        corridor: Corridor,
        human: Numbers,
        autonomous: Numbers,
        congested: Sequence[bool] | None = None,
    ) -> Routing:
        """The routing with these flows, on the congested branch where `congested` says so.

        A bottleneck's flow tells its wait only while the capacity drop sets in. For a longer
        queue, give the latencies to `Routing` itself.
        """
        free = cls(corridor, human, autonomous, corridor.free_flow_latency)
        if congested is None:
            return free
        latency = corridor.free_flow_latency.copy()
        for index in np.flatnonzero(_per_road("congested", congested, corridor)).tolist():
            road = corridor[index]
            found = road.congested_latency(free.human[index], free.autonomous[index])
            if found == math.inf:
                raise InputError(
                    f"congested: {corridor.labels[index]} has too little flow to be congested; "
                    "give it more, or mark it as flowing freely"
                )
            if road.headways(found * (1 + 1e-6)) == road.headways(2 * found + DROP_WAIT):
                raise InputError(
                    f"congested: the flows on {corridor.labels[index]} do not tell how long its "
                    "queue is; give the latencies to Routing(corridor, human, autonomous, latency)"
                )
            latency[index] = found
        return cls(corridor, human, autonomous, latency)

    @property
    def flow(self) -> Array:
        return self.human + self.autonomous

    @property
    def demand(self) -> Demand:
        """The demand that the routing carries."""
        return Demand(max(float(self.human.sum()), 0.0), max(float(self.autonomous.sum()), 0.0))

    @property
    def congested(self) -> Mask:
        return self.latency > self.corridor.free_flow_latency * SLACK

    @property
    def occupancy(self) -> tuple[Array, Array]:
        """Humans and AVs on each road."""
        return self.human * self.latency, self.autonomous * self.latency

    @property
    def cost(self) -> float:
        """Total latency, which is also the mean number of vehicles under way."""
        return float(self.flow @ self.latency)

    @property
    def equilibrium_latency(self) -> float:
        """The latency of the quickest road."""
        return float(self.latency.min())

    @property
    def human_latency(self) -> float:
        """The latency of the quickest road that humans may use; infinite if there is none."""
        return float(self.latency.min(where=~self.corridor.av_only, initial=math.inf))

    @property
    def robustness(self) -> float:
        """Extra demand, as a multiple of the demand, that fits on the quickest roads in free flow.

        Infinite when there is no demand.
        """
        demand = self.demand
        if demand.total == 0:
            return math.inf
        human_headway, autonomous_headway = self.corridor.headways()
        spare = 1 - human_headway * self.human - autonomous_headway * self.autonomous
        av_only = self.corridor.av_only
        quickest, for_humans = self.equilibrium_latency, self.human_latency
        usable = self.latency <= np.where(av_only, quickest, for_humans) * SLACK
        usable &= ~self.congested & (spare > PRECISION)
        if not usable.any():
            return 0.0
        if quickest * SLACK < for_humans:
            # Each class has its own quickest roads.
            classes = (
                (~av_only, human_headway, demand.human),
                (av_only, autonomous_headway, demand.autonomous),
            )
            return min(
                float((spare / headway)[usable & roads].sum()) / flow
                for roads, headway, flow in classes
                if flow
            )
        room = Frontier(human_headway, autonomous_headway, spare * usable, av_only=av_only)
        return float(room.reach(demand.human, demand.autonomous))

    def to_dict(self) -> dict[str, Any]:
        """The routing as `altroute solve --json` prints it."""
        columns = (self.human, self.autonomous, self.latency, self.congested)
        keys = ("name", "human", "autonomous", "latency", "congested")
        rows = zip(
            (road.name for road in self.corridor), *(c.tolist() for c in columns), strict=True
        )
        robustness = self.robustness
        return {
            "feasible": True,
            "cost": self.cost,
            "equilibrium_latency": self.equilibrium_latency,
            "robustness": robustness if math.isfinite(robustness) else None,
            "roads": [dict(zip(keys, row, strict=True)) for row in rows],
        }

    def _sections(self) -> list[Section]:
        return [road_rows({f"cost {self.cost:.3f}": self.to_dict()["roads"]}), flow_key()]


@dataclass(frozen=True)
class Infeasible:
    """There is no answer of the kind asked for.

    Attributes:
        reason: why, in words.
        cost: always None.
        unbounded: true for a worst equilibrium that is missing because there is always a worse one.
    """

    reason: str
    feasible: Literal[False] = False
    cost: None = None
    unbounded: bool = False

    def to_dict(self) -> dict[str, Any]:
        unbounded = {"unbounded": True} if self.unbounded else {}
        return {"feasible": False, **unbounded, "reason": self.reason}


Answer = Routing | Infeasible


def _per_road(field: str, values: object, corridor: Corridor) -> Array:
    mend = f"give one finite number for each of the {len(corridor)} roads"
    try:
        array = read_only(values)
    except (TypeError, ValueError):
        raise InputError(f"{field}: these are not numbers; {mend}") from None
    if array.shape != (len(corridor),) or not np.isfinite(array).all():
        raise InputError(f"{field}: {mend}")
    return array
