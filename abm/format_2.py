"""The state of a run over days in a checkpoint of format 2, brought up to date."""

from __future__ import annotations

import copy
from math import nan
from typing import TYPE_CHECKING, Any

from abm.trips import Trips
from solver.numerics import Array

if TYPE_CHECKING:
    from abm.days.model import DaysModel


def upgraded(old: dict[str, Any], model: DaysModel) -> dict[str, Any]:
    """`model` is new, and in the regime of the checkpoint's day."""
    own = old["parts"]["model"]
    own["trips"] = [_block(rows, model) for rows in own["trip_blocks"] or () if len(rows)]
    # Those who saw the live board shared their rule, and its inertia, with those who did not.
    rules = dict.fromkeys((group.autonomous, group.least_ranks[1]) for group in model.groups)
    stored, states = dict(zip(rules, old["policies"], strict=True)), {}
    for group in model.groups:
        state = states[id(group.policy)] = copy.deepcopy(
            stored[group.autonomous, group.least_ranks[1]]
        )
        if isinstance(state, dict) and "inertia" in state and group.knows == "live":
            state["inertia"] = vars(group.policy)["inertia"]
    return old | {"policies": list(states.values())}


def _block(rows: Array, model: DaysModel) -> dict[str, Any]:
    """Of a commuter's group, a row kept only her class; and it kept no wait at a meter."""
    day, *whole, departure, time, best = rows.T
    driver, group, road = (column.astype(int) for column in whole)
    trips = Trips([], 1 / model.scale, driver, group, road, departure, nan * time, departure + time)
    groups = [(autonomous, nan, nan, None, None) for autonomous in (False, True)]
    return vars(trips) | {"groups": groups, "day": int(day[0]), "best": best}
