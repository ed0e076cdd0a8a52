"""Playing a scenario with `[days]`: a step is a day."""

from __future__ import annotations

import math

import numpy as np

from abm import DaysModel
from abm.days.record import Day
from altroute.dashboard import views
from altroute.dashboard.playing import Playing
from altroute.dashboard.status import Tile, number_tile
from altroute.dashboard.views import Curve
from experiments.common import style
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.days.targets import DayTargets
from experiments.plots import axes, course
from experiments.plots.axes import ticks_between
from experiments.runs.building import build_days
from experiments.runs.days.result import DaysResult, ending_on
from experiments.runs.days.sections import days_status
from solver.numerics import Array

_WELCOME = (
    "Press Play. The same commuters travel every day, and choose a road by what they have learnt. "
    "Regret is the time that they would have saved on their best roads; at 0 nobody can do better."
)
_WORTH_KEEPING = 3
_FAR_ABOVE = 1.6


class DaysSession(Playing[DaysModel]):
    """A run over days. `previous` has the days of the run before it, to compare with."""

    speeds, speed_unit, speed = (1, 2, 5, 10, 50), "days/s", 5
    step_hint = "One day forward"
    previous: tuple[Day, ...] = ()

    @property
    def count(self) -> int:
        """The scenario's days."""
        assert self.scenario.days is not None
        return self.scenario.days.count

    def step(self) -> None:
        self.playing = False
        self.advance(self.model.day + 1)

    def scenario_so_far(self) -> Scenario:
        return ending_on(self.scenario, self.model.day) if self.model.day else self.scenario

    def _build(self, scenario: Scenario) -> DaysModel:
        return build_days(scenario)

    def _steps(self) -> tuple[int, int, float]:
        return self.model.day, self.count, 1.0

    def _keep_for_comparison(self) -> None:
        if self.model.day >= _WORTH_KEEPING:
            self.previous = tuple(self.model.days)


