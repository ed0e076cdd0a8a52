"""What a planner can work out from the board, the map and its own recommendations."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from math import exp, floor, inf
from operator import add
from typing import TYPE_CHECKING, Any

from abm.schedule import Conditions
from abm.steering.observer import Observer, surcharges
from solver import Corridor, Demand
from solver.roads import congested_headways

if TYPE_CHECKING:
    from abm.traffic import Traffic

_MEMORY = 600.0
"""Seconds for which a road's surprises are remembered."""
_SAVED = ("time", "read_at", "reading", "flows", "seconds", "trips", "past")


@dataclass
class _Road:
    """The estimated state of one road.

    Attributes:
        delay: seconds beyond `free_flow`.
        drift: the sum of the changes to `delay` that no reading made.
        variance: that of `delay`, if departures are random and go where they are expected to.
        surprise: the mean square of readings less what was expected.
        joined: the users who were recommended this road.
        others: the humans and the AVs a second who take it without advice.
    """

    free_flow: float
    closed: bool = False
    delay: float = 0.0
    drift: float = 0.0
    variance: float = 0.0
    surprise: float = 0.0
    joined: float = 0.0
    others: list[float] = field(default_factory=lambda: [0.0, 0.0])


class KalmanObserver(Observer):
    """Each road as a simple queue, which the readings correct.

    A road's delay grows by the headway of each who joins it, and falls by a second a second. All
    who do not listen are taken to choose the road that is posted as best. A reading pulls the
    delay towards itself as in a Kalman filter: all the way if the board has no noise, and further
    on a road where readings have lately been surprising.

    Args:
        listeners: the share of AV users who ask for advice.
    """

    def __init__(self, model: Traffic, listeners: float) -> None:
        super().__init__(model)
        self._listeners = listeners
        self._roads = [_Road(road.free_flow_latency) for road in model.corridor]
        self._time = self._read_at = model.clock
        self._reading, self._flows = -1, (0.0, 0.0)
        self._seconds = self._trips = 0.0
        # The roads' drifts at recent times, to compare a delayed reading with the estimate of then.
        self._past: deque[tuple[float, list[float]]] = deque()
        self._update_roads()

    def look(self, demand: Demand) -> None:
        self._move_on()
        self._flows = demand.human, demand.autonomous * max(1 - self._listeners, 0.0)
        self._follow_board()
        if self._model.information.delay:
            self._past.append((self._time, [road.drift for road in self._roads]))

    def latencies(self) -> Sequence[float]:
        self._move_on()
        return [inf if road.closed else road.free_flow + road.delay for road in self._roads]

    def recommended(self, road: int) -> None:
        known = self._roads[road]
        known.joined += 1
        self._seconds += known.free_flow + known.delay
        self._trips += 1
        held = self._headways(road)[1] / self._model.scale
        known.delay += held
        known.drift += held

    def clearing_time(self, road: int, human: float, av: float) -> float:
        """A congested road's latency. A road in free flow is taken to be about full."""
        return self._roads[road].free_flow + self._roads[road].delay - self.allowances[road]

    def avs_joined(self, road: int) -> float:
        return self._roads[road].joined

    def departures(self) -> tuple[float, float]:
        """It hears only from its listeners, and takes the others to keep the scenario's mix."""
        model = self._model
        avs, usual = sum(road.joined for road in self._roads) / self._listeners, model.demand
        if not usual.autonomous:
            return usual.human * model.clock * model.scale, avs
        return avs * usual.human / usual.autonomous, avs

    def trips(self) -> tuple[float, float]:
        return self._seconds, self._trips

    def _headways(self, road: int) -> tuple[float, float]:
        human, av, gridlock, drop = self._diagrams[road]
        return congested_headways(human, av, self._roads[road].delay, gridlock, drop)

    def _move_on(self) -> None:
        """Bring the estimate up to the clock, and take in a new reading if there is one."""
        model = self._model
        elapsed, self._time = model.clock - self._time, model.clock
        for index, road in enumerate(self._roads):
            change, (humans, avs) = -elapsed, road.others
            if humans or avs:
                human, av = self._headways(index)
                change += (human * humans + av * avs) * elapsed
                trips = (humans + avs) * elapsed * model.scale
                self._seconds += trips * (road.free_flow + road.delay)
                self._trips += trips
            if change < -road.delay:
                change = -road.delay
            road.delay += change
            road.drift += change
        reading = floor(model.clock / model.information.interval + 1e-6)
        if reading != self._reading or model.board.live:
            self._reading = reading
            self._follow_board()
            self._correct()

    def _follow_board(self) -> None:
        """Note which roads are open, their speeds, and where the others now go."""
        model, changed = self._model, False
        posted = model.board.human, model.board.autonomous
        quickest = min(posted[1])
        for road, free_flow, latency in zip(
            self._roads, model.board.view.free_flow, posted[1], strict=True
        ):
            # A full road is posted as a closed one is, but some road is always open.
            closed = latency == inf > quickest
            changed |= (road.free_flow, road.closed) != (free_flow, closed)
            road.free_flow, road.closed, road.others = free_flow, closed, [0.0, 0.0]
        if changed:
            self._update_roads()
        for kind, (flow, costs) in enumerate(zip(self._flows, posted, strict=True)):
            if flow:
                if model.tolls:
                    costs = list(map(add, costs, surcharges(model, bool(kind))))
                least = min(costs)
                best = [index for index, cost in enumerate(costs) if cost == least]
                for index in best:
                    self._roads[index].others[kind] = flow / len(best)

    def _correct(self) -> None:
        model = self._model
        elapsed, self._read_at = self._time - self._read_at, self._time
        fading = 1 - exp(-elapsed / _MEMORY)
        for road, posted, drift, diagram in zip(
            self._roads, model.board.autonomous, self._drifts_then(), self._diagrams, strict=True
        ):
            if posted == inf:
                continue
            expected = max(road.delay - (road.drift - drift), 0.0)
            error = model.information.noise * (road.free_flow + expected)
            # A delay within the error is posted as none.
            missed = (posted - road.free_flow or min(expected, error)) - expected
            road.surprise += fading * (missed**2 - road.surprise)
            # At capacity, random departures add one headway squared in each headway.
            road.variance += diagram[0] * elapsed
            doubt = max(road.variance, road.surprise - error**2)
            weight = doubt / (doubt + error**2) if error**2 else 1.0
            road.variance *= 1 - weight
            road.delay = max(road.delay + weight * missed, 0.0)

    def _drifts_then(self) -> list[float]:
        """Each road's drift when the present reading was taken."""
        information, past = self._model.information, self._past
        now = self._time, [road.drift for road in self._roads]
        if not past:
            return now[1]
        taken = self._reading * information.interval - information.delay
        while len(past) > 1 and past[1][0] <= taken:
            past.popleft()
        (start, first), (end, second) = past[0], past[1] if len(past) > 1 else now
        part = max(taken - start, 0.0) / (end - start) if end > start else 0.0
        return [one + part * (other - one) for one, other in zip(first, second, strict=True)]

    def _update_roads(self) -> None:
        """Take the usual roads at their posted speeds. Lost lanes show only as delay."""
        usual = self._model.corridor
        corridor = Corridor(
            road
            if known.free_flow == road.free_flow_latency
            else road.altered(speed=road.length / known.free_flow)
            for road, known in zip(usual, self._roads, strict=True)
        )
        open_roads = tuple(index for index, road in enumerate(self._roads) if not road.closed)
        self.conditions = Conditions(corridor, open_roads, self._model.demand)
        self._diagrams = [(*road.headways(), *road.congestion) for road in corridor]

    def get_state(self) -> Any:
        roads = [asdict(road) for road in self._roads]
        return {name: getattr(self, f"_{name}") for name in _SAVED} | {"roads": roads}

    def set_state(self, state: Any) -> None:
        vars(self).update({f"_{name}": state[name] for name in _SAVED})
        self._roads = [_Road(**road) for road in state["roads"]]
        self._update_roads()
