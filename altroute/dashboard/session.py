"""One viewer's run, and what the buttons and the settings do to it."""

import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from abm import DaysModel, TrafficModel
from altroute.dashboard.controls import Value, adjusted, controls, with_unit
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.peak import demand_varies
from experiments.runs.building import build
from experiments.runs.days.result import ending_on
from solver import InputError

Shocks = list[tuple[str, dict[str, Any]]]

SPEEDS, DEFAULT_SPEED = (1, 10, 30, 90, 300, 1800), 90
"""Simulated seconds a second."""
DAY_SPEEDS, DEFAULT_DAY_SPEED = (1, 2, 5, 10, 50), 5
STEP = 10.0
SHOCK_DURATION = 600.0
SURGE_FACTOR = 1.2
INCIDENT_SPEED = 0.5

_BULKY_STEPS, _BULKY_AGENTS = 1000, 5000
_LONGEST_FRAME = 2.0
_WORK_PER_FRAME = 0.3


class Session:
    """The model is always what `altroute run` makes of `scenario` by the same time.

    That is why a changed setting starts the run again. A shock joins the schedule, so the run
    goes on. The model's time is in seconds or, if the scenario has `[days]`, in days.

    Attributes:
        settings: the controls that were moved; the rest stay as `base` has them.
        shocks: the surges and incidents that buttons added, as the scenario's tables.
        problem: why the last action was refused, or the run stopped.
        speed: the model's time that passes in a second.
        is_peak: whether the demand of `base` varies, so that totals replace a steady verdict.
    """

    def __init__(self, base: Scenario) -> None:
        self.base = self.scenario = base
        self.model = build(base)
        self.settings: dict[str, Value] = {}
        self.shocks: Shocks = []
        self.problem = ""
        self.playing = self.failed = False
        self.speed = DEFAULT_DAY_SPEED if base.days else DEFAULT_SPEED
        self.is_peak = demand_varies(self.model.demand, self.model.schedule)
        self.restarts = 0
        self._owed = 0.0

    @property
    def over(self) -> bool:
        """Over days a jam ends only its own day."""
        return self.failed or (self.model.breakdown is not None and not self.base.days)

    def change(self, key: str, value: Value) -> None:
        """Move a control, and start again with the same shocks."""
        with self._refusals_shown():
            for control in controls(self.base, self.scenario, self.settings):
                if control.key == key:
                    value = with_unit(control, value)
            self._restart({**self.settings, key: value}, self.shocks)

    def reset(self) -> None:
        """Go back to the start with the same settings, and without the added shocks."""
        with self._refusals_shown():
            self._restart(self.settings, [])
            self.playing = False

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
        """Pause, and move on a little."""
        model, self.playing = self.model, False
        self.advance(model.day + 1 if isinstance(model, DaysModel) else model.clock + STEP)

    def play_for(self, seconds: float) -> None:
        """Catch up with `seconds` of the viewer's time, as far as one frame's work allows.

        Playing pauses each time that the scenario's whole length has passed.
        """
        done, length, step = self.steps()
        self._owed += min(seconds, _LONGEST_FRAME) * self.speed / step
        steps, self._owed = int(self._owed), self._owed % 1
        pause = done + length - done % length
        deadline = time.monotonic() + _WORK_PER_FRAME
        for count in range(done + 1, min(done + steps, pause) + 1):
            self.advance(count * step)
            self.playing = self.playing and count != pause
            if self.over or time.monotonic() > deadline:
                break

    def advance(self, until: float) -> None:
        if self.over:
            return
        try:
            self.model.advance(until)
        except Exception as error:
            # A user's own policy may raise anything, and leaves the model in the middle of a step.
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            self.problem, self.failed = f"The run stopped: {kind}{error}", True
        if self.over:
            self.playing = False

    def steps(self) -> tuple[int, int, float]:
        """The steps so far, those of the whole scenario, and the model's time in one."""
        model, days = self.model, self.base.days
        if isinstance(model, DaysModel):
            assert days is not None
            return model.day, days.count, 1.0
        step = model.time_step
        return model.step_count, math.ceil(self.base.simulation.duration / step), step

    def scenario_so_far(self) -> Scenario:
        """The scenario that ends where the run is now; before the start, the whole of it."""
        model, changes = self.model, dict[str, float | None]()
        if isinstance(model, DaysModel):
            return ending_on(self.scenario, model.day) if model.day else self.scenario
        if self.over:
            # A road jams within a step, so that step must be included.
            changes["simulation.duration"] = (model.step_count + 1) * model.time_step
        elif model.step_count:
            changes["simulation.duration"] = model.clock
        if changes and (self.scenario.simulation.average_from or 0) >= model.clock:
            changes["simulation.average_from"] = None
        return self.scenario.override(changes)

    def _add_shock(self, table: str, **fields: Any) -> None:
        if self.over or not isinstance(self.model, TrafficModel):
            return
        start = self.model.clock
        shocks = [*self.shocks, (table, {"start": start, "end": start + SHOCK_DURATION, **fields})]
        with self._refusals_shown():
            scenario = self._scenario(self.settings, shocks)
            self.model.reschedule(scenario.to_schedule())
            self.scenario, self.shocks = scenario, shocks

    def _scenario(self, settings: dict[str, Value], shocks: Shocks) -> Scenario:
        tables = adjusted(self.base, settings).to_dict()
        for table, shock in shocks:
            tables.setdefault(table, []).append(shock)
        return Scenario.from_dict(tables, self.base.source)

    def _restart(self, settings: dict[str, Value], shocks: Shocks) -> None:
        scenario = self._scenario(settings, shocks)
        model = build(scenario)
        bulky = self.steps()[0] >= _BULKY_STEPS or len(self.model.agents) >= _BULKY_AGENTS
        self.scenario, self.model, self.settings, self.shocks = scenario, model, settings, shocks
        self.failed, self._owed = False, 0.0
        self.restarts += 1
        if bulky:
            # A model and its agents refer to each other, and Python is slow to notice such waste.
            gc.collect()

    @contextmanager
    def _refusals_shown(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problem = f"Not changed: {error}."
        else:
            self.problem = ""
