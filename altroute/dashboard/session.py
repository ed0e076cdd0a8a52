"""One viewer's run through a single day, which surges and incidents can disturb."""

from __future__ import annotations

import math
from typing import Any

from abm import TrafficModel
from abm.history import Averages
from altroute.dashboard.playing import Playing
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.peak import demand_varies
from experiments.measures.status import fine_averages
from experiments.runs.building import build_model
from experiments.runs.result import Result

SPEEDS = (1, 10, 30, 90, 300, 1800)
"""Simulated seconds a second."""
DEFAULT_SPEED = 90
STEP = 10.0
SHOCK_DURATION = 600.0
SURGE_FACTOR = 1.2
INCIDENT_SPEED = 0.5

_CHART_POINTS = 360
_WORTH_KEEPING = 240.0


class Session(Playing[TrafficModel]):
    """A shock joins the schedule, so the run goes on.

    Attributes:
        is_peak: whether the demand of `base` varies, so that totals replace a steady verdict.
        previous: the cost over time of the run before this one, to compare with.
    """

    speeds, speed_unit, speed = SPEEDS, "× real time", DEFAULT_SPEED
    step_hint = f"{STEP:g} s forward"
    previous: Averages | None = None

    def __init__(self, base: Scenario) -> None:
        super().__init__(base)
        self.is_peak = demand_varies(self.model.demand, self.model.schedule)

    @property
    def over(self) -> bool:
        return self.failed or self.model.breakdown is not None

    def surge(self) -> None:
        self._add_shock("surges", factor=SURGE_FACTOR)

    def incident(self, road: int, *, closed: bool) -> None:
        """At a bottleneck it blocks a lane: a lower speed there would only hold the queue back."""
        struck = self.model.corridor[road]
        effect: dict[str, Any] = {"speed": struck.speed * INCIDENT_SPEED}
        if closed or struck.queues_at_exit:
            effect = {"closed": True} if closed else {"blocked": 1}
        self._add_shock("incidents", road=self.model.corridor.labels[road], **effect)

    def step(self) -> None:
        self.playing = False
        self.advance(self.model.clock + STEP)

    def result(self) -> Result:
        """The run so far. Read it before the model moves on."""
        return Result(self.scenario, self.model)

    def costs(self) -> Averages:
        return fine_averages(self.model.history(), 0.0, self.model.clock, _CHART_POINTS)

    def scenario_so_far(self) -> Scenario:
        model, changes = self.model, dict[str, float | None]()
        if self.over:
            # A road jams within a step, so that step must be included.
            changes["simulation.duration"] = (model.step_count + 1) * model.time_step
        elif model.step_count:
            changes["simulation.duration"] = model.clock
        if changes and (self.scenario.simulation.average_from or 0) >= model.clock:
            changes["simulation.average_from"] = None
        return self.scenario.override(changes)

    def _add_shock(self, table: str, **fields: Any) -> None:
        if self.over:
            return
        start = self.model.clock
        shocks = [*self.shocks, (table, {"start": start, "end": start + SHOCK_DURATION, **fields})]
        with self._refusals_shown():
            scenario = self._scenario(self.settings, shocks)
            self.model.reschedule(scenario.to_schedule())
            self.scenario, self.shocks = scenario, shocks

    def _build(self, scenario: Scenario) -> TrafficModel:
        return build_model(scenario)

    def _steps(self) -> tuple[int, int, float]:
        step = self.model.time_step
        return self.model.step_count, math.ceil(self.base.simulation.duration / step), step

    def _keep_for_comparison(self) -> None:
        # The runs that flit by while a slider is dragged are not worth comparing with.
        if self.model.clock >= _WORTH_KEEPING:
            self.previous = self.costs()
