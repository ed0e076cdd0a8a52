"""What the page shows next. The costlier panels are redrawn less often while the run plays."""

import time

from altroute.dashboard import views
from altroute.dashboard.roads import roads_panel
from altroute.dashboard.session import Session
from altroute.dashboard.status import RunMeasures, measure_run, status_panel
from experiments.plots import traffic

MOST_ROADS = 24

_SHORTEST_AXIS = 1800.0
_CHART_INTERVAL = 0.3
_SUMMARY_INTERVAL = 1.0
_BUSY_SHARE = 0.2
"""The most of the time that a panel may take, however large the scenario."""


class Frames:
    """Draws a session's panels. Whenever the run is paused, all of them are exact."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._panels: dict[str, str] = {}
        self._run = -1
        self._lines_for: object = None
        self._lines: dict[str, traffic.Line] = {}
        self._due = {"charts": 0.0, "summary": 0.0}
        self._reading: RunMeasures | None = None
        self._read_for: object = None
        self._roads: dict[int, traffic.RoadView] = {}
        self._shown: list[int] = []

    def draw(self, seconds: float = 0.0) -> dict[str, str]:
        """The HTML of each panel. `seconds` is how long a frame of the playing run lasts."""
        session, model = self._session, self._session.model
        if self._run != session.restarts:
            self._run, self._roads, self._reading = session.restarts, {}, None
            self._shown = traffic.shown_roads(model.corridor, session.scenario.solve(), MOST_ROADS)
        units = session.base.units
        shortest = session.base.simulation.duration if session.is_peak else _SHORTEST_AXIS
        end = views.axis_end(model, session.previous, shortest)
        if self._lines_for != (drawn_for := (self._run, model.schedule, end)):
            self._lines_for, self._lines = drawn_for, traffic.target_lines(model, end)
        result = session.result()
        everything = not (seconds and session.playing)
        moment = self._run, model.clock, model.schedule, everything
        stale = model.clock and not session.failed and moment != self._read_for
        if stale and (everything or self._is_due("summary")):
            self._read_for = moment
            began = time.monotonic()
            self._reading = measure_run(session, result, whole=everything)
            self._postpone("summary", began, _SUMMARY_INTERVAL)
        if everything or self._is_due("charts"):
            began, costs, shown = time.monotonic(), session.costs(), self._shown
            cost = views.cost_panel(model, costs, session.previous, self._lines, end, units)
            flows = views.flows_panel(model, result.targets, shown, units)
            # A whole road's density says little where its queue gathers at a bottleneck.
            if any(road.queues_at_exit for road in model.corridor):
                queues = views.queues_panel(model, costs, shown, end, units)
                self._panels = {"cost": cost, "queues": queues, "flows": flows}
            else:
                diagrams = views.diagrams_panel(model, shown, units)
                self._panels = {"cost": cost, "flows": flows, "diagrams": diagrams}
            self._postpone("charts", began, _CHART_INTERVAL)
        per_dot, before = traffic.vehicles_per_dot(model.corridor), self._roads
        self._roads = {index: traffic.view_road(model, index, per_dot) for index in self._shown}
        return {
            "status": status_panel(session, result.targets, self._reading),
            "roads": roads_panel(model, self._roads, before, seconds * session.playing, units),
            **self._panels,
        }

    def _is_due(self, part: str) -> bool:
        return time.monotonic() >= self._due[part]

    def _postpone(self, part: str, began: float, interval: float) -> None:
        self._due[part] = began + max(interval, (time.monotonic() - began) / _BUSY_SHARE)
