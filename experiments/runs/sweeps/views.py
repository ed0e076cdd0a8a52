"""A sweep's results as seen through one measure: its summary, its ranking and its warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from math import inf, isnan
from typing import Any, NamedTuple

import pandas as pd

from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sweeps.axes import Axis
from experiments.runs.sweeps.daily import Daily
from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.measures import LEADING, MEASURES, STATUSES, Measure, Target
from experiments.runs.sweeps.statistics import summarise
from solver.units import Unit, Units

Row = Mapping[Any, Any]
_ERRORS_SHOWN = 3


@dataclass(frozen=True)
class Shown:
    """A measure's means, or its paired differences from the `baseline`, in the reader's units."""

    name: str
    units: Units
    baseline: str | None = None

    @property
    def measure(self) -> Measure:
        return MEASURES[self.name]

    @property
    def unit(self) -> Unit:
        return self.measure.unit(self.units)

    @property
    def targets(self) -> tuple[Target, ...]:
        return self.measure.targets if self.baseline is None else ()

    @property
    def on_the_clock(self) -> bool:
        timed = self.measure.kind == "moment" and self.units.clock_start is not None
        return timed and self.baseline is None

    @property
    def heading(self) -> str:
        """For a table, whose cells show times of day as such."""
        label = self.measure.label if self.baseline is None else f"difference from {self.baseline}"
        plain = self.on_the_clock or not self.unit.name or label.endswith("hours")
        return label if plain else f"{label} ({self.unit.name})"

    @property
    def axis_label(self) -> str:
        if self.on_the_clock:
            return f"{self.heading} ({self.unit.name} after {self.units.moment(0)})"
        return self.heading if self.baseline is None else f"{self.measure.label}:\n{self.heading}"

    def column(self, part: str) -> str:
        """The summary's column for the "mean", its "low" or "high" end, or the "runs" in it."""
        if self.baseline is None:
            return f"{self.name}_{part}"
        return f"{self.name}_difference_{part}".removesuffix("_mean")

    def left_out(self, row: Row) -> str:
        """Which runs a mean lacks, such as "2 of 5 broke down"; empty if it lacks none."""
        lacking = row["runs"] - row[self.column("runs")]
        if self.baseline is not None:
            return f"{lacking} of {row['runs']} have no pair" if lacking else ""
        others = max(lacking - row["breakdown"] - row["error"], 0)
        counts = {"broke down": row["breakdown"], "raised": row["error"]}
        counts[self.measure.absent] = others
        return ", ".join(f"{n} of {row['runs']} {what}" for what, n in counts.items() if n)


class Ranking(NamedTuple):
    """The labels and summary rows of what is compared, best first, and what ranks them."""

    shown: Shown
    entries: list[tuple[str, Row]]
    pooled: bool


