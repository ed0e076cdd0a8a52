"""A finished run over days."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from experiments.common.report import Figures
from experiments.inputs.scenario.days import daily_scenarios
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly
from experiments.measures.days.fairness import fairness
from experiments.measures.days.summary import DaysSummary, stretch_totals, summarise_days
from experiments.measures.days.targets import DayTargets
from experiments.measures.days.verdict import DaysVerdict, judge_days
from experiments.measures.peak import TotalTargets
from experiments.measures.totals import Totals
from experiments.runs.days.sections import days_sections
from experiments.runs.result import Run, run_output
from experiments.runs.selfish import NoTwinError, repeat
from solver import InputError
from solver.display import Section

if TYPE_CHECKING:
    import pandas as pd

    from abm import DaysModel


def ending_on(scenario: Scenario, day: int) -> Scenario:
    """The scenario that repeats a run over days which was stopped after `day`."""
    if scenario.days and scenario.days.count == day:
        return scenario
    first = scenario.days and scenario.days.average_from
    first = first if first and first <= day else None
    return scenario.override({"days.count": day, "days.average_from": first})


class DaysResult(Run["DaysModel", DaysSummary]):
    """The days that a model has lived. It is measured on first use, so step the model no further.

    Args:
        scenario: the scenario that repeats the run.
        model: the Mesa model as it ended.

    Attributes:
        first_day: the first day of the last stretch, which the summary covers.
    """

    output = run_output(
        "altroute days", ("days", "commuters", "trips"), ("retiming", "learning", "map", "fairness")
    )

    def __init__(self, scenario: Scenario, model: DaysModel) -> None:
        if not model.day:
            raise InputError("model: it has lived no day yet; step it first")
        super().__init__(ending_on(scenario, model.day), model)
        assert self.scenario.days is not None
        self.first_day = max(self.scenario.days.stretch_start, model.regime.first_day)

    @cached_property
    def quick_summary(self) -> DaysSummary:
        """The summary with None for the targets and the selfish run."""
        return self._summary([TotalTargets.left_out()] * self.model.day, self.model)

    @cached_property
    def summary_without_twin(self) -> DaysSummary:
        return self._summary(DayTargets(self.model).so_far(), self._with_personal_sums)

    @cached_property
    def verdict(self) -> DaysVerdict:
        """Whether commuters have settled in the last stretch, at what, and after how many days."""
        return judge_days(self.model, self.first_day)

    @property
    def status(self) -> str:
        """One of "converged", "oscillating", "unsettled" and "breakdown", for the last stretch."""
        return self.verdict.status

    @cached_property
    def totals(self) -> Totals | None:
        """A day's sums, as means over the last stretch; None if a road jammed then."""
        return stretch_totals(self.model, self.first_day)

    @property
    def total_targets(self) -> TotalTargets:
        """The vehicle-hours of the selfish equilibrium and the bound, in the last stretch."""
        return self.summary_without_twin.total_targets

    @property
    def vehicle_hours(self) -> float | None:
        """A day's mean in the last stretch; None if a road jammed then."""
        return self.totals.vehicle_hours if self.totals else None

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day, with a column `share_0`, `share_1`, ... for each road."""
        import pandas as pd

        frame = pd.DataFrame((vars(self).get("summary") or self.summary_without_twin)["days"])
        return frame.join(pd.DataFrame(frame.pop("shares").tolist()).add_prefix("share_"))

    @cached_property
    def commuters(self) -> pd.DataFrame:
        """A row for each commuter, with her means over the last stretch."""
        return self._with_personal_sums.commuter_records()

    @cached_property
    def trips(self) -> pd.DataFrame:
        """The trips of the last day or, with `days.record_trips`, of every day."""
        from abm.days.record import trip_frame

        return trip_frame(self.model)

    def twin_status(self) -> str:
        return self.status

    def in_a_hurry(self) -> DaysResult:
        hurried = super().in_a_hurry()
        vars(hurried).setdefault("_with_personal_sums", self.model)
        return hurried

    @cached_property
    def _with_personal_sums(self) -> DaysModel:
        """The model, or its repetition if the run's end has moved since its sums began."""
        if self.model.stretch_start != self.first_day:
            with suppress(NoTwinError):
                again = repeat(self.scenario, self.model)
                if (again.yesterday == self.model.yesterday).all():
                    return again
        return self.model

    def _summary(self, targets: list[TotalTargets], summed: DaysModel) -> DaysSummary:
        people = fairness(summed) if self.status != "breakdown" else []
        summary = summarise_days(self.model, self.first_day, self.verdict, targets, people)
        if summed.stretch_start == self.first_day:
            return summary
        note = f"The figures for each person cover the days from {summed.stretch_start:,} on."
        return replace(summary, notes=(*summary.notes, note))

    def _figures(self) -> Figures:
        from experiments.plots.days import PLOTS
        from experiments.plots.retiming import retiming_figure

        plots = {"retiming": retiming_figure} | PLOTS if self.model.retiming else PLOTS
        return {name: partial(draw, self) for name, draw in plots.items()}

    def _files(self) -> dict[str, Any]:
        names = ["days", "commuters", *["trips"] * self.model.record_trips]
        tables = {f"{name}.csv": getattr(self, name).round(6) for name in names}
        return {"scenario.toml": self.scenario.to_toml(), **tables}

    def _sections(self) -> list[Section]:
        tolled = any(regime.tolls for regime in self.model.regimes)
        altruistic = not all(acts_selfishly(today) for _, today in daily_scenarios(self.scenario))
        return days_sections(
            self.summary, self.scenario.units, tolled=tolled, altruistic=altruistic
        )
