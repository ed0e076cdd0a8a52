"""The delay that each trip causes to others, on roads that queue at their exits.

Without her, the vehicle behind would have passed sooner by her headway, or by its whole wait if
that is less. Each one further back inherits that lead, again up to its own wait. The lead grows
where a shorter wait also means less capacity drop, and it stretches with an incident's headways.
Only those two effects are taken to first order. Nobody chooses another road.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from abm.roads.loading import free_flow_paces, unhindered_arrivals
from abm.trips import Trips
from solver import Road
from solver.numerics import Array
from solver.roads import DROP_WAIT

if TYPE_CHECKING:
    import pandas as pd

States = Sequence[tuple[float, Road]]
_NO_WAIT = 1e-12


def with_caused_delay(trips: Trips, states: Sequence[States]) -> pd.DataFrame:
    """The frame of a complete table, with the column `caused_delay` where the roads allow it."""
    if not all(road[0][1].queues_at_exit for road in states):
        return trips.frame()
    return trips.frame().assign(caused_delay=caused_delay(trips, states))


def caused_delay(trips: Trips, states: Sequence[States]) -> Array:
    """For each trip, the seconds that all other trips together would have saved without it.

    Args:
        trips: every trip of a day, each followed to its end.
        states: the roads over that day, from `Schedule.states_of`.
    """
    caused = np.zeros(len(trips))
    for index, road in enumerate(states):
        own = np.flatnonzero(trips.road == index)
        own = own[trips.arrival[own].argsort(kind="stable")]
        if len(own) > 1:
            departure, arrival = trips.departure[own], trips.arrival[own]
            wait = (arrival - unhindered_arrivals(free_flow_paces(road), departure)).clip(0)
            lead = np.minimum(np.diff(arrival), wait[1:])
            growth = _growth(road, arrival, wait, trips.entry[own] > departure)
            caused[own[:-1]] = _savings(lead, wait[1:], growth[1:])
    return caused.round(6) + 0.0


def _growth(road: States, arrival: Array, wait: Array, metered: np.ndarray) -> Array:
    """The logarithm of the factor by which a lead has grown, from the first vehicle to each."""
    rows = np.array([(time, one.exit_headways[0], one.congestion[1]) for time, one in road])
    _, headway, drop = rows[rows[:, 0].searchsorted(arrival, side="right") - 1].T
    rate = drop / DROP_WAIT * ((wait > 0) & (wait < DROP_WAIT) & ~metered)
    # Where the next one waits, the gap to her is how long this one held the bottleneck.
    hold = np.diff(arrival) * (wait[1:] > 0)
    slope = hold * (rate / (1 - rate * wait))[:-1]
    growth: Array = np.append(0.0, np.log1p(slope).cumsum()) + np.log(headway)
    return growth


def _savings(lead: Array, wait: Array, growth: Array) -> Array:
    """What each vehicle and those behind it save, if it passes sooner by its `lead`.

    With the growth divided out, a lead stays level until it meets a lower wait. From there on the
    savings are those of taking that whole wait away. Logarithms keep a long queue's growth finite.
    """
    leads, waits = (np.log(seconds.clip(_NO_WAIT)) - growth for seconds in (lead, wait))
    summed = np.append(-inf, np.logaddexp.accumulate(growth))

    def until(ends: list[int], levels: Array) -> Array:
        saved: Array = np.exp(levels + summed[ends]) - np.exp(levels + summed[:-1])
        return saved

    lead_ends, wait_ends = _next_lower(leads.tolist(), waits.tolist())
    whole = [*until(wait_ends, waits).tolist(), 0.0]
    for place in reversed(range(len(wait))):
        whole[place] += whole[wait_ends[place]]
    savings: Array = until(lead_ends, leads) + np.take(whole, lead_ends)
    return savings


def _next_lower(leads: list[float], waits: list[float]) -> tuple[list[int], list[int]]:
    """For each place, the first one behind it whose wait is below its lead, and below its wait."""
    lead_ends, wait_ends = [0] * len(waits), [0] * len(waits)
    lows, places = [-inf], [len(waits)]  # The waits behind that are lower than any nearer one.
    for place in reversed(range(len(waits))):
        while lows[-1] >= waits[place]:
            del lows[-1], places[-1]
        lead_ends[place] = places[bisect_left(lows, leads[place]) - 1]
        wait_ends[place] = places[-1]
        lows.append(waits[place])
        places.append(place)
    return lead_ends, wait_ends
