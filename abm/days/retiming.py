"""Commuters who choose when to leave. Each first settles on a time, and then her rule on a road."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil, isfinite
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.days.choices import closed_roads
from abm.days.settings import Retiming, departure_slots
from abm.policies.registry import gives_way
from abm.population import trait_of
from abm.saving import Saved
from solver import InputError
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    from abm.days.model import DaysModel

Places = np.ndarray | slice

_VALUE_STEP = 0.1
"""Values of time within this share of each other are taken to prefer the same slot."""
_CELLS_AT_ONCE = 1_000_000


class Timetable(Saved):
    """The slots in which commuters may depart, and what each road took in each of them yesterday.

    Attributes:
        slots: their middles, in seconds from the start.
        wishes: when each commuter wishes to arrive.
        known: the trip time for each slot (row) and road (column).
        planned, departures: each commuter's time yesterday, without and with jitter.
        held: whose time is set from outside the model, so that she does not look for another.
    """

    saved = ("known", "planned", "departures")

    def __init__(self, model: DaysModel, retiming: Retiming) -> None:
        self._model, self.retiming = model, retiming
        first, last = departure_slots(model.regimes, model.duration, model.chance, retiming)
        self.slots = (np.arange(first, last) + 0.5) * retiming.slot
        self.span = first * retiming.slot, last * retiming.slot
        free_flow = model.corridor.free_flow_latency
        self.wishes = model.population.times + free_flow.min()
        self.known = np.tile(free_flow, (len(self.slots), 1))
        self.planned: Array = model.population.times.copy()
        self.departures = self.planned.copy()
        self.held = np.zeros(len(self.planned), dtype=bool)

    def penalties(self, places: np.ndarray, departures: Array, trips: Array) -> Array:
        """What being early or late adds to these trips, which have a row for each place."""
        return self.retiming.penalty(trips + (departures - self.wishes[places])[:, None])

    def plan(self, travels: Mask) -> Array:
        """Let today's travellers reconsider their times, and give everyone's planned departure."""
        model, columns = self._model, self._model.columns
        experienced = travels & (columns.last_road >= 0) & ~self.held
        own = [callable(getattr(group.policy, "choose_departure", None)) for group in model.groups]
        asked = experienced & np.array(own)[columns.group]
        rng = np.random.default_rng(model.draws.rng.integers(2**63))
        looks = (rng.random(len(travels)) < self.retiming.look) & experienced & ~asked
        self._move(np.flatnonzero(looks), rng)
        for place in np.flatnonzero(asked).tolist():
            self._ask(place)
        moved = np.flatnonzero(columns.planned_departure != self.planned)
        allowed = columns.planned_departure[moved].clip(*self.span)
        self.planned[moved] = columns.planned_departure[moved] = allowed
        for road, times in enumerate(self.known.T):
            model.yesterday[moved, road] = np.interp(self.planned[moved], self.slots, times)
        return self.planned.copy()

    def costs(self, places: np.ndarray) -> tuple[Array, Array]:
        """For each place, slot and road: the generalised time, and the tolls' part of it."""
        is_av = trait_of(self._model.groups, "autonomous", self._model.columns.group[places]) * 1
        offered, prices = self._offers()
        tolls = (
            prices[is_av] * self._seconds_per_toll(places)[:, None, None] if prices.any() else 0.0
        )
        late_by = self.slots[:, None] + self.known - self.wishes[places, None, None]
        costs = self.retiming.penalty(late_by) + offered[is_av] + tolls
        return costs, np.broadcast_to(tolls, costs.shape)

    def least_costs(self, places: Places) -> tuple[Array, Array]:
        """The least of each one's `costs`, and its tolls' part, without a look at every slot.

        Among the slots that get her there early, and among those that do not, the best is the
        same for everyone. So running minima in order of arrival give her two to compare.
        """
        model, (offered, prices) = self._model, self._offers()
        arrivals = (self.slots[:, None] + self.known).ravel()
        order = arrivals.argsort(kind="stable")
        arrivals, wishes = arrivals[order], self.wishes[places]
        seconds, (least, part) = self._seconds_per_toll(places), np.zeros((2, len(wishes)))
        for is_av, alike in self._alike(places, seconds):
            trips, price = (table[is_av].ravel()[order] for table in (offered, prices))
            wish, typical = wishes[alike], price * seconds[alike].mean()
            split, costs, tolls = arrivals.searchsorted(wish), [], []
            for rate, way in ((-self.retiming.early, 1), (self.retiming.late, -1)):
                # At each split, the best before it or the best after it; at one end there is none.
                base = trips + rate * arrivals
                best = _best_so_far((base + typical)[::way])
                cost = np.append(np.inf, base[::way][best])[::way].take(split) - rate * wish
                if model.tolls:
                    tolls.append(np.append(0, price[::way][best])[::way][split] * seconds[alike])
                costs.append(cost + tolls[-1] if tolls else cost)
            least[alike] = np.minimum(*costs)
            if tolls:
                part[alike] = np.where(costs[0] < costs[1], *tolls)
        return least, part

    def _alike(self, places: Places, seconds: Array) -> Iterator[tuple[int, Places]]:
        """The class and the indices of each set of commuters who rank the slots alike."""
        model = self._model
        if len(seconds) and not (model.tolls or model.corridor.av_only.any()):
            yield 0, slice(None)
            return
        kinds = trait_of(model.groups, "autonomous", model.columns.group[places]) * 1
        kinds += 2 * (np.log1p(seconds) / _VALUE_STEP).astype(int)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            yield kind % 2, np.flatnonzero(kinds == kind)

    def own_costs(self, places: np.ndarray) -> Array:
        """The generalised time of each one's last road, as it was yesterday at her time."""
        model, columns = self._model, self._model.columns
        roads, departures = columns.last_road[places], self.departures[places]
        trips = model.yesterday[places, roads]
        costs: Array = trips + self.penalties(places, departures, trips[:, None])[:, 0]
        if model.tolls:
            is_av = trait_of(model.groups, "autonomous", columns.group[places])
            prices = model.tolls.for_each(departures, is_av)[np.arange(len(places)), roads]
            costs += prices * self._seconds_per_toll(places)
        return costs

    def _move(self, places: np.ndarray, rng: np.random.Generator) -> None:
        """Smith's rule: move with the chance best saving ÷ own cost, in proportion to the savings.

        Below the share `caution` that chance falls with its square. To an altruist a queue costs
        as much more as she would give up, so any tolerable slot without one is better.
        """
        model, columns, retiming = self._model, self._model.columns, self.retiming
        own, (least, tolls) = self.own_costs(places), self.least_costs(places)
        altruists = np.array([gives_way(group) for group in model.groups])[columns.group[places]]
        goodwill = altruists * (
            (columns.tolerance[places] - 1) * (least - tolls) + columns.extra_time[places]
        )
        confined = (goodwill > 0) & (retiming.give_way == "roads")
        free_up_to, roads = np.array(model.remembered_view.free_up_to), columns.last_road[places]
        goodwill[confined] = 0.0
        # A toll that she would pay in her best slot too must not make her less keen.
        base = own - tolls
        own = own + goodwill * (model.yesterday[places, roads] > free_up_to[roads])
        draws = rng.random(len(places)) * (retiming.rule == "smith")
        needed = base * np.maximum(draws, np.sqrt(draws * retiming.caution))
        hopeful = np.flatnonzero(own - least > needed)
        batches = ceil(len(hopeful) * self.known.size / _CELLS_AT_ONCE) or 1
        for rows in np.array_split(hopeful, batches):
            savings = own[rows, None, None] - self.costs(places[rows])[0]
            savings -= goodwill[rows, None, None] * (self.known > free_up_to)
            if confined.any():
                elsewhere = confined[rows, None] & (np.arange(len(free_up_to)) != roads[rows, None])
                savings = np.where(elsewhere[:, None], 0.0, savings)
            savings = savings.reshape(len(rows), self.known.size)
            best = savings.max(axis=1)
            weights = savings.clip(0) if retiming.rule == "smith" else savings == best[:, None]
            sums = weights.cumsum(axis=1)
            chosen = (sums < sums[:, -1:] * (1 - rng.random((len(rows), 1)))).sum(axis=1)
            moves = best > needed[rows]
            slot, road = np.divmod(chosen[moves], len(free_up_to))
            movers, offsets = places[rows][moves], rng.random(len(slot)) - 0.5
            columns.planned_departure[movers] = self.slots[slot] + offsets * retiming.slot
            # Her habit moves with her, and her rule may keep or change it.
            columns.last_road[movers] = road

    def _ask(self, place: int) -> None:
        commuter = self._model.commuters[place]
        policy: Any = commuter.group.policy
        time = policy.choose_departure(commuter, DepartureOptions(self, place))
        if time is None:
            return
        if not isinstance(time, Real) or not isfinite(time):
            raise InputError(
                f"policy {policy.label}: choose_departure returned {time!r:.40}; return seconds "
                "from the start, or None to keep her time"
            )
        commuter.planned_departure = time

    def _offers(self) -> tuple[Array, Array]:
        """For each class, slot and road: the trip time, infinite if closed, and the price."""
        model, slots = self._model, np.tile(self.slots, 2)
        is_av, shape = np.arange(len(slots)) >= len(self.slots), (2, *self.known.shape)
        closed = closed_roads(model.corridor, model.schedule, slots, is_av).reshape(shape)
        prices = model.tolls.for_each(slots, is_av) if model.tolls else np.zeros(shape)
        return closed + self.known, prices.reshape(shape)

    def _seconds_per_toll(self, places: Places) -> Array:
        values = self._model.columns.value_of_time[places]
        return 3600 / values if self._model.tolls else np.zeros(len(values))


@dataclass(frozen=True, eq=False)
class DepartureOptions:
    """What `choose_departure` is given: one commuter's options, as the roads were yesterday.

    Its attributes are worked out when they are read, so a rule that seldom looks is quick.
    """

    _timetable: Timetable
    _place: int

    @property
    def times(self) -> Array:
        """The departure times on offer, in seconds from the start."""
        return self._timetable.slots

    @property
    def wish(self) -> float:
        """When she wishes to arrive."""
        return float(self._timetable.wishes[self._place])

    @property
    def trip_times(self) -> Array:
        """The seconds that each road (column) took at each of the `times` (row)."""
        return self._timetable.known

    @cached_property
    def costs(self) -> Array:
        """The same with being early or late and with tolls; infinite where she may not go."""
        costs: Array = self._timetable.costs(np.array([self._place]))[0][0]
        return costs

    @property
    def own_cost(self) -> float:
        """The cost of her own last road and time."""
        return float(self._timetable.own_costs(np.array([self._place]))[0])


def _best_so_far(values: Array) -> np.ndarray:
    """For each place in `values`, where the least one up to there stands."""
    record = values == np.minimum.accumulate(values)
    return np.maximum.accumulate(np.arange(len(values)) * record)
