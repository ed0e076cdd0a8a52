"""A finished sweep."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.common.files.writing import finite
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sweeps.daily import Daily
from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.measures import (
    COLUMNS,
    OPTIONAL_COLUMNS,
    STATUSES,
    TEXT_COLUMNS,
    measure_name,
)
from experiments.runs.sweeps.planning import Point
from experiments.runs.sweeps.tables import overview
from experiments.runs.sweeps.views import View
from solver.display import Section, ShownAsTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_COUNTS = ("trips", "tolerance_violations")
_ROWS_SHOWN = 60
_NO_CHANCE = (
    "The traffic in these runs is not random: departures are evenly spaced, and seeds differ "
    "only in drivers' random choices, if at all. For intervals that say how traffic varies, add "
    "--set simulation.arrivals=poisson."
)


class SweepResult(ShownAsTables):
    """The runs of a sweep and their summary, in metres, seconds and vehicles. `sweep` makes it.

    Attributes:
        results: a row for each run, as in results.csv.
        summary: a row for each combination of values, as in summary.csv.
        reused: how many of the runs the folder held already.
    """

    def __init__(
        self,
        experiment: Experiment,
        points: list[Point],
        rows: Sequence[Any],
        reused: int,
        notes: Sequence[str] = (),
        daily: Daily | None = None,
    ) -> None:
        first = Scenario.from_dict(points[0].tables)
        axes = tuple(axis.shown_for(first) for axis in experiment.axes)
        self.results, self.reused = _tidy(experiment, points, rows), reused
        if experiment.seeds > 1 and not experiment.random_corridors:
            notes = [*notes, *[_NO_CHANCE] * all(_is_regular(point.tables) for point in points)]
        shown, daily = replace(experiment, axes=axes), daily or Daily(experiment.seeds)
        self.view = View(shown, self.results, first.units, daily, tuple(notes))
        self.summary = self.view.summary

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day of each run, as in days.csv; empty unless the runs are over days.

        With a folder it is read from there, on first use.
        """
        return pd.concat(list(self.view.days()) or [pd.DataFrame()], ignore_index=True)

    def by(self, measure: str) -> SweepResult:
        """The same runs, summarised, ranked and plotted by another measure.

        Args:
            measure: a numeric column of `results`, such as "delay_hours".

        Returns:
            Another result. This one stays as it is.
        """
        other = copy.copy(self)
        experiment = replace(self.view.experiment, measure=measure_name(measure))
        other.view = replace(self.view, experiment=experiment)
        other.summary = other.view.summary
        return other

    def plots(self) -> dict[str, Figure]:
        """The report's figures by name, such as "learning", "ranking" or "curves", as fit."""
        from experiments.runs.sweeps.plots import choose_plots

        return {plot.name: plot.figure for plot in choose_plots(self.view)}

    def to_dict(self) -> dict[str, Any]:
        """The document that `altroute sweep --json` prints."""
        experiment, baseline = self.view.experiment, self.view.experiment.baseline
        axis = baseline and experiment.axes[baseline.axis]
        document: dict[str, Any] = {
            "kind": "altroute sweep",
            "format": FORMAT,
            "runs": experiment.runs,
            "reused": self.reused,
            "seeds": experiment.seeds,
            "random_corridors": experiment.random_corridors,
            "vary": {axis.key: list(axis.cells) for axis in experiment.axes},
            "baseline": {axis.key: axis.cells[baseline.value]} if axis and baseline else None,
            "measure": self.view.shown.name,
            "statuses": {name: int(self.summary[name].sum()) for name in STATUSES},
            "summary": finite(self.summary.to_dict("records")),
            "notes": self.view.warnings(),
        }
        return document

    def _sections(self) -> list[Section]:
        return overview(self.view, _ROWS_SHOWN)


def _is_regular(tables: dict[str, Any]) -> bool:
    days, varying = tables.get("days", {}), ("jitter", "demand_variation", "capacity_variation")
    even = tables["simulation"]["arrivals"] == "regular"
    return even and not ("accidents" in tables or any(map(days.get, varying)))


def _tidy(experiment: Experiment, points: list[Point], rows: Sequence[Any]) -> pd.DataFrame:
    cells = product(*(axis.cells for axis in experiment.axes), *map(range, experiment.shape[-2:]))
    keys = [*(axis.key for axis in experiment.axes), "corridor", "seed"]
    places = pd.DataFrame(cells, columns=keys)
    places["seed"] = [point.first_seed + n for point in points for n in range(experiment.seeds)]
    if not experiment.random_corridors:
        del places["corridor"]
    types = {
        name: object if name in TEXT_COLUMNS else "Int64" if name in _COUNTS else float
        for name in COLUMNS
    }
    table = pd.DataFrame(rows, columns=COLUMNS).astype(types)
    unused = [name for name in OPTIONAL_COLUMNS if table[name].isna().all()]
    # Beside runs with tolls, one without them brings in nothing.
    table.loc[table["vehicle_hours"].notna() & table["revenue"].isna(), "revenue"] = 0.0
    return places.join(table.drop(columns=unused))
