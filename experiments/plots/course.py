"""A run's course over time, in the few hundred spans that a plot can show."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from abm.history import Averages
from abm.schedule import Conditions
from experiments.common import style
from experiments.measures.status import fine_averages
from experiments.plots.source import Run
from solver import Corridor
from solver.numerics import Array

if TYPE_CHECKING:
    import pandas as pd

    from abm import TrafficModel

CLASSES = (("humans", style.HUMAN), ("AV users", style.AUTONOMOUS))
_SPANS = 360


def whole_course(model: TrafficModel) -> Averages:
    """Averages from the start until the last queue is gone, if that is after the run's end."""
    history = model.history(to_the_end=not model.breakdown)
    spans = fine_averages(history, 0.0, float(history.times[-1]), _SPANS)
    queued = spans.end[(spans.waiting + spans.queue).sum(axis=1) > 1]
    return fine_averages(history, 0.0, max(model.clock, queued.max(initial=0.0)), _SPANS)


def middles(spans: Averages) -> Array:
    return (spans.start + spans.end) / 2


def step_times(spans: Averages) -> Array:
    """Each span's start and end, to draw its value twice as a step."""
    return np.column_stack([spans.start, spans.end]).ravel()


def at_bottlenecks(model: TrafficModel, there: Array, elsewhere: Array) -> Array:
    """Columns of `there` for the roads that end in a bottleneck, and of `elsewhere` for others."""
    return np.where([road.queues_at_exit for road in model.corridor], there, elsewhere)


def held_up(model: TrafficModel, spans: Averages) -> Array:
    """The vehicles by road that would have arrived by now in free flow, or wait to enter."""
    slowed = (spans.humans + spans.avs - spans.queue) * (1 - spans.free_flow / spans.latency)
    return spans.queue + at_bottlenecks(model, spans.waiting, slowed)


def road_flows(model: TrafficModel, spans: Averages) -> Array:
    """The flow that goes with each road's density: where there is a bottleneck, through that."""
    on_road = spans.humans + spans.avs - spans.queue
    return at_bottlenecks(model, spans.human_flow + spans.autonomous_flow, on_road / spans.latency)


def queue_tail(spans: Averages, index: int) -> tuple[Array, Array]:
    """Times, and the share of the road that the queue at its bottleneck covers at each.

    The records count a vehicle as waiting from when she would have reached the bottleneck. She met
    the tail earlier, by the free-flow time of the stretch that the queue covers.
    """
    share = spans.queue_share[:, index]
    times = middles(spans) - share * spans.free_flow[:, index]
    return np.minimum.accumulate(times[::-1])[::-1], share


def queue_lengths(model: TrafficModel, spans: Averages) -> Array:
    """The metres of each road that its queue covers in the middle of each span."""
    lengths = np.zeros(spans.queue_share.shape)
    for index in np.flatnonzero(spans.queue_share.any(axis=0)).tolist():
        share = np.interp(middles(spans), *queue_tail(spans, index))
        lengths[:, index] = share * model.corridor[index].length
    return lengths


def capacities(conditions: Conditions) -> Array:
    """What each road can carry of the demand's mix. Roads for AVs only are filled first."""
    demand, found = conditions.demand, np.zeros(len(conditions.corridor))
    roads = {index: conditions.corridor[index] for index in conditions.open_roads}
    avs = demand.autonomous
    for index in sorted(roads, key=lambda index: not roads[index].av_only):
        if roads[index].av_only:
            # Only as long as there are humans does it matter that the road may lack AVs.
            found[index] = min(roads[index].capacity(1.0), avs if demand.human else np.inf)
            avs = max(avs - found[index], 0.0)
        else:
            found[index] = roads[index].capacity(avs / (demand.human + avs or 1.0))
    return found


def ended_trips(model: TrafficModel) -> pd.DataFrame:
    """Every trip to its end or, after a jam, those begun before the first that never ends."""
    trips = model.trip_records(to_the_end=True)
    if model.breakdown and model.run_out() is None:
        fronts = [road.travelling[0].departure for road in model.roads if road.travelling]
        return trips[trips["departure"] < min(fronts, default=np.inf)]
    return trips


def mean_trip_times(trips: pd.DataFrame, edges: Array) -> Array:
    """The mean time of the trips begun between neighbouring `edges`; NaN where none began."""
    counts, sums = (
        np.histogram(trips["departure"], edges, weights=weights)[0]
        for weights in (None, trips["trip_time"])
    )
    means: Array = np.divide(sums, counts, out=np.full(len(counts), np.nan), where=counts > 0)
    return means


def departure_edges(model: TrafficModel, most: int) -> Array:
    """Edges of spans that are long enough for some drivers to depart in each."""
    return np.linspace(0, model.clock or 1.0, min(max(model.departures // 20, 2), most) + 1)


def busiest(use: Array, most: int) -> tuple[list[int], str]:
    """The roads that fit in a figure, in order, and a remark if some were left out."""
    roads = sorted(np.argsort(-use, kind="stable")[:most].tolist())
    return roads, f" (the {len(roads)} busiest of {len(use)})" if len(roads) < len(use) else ""


def road_looks(*runs: Run) -> tuple[dict[int, dict[str, Any]], str]:
    """`looks_by_use`, by the trips of these runs."""
    use = [
        [r.human_exits + r.av_exits + len(r.travelling) for r in one.model.roads] for one in runs
    ]
    return looks_by_use(runs[0].model.corridor, np.sum(use, axis=0))


def looks_by_use(corridor: Corridor, use: Array) -> tuple[dict[int, dict[str, Any]], str]:
    """A colour and a label for each road that gets a line, and a remark if some do not."""
    shown, remark = busiest(use, len(style.ROADS))
    # Matplotlib would leave a name that starts with an underscore out of the legend.
    looks = {
        index: {"color": colour, "label": f"\u200b{style.short(corridor.labels[index])}"}
        for index, colour in zip(shown, style.ROADS, strict=False)
    }
    return looks, remark


def mark_events(axes: Axes, run: Run, road: int | None = None) -> None:
    """Shade the incidents, or those on one `road`, and mark a breakdown."""
    model, unit = run.model, run.scenario.units.time
    for incident in model.schedule.incidents:
        if incident.start < model.clock and road in (None, incident.road):
            span = unit.of(incident.start), unit.of(min(incident.end or np.inf, model.clock))
            axes.axvspan(*span, color=style.FAINT, alpha=0.25, lw=0, label="incident", zorder=0)
    if run.status == "breakdown":
        axes.axvline(unit.of(model.clock), color=style.ALARM, lw=3, label="breakdown")
