"""What the planner learns by counting vehicles: the demand, and how well trips are going."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp
from typing import TYPE_CHECKING

from solver import Demand

if TYPE_CHECKING:
    from abm.steering.observer import Observer

_TRIAL_ALLOWANCE = 1.005
_FORGOTTEN_AGENTS = 0.01


@dataclass
class DemandEstimate:
    """Each class's departures over the time that has passed, both fading with age."""

    memory: float
    time: float = 0.0
    counted: tuple[float, float] | None = None
    humans: float = 0.0
    avs: float = 0.0
    seconds: float = 0.0

    def update(self, observer: Observer, time: float, scale: float) -> Demand:
        """Count the departures since the last call."""
        counted = observer.departures()
        # Vehicles that were on the roads at the first call did not depart.
        before, elapsed = self.counted or counted, time - self.time
        kept = exp(-elapsed / self.memory)
        self.humans = kept * self.humans + (counted[0] - before[0]) / scale
        self.avs = kept * self.avs + (counted[1] - before[1]) / scale
        self.seconds = kept * self.seconds + elapsed
        self.time, self.counted = time, counted
        if (self.humans + self.avs) * scale < _FORGOTTEN_AGENTS:
            return Demand(0.0, 0.0)
        return Demand(self.humans / self.seconds, self.avs / self.seconds)


@dataclass
class Trial:
    """Checks, window by window, that trips are about as quick as planned without pacing.

    The first window is not judged: traffic is still settling.
    """

    window: float
    next_check: float
    totals: tuple[float, float] | None = None

    def failed(self, observer: Observer, time: float, planned_latency: float) -> bool:
        """Whether a window has just ended whose trips took too long."""
        if time < self.next_check:
            return False
        self.next_check = time + self.window
        seconds, trips = observer.trips()
        before, self.totals = self.totals, (seconds, trips)
        if before is None:
            return False
        return seconds - before[0] > _TRIAL_ALLOWANCE * planned_latency * (trips - before[1])
