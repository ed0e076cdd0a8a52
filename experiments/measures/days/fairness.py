"""How evenly the slow roads and the delay are shared among people over the days."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from solver.numerics import Array

if TYPE_CHECKING:
    from abm import DaysModel

_NEARLY = 0.1


def fairness(model: DaysModel) -> list[dict[str, Any]]:
    """For humans and for AV users, the spread of their personal means over the last stretch.

    A person counts if she made at least half as many trips as the most regular one.
    """
    people = model.commuter_records()
    people = people[people.trips >= max(people.trips.max() / 2, 1)]
    found = []
    for autonomous, theirs in people.groupby("autonomous"):
        slow = theirs.slow_share.to_numpy()
        found.append(
            {
                "drivers": "autonomous" if autonomous else "human",
                "people": len(theirs) / model.scale,
                "hardly_ever_slow": float(np.mean(slow <= _NEARLY)),
                "nearly_always_slow": float(np.mean(slow >= 1 - _NEARLY)),
                **{
                    key: _spread(theirs[key].to_numpy())
                    for key in ("slow_share", "delay", "sacrifice")
                },
                "toll": float(theirs.toll.mean()),
            }
        )
    return found


def _spread(values: Array) -> dict[str, float | None]:
    ordered = np.sort(np.maximum(values, 0.0))
    ranks = 2 * np.arange(1, len(values) + 1) - len(values) - 1
    low, middle, high = np.percentile(values, [10, 50, 90]).tolist()
    return {
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "p10": low,
        "median": middle,
        "p90": high,
        "gini": float(ranks @ ordered / len(values) / ordered.sum()) if ordered.any() else None,
    }
