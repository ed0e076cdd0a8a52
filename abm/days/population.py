"""The fixed population: when each commuter usually departs, and which group she is in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from abm.days.settings import Regime
from abm.population import Group
from solver.numerics import Array, Mask

# Steps round the circle that spread each trait evenly, and independently of the others.
_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5, 3**0.5, 7**0.5, 11**0.5])
_FEWEST_BUSY = 50


class Population:
    """A place for each commuter, in order of departure. A newcomer takes over a leaver's place.

    Attributes:
        times: the usual departure times.
        vehicle: the vehicle that each agent is a part of. Chance strikes whole vehicles.
        ranks: from 0 to 1, for class, tolerance, rule, knowledge and value of time. They never
            change, so that a growing share keeps those that it had.
    """

    def __init__(
        self,
        regime: Regime,
        duration: float,
        scale: float,
        reserve: float,
        rng: np.random.Generator,
        *,
        poisson: bool,
    ) -> None:
        edges, total, _ = regime.demand_steps(duration)
        passed = np.append(0.0, np.cumsum(total * np.diff(edges)))
        agents = passed[-1] * reserve * scale
        count = max(round(agents), int(agents > 0))
        self.vehicle = (np.arange(count) // scale).astype(int)
        self.vehicles = int(self.vehicle.max(initial=-1)) + 1
        if poisson:
            shares = np.sort(rng.random(self.vehicles))[self.vehicle]
            within = np.arange(count) / scale % 1
            self.ranks: Array = rng.random((len(_STEPS), self.vehicles))[:, self.vehicle]
        else:
            shares, within = (np.arange(count) + 0.5) / max(count, 1), np.zeros(count)
            self.ranks = (rng.random((len(_STEPS), 1)) + np.outer(_STEPS, np.arange(count))) % 1
        self.times: Array = np.interp(shares * passed[-1], passed, edges) + within
        self.duration = duration

    def __len__(self) -> int:
        return len(self.times)

    def autonomous(self, regime: Regime) -> Mask:
        """Who uses an AV."""
        edges, total, autonomous = regime.demand_steps(self.duration)
        span = (edges.searchsorted(self.times, side="right") - 1).clip(max=len(total) - 1)
        is_av: Mask = self.ranks[0] * total[span] < autonomous[span]
        return is_av

    def groups_of(self, regime: Regime, groups: Sequence[Group]) -> np.ndarray:
        """The index of each one's group: the last of her class that her ranks reach."""
        is_av, chosen = self.autonomous(regime), np.zeros(len(self), dtype=int)
        for group in groups:
            reached = (self.ranks[1:4] >= np.array(group.least_ranks)[:, None]).all(axis=0)
            chosen[reached & (is_av == group.autonomous)] = group.index
        return chosen

    def values_of_time(self, regime: Regime) -> Array:
        """Money an hour; 0 without tolls."""
        if not regime.tolls:
            return np.zeros(len(self))
        human, av = (v.median * np.exp(v.sigma * self._deviations) for v in regime.tolls.values)
        return np.where(self.autonomous(regime), av, human)

    def busy(self, regime: Regime) -> Mask:
        """Who usually departs while the quickest road cannot carry all; everyone if few do."""
        edges, overloaded = regime.overloaded_spans(self.duration)
        span = (edges.searchsorted(self.times, side="right") - 1).clip(max=len(overloaded) - 1)
        busy: Mask = overloaded[span]
        return busy if busy.sum() >= _FEWEST_BUSY else np.ones_like(busy)

    @cached_property
    def _deviations(self) -> Array:
        from scipy.special import ndtri

        deviations: Array = ndtri(self.ranks[-1].clip(1e-9, 1 - 1e-9))
        return deviations
