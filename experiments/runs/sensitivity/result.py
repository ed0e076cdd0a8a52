"""What a gain rests on: the summary, its tables and its page."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.files.folders import Output
from experiments.common.files.writing import PLOT_FORMATS
from experiments.common.pages import render_page
from experiments.common.report import Figures, Record, Report
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sensitivity import sections
from experiments.runs.sensitivity.assumptions import Assumption, av_share_of
from experiments.runs.sensitivity.cliffs import Row, find_cliffs
from experiments.runs.sensitivity.pairs import ONLY_GIVEN, ONLY_SELFISH, Estimate, Pair, measure_of
from experiments.runs.sensitivity.plots import PLOTS
from solver.display import Section, printable

_KIND = "altroute sensitivity"
_TABLES = ("factors", "over_days", "curve", "solver_curve", "sample")
_FILES = (
    *("report.html", "scenario.toml"),
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.{suffix}" for name in PLOTS for suffix in PLOT_FORMATS),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SensitivitySummary(Record):
    """What `altroute sensitivity --json` prints. docs/reference/outputs.md defines each field."""

    kind: str = _KIND
    format: int = 1
    measure: str
    av_share: float
    seeds: int
    gain: float | None
    interval: tuple[float, float] | None
    caution: str | None
    percentiles: list[float | None]
    chance_of_loss: float | None
    sample_caution: str | None
    factors: list[Row]
    over_days: list[Row]
    curve: list[Row]
    cliffs: list[Row]
    solver_curve: list[Row]
    sample: list[Row]


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Report):
    """What `sensitivity` found. It prints as a paragraph and tables; `summary` has every figure.

    The figures of `plot` are "tornado", "av-share" and "sample".

    Attributes:
        scenario: as it was run, with its random arrivals.
    """

    output = Output(_KIND, "sensitivity.json", _FILES, summary_lists_files=False)

    scenario: Scenario
    _assumptions: list[Assumption]
    _solver: list[Row]
    _shares: list[float]
    _draws: list[list[float]]
    _pairs: dict[str, list[Pair]]
    _days: dict[str, int]

    @cached_property
    def summary(self) -> SensitivitySummary:
        """The figures as `altroute sensitivity --json` prints them. Gains are shares."""
        found = {name: Estimate.of(pairs) for name, pairs in self._pairs.items()}
        curve = {share: found[f"share {share}"] for share in self._shares}
        drawn = [self._pairs[f"sample {n}"][0] for n in range(len(self._draws))]
        gains = [pair.gain for pair in drawn if pair.gain is not None]
        # Where just one side breaks down there is no share, but it is clear which side wins.
        losses = [gain < 0 for gain in gains]
        losses += [
            p.caution == ONLY_GIVEN for p in drawn if p.caution in (ONLY_GIVEN, ONLY_SELFISH)
        ]
        names = [one.name for one in self._assumptions]
        factors = [self._factor(one, found) for one in self._assumptions]
        return SensitivitySummary(
            measure=measure_of(self.scenario),
            av_share=av_share_of(self.scenario),
            seeds=len(self._pairs["as given"]),
            **vars(found["as given"]),
            percentiles=np.percentile(gains, [10, 50, 90]).tolist() if gains else [None] * 3,
            chance_of_loss=float(np.mean(losses)) if losses else None,
            sample_caution=Estimate.of(drawn).caution,
            factors=sorted(factors, key=lambda one: -_swing(one, found["as given"].gain)),
            over_days=[
                {"name": name, "days": days, **vars(found[name])}
                for name, days in self._days.items()
            ],
            curve=[{"share": share, **vars(one)} for share, one in curve.items()],
            cliffs=find_cliffs(curve, self._solver, av_share_of(self.scenario)),
            solver_curve=self._solver,
            sample=[
                dict(zip(names, values, strict=True)) | pair._asdict()
                for values, pair in zip(self._draws, drawn, strict=True)
            ],
        )

    def _factor(self, one: Assumption, found: dict[str, Estimate]) -> Row:
        row: Row = {"name": one.name, "label": one.label, "source": one.source}
        for end, value in (("low", one.low), ("high", one.high)):
            estimate = found[f"{one.name} {end}"]
            row |= {
                end: value,
                f"{end}_text": one.text(value, self.scenario.units),
                f"at_{end}": estimate.gain,
                f"{end}_interval": estimate.interval,
                f"{end}_caution": estimate.caution,
            }
        return row

    def _sections(self) -> list[Section]:
        parts = sections.parts(self.summary, self.scenario).values()
        opening = sections.paragraph(self.summary, self.scenario)
        return [opening, *(section for part in parts for section in part)]

    def _figures(self) -> Figures:
        return {name: partial(draw, self.summary) for name, draw in PLOTS.items()}

    def _files(self) -> dict[str, str | pd.DataFrame]:
        page = render_page(
            Path(__file__).with_name("report.html.jinja"),
            name=printable(Path(self.scenario.source).name),
            paragraph=printable(sections.paragraph(self.summary, self.scenario)),
            parts=sections.parts(self.summary, self.scenario),
            figures=[draw() for draw in self._figures().values()],
        )
        tables = {
            f"{name}.csv": _table(self.summary[name]) for name in _TABLES if self.summary[name]
        }
        return {"report.html": page, "scenario.toml": self.scenario.to_toml(), **tables}


def _swing(factor: Row, gain: float | None) -> float:
    gains = [one for one in (factor["at_low"], factor["at_high"], gain) if one is not None]
    return float(np.ptp(gains or 0.0))


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """With two columns for each interval."""
    frame = pd.DataFrame(rows)
    for name in [name for name in frame.columns if name.endswith("interval")]:
        frame[[f"{name}_from", f"{name}_to"]] = [ends or [None, None] for ends in frame.pop(name)]
    return frame
