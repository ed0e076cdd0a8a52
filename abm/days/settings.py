"""What holds on which days, how days differ by chance, and how commuters choose their times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, floor

import numpy as np

from abm.accidents import Accidents
from abm.information import Information
from abm.limits import MAX_AGENTS, MAX_KNOWN_TIMES, MAX_SLOTS
from abm.policies.base import Policy
from abm.policies.registry import find_policy
from abm.population import KNOWLEDGE, PolicyMix, followers_in
from abm.schedule import Schedule
from abm.settings import check_access, check_settings
from abm.tolls import Tolls
from solver import Altruism, Corridor, Demand, InputError, Road
from solver.demand import SELFISH
from solver.errors import check_choice, check_number
from solver.limits import check_limit
from solver.numerics import Array, Mask
from solver.retiming import check_penalties, reach_in_time

MOST_DEVIATIONS = 3
"""A day's demand and capacities stay within this many standard deviations of their means."""
_RAMP_PIECES = 200
_STEADY, _LIVE = Schedule(), Information()


@dataclass(frozen=True)
class Regime:
    """What holds every day from `first_day` until the next regime.

    The total demand makes the commuters, so regimes may differ only in how it is split by class.

    Args:
        corridor: the roads.
        demand: in veh/s, at the start of the day.
        altruism: the AV users' tolerances.
        human_policy: as in `TrafficModel`.
        autonomous_policy: as in `TrafficModel`.
        schedule: how the demand and the roads change within each day.
        knows: the shares of commuters who know only their "own" trips, each road's time
            "yesterday" at their own departure time, or the "live" board as well.
        information: how old and how noisy the live board is.
        meter: as in `TrafficModel`.
        tolls: what the roads cost, and what time is worth.
        accidents: they are drawn anew each day.
        first_day: counted from 1.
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
            check_choice("knows", source, KNOWLEDGE)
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

    Args:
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


@dataclass(frozen=True)
class Retiming:
    """How commuters choose when to leave. The demand then gives their desired arrival times.

    Args:
        early: the seconds of travel that a second of arriving early is worth.
        late: the same for arriving late.
        look: the share of commuters who consider another time each day.
        slot: the seconds between the departure times on offer.
        rule: "smith", or "best-response", under which all who look take their best time.
        give_way: altruists do so in "time" and on roads, or on "roads" only.
        caution: savings below this share of her cost tempt a commuter less than in proportion.
            At 0, some crowds swing back and forth over hundreds of days.
    """

    early: float = 0.6
    late: float = 2.4
    look: float = 0.05
    slot: float = 60.0
    rule: str = "smith"
    give_way: str = "time"
    caution: float = 0.125

    def __post_init__(self) -> None:
        check_penalties(self.early, self.late)
        check_number("look", self.look, most=1)
        check_number("caution", self.caution, most=1)
        check_number("slot", self.slot, least=1, most=3600)
        check_choice("rule", self.rule, ("smith", "best-response"))
        check_choice("give_way", self.give_way, ("time", "roads"))

    def penalty(self, late_by: Array) -> Array:
        """The seconds of travel that it is worth to arrive so many seconds after her wish."""
        if_late = self.late * late_by
        return np.maximum(if_late, -self.early * late_by, out=if_late)


def departure_slots(
    regimes: Sequence[Regime], duration: float, chance: Chance, retiming: Retiming
) -> tuple[int, int]:
    """The first slot, and the one after the last, that anyone could want on any day."""
    vehicles, first, last = regimes[0].vehicles(duration) * chance.reserve, 0.0, duration
    for one in regimes:
        shut = {i.road for i in one.schedule.incidents if i.closed and not (i.start or i.end)}
        states = (
            road for i, road in enumerate(one.schedule.states_of(one.corridor)) if i not in shut
        )
        narrowest = [min((road for _, road in each), key=Road.capacity) for each in states]
        lead, lag = reach_in_time(narrowest, vehicles, retiming.early, retiming.late)
        tolls = one.tolls.times if one.tolls else []
        first, last = min([first, -lead, *tolls]), max([last, duration + lag, *tolls])
    return floor(first / retiming.slot) - 2, ceil(last / retiming.slot) + 2


def check_retiming(
    regimes: Sequence[Regime], duration: float, chance: Chance, retiming: Retiming
) -> None:
    """Raise `InputError` unless commuters can choose their times in these regimes."""
    for one in regimes:
        if not all(road.queues_at_exit for road in one.corridor):
            raise InputError(
                "days.retiming: on uniform roads a crowd causes a permanent jam; "
                'set road_model = "bottleneck"'
            )
        entries = [*followers_in(one.human_policy), *followers_in(one.autonomous_policy)]
        sources = {*(k for k, share in one.knows.items() if share), *(e.knows for e in entries)}
        if sources - {"yesterday", None}:
            raise InputError(
                "days.retiming: commuters choose a time by yesterday's times on all roads; "
                'set days.knows = "yesterday", and give no policy other knowledge'
            )
        for rule in (entry.rule for entry in entries if entry.share):
            kind = find_policy(rule) if isinstance(rule, str) else rule
            if getattr(kind.before_step, "__func__", kind.before_step) is not Policy.before_step:
                raise InputError(
                    "days.retiming: a rule that acts at each step, as steered does, cannot follow "
                    "a day that has no fixed start; choose another policy"
                )
    first, last = departure_slots(regimes, duration, chance, retiming)
    mend = "lengthen it, or lower the demand"
    options = (last - first) * len(regimes[0].corridor)
    check_limit("days.retiming.slot", options, MAX_SLOTS, "choices (slots × roads)", mend)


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
    mend = "lower it, or keep fewer roads"
    check_limit("scale", cells, MAX_KNOWN_TIMES, "trip times (commuters × roads)", mend)
    for earlier, later in pairwise(regimes):
        steps = [regime.demand_steps(duration) for regime in (earlier, later)]
        edges = np.union1d(steps[0][0], steps[1][0])
        passed = [np.interp(edges, e, np.append(0, np.cumsum(t * np.diff(e)))) for e, t, _ in steps]
        same_people = np.allclose(passed[0], passed[1], 1e-4)
        if not same_people or len(later.corridor) != len(earlier.corridor):
            raise InputError(
                f"day {later.first_day}: the commuters and the number of roads are fixed; "
                "change av_share in place of the demand, and close a road in place of removing it"
            )