class DaysFrames:
    """Draws the days so far, and the latest one by departure time."""

    def __init__(self, session: DaysSession) -> None:
        self._session = session
        self._targets: DayTargets | None = None

    def draw(self, seconds: float = 0.0) -> dict[str, str]:
        """The HTML of each panel."""
        model = self._session.model
        if self._targets is None or self._targets.model is not model:
            self._targets = DayTargets(model)
        keys = (
            ("selfish_generalised", "optimum_generalised")
            if model.retiming
            else ("selfish", "bound")
        )
        found = [[getattr(one, key, None) for key in keys] for one in self._targets.so_far()]
        references = np.array(found, dtype=float).reshape(-1, 2)
        panels = {"status": self._status(references), **self._by_day(references)}
        return panels | self._by_departure(model.days[-1]) if model.days else panels

    def _status(self, references: Array) -> str:
        session, model = self._session, self._session.model
        today = vars(model.days[-1]) if model.days else {}
        selfish = references[-1, 0] if model.days else math.nan
        key, unit = _measure(model)
        hours, absent = today.get(key), "jam" if today else "–"
        tiles = [
            Tile("clock", "Day", len(model.days), f"{len(model.days):,}", f"of {session.count:,}"),
            number_tile("hours", unit.capitalize(), hours, ",.0f", "on this day", absent),
            number_tile(
                "selfish",
                "Selfish equilibrium",
                None if math.isnan(selfish) else selfish,
                ",.0f",
                f"{unit} on this day",
            ),
            number_tile("regret", "Regret", today.get("regret"), ".1%", "of the time travelled"),
            number_tile("switching", "Changed road", today.get("switching"), ".1%", "of commuters"),
        ]
        mood, sentence = self._sentence() if today else ("", _WELCOME)
        alerts = [session.problem] if session.problem else []
        return views.render(
            "status", tiles=tiles, mood=mood, sentence=sentence, alerts=alerts, notes=[]
        )

    def _sentence(self) -> tuple[str, str]:
        session, model, units = self._session, self._session.model, self._session.base.units
        today = model.days[-1]
        if model.day >= session.count and not (session.playing or session.failed):
            verdict = DaysResult(session.scenario, model).verdict
            return verdict.status, days_status(
                vars(verdict), events=model.regime.first_day > 1, retiming=bool(model.retiming)
            )
        if today.jam_time is not None:
            when = axes.elapsed_text(today.jam_time, units)
            return "breakdown", f"A road jammed at {when}. The next day starts with empty roads."
        means = [
            f"{axes.duration_text(time, units)} for {who}"
            for who, time in (
                ("humans", today.human_trip_time),
                ("AV users", today.autonomous_trip_time),
            )
            if time
        ]
        trips = f"The mean trip took {' and '.join(means)}." if means else "Nobody travelled."
        return "", f"{trips} The last day brings a verdict."

    def _by_day(self, references: Array) -> dict[str, str]:
        session, days = self._session, self._session.model.days
        end = session.count * max(math.ceil(len(days) / session.count), 1)

        def curve(label: str, css: str, key: str, factor: float = 1.0) -> Curve:
            values = np.array([getattr(day, key) for day in days], dtype=float)
            return Curve(label, css, np.arange(1, len(days) + 1, dtype=float), factor * values)

        measure, unit = _measure(session.model)
        hours = curve("this run", "run", measure)
        before = np.array([getattr(day, measure) for day in session.previous[:end]], dtype=float)
        costs = [
            Curve("previous run", "previous", np.arange(1, len(before) + 1, dtype=float), before),
            Curve("selfish equilibrium", "bne", hours.x, references[:, 0]),
            Curve(
                "optimum" if session.model.retiming else "lower bound",
                "bound",
                hours.x,
                references[:, 1],
            ),
            hours,
        ]
        shares = [
            curve("changed road", "previous", "switching", 100),
            curve("beyond tolerance", "bane", "altruistic_regret", 100),
            curve("regret", "run", "regret", 100),
        ]
        # The first days can cost many times the last, whose differences are what matters.
        late = np.nan_to_num([*hours.y[len(days) // 2 :], *references[:, 0]]).max(initial=0.0)
        ticks = [(day / end, f"{day:,.0f}") for day in views.ticks(end, whole=True) if day <= end]
        axis = {"x_ticks": ticks, "x_label": "day"}
        return {
            "learning": views.curves_panel(
                "Learning", f"{unit} a day", costs, end, axis, most=_FAR_ABOVE * late
            ),
            "regret": views.curves_panel("Regret and changes", "share (%)", shares, end, axis),
        }

    def _by_departure(self, day: Day) -> dict[str, str]:
        model, units = self._session.model, self._session.base.units
        # The axis counts from the earliest departure on offer, which may be before the start.
        start, end, labels = model.span[0], model.span[1] - model.span[0], model.corridor.labels
        times = np.linspace(0, end, len(day.slot_delays) + 1).repeat(2)[1:-1]
        flows = units.flow.of(day.slot_vehicles * (len(day.slot_delays) / end)).repeat(2, axis=0)
        shown, remark = course.busiest(flows.sum(axis=0), len(style.ROADS))
        roads = [
            Curve(labels[index], "", times, flows[:, index], colour)
            for index, colour in zip(shown, style.ROADS, strict=False)
        ]
        delays = (
            units.time.of(day.slot_delays.repeat(2)) if day.jam_time is None else times * np.nan
        )
        ticks = [
            ((time - start) / end, text) for time, text in ticks_between(units, *model.span, 6)
        ]
        axis = {"x_ticks": ticks, "x_label": axes.time_label(units, departure=True)}
        taken, delay = f"Roads taken on day {day.day:,}{remark}", f"Delay on day {day.day:,}"
        return {
            "taken": views.curves_panel(taken, axes.flow_label(units), roads, end, axis),
            "delay": views.curves_panel(
                delay,
                f"delay ({units.time.name})",
                [Curve("mean, against the quickest free flow", "run", times, delays)],
                end,
                axis,
            ),
        }


def _measure(model: DaysModel) -> tuple[str, str]:
    """The field of a day that is shown, and its unit."""
    if model.retiming:
        return "generalised_hours", "generalised hours"
    return "vehicle_hours", "vehicle-hours"
