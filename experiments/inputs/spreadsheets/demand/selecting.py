"""Which rows of a table of demand are used."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from experiments.inputs.spreadsheets.columns import Column
from experiments.inputs.spreadsheets.dates import day_numbers, split_date
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.demand.asking import Questions, is_place, listed, setting
from experiments.inputs.spreadsheets.demand.fields import FIELD, Choices
from experiments.inputs.spreadsheets.leftovers import drop_sums
from experiments.inputs.spreadsheets.table import Table
from solver import InputError

_DATE_OR_SUMMARY = re.compile(r"\d|peak|total", re.IGNORECASE)


def select_rows(
    table: Table, timing: Column | None, choices: Choices, questions: Questions
) -> pd.DataFrame:
    """Keep the rows that `where` chooses, and ask for more if their times still repeat.

    Returns:
        For each row, the `part` of a sum that it belongs to, and the settings for its `place`.
    """
    date = table.columns.get("date")
    _drop_footer(table, [column for column in (timing, date) if column])
    drop_sums(table, timing or date)
    cells = pd.DataFrame([row.cells for row in table.rows], dtype=object)
    if date:
        # Under a date, reports write the weekday, a ditto mark or nothing.
        for row in table.rows if date != timing else ():
            if not _DATE_OR_SUMMARY.search(row.cells[date.position]):
                row.cells[date.position] = ""
        dates = pd.Series([row.cells[date.position] or None for row in table.rows], dtype="string")
        cells[date.position] = dates.ffill().fillna("").astype(object)
    where = {questions.position_of(name, "where"): one for name, one in choices.where.items()}
    cells = _matching(table, cells, where)
    table.rows = [table.rows[index] for index in cells.index]
    if date:
        # The row that gave a day its date may be gone.
        for index in np.flatnonzero(cells[date.position] != cells[date.position].shift()):
            table.rows[index].cells[date.position] = cells[date.position].iloc[index]
    times = [column.position for column in (date, timing) if column]
    values = [column.position for column in table.columns.values() if column.field.kind == "flow"]
    # A row for each direction repeats its times even where it has no column for them.
    keys = [*dict.fromkeys([*times, *where]), -1]
    cells[-1] = ""
    questions.about_rows(cells, keys, values)
    if questions.faults and times:
        _ask_about_days(table, cells[times[0]], times[0], choices, questions)
    places = pd.Series("", index=cells.index, dtype=object)
    for at, heading in enumerate(table.header.cells):
        if is_place(heading) and at not in (*values, *keys) and cells[at].nunique() > 1:
            key = questions.where(at)
            places += cells[at].map({one: f" {setting(key, one)}" for one in cells[at].unique()})
    table.columns |= {f"where {at}": Column(FIELD["date"], at, "") for at in where}
    parts = cells.groupby([*where, -1]).ngroup()
    return pd.DataFrame({"part": parts.to_numpy(), "place": places.to_numpy()})


def _ask_about_days(
    table: Table, cells: pd.Series, position: int, choices: Choices, questions: Questions
) -> None:
    """Raise now what would otherwise come up only once the other questions are answered."""
    dates = list(filter(None, dict.fromkeys(split_date(cell)[0] for cell in cells.unique())))
    if len(dates) > 3 and choices.day is None:
        questions.settings.append(setting("day", "weekdays"))
    try:
        if dates:
            day_numbers(dates, table.header.cells[position], choices.day_first, choices.day)
    except InputError as error:
        questions.faults.append(str(error))


def _drop_footer(table: Table, labels: list[Column]) -> None:
    """Counters end their reports with rows such as "AM Peak" and "Percent"."""

    def is_footer(row: Row) -> bool:
        cells = (row.cells[column.position] for column in labels)
        return any(cell[:1].isalpha() and not split_date(cell)[0] for cell in cells)

    end = next((index for index, row in enumerate(table.rows) if is_footer(row)), 0)
    if end and all(map(is_footer, table.rows[end:])):
        table.doubts.append(
            f"{table.place(table.rows[end], labels[0])}it has no time, so it and the rows below "
            "are taken for notes or totals and left out"
        )
        del table.rows[end:]


def _matching(
    table: Table, cells: pd.DataFrame, where: Mapping[int, Sequence[str]]
) -> pd.DataFrame:
    for at, wanted in where.items():
        keys = {cell: _key(cell) for cell in cells[at].unique()}
        for value in (one for one in wanted if _key(one) not in keys.values()):
            raise InputError(
                f"{table.source}: counts.where: no row has {value!r:.60} under "
                f"{table.header.cells[at]!r:.60}; give one of {listed(keys)}"
            )
        cells[at] = cells[at].map(keys)
        cells = cells[cells[at].isin(list(map(_key, wanted)))].copy()
    return cells


def _key(cell: str) -> str:
    """The same for "N" and "n", and for "0401" and "401.0"."""
    if re.fullmatch(r"\d+(\.\d+)?", cell):
        return (cell.rstrip("0").rstrip(".") if "." in cell else cell).lstrip("0") or "0"
    return " ".join(cell.casefold().split())
