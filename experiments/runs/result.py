"""A finished run: what every kind has, and a run within one day beside its targets."""

from __future__ import annotations

import copy
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from experiments.common.files.folders import Output
from experiments.common.files.writing import PLOT_FORMATS
from experiments.common.progress import showing_progress
from experiments.common.report import Figures, Report
from experiments.inputs.scenario.schema import Scenario
from experiments.measures.days.summary import DaysSummary
from experiments.measures.gains import SelfishRun, compare
from experiments.measures.interpretation import notes
from experiments.measures.peak import TotalTargets, conditions_vary, demand_varies, total_targets
from experiments.measures.record import Summary
from experiments.measures.recovery import shock_recoveries
from experiments.measures.series import measure_series
from experiments.measures.summary import summarise
from experiments.measures.totals import Totals, measure_totals
from experiments.runs.sections import run_sections
from experiments.runs.selfish import NoTwinError, repeat, twin_model, twin_scenario
from solver import Targets, solve
from solver.display import Section

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from abm import DaysModel, Schedule, TrafficModel

Model = TypeVar("Model", "TrafficModel", "DaysModel")
Summarised = TypeVar("Summarised", Summary, DaysSummary)


def run_output(kind: str, tables: tuple[str, ...], plots: tuple[str, ...]) -> Output:
    pictures = (f"{name}.{suffix}" for name in plots for suffix in PLOT_FORMATS)
    others = ("scenario.toml", *(f"{name}.csv" for name in tables), *pictures)
    return Output(kind, "summary.json", others, summary_lists_files=False)


class Run(Report, Generic[Model, Summarised]):
    """What a model has done so far. It is measured on first use, so step the model no further."""

    progress = False
    """Whether the further runs that a summary takes show progress bars."""

    def __init__(self, scenario: Scenario, model: Model) -> None:
        self.scenario = scenario
        self.model: Model = model

    @property
    @abstractmethod
    def totals(self) -> Totals | None: ...

    @property
    @abstractmethod
    def status(self) -> str: ...

    @property
    @abstractmethod
    def quick_summary(self) -> Summarised:
        """The summary with None for all that takes another run or a solver's long work."""

    @property
    @abstractmethod
    def summary_without_twin(self) -> Summarised: ...

    @cached_property
    def summary(self) -> Summarised:
        """The document that `altroute run --json` prints. It may take further runs."""
        with showing_progress(self.progress):
            return replace(self.summary_without_twin, selfish_run=self._selfish_run())

    @property
    def record(self) -> Summarised:
        """Another name for `summary`."""
        return self.summary

    @cached_property
    def selfish(self) -> Self:
        """The same run with selfish AV users and no tolls. It is simulated on first use."""
        if (scenario := twin_scenario(self.scenario, self.model)) is None:
            return self
        with showing_progress(self.progress):
            return type(self)(scenario, twin_model(scenario, self.model))

    def why_no_twin(self) -> str | None:
        """Why the summary leaves out the comparison with `selfish`, if it does."""
        return "this run has no totals" if self.totals is None else None

    def twin_status(self) -> str | None:
        """The verdict that a run should know of which is compared with this one."""
        return None

    def in_a_hurry(self) -> Self:
        """The same result with its `quick_summary` for a summary."""
        hurried = copy.copy(self)
        vars(hurried)["summary"] = self.quick_summary
        return hurried

    @classmethod
    def check_folder(cls, scenario: Scenario, folder: Path, plot_format: str) -> None:
        """Refuse before the run a folder in which it could not be saved."""
        unwritten = ["trips.csv"] * (not (scenario.days or scenario.simulation).record_trips)
        names = [n for n in cls.output.others if n.endswith((".toml", ".csv", f".{plot_format}"))]
        cls.output.prepare(folder, set(names) - set(unwritten), scenario.source)

    def _selfish_run(self) -> SelfishRun:
        if reason := self.why_no_twin():
            return SelfishRun(reason)
        try:
            return compare(self.totals, self.selfish.totals, self.selfish.twin_status())
        except NoTwinError as error:
            return SelfishRun(f"the run cannot be repeated, because {error}")

    def _source(self) -> str:
        return self.scenario.source


