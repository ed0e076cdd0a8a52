"""When drivers set out and which group each belongs to.

This has a random stream of its own, so runs with one seed get the same departures whatever their
policies do.
"""

from bisect import bisect
from itertools import accumulate
from math import log

from abm.draws import Draws
from abm.population import Group

# Stepping by this share of the circle spreads points as evenly as any order can.
_GOLDEN = (5**0.5 - 1) / 2


class Departures:
    """Regular or Poisson departures of both classes. `rates` are in agents a second."""

    def __init__(self, groups: list[Group], draws: Draws, *, poisson: bool) -> None:
        self.draws = draws
        self.rates = (0.0, 0.0)
        self._poisson = poisson
        self._groups = [[g for g in groups if g.autonomous == kind] for kind in (False, True)]
        self._edges = [list(accumulate(g.share for g in kind))[:-1] for kind in self._groups]
        # Poisson arrivals draw a group even from one, so that a mix of policies shifts no draw.
        self._only = [kind[0] if len(kind) == 1 and not poisson else None for kind in self._groups]
        # The demand, in agents, that must still pass before each class's next departure.
        self.due = [-log(1 - draws.uniform()) if poisson else draws.uniform() for _ in range(2)]
        self.turn = [draws.uniform(), draws.uniform()]

    def during(self, start: float, length: float) -> list[tuple[float, Group]]:
        """The departures of one step, in order of time, with the classes in random order."""
        times: list[float] = []
        self._add_times(0, times, start, length)
        humans = len(times)
        self._add_times(1, times, start, length)
        times.sort()
        left, departures = len(times), []
        for time in times:
            autonomous = not humans or (humans < left and self.draws.uniform() * left >= humans)
            departures.append((time, self._only[autonomous] or self.next_group(autonomous)))
            if not autonomous:
                humans -= 1
            left -= 1
        return departures

    def _add_times(self, kind: int, times: list[float], start: float, length: float) -> None:
        due, rate = self.due[kind], self.rates[kind]
        passing = rate * length
        while due < passing:
            times.append(start + due / rate)
            due += -log(1.0 - self.draws.uniform()) if self._poisson else 1.0
        self.due[kind] = due - passing

    def next_group(self, autonomous: bool) -> Group:
        """The group of a class's next driver: at random, or in even turns if regular."""
        if self._poisson:
            turn = self.draws.uniform()
        else:
            turn = self.turn[autonomous] = (self.turn[autonomous] + _GOLDEN) % 1
        return self._groups[autonomous][bisect(self._edges[autonomous], turn)]
