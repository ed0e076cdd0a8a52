"""All that the planner knows of the traffic. `kalman.py` estimates it from the board."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import sub
from typing import TYPE_CHECKING, Any

from solver import Demand
from solver.numerics import SLACK

if TYPE_CHECKING:
    from abm.traffic import Traffic


class Observer(ABC):
    """The planner's one source of facts. Counts are of agents, since the start.

    Attributes:
        conditions: the roads as it knows them; their demand is not to be used.
        allowances: the wait on each road that counts as free flow.
    """

    def __init__(self, model: Traffic) -> None:
        self._model, self.conditions = model, model.conditions
        usual = model.board.map_view
        self.allowances: list[float] = list(map(sub, usual.free_up_to, usual.free_flow))

    @abstractmethod
    def look(self, demand: Demand) -> None:
        """Begin a step, in which the planner expects this demand."""

    @abstractmethod
    def latencies(self) -> Sequence[float]:
        """Each road's latency now, for one more AV."""

    @abstractmethod
    def clearing_time(self, road: int, human: float, av: float) -> float:
        """The seconds that the road needs for all its vehicles, at these headways."""

    @abstractmethod
    def avs_joined(self, road: int) -> float:
        """The AVs that have taken this road."""

    @abstractmethod
    def departures(self) -> tuple[float, float]:
        """Of humans and of AVs."""

    @abstractmethod
    def trips(self) -> tuple[float, float]:
        """The seconds of all trips, and their number."""

    def recommended(self, road: int) -> None:  # noqa: B027
        """A user has just been recommended this road."""

    def get_state(self) -> Any:
        return None

    def set_state(self, state: Any) -> None:
        self.conditions = self._model.conditions


class ExactObserver(Observer):
    """The roads as they are."""

    def look(self, demand: Demand) -> None:
        self.conditions = self._model.conditions

    def latencies(self) -> Sequence[float]:
        return self._model.forecast.latencies(True, self._model.clock)

    def clearing_time(self, road: int, human: float, av: float) -> float:
        state = self._model.roads[road]
        humans, avs = state.humans + state.queued_humans, state.avs + state.queued_avs
        return (human * humans + av * avs) / self._model.scale

    def avs_joined(self, road: int) -> float:
        state = self._model.roads[road]
        return state.avs + state.queued_avs + state.av_exits

    def departures(self) -> tuple[float, float]:
        roads = self._model.roads
        humans = sum(road.humans + road.queued_humans + road.human_exits for road in roads)
        return humans, sum(map(self.avs_joined, range(len(roads))))

    def trips(self) -> tuple[float, float]:
        roads = self._model.roads
        count = sum(road.human_exits + road.av_exits for road in roads)
        return sum(road.trip_seconds for road in roads), count


def surcharges(model: Traffic, autonomous: bool) -> list[float]:
    """What the tolls in force are worth, in seconds, to the median driver of a class."""
    if not (tolls := model.tolls):
        return [0.0] * len(model.corridor)
    seconds = 3600 / tolls.values[autonomous].median
    return [price * seconds for price in tolls.at(model.clock * SLACK, autonomous)]
