"""One routing in SUMO, beside its theory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.checks.sumo.driving import RingSpeed, Sumo
from experiments.checks.sumo.files import NamedRings
from experiments.checks.sumo.robustness import measure_robustness
from solver import Demand, Routing
from solver.numerics import SLACK, Array

_CRAWL = 1e-3
_AGREEMENT = 0.01


@dataclass(frozen=True)
class MeasuredRouting:
    """A routing for `demand`, SUMO's reading of each used road by index, and its robustness."""

    routing: Routing
    demand: Demand
    readings: dict[int, RingSpeed]
    robustness: float | None

    @property
    def latency(self) -> Array:
        """Each road's length over its ring's speed: NaN if it is unused, infinite if it stands."""
        latency = np.full(len(self.routing.corridor), math.nan)
        for index, reading in self.readings.items():
            length = self.routing.corridor[index].length
            latency[index] = length / reading.speed if reading.speed > 0 else math.inf
        return latency

    @property
    def flows(self) -> Array:
        """Human and autonomous flow (class by road): density times measured speed."""
        return np.nan_to_num(np.array(self.routing.occupancy) / self.latency)

    @property
    def cost(self) -> float:
        """What the routing's flows would spend at SUMO's latencies.

        SUMO's own flows would not do: times its latencies they give back the occupancy that the
        rings were filled to, which is the theory's cost whatever SUMO does.
        """
        used = list(self.readings)
        return float(self.routing.flow[used] @ self.latency[used])

    @property
    def rings(self) -> NamedRings:
        labels = self.routing.corridor.labels
        return [(labels[index], reading.ring) for index, reading in self.readings.items()]

    def failures(self) -> list[str]:
        """Sentences on where SUMO is over 1% from the demand or from the routing's cost."""
        wanted = {"humans": self.demand.human, "AVs": self.demand.autonomous}
        found = [
            f"Fails: the rings carry {carried:.4g} {kind} a second, and the demand is {flow:.4g}."
            for (kind, flow), carried in zip(wanted.items(), self.flows.sum(axis=1), strict=True)
            if abs(carried - flow) > _AGREEMENT * (flow or self.demand.total)
        ]
        if abs(self.cost - self.routing.cost) > _AGREEMENT * self.routing.cost:
            found.append(f"Fails: the cost in SUMO is over {_AGREEMENT:.0%} from the theory's.")
        return found

    def doubts(self) -> list[str]:
        """Sentences on rings whose reading says less about the theory than it seems to."""
        found = []
        corridor, occupancy = self.routing.corridor, np.sum(self.routing.occupancy, axis=0)
        for index, reading in self.readings.items():
            label, full = corridor.labels[index], corridor[index].jam_occupancy
            if corridor[index].length < _CRAWL * self.routing.latency[index]:
                found.append(
                    f"On {label} the theory's speed is under 1 mm/s, which SUMO may round to a "
                    "standstill."
                )
            elif self.routing.congested[index] and occupancy[index] * SLACK >= full:
                found.append(
                    f"On {label} every gap is min_gap at any speed, so the occupancy does not fix "
                    "the latency, and a ring cannot check its congestion."
                )
            elif reading.ring.close_following:
                found.append(
                    f"On {label} some vehicles keep hardly more than min_gap, which is closer "
                    "than SUMO's models are made for; they start at speed and brake gently."
                )
            if not reading.settled:
                found.append(f"The ring of {label} had not settled; its speed is a time average.")
            if reading.collided:
                found.append(f"Vehicles collided on the ring of {label}.")
        return found

    def to_dict(self) -> dict[str, Any]:
        theory, (human, autonomous), latency = self.routing, self.flows, self.latency
        return {
            "feasible": True,
            **compared(theory.cost, self.cost),
            "passed": not self.failures(),
            "flow": compared(self.demand.total, self.flows.sum()),
            "robustness": {"theory": theory.robustness, "sumo": self.robustness},
            "roads": [
                {
                    "name": road.name,
                    "congested": bool(theory.congested[index]),
                    "human": compared(theory.human[index], human[index]),
                    "autonomous": compared(theory.autonomous[index], autonomous[index]),
                    "latency": compared(theory.latency[index], latency[index]),
                }
                for index, road in enumerate(theory.corridor)
            ],
            "notes": self.doubts() + self.failures(),
        }


def measure_routing(sumo: Sumo, routing: Routing, demand: Demand | None = None) -> MeasuredRouting:
    """Fill a ring to each used road's occupancy, and see how fast SUMO drives it.

    `demand` is what the routing ought to carry; without it, its own flows are taken on trust.
    """
    humans, avs = (occupancy.tolist() for occupancy in routing.occupancy)
    readings = {
        index: sumo.measure(routing.corridor[index], humans[index], avs[index])
        for index in np.flatnonzero(routing.flow > 0).tolist()
    }
    return MeasuredRouting(
        routing, demand or routing.demand, readings, measure_robustness(sumo, routing)
    )


def compared(theory: float, sumo: float) -> dict[str, float | None]:
    """Both values, and SUMO's deviation as a share of the theory's."""
    theory, sumo = float(theory), float(sumo)
    return {"theory": theory, "sumo": sumo, "deviation": sumo / theory - 1 if theory else None}
