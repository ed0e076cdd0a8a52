"""Every measure of a run over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.measures.comparison import conditions_during, distances, span_edges, target_costs
from experiments.measures.moments import gaps
from experiments.measures.totals import Kind
from experiments.measures.trip_times import trip_times

if TYPE_CHECKING:
    from abm import TrafficModel

_SPANS = 240
_GOLDEN = (5**0.5 - 1) / 2
_RECENT = 60.0
"""Seconds of occupancy behind a distance. A whole span would hide more swings in a longer run."""


def measure_series(model: TrafficModel) -> pd.DataFrame:
    """A row for each of about 240 spans of the run; `time` is the span's end."""
    history = model.history()
    spans, moments = history.averages(span_edges(model, 0.0, _SPANS)), history.moments()
    conditions, edges = conditions_during(model, spans), np.append(0.0, spans.end)
    # In a long span the place moves from row to row, so that no oscillation keeps step with it.
    lengths = np.diff(edges)
    ends = spans.end - np.maximum(lengths - _RECENT, 0) * (np.arange(len(lengths)) * _GOLDEN % 1)
    recent = [moments.between(end - max(_RECENT, moments.interval), end).mean() for end in ends]
    occupancy = np.array([(one.humans[0], one.avs[0]) for one in recent])
    columns = {
        "time": spans.end,
        "human_demand": [one.demand.human for one in conditions],
        "autonomous_demand": [one.demand.autonomous for one in conditions],
        "cost": spans.cost,
        **{f"{name}_cost": cost for name, cost in target_costs(model, conditions).items()},
        **gaps(model, moments, edges),
        **distances(model, occupancy, conditions),
        "switching": spans.switching,
        "queue": spans.queue.sum(axis=1),
        "waiting": spans.waiting.sum(axis=1),
    }
    for kind, (mean, p95) in trip_times(model, edges).items():
        columns |= {f"trip_mean_{_column(kind)}": mean, f"trip_p95_{_column(kind)}": p95}
    return pd.DataFrame(columns)


def _column(kind: Kind) -> str:
    if kind.drivers == "human":
        return "human"
    if kind.extra_time:
        return f"extra_time_{kind.extra_time:.12g}"
    return f"tolerance_{kind.tolerance:.12g}"
