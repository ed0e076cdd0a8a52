"""What drivers are told about the roads, and when."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solver.errors import check_number
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.road_state import Outlook, RoadState

_Posting = tuple[list[float], list[float], list[float]]
"""Each road's latency for a human, its latency for an AV, and its marginal cost."""


@dataclass(frozen=True)
class Information:
    """How latencies are posted. The defaults are live, exact and seen by all.

    Attributes:
        refresh: seconds between updates of the board.
        delay: the age, in seconds, of what an update posts.
        noise: standard deviation of the log-normal error on each road at each update.
        share: the share of drivers who see the board.
    """

    refresh: float = 0.0
    delay: float = 0.0
    noise: float = 0.0
    share: float = 1.0

    def __post_init__(self) -> None:
        check_number("refresh", self.refresh)
        check_number("delay", self.delay)
        check_number("noise", self.noise, most=1)
        check_number("share", self.share, most=1)


class Board:
    """The posted latencies, for a driver of each class with her on the road.

    A closed road is posted at once, as infinite.
    """

    def __init__(
        self,
        information: Information,
        roads: Sequence[RoadState],
        outlook: Outlook,
        rng: np.random.Generator,
    ) -> None:
        self.information = information
        self.rng = rng
        self.live = not (information.refresh or information.delay or information.noise)
        self._roads, self._outlook = roads, outlook
        self.human, self.autonomous = outlook.human, outlook.autonomous
        self.marginal: list[float] = []
        self.pending: deque[tuple[float, _Posting]] = deque()
        self.next_refresh = 0.0

    def marginal_costs(self) -> list[float]:
        """What one more AV on each road adds to everyone's time, as of the last update."""
        return [road.marginal_cost() for road in self._roads] if self.live else self.marginal

    def with_closures(self, latencies: Sequence[float]) -> tuple[float, ...]:
        """`latencies` with closed roads made infinite."""
        return tuple(
            math.inf if road.closed else latency
            for road, latency in zip(self._roads, latencies, strict=True)
        )

    def update(self, time: float, *, roads_changed: bool = False) -> None:
        """Called before each step of a board that is not live."""
        refresh, delay = self.information.refresh, self.information.delay
        due = time * SLACK >= self.next_refresh
        if delay or due:
            marginal = [road.marginal_cost() for road in self._roads]
            self.pending.append(
                (time, (self._outlook.human[:], self._outlook.autonomous[:], marginal))
            )
        while len(self.pending) > 1 and self.pending[1][0] + delay <= time * SLACK:
            self.pending.popleft()
        if due:
            self.human, self.autonomous, self.marginal = self._with_noise(self.pending[0][1])
            if refresh:
                self.next_refresh = (time * SLACK // refresh + 1) * refresh
        if due or roads_changed:
            self._show_closures()

    def _with_noise(self, posting: _Posting) -> _Posting:
        if not self.information.noise:
            return posting
        errors = np.exp(self.rng.normal(0, self.information.noise, len(self._roads)))
        free_flow = [road.road.free_flow_latency for road in self._roads]
        human, autonomous, marginal = np.maximum(np.array(posting) * errors, free_flow).tolist()
        return human, autonomous, marginal

    def _show_closures(self) -> None:
        """Closed roads are infinite; one that was unusable when read shows its present value."""
        if math.inf not in self.human and not any(road.closed for road in self._roads):
            return
        marginal = [road.marginal_cost() for road in self._roads]
        self.human, self.autonomous, self.marginal = (
            list(
                self.with_closures(
                    [now if then == math.inf else then for then, now in zip(old, new, strict=True)]
                )
            )
            for old, new in (
                (self.human, self._outlook.human),
                (self.autonomous, self._outlook.autonomous),
                (self.marginal, marginal),
            )
        )