class Result(Run["TrafficModel", Summary]):
    """A run within one day. It is measured on first use, so step the model no further.

    Args:
        scenario: the scenario that repeats the run.
        model: the Mesa model as it ended.
    """

    output = run_output(
        "altroute run",
        ("series", "measures", "trips"),
        (
            *("altruism", "cost", "flows", "diagrams", "demand"),
            *("trip-times", "queues", "shares", "time-space"),
        ),
    )

    @cached_property
    def quick_summary(self) -> Summary:
        """The summary with None for all that takes another run, `selfish_peak` or the bound."""
        return self._with_notes(self._measured)

    @cached_property
    def summary_without_twin(self) -> Summary:
        model, shocks = self.model, self._measured.shocks
        if any(shock.recovery_time is None for shock in shocks):
            moments, broken = model.history().moments(), self._measured.breakdown is not None
            shocks = shock_recoveries(model, moments, broken=broken, rerun=self._rerun)
        compared = replace(self._measured, shocks=shocks, total_targets=self.total_targets)
        return self._with_notes(compared)

    @property
    def demand_varies(self) -> bool:
        """Whether this is a peak, which is measured by its totals and not by a steady cost."""
        return demand_varies(self.model.demand, self.model.schedule)

    @cached_property
    def totals(self) -> Totals | None:
        """Sums over every trip begun, each followed to its end; None if the run was cut short."""
        return measure_totals(self.model)

    @cached_property
    def total_targets(self) -> TotalTargets:
        """The vehicle-hours of the selfish equilibrium and the bound, where conditions vary."""
        return total_targets(self.model)

    @cached_property
    def targets(self) -> Targets:
        """The targets for the conditions at the end, on the roads that are open then."""
        conditions = self.model.conditions
        return solve(conditions.open_corridor, conditions.demand, self.model.altruism)

    @property
    def status(self) -> str:
        """One of "converged", "oscillating", "unsettled" and "breakdown"."""
        return self._measured.status

    @property
    def cost(self) -> float | None:
        """The mean number of vehicles under way in the averaging window; None after a breakdown."""
        return self._measured.cost

    @cached_property
    def series(self) -> pd.DataFrame:
        """Each road's density, flow, latency, autonomy level and congestion after each step."""
        return self.model.road_series()

    @cached_property
    def trips(self) -> pd.DataFrame:
        """Each finished trip; a sample of them if the scenario does not record trips.

        Where demand varies, those under way are followed to their ends, as in `totals`.
        """
        from abm.caused_delay import with_caused_delay

        model = self.model
        if model.breakdown or not model.trip_log.complete:
            return model.trip_records(to_the_end=self.demand_varies and not model.breakdown)
        # Those still under way are delayed too. Their rows come last.
        states = model.schedule.states_of(model.corridor)
        trips = with_caused_delay(model.trip_table(to_the_end=True), states)
        return trips if self.demand_varies else trips.head(len(model.trip_table())).copy()

    @cached_property
    def measures(self) -> pd.DataFrame:
        """Cost, targets, gaps, distances, switching and trip times over time."""
        return measure_series(self.model)

    def plot_cost(self) -> Figure:
        """Cost over time against the BNE, the BANE and the optimum."""
        return self.plot("cost")

    def plot_flows(self) -> Figure:
        """Flows by road and class beside the targets."""
        return self.plot("flows")

    def plot_diagrams(self) -> Figure:
        """Each road's path over its fundamental diagram."""
        return self.plot("diagrams")

    def why_no_twin(self) -> str | None:
        if not (conditions_vary(self.model) or self.model.tolls):
            return "the conditions are steady, so the BNE is the selfish reference"
        return super().why_no_twin()

    @cached_property
    def _measured(self) -> Summary:
        return summarise(self.model, self.scenario, self.targets, self.totals)

    def _with_notes(self, summary: Summary) -> Summary:
        return replace(summary, notes=notes(self.model, self.scenario, summary))

    def _rerun(self, schedule: Schedule) -> TrafficModel | None:
        try:
            return repeat(self.scenario, self.model, schedule)
        except NoTwinError:
            return None

    def _figures(self) -> Figures:
        from experiments.plots.runs import PLOTS

        return {name: partial(draw, self) for name, draw in PLOTS.items()}

    def _suited(self) -> list[str]:
        from experiments.plots.runs import suited

        return suited(self)

    def _files(self) -> dict[str, Any]:
        files = {"scenario.toml": self.scenario.to_toml(), "series.csv": self.series.round(6)}
        files["measures.csv"] = self.measures.round(6)
        if self.model.trip_log.complete:
            files["trips.csv"] = self.trips.round(3).assign(**self.trips[["tolerance", "vehicles"]])
        return files

    def _sections(self) -> list[Section]:
        return run_sections(self.summary, self.scenario.units, self.model.scale)
