"""What the page shows next. The costlier panels are redrawn less often while the run plays."""

import time

import numpy as np

from abm import DaysModel, TrafficModel
from altroute.dashboard import days, views
from altroute.dashboard.roads import roads_panel
from altroute.dashboard.session import Session
from altroute.dashboard.status import RunMeasures, measure_run, status_panel
from experiments.measures.days.targets import DayTargets
from experiments.measures.status import fine_averages
from experiments.plots import traffic
from experiments.runs.result import Result

MOST_ROADS = 24

_SHORTEST_AXIS = 1800.0
_CHART_POINTS = 360
_SECONDS_WORTH_KEEPING, _DAYS_WORTH_KEEPING = 240.0, 3
_CHART_INTERVAL = 0.3
_SUMMARY_INTERVAL = 1.0
_BUSY_SHARE = 0.2
"""The most of the time that a panel may take, however large the scenario."""


class Frames:
    """Draws a session's panels. Whenever the run is paused, all of them are exact.

    Attributes:
        latest, previous: the cost over time of this run, and of the one before it.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.latest = self.previous = views.Curve("", "", np.empty(0), np.empty(0))
        self._lines: dict[str, traffic.Line] = {}
        self._begin_run()

    def _begin_run(self) -> None:
        session = self._session
        # The runs that flit by while a slider is dragged are not worth comparing with.
        worth = _DAYS_WORTH_KEEPING if session.base.days else _SECONDS_WORTH_KEEPING
        if self.latest.x.max(initial=0.0) >= worth:
            self.previous = self.latest._replace(label="previous run", kind="previous")
        self._run = session.restarts
        self._charts: dict[str, str] = {}
        self._due = {"charts": 0.0, "summary": 0.0}
        self._reading: RunMeasures | None = None
        self._lines_for: object = None
        self._read_for: object = None
        self._roads: dict[int, traffic.RoadView] = {}
        if isinstance(model := session.model, DaysModel):
            self._targets = DayTargets(model)
        else:
            self._shown = traffic.shown_roads(model.corridor, session.scenario.solve(), MOST_ROADS)

    def draw(self, seconds: float = 0.0) -> dict[str, str]:
        """The HTML of each panel. `seconds` is how long a frame of the playing run lasts."""
        session, model = self._session, self._session.model
        if self._run != session.restarts:
            self._begin_run()
        if isinstance(model, DaysModel):
            self.latest = days.hours_curve(model)
            return days.panels(session, model, self._targets.so_far(), self.latest, self.previous)
        result, units = Result(session.scenario, model), session.base.units
        everything = not (seconds and session.playing)
        moment = model.clock, model.schedule, everything
        stale = model.clock and not session.failed and moment != self._read_for
        if stale and (everything or self._is_due("summary")):
            began, self._read_for = time.monotonic(), moment
            self._reading = measure_run(session, result, whole=everything)
            self._postpone("summary", began, _SUMMARY_INTERVAL)
        if everything or self._is_due("charts"):
            began = time.monotonic()
            self._charts = self._draw_charts(model, result)
            self._postpone("charts", began, _CHART_INTERVAL)
        per_dot, before = traffic.vehicles_per_dot(model.corridor), self._roads
        self._roads = {index: traffic.view_road(model, index, per_dot) for index in self._shown}
        return {
            "status": status_panel(session, result, self._reading),
            "roads": roads_panel(model, self._roads, before, seconds * session.playing, units),
            **self._charts,
        }

    def _draw_charts(self, model: TrafficModel, result: Result) -> dict[str, str]:
        base, shown = self._session.base, self._shown
        shortest = base.simulation.duration if self._session.is_peak else _SHORTEST_AXIS
        end, units = views.axis_end(model, self.previous, shortest), base.units
        if self._lines_for != (drawn_for := (model.schedule, end)):
            self._lines_for, self._lines = drawn_for, traffic.target_lines(model, end)
        spans = fine_averages(model.history(), 0.0, model.clock, _CHART_POINTS)
        self.latest = views.Curve("this run", "run", spans.end, spans.cost)
        cost = views.cost_panel(model, self.latest, self.previous, self._lines, end, units)
        flows = views.flows_panel(model, result.targets, shown, units)
        # A whole road's density says little where its queue gathers at a bottleneck.
        if any(road.queues_at_exit for road in model.corridor):
            queues = views.queues_panel(model, spans, shown, end, units)
            return {"cost": cost, "queues": queues, "flows": flows}
        return {"cost": cost, "flows": flows, "diagrams": views.diagrams_panel(model, shown, units)}

    def _is_due(self, part: str) -> bool:
        return time.monotonic() >= self._due[part]

    def _postpone(self, part: str, began: float, interval: float) -> None:
        self._due[part] = began + max(interval, (time.monotonic() - began) / _BUSY_SHARE)
