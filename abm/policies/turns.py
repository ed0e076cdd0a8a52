"""AV users who take turns on the slow roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

from abm.policies.base import Policy
from solver.errors import check_number

if TYPE_CHECKING:
    from abm.drivers import Driver

_SPARE_PLACES = 3
"""For each road, the places that are on offer beyond those of the users who have departed."""
_NEIGHBOURS = 30
_FADING = 0.95
_PATIENCE = 3
"""A user takes the quickest road, whatever is on offer, once she is so many trips in debt."""


@dataclass
class Turns(Policy):
    """Share the slow roads out, so that each user's tolerance holds on average over her trips.

    Each user holds a place on the road that `threshold` would give her, and keeps it with chance
    `inertia`. Users who depart close together swap places: one who has lately given up more time
    than the others takes the quickest on offer, and one who has given up less the slowest. So the
    flows stay, and the people change. She saves up the extra time that she leaves unused, to at
    most `stretch` trips' worth, and may spend that much on one trip. If nothing on offer is within
    that, she runs into debt, up to a limit.

    Source: the altruism of Bıyık, Lazar, Pedarsani and Sadigh (2018), held on average.
    """

    name = "turns"
    autonomous_only = True
    day_defaults: ClassVar[dict[str, Any]] = {"inertia": 0.98}
    inertia: float = 0.0
    stretch: float = 3.0

    def __post_init__(self) -> None:
        check_number("inertia", self.inertia, most=1)
        check_number("stretch", self.stretch, least=1, most=1e6)

    def setup(self) -> None:
        self.offered: list[int] = []
        self.opened: list[int] = []
        self.usual_burden = 0.0

    def new_day(self) -> None:
        self.setup()

    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        place, saved, burden = driver.memory or (None, 0.0, 0.0)
        quickest, group = min(latencies), driver.group
        if quickest == inf:
            return self.least(latencies)
        price = driver.toll_on(latencies.index(quickest))
        extra = (group.tolerance - 1) * (quickest - price) + group.extra_time
        driver.extra_time = group.extra_time + min(max(saved, 0.0), (self.stretch - 1) * extra)
        bound = driver.bound(latencies)
        if place is None or latencies[place] == inf or self.random() >= self.inertia:
            limits = driver.view.free_up_to
            free = [i for i, seen in enumerate(latencies) if seen <= min(limits[i], bound)]
            place = self.least(latencies, free if free and saved >= 0 else None)
        road = self._swap(place, latencies, bound, burden) if extra else place
        if extra and latencies[road] - quickest > saved + extra + _PATIENCE * extra:
            road = self.least(latencies)
        given_up = latencies[road] - quickest
        saved = min(saved + extra - given_up, self.stretch * extra) if extra else 0.0
        driver.memory = place, saved, _FADING * burden + given_up
        return road

    def _swap(self, place: int, latencies: Sequence[float], bound: float, burden: float) -> int:
        """Offer her place, and take one of those on offer; the quickest if none is tolerable."""
        offered = self.offered
        offered.append(place)
        if place not in self.opened:
            self.opened.append(place)
            offered += [place] * _SPARE_PLACES
        self.usual_burden += (burden - self.usual_burden) / _NEIGHBOURS
        offered.sort(key=latencies.__getitem__)
        tolerable = sum(latencies[road] <= bound for road in offered)
        return offered.pop(0 if burden > self.usual_burden else max(tolerable - 1, 0))
