"""Every measure of a run over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.measures.comparison import (
    conditions_during,
    distances,
    gaps,
    span_edges,
    target_costs,
)
from experiments.measures.trip_times import trip_times

if TYPE_CHECKING:
    from abm import TrafficModel

_SPANS = 240


def measure_series(model: TrafficModel) -> pd.DataFrame:
    """A row for each of about 240 spans of the run; `time` is the span's end."""
    spans = model.history().averages(span_edges(model, 0.0, _SPANS))
    conditions = conditions_during(model, spans)
    columns = {
        "time": spans.end,
        "human_demand": [one.demand.human for one in conditions],
        "autonomous_demand": [one.demand.autonomous for one in conditions],
        "cost": spans.cost,
        **{f"{name}_cost": cost for name, cost in target_costs(model, conditions).items()},
        **gaps(model, spans, conditions),
        **distances(model, spans, conditions),
        "switching": spans.switching,
        "queue": spans.queue.sum(axis=1),
    }
    for kind in trip_times(model, np.append(0.0, spans.end)):
        who = "human" if kind["drivers"] == "human" else f"tolerance_{kind['tolerance']:.12g}"
        columns |= {f"trip_{name}_{who}": kind[name] for name in ("mean", "p95")}
    return pd.DataFrame(columns)