@dataclass(frozen=True)
class View:
    """An experiment with its results. `notes` are what its folder has to say of them."""

    experiment: Experiment
    results: pd.DataFrame
    units: Units
    daily: Daily
    notes: tuple[str, ...] = ()

    @cached_property
    def kind(self) -> str:
        """A key of `LEADING`."""
        kinds = set(self.results.get("kind", ()))
        return next((kind for kind in LEADING if kind in kinds), "steady")

    @cached_property
    def measures(self) -> list[Shown]:
        """The measure that is ranked and plotted, then the others that lead for such runs."""
        first, *others = self._leading
        if self.experiment.random_corridors:
            first = self._comparable(first)
        names = [self.experiment.measure or first, first, *filter(self.has, others)]
        return [Shown(name, self.units) for name in dict.fromkeys(names)]

    @property
    def _leading(self) -> tuple[str, ...]:
        """By time on the road alone, leaving at 4:00 would rank first."""
        names = LEADING[self.kind]
        if not self.has("generalised_hours"):
            return names
        mixed = self.results["generalised_hours"].count() < self.results[names[0]].count()
        return (
            (names[0], "generalised_hours", *names[1:]) if mixed else ("generalised_hours", *names)
        )

    @property
    def shown(self) -> Shown:
        return self.measures[0]

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._summarise(list(range(len(self.experiment.axes))))

    @property
    def compared(self) -> Axis | None:
        index = self.experiment.compared_axis
        return None if index is None else self.experiment.axes[index]

    @property
    def samples(self) -> str:
        return "corridors" if self.experiment.random_corridors else "seeds"

    @property
    def subject(self) -> str:
        if self.experiment.random_corridors:
            return counted(self.experiment.random_corridors, "random corridor")
        sources = self.experiment.sources
        names = (one.source if isinstance(one, Scenario) else str(one) for one in sources)
        return " and ".join(dict.fromkeys(names))

    @cached_property
    def daily_columns(self) -> dict[int, list[str]]:
        """By their rows in the results, what was kept of the runs over days."""
        rows = (row for row, kind in enumerate(self.results.get("kind", ())) if kind == "days")
        return {row: list(days) for row in rows if (days := self.daily.of(row))}

    def days(self) -> Iterator[pd.DataFrame]:
        """The tidy table of daily figures, a run at a time."""
        names = list(dict.fromkeys(chain(*self.daily_columns.values())))
        runs = self.results.loc[list(self.daily_columns), :"seed"].to_dict("records")
        for row, keys in zip(self.daily_columns, runs, strict=True):
            figures = pd.DataFrame(self.daily.of(row), columns=names).apply(pd.to_numeric)
            # A varied key may be named like a daily figure, as `av_share` is.
            figures = figures.rename(columns={key: f"daily_{key}" for key in keys})
            yield pd.DataFrame(keys, figures.index).join(figures)

    def has(self, column: str) -> bool:
        return column in self.results and bool(self.results[column].notna().any())

    def paired(self, shown: Shown) -> Shown | None:
        """The differences of `shown` from the baseline, if there is one."""
        if (baseline := self.experiment.baseline) is None:
            return None
        axis = self.experiment.axes[baseline.axis]
        label = axis.labels[baseline.value]
        return replace(shown, baseline=label if axis is self.compared else axis.name(label))

    def is_baseline(self, row: Row) -> bool:
        if (baseline := self.experiment.baseline) is None:
            return False
        axis = self.experiment.axes[baseline.axis]
        return bool(row.get(axis.key) == axis.cells[baseline.value])

    @cached_property
    def ranking(self) -> Ranking:
        """A mean over the runs that survived flatters, so fewer failures rank first."""
        axis, shown = self.experiment.compared_axis, self.shown
        labels = self.compared.labels if self.compared else ["all runs"]
        pooled = len(self.summary) > len(labels)
        if pooled:
            shown = replace(shown, name=self._comparable(shown.name))
        measure, table = shown.measure, self._summarise([] if axis is None else [axis])

        def order(entry: tuple[str, Row]) -> tuple[int, int, float]:
            row = entry[1]
            mean, count = row[shown.column("mean")], row[shown.column("runs")]
            return (
                row["breakdown"] + row["error"],
                count if measure.absent_is_better else -count,
                inf if isnan(mean) else -mean if measure.higher_is_better else mean,
            )

        entries = sorted(zip(labels, table.to_dict("records"), strict=True), key=order)
        return Ranking(shown, list(entries), pooled)

    def headline(self) -> str:
        experiment = self.experiment
        names = {"breakdown": "broke down", "error": "raised an error"}
        counts = {names.get(status, status): int(self.summary[status].sum()) for status in STATUSES}
        statuses = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
        harmless = self.kind == "peak" and (counts["unsettled"] or counts["oscillating"])
        aside = " A peak need not settle, since every trip counts." if harmless else ""
        return (
            f"{counted(experiment.runs, 'run')} on {self.subject}, "
            f"with {counted(experiment.seeds, 'seed')}: {statuses}.{aside}"
        )

    def key(self) -> str:
        """How to read the tables."""
        text = {
            "peak": "The figures cover every trip begun, each followed to its end. ",
            "days": "The figures are a day's, on average over the last stretch of days. ",
        }.get(self.kind, "")
        if self.has("generalised_hours"):
            text += "With retiming, generalised and saved hours count being early and late. "
        clock = any(shown.on_the_clock for shown in self.measures)
        marks = "±, or a range of times in brackets," if clock else "±"
        text += f"{marks} gives the 95% confidence interval over the {self.samples}."
        if paired := self.paired(self.shown):
            text += f" Differences are paired: each run minus the run of {paired.baseline}"
            text += " with the same seed."
        return text

    def warnings(self) -> list[str]:
        """What a reader must know before quoting a mean."""
        results, found, label = self.results, list(self.notes), self.shown.measure.label
        if not self.has(self.shown.name):
            what = label if label == "cost" else f"figure for {label}"
            return [*found, f"No run has a {what}, so there are no means.", *self._errors()]
        failed = results["status"].isin(["breakdown", "error"])
        if lost := int((failed & results[self.shown.name].isna()).sum()):
            found.append(
                f"{lost:,} of {len(results):,} runs have no {label}. A mean marked * leaves such "
                "runs out, so it looks too good; a difference marked * leaves out their pairs."
            )
        for shown in self.measures:
            if absent := int((~failed & results[shown.name].isna()).sum()):
                found.append(
                    f"The column '{shown.measure.label}' leaves out {absent:,} of the runs, which "
                    f"{shown.measure.absent}; a * or a dash marks where."
                )
        if self.kind != "peak" and (unsettled := int(self.summary["unsettled"].sum())):
            longer = "more days" if self.kind == "days" else "a longer simulation.duration"
            found.append(
                f"The means include {counted(unsettled, 'unsettled run')}, whose figures may "
                f"change with {longer}."
            )
        if "selfish_status" in results and (
            doubtful := int(results["selfish_status"].isin(STATUSES[1:]).sum())
        ):
            found.append(
                f"In {counted(doubtful, 'run')} the selfish twin has not converged, so what is "
                "saved against it is uncertain."
            )
        if lacking := list(results.get("kind", ())).count("days") - len(self.daily_columns):
            found.append(
                f"The folder has no daily figures for {counted(lacking, 'run')}, so learning "
                "curves and days.csv leave those out; run the sweep in a new folder to have them."
            )
        ran = results["status"] != "error"
        for target in MEASURES[self._leading[0]].targets:
            if missing := int((ran & pd.isna(results.get(target.column))).sum()):
                found.append(f"There is no {target.label} for {counted(missing, 'run')}.")
        if self.has("notes") and results["notes"].nunique(dropna=False) == 1:
            found.append(f"For every run: {results['notes'][0]}")
        if (self.experiment.random_corridors or self.experiment.seeds) == 1:
            found.append(f"There are no intervals, because they take at least two {self.samples}.")
        return found + self._errors()

    def _errors(self) -> list[str]:
        counts = self.results["error"].value_counts(sort=False)
        lines = [f"Error in {counted(n, 'run')}: {error}" for error, n in counts.items()]
        if len(lines) > _ERRORS_SHOWN:
            lines[_ERRORS_SHOWN:] = ["The other errors are in the results' column 'error'."]
        return lines

    def _comparable(self, name: str) -> str:
        """Costs of unlike scenarios are pooled relative to a target, if all compared share it."""
        free = name == "cost" and not (self.experiment.measure or self.experiment.variants)
        return "cost_over_bane" if free else name

    def _summarise(self, kept: list[int]) -> pd.DataFrame:
        names = [shown.name for shown in self.measures]
        return summarise(self.experiment, self.results, kept, names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
