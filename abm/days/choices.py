"""One morning: who departs when, what each of them knows, and the choices made on arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.policies.arrays import Cohort, chooses_on_arrays, learns_on_arrays, rows_of
from abm.population import trait_of
from abm.schedule import Schedule
from solver import Corridor, InputError
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    from abm.days.model import DaysModel

UNDECIDED = -1


class Choices:
    """The day's travellers in order of departure, with an entry for each in every array.

    Attributes:
        places: their indices in the model's `commuters`.
        closed: infinite where a road is not open to her, and otherwise 0.
        tolls, toll_seconds: each road's price, and what that adds in seconds; None without tolls.
        seen: the latencies by which she chooses, with tolls and with being early or late.
        road: `UNDECIDED` for those whose rule must be asked, one of them at a time.
        learns_on_arrival: whose rule has a `learn` to call.
    """

    def __init__(self, model: DaysModel, times: Array, travels: Mask) -> None:
        self._model, columns = model, model.columns
        places = np.flatnonzero(travels)
        self.places = places = places[in_order(times[places])]
        self.departure = columns.departure[places] = times[places]
        self.group = columns.group[places]
        self.autonomous = trait_of(model.groups, "autonomous", self.group)
        self.closed = closed_roads(model.corridor, model.schedule, self.departure, self.autonomous)
        columns.yesterday, known = model.yesterday, model.yesterday
        if not all(group.informed for group in model.groups):
            informed = trait_of(model.groups, "informed", columns.group)
            known = np.where(informed, known.T, columns.experience.T).T
        known = rows_of(known, places)
        self.tolls = model.tolls.for_each(self.departure, self.autonomous) if model.tolls else None
        self.toll_seconds = None if self.tolls is None else self._in_seconds(self.tolls)
        surcharges = self.toll_seconds
        if model.timetable:
            penalties = model.timetable.penalties(places, self.departure, known)
            surcharges = penalties if surcharges is None else penalties + surcharges
        columns.surcharges = self._by_place(surcharges)
        columns.toll_seconds = self._by_place(self.toll_seconds)
        self.seen = known + self.closed if surcharges is None else known + self.closed + surcharges
        self.road = np.full(len(places), UNDECIDED)
        self.learns_on_arrival = trait_of(model.groups, "learns", self.group)
        self._learners: list[tuple[Any, Cohort, np.ndarray]] = []

    def choose_on_arrays(self) -> None:
        """Let all choose whose rule has that form, and who see no live board."""
        model = self._model
        # One for every place, from the day's own stream, so that others shift nobody's draw.
        rng = np.random.default_rng(model.draws.rng.integers(2**63))
        draws = rng.random(len(model.population))[self.places]
        for policy, cohort, theirs in self._cohorts():
            choice = np.asarray(policy.choose_on_arrays(cohort, rows_of(self.seen, theirs)))
            cohort.keep_memory()
            roads = _drawn(choice, draws[theirs], len(model.corridor))
            if roads is None:
                raise InputError(
                    f"policy {policy.label}: choose_on_arrays gave an invalid result; return, for "
                    "each commuter, a road's index or a row of probabilities that add up to 1"
                )
            self.road[theirs] = roads
            barred = theirs[self.closed[theirs, roads] > 0]
            self.road[barred] = self.seen[barred].argmin(axis=1)
            if learns_on_arrays(policy):
                self._learners.append((policy, cohort, theirs))
                self.learns_on_arrival[theirs] = False

    def learn_on_arrays(self, costs: Callable[[np.ndarray], Array]) -> None:
        """Tell the rules what each one's trip cost her."""
        for policy, cohort, theirs in self._learners:
            cohort = Cohort(self._model.columns, cohort.places, self._model.remembered_view)
            policy.learn_on_arrays(cohort, self.road[theirs], costs(theirs))
            cohort.keep_memory()

    def _cohorts(self) -> Iterator[tuple[Any, Cohort, np.ndarray]]:
        model = self._model
        for policy in filter(chooses_on_arrays, model.policies):
            follows = [group.policy is policy and group.knows != "live" for group in model.groups]
            if (theirs := np.flatnonzero(np.array(follows)[self.group])).size:
                cohort = Cohort(model.columns, self.places[theirs], model.remembered_view)
                yield policy, cohort, theirs

    def _by_place(self, table: Array | None) -> Array | None:
        if table is None:
            return None
        spread = np.zeros_like(self._model.yesterday)
        for road, column in enumerate(table.T):
            spread[:, road][self.places] = column
        return spread

    def _in_seconds(self, tolls: Array) -> Array:
        """As `Fares.quote` gives them."""
        seconds = 3600 / self._model.columns.value_of_time[self.places, None]
        in_free_flow = tolls * seconds + self._model.corridor.free_flow_latency + self.closed
        usual = tolls[np.arange(len(tolls)), in_free_flow.argmin(axis=1)]
        surcharges: Array = (tolls - usual[:, None]) * seconds
        return surcharges


def in_order(times: Array) -> np.ndarray:
    """`times.argsort(kind="stable")`, several times as quick after a rough sort on 16 bits."""
    if (times[:-1] <= times[1:]).all():
        return np.arange(len(times))
    steps = ((times - times.min()) / np.ptp(times) * 65_535).astype(np.uint16)
    rough = steps.argsort(kind="stable")
    return np.asarray(rough[times[rough].argsort(kind="stable")])


def closed_roads(
    corridor: Corridor, schedule: Schedule, departure: Array, autonomous: Mask
) -> Array:
    """For each traveller and road, infinity if she may not take it, and otherwise 0."""
    closed = np.zeros((len(departure), len(corridor)), order="F")
    for road in np.flatnonzero(corridor.av_only):
        closed[~autonomous, road] = np.inf
    for one in (incident for incident in schedule.incidents if incident.closed):
        during = (departure >= (one.start or -np.inf)) & (departure < (one.end or np.inf))
        closed[during, one.road] = np.inf
    return closed


def _drawn(choice: np.ndarray, draws: Array, roads: int) -> np.ndarray | None:
    """The roads that a rule's answer comes to; None if it is neither roads nor chances."""
    if choice.shape == draws.shape and choice.dtype.kind in "iu":
        return choice if choice.min() >= 0 and choice.max() < roads else None
    if choice.shape != (len(draws), roads) or choice.dtype.kind not in "biuf":
        return None
    total = choice.sum(axis=1)
    if not (np.abs(total - 1).max() < 1e-6 and choice.min() > -1e-9):
        return None
    chosen, left = np.zeros(len(draws), dtype=int), draws * total
    for chances in choice.T[:-1]:
        left -= chances
        chosen += left >= 0
    return chosen
