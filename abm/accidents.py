"""Accidents that strike at random."""

from dataclasses import dataclass

import numpy as np

from abm.schedule import Incident
from solver import Corridor
from solver.errors import check_number
from solver.limits import check_limit

_MOST_ACCIDENTS = 1000


@dataclass(frozen=True)
class Accidents:
    """A Poisson stream of accidents. Each strikes a road in proportion to its length times lanes.

    Args:
        rate: accidents per second, on all roads together.
        duration: their mean length in seconds, which is exponential.
        lanes: the lanes that one blocks, of those that are open where the road is narrowest.
    """

    rate: float
    duration: float = 1800.0
    lanes: float = 1.0

    def __post_init__(self) -> None:
        check_number("rate", self.rate)
        check_number("duration", self.duration, positive=True, most=1e7)
        check_number("lanes", self.lanes, positive=True)

    def draw(
        self, corridor: Corridor, until: float, rng: np.random.Generator
    ) -> tuple[Incident, ...]:
        """Those that begin before `until`; a later `until` only adds to them."""
        mend = 'lower it, or give its unit, as in "0.6 per hour"'
        check_limit("accidents.rate", self.rate * until, _MOST_ACCIDENTS, "accidents", mend)
        sizes = np.array([road.length * road.lanes for road in corridor])
        incidents, time = [], 0.0
        while self.rate and (time := time + rng.exponential(1 / self.rate)) < until:
            index = int(rng.choice(len(corridor), p=sizes / sizes.sum()))
            end = time + max(rng.exponential(self.duration), 1e-3)
            incidents.append(Incident(road=index, start=time, end=end, blocked=self.lanes))
        return tuple(incidents)
