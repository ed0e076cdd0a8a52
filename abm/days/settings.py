"""What holds on which days, and how days differ by chance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from abm.accidents import Accidents
from abm.information import Information
from abm.limits import MAX_AGENTS, MAX_KNOWN_TIMES
from abm.population import KNOWLEDGE, PolicyMix
from abm.schedule import Schedule
from abm.settings import check_access, check_settings
from abm.tolls import Tolls
from solver import Altruism, Corridor, Demand, InputError
from solver.demand import SELFISH
from solver.errors import check_number, suggest
from solver.limits import check_limit
from solver.numerics import Array, Mask

MOST_DEVIATIONS = 3
_RAMP_PIECES = 200
_STEADY, _LIVE = Schedule(), Information()


@dataclass(frozen=True)
class Regime:
    """What holds every day from `first_day` until the next regime, as in `TrafficModel`.

    The total demand makes the commuters, so regimes may differ only in how it is split by class.

    Attributes:
        knows: the shares of commuters who know only their "own" trips, each road's time
            "yesterday" at their own departure time, or the "live" board as well.
    """

    corridor: Corridor
    demand: Demand
    altruism: Altruism = SELFISH
    human_policy: PolicyMix = "best-response"
    autonomous_policy: PolicyMix = "threshold"
    schedule: Schedule = _STEADY
    knows: Mapping[str, float] = field(default_factory=lambda: {"yesterday": 1.0})
    information: Information = _LIVE
    meter: float | None = None
    tolls: Tolls | None = None
    accidents: Accidents | None = None
    first_day: int = 1

    def __post_init__(self) -> None:
        for source, share in self.knows.items():
            if source not in KNOWLEDGE:
                raise InputError(f"knows: {source!r:.40} is unknown; {suggest(source, KNOWLEDGE)}")
            check_number("knows", share, most=1)
        if abs(sum(self.knows.values()) - 1) > 1e-6:
            raise InputError("knows: the shares do not add up to 1; make them do so")

    def demand_steps(self, duration: float) -> tuple[Array, Array, Array]:
        """The edges of spans that cover the day, and each span's total and autonomous demand."""
        even = np.linspace(0, duration, _RAMP_PIECES + 1 if self.schedule.ramp else 2)
        edges = np.union1d(even, [time for time in self.schedule.times if time < duration])
        middles = ((edges[1:] + edges[:-1]) / 2).tolist()
        demands = [self.schedule.demand_at(self.demand, time) for time in middles]
        total, autonomous = np.array([(one.total, one.autonomous) for one in demands]).T
        return edges, total, autonomous

    def vehicles(self, duration: float) -> float:
        """How many travel on a usual day."""
        edges, total, _ = self.demand_steps(duration)
        return float(total @ np.diff(edges))

    def overloaded_spans(self, duration: float) -> tuple[Array, Mask]:
        """Spans of the day, and whether in each the demand is too much for the quickest road."""
        trip, schedule = float(self.corridor.free_flow_latency.min()), self.schedule
        changes = [time - trip for road in schedule.states_of(self.corridor) for time, _ in road]
        edges = np.union1d(self.demand_steps(duration)[0], np.clip(changes, 0, duration))
        overloaded = []
        for time in ((edges[1:] + edges[:-1]) / 2).tolist():
            now = schedule.conditions_at(self.corridor, self.demand, time)
            met = schedule.conditions_at(self.corridor, self.demand, time + trip).corridor
            loads = np.zeros(len(met))
            for is_av, flow in enumerate((now.demand.human, now.demand.autonomous)):
                if hers := [index for index in now.open_roads if is_av or not met[index].av_only]:
                    road = min(hers, key=lambda index: met[index].free_flow_latency)
                    loads[road] += flow / met[road].capacity(is_av)
            overloaded.append(loads.max() > 1)
        return edges, np.array(overloaded)


@dataclass(frozen=True)
class Chance:
    """How one day differs from the next, beside accidents.

    Attributes:
        jitter: standard deviation, in seconds, of a departure about the commuter's usual time.
        demand_variation: standard deviation of a day's demand, as a share of its mean. The
            population is then larger by three of these, and some stay at home each day.
        turnover: the share of commuters whom newcomers replace each night.
        capacity_variation: standard deviation of each road's capacity on a day, as a share.
    """

    jitter: float = 0.0
    demand_variation: float = 0.0
    turnover: float = 0.0
    capacity_variation: float = 0.0

    def __post_init__(self) -> None:
        check_number("jitter", self.jitter, most=1e6)
        check_number("demand_variation", self.demand_variation, most=0.3)
        check_number("capacity_variation", self.capacity_variation, most=0.3)
        check_number("turnover", self.turnover, most=1)

    @property
    def moves_departures(self) -> bool:
        return bool(self.jitter or self.demand_variation)

    @property
    def reserve(self) -> float:
        """The population over the mean number who travel."""
        return 1 + MOST_DEVIATIONS * self.demand_variation


def check_regimes(
    regimes: Sequence[Regime],
    duration: float,
    chance: Chance,
    scale: float,
    time_step: float,
    arrivals: str,
) -> None:
    """Raise `InputError` unless one population can live through these regimes."""
    check_number("duration", duration, positive=True)
    days = [regime.first_day for regime in regimes]
    if days[:1] != [1] or days != sorted(set(days)):
        raise InputError("regimes: give rising first days, of which the first is 1")
    for one in regimes:
        one.schedule.check(one.corridor)
        if one.tolls:
            one.tolls.check(len(one.corridor))
        check_access(one.corridor, one.demand, one.information, one.schedule)
        check_settings(
            one.corridor, one.demand, scale, time_step, arrivals, one.meter, one.schedule
        )
    commuters = regimes[0].vehicles(duration) * chance.reserve * scale
    check_limit("scale", commuters, MAX_AGENTS, "commuters", "lower it, or shorten the duration")
    cells = commuters * len(regimes[0].corridor)
    check_limit("scale", cells, MAX_KNOWN_TIMES, "known times", "lower it, or keep fewer roads")
    for earlier, later in pairwise(regimes):
        steps = [regime.demand_steps(duration) for regime in (earlier, later)]
        edges = np.union1d(steps[0][0], steps[1][0])
        passed = [np.interp(edges, e, np.append(0, np.cumsum(t * np.diff(e)))) for e, t, _ in steps]
        if len(later.corridor) != len(earlier.corridor) or not np.allclose(
            passed[0], passed[1], 1e-4
        ):
            raise InputError(
                f"day {later.first_day}: the commuters and the number of roads are fixed; "
                "change av_share in place of the demand, and close a road in place of removing it"
            )
