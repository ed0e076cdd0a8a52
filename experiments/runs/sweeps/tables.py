"""A sweep's summary as readable tables, for a terminal, a notebook and the report."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, product
from math import isnan

from experiments.runs.sweeps.measures import STATUSES
from experiments.runs.sweeps.views import Row, Shown, View, counted
from solver.display import Rows, Section

_MEASURES_A_TABLE = 3


def overview(view: View, most: int) -> list[Section]:
    """What `altroute sweep` shows."""
    ranked = view.compared and not view.ranking.pooled
    tables = ranking_tables(view, most) if ranked else summary_tables(view, most)
    hidden = len(view.summary) - most
    more = [f"The summary has {counted(hidden, 'more row')}."] if hidden > 0 else []
    return [view.headline(), *tables, *more, view.key(), *view.warnings()]


def summary_tables(view: View, most: int) -> list[Rows]:
    """The first `most` rows of the summary."""
    axes = view.experiment.axes
    labels = islice(product(*(axis.labels for axis in axes)), most)
    rows = zip(labels, view.summary.head(most).to_dict("records"), strict=True)
    return _tables(view, [axis.heading for axis in axes], list(rows), view.shown)


def ranking_tables(view: View, most: int) -> list[Rows]:
    """The best `most` of the variants or policies."""
    entries = enumerate(view.ranking.entries[:most], 1)
    rows = [((f"{rank}. {label}",), row) for rank, (label, row) in entries]
    return _tables(view, [view.compared.heading if view.compared else ""], rows, view.ranking.shown)


def _tables(
    view: View, headings: list[str], rows: Sequence[tuple[tuple[str, ...], Row]], shown: Shown
) -> list[Rows]:
    """One for `shown` with its differences and targets, then the other measures, a few to each."""
    columns = [_column(view, shown, rows)]
    if (paired := view.paired(shown)) and paired.column("mean") in rows[0][1]:
        columns.append(_column(view, paired, rows))
    for target in shown.targets:
        if target.column:
            values = (row[target.column] for _, row in rows)
            columns.append([target.label, *(_number(shown, value) for value in values)])
    for status in STATUSES:
        told = view.kind != "peak" or status == "error"
        if status == "breakdown" or (told and view.summary[status].any()):
            columns.append([status, *(str(row[status]) for _, row in rows)])
    others = [_column(view, other, rows) for other in view.measures[1:]]
    step = _MEASURES_A_TABLE
    groups = [columns, *(others[at : at + step] for at in range(0, len(others), step))]
    lead = [headings, *(labels for labels, _ in rows)]
    return [
        [[*first, *rest] for first, *rest in zip(lead, *group, strict=True)] for group in groups
    ]


def _column(view: View, shown: Shown, rows: Sequence[tuple[object, Row]]) -> list[str]:
    cells = [shown.heading]
    for _, row in rows:
        mean, high = row[shown.column("mean")], row[shown.column("high")]
        if shown.baseline is not None and view.is_baseline(row):
            cells.append("baseline ")
            continue
        if isnan(high):
            margin = ""
        elif shown.on_the_clock:
            margin = f" ({_number(shown, row[shown.column('low')])} to {_number(shown, high)})"
        else:
            margin = f" ± {shown.unit.number(high - mean)}"
        partial = 0 < row[shown.column("runs")] < row["runs"]
        cells.append(f"{_number(shown, mean)}{margin}{'*' if partial else ' '}")
    return cells


def _number(shown: Shown, value: float) -> str:
    if isnan(value):
        return "-"
    if shown.on_the_clock:
        return shown.units.moment(value)
    return "+" * (shown.baseline is not None and value >= 0) + shown.unit.number(value)
