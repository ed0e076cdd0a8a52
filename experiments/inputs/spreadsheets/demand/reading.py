"""A table with a row for each time at which the demand changes, or for each counted interval."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common.clock import DAY
from experiments.inputs.spreadsheets.cells import Sheet, cell_text
from experiments.inputs.spreadsheets.columns import find_column
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.demand.asking import Questions, listed
from experiments.inputs.spreadsheets.demand.choosing import ColumnChooser
from experiments.inputs.spreadsheets.demand.fields import CLASSES, FIELDS, Choices
from experiments.inputs.spreadsheets.demand.flows import Flows
from experiments.inputs.spreadsheets.demand.periods import Periods, read_hours, read_periods
from experiments.inputs.spreadsheets.demand.selecting import select_rows
from experiments.inputs.spreadsheets.headers import Layout
from experiments.inputs.spreadsheets.leftovers import doubt_unread_columns
from experiments.inputs.spreadsheets.limits import MAX_DEMAND_ROWS
from experiments.inputs.spreadsheets.table import Table, read_table
from solver import InputError
from solver.limits import check_limit

_LAYOUT = Layout(FIELDS, MAX_DEMAND_ROWS, any_header=True)
_CLOCKS_CHANGE_BY = 4 * 3600.0


@dataclass
class DemandRows:
    """A table's demand, in seconds and vehicles.

    Attributes:
        source: the file, for messages.
        columns: the columns that were read, for messages.
        periods: its `frame` has a row for each period, in order. The flows are `human` and
            `autonomous`, or else `total`. They are missing where the row has a `fault`, and a
            mean where the clock passes it `twice`. `place` tells stations and directions apart.
        units: the size of the table's units, by kind.
        unit_is_doubted: whether the flows have had a doubt about their unit.
    """

    source: str
    columns: str
    periods: Periods
    units: dict[str, float]
    unit_is_doubted: bool

    @property
    def flows(self) -> list[str]:
        return [key for key in (*CLASSES, "total") if key in self.periods.frame]


def read_demand(
    source: Path | pd.Series | pd.DataFrame, choices: Choices, doubts: list[str]
) -> DemandRows:
    """The demand in a file or in a pandas table. What is doubtful is added to `doubts`."""
    if isinstance(source, pd.Series):
        if source.index.dtype.kind == "i" and source.index.name is None:
            raise InputError(
                "the pandas table: its index holds no times; name it 'hour' if it does"
            )
        source = source.to_frame("count" if source.name is None else str(source.name))
        choices = replace(choices, count=(source.columns[0],))
    table = read_table(source if isinstance(source, Path) else _sheet(source), _LAYOUT, doubts)
    questions = Questions(table)
    chosen = ColumnChooser(table, choices, questions)
    rows = select_rows(table, chosen.timing, choices, questions)
    questions.ask()
    rows["line"] = [row.line for row in table.rows]
    flows = Flows(table, chosen.totals, choices)
    if timing := chosen.timing:
        periods = read_periods(table, timing, choices, rows["part"], counts=flows.are_totals)
        frame = rows.join(flows.read(periods, timing))
        columns = listed(column.heading for column in flows.columns)
    else:
        periods = read_hours(table, chosen.totals, choices)
        frame = pd.concat([rows] * len(chosen.totals), ignore_index=True)
        frame = frame.join(flows.read_hours(periods))
        columns = f"{chosen.totals[0].heading!r} to {chosen.totals[-1].heading!r}"
    frame = frame.join(periods.frame[["start", "zone", "length"]])
    if timing and not choices.count:
        fields = tuple(field for field in FIELDS if field.key != "interval")
        doubt_unread_columns(table, fields, "choose with counts.count or counts.where")
    units = flows.units | ({"time": timing.unit} if timing and timing.unit else {})
    found = DemandRows(table.source, columns, replace(periods, frame=frame), units, flows.doubted)
    found.periods.frame = _one_each(found, table)
    if found.periods.frame["fault"].notna().all():
        raise InputError(found.periods.frame["fault"].iloc[0])
    return found


def _sheet(frame: pd.DataFrame) -> Sheet:
    """The index is a column too, unless it only numbers the rows."""
    check_limit("the pandas table", len(frame), MAX_DEMAND_ROWS, "rows")
    index = frame.index
    if index.nlevels == 1 and index.dtype.kind != "i":
        known = find_column(str(index.name), 0, FIELDS)
        frame = frame.rename_axis(str(index.name) if known else "time")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    texts = [list(map(str, frame.columns)), *(list(map(cell_text, row)) for row in values)]
    rows = [Row(line, cells) for line, cells in enumerate(texts) if any(cells)]
    return Sheet("the pandas table", lambda: iter(rows))


def _one_each(rows: DemandRows, table: Table) -> pd.DataFrame:
    """One row for each period: repeats count once, and the parts are added up."""
    frame, flows, when = rows.periods.frame, rows.flows, ["start", "zone"]
    frame.loc[frame["fault"].notna(), flows] = np.nan
    frame = frame.drop_duplicates([*when, "part", "length", *flows])
    others = ["length", "place", "fault", "line"]
    repeats = frame.groupby([*when, "part"])
    frame = repeats[others].first().join(repeats[flows].mean()).reset_index()
    versions = repeats[flows[0]].count().to_numpy()
    first_day = rows.periods.first_day
    # Ordinals that 7 divides are Sundays. A date that has two readings may be one.
    days = frame["start"] // DAY + first_day if isinstance(first_day, int) else 7
    sunday_night = bool(first_day) & (days % 7 == 0) & (frame["start"] % DAY < _CLOCKS_CHANGE_BY)
    frame["twice"] = (versions == 2) & sunday_night
    frame.loc[versions > 0, "fault"] = None
    fault = (
        "another row has the same time and other numbers; add --set counts.where.COLUMN=VALUE "
        f"if one of {listed(table.header.cells)} tells them apart, or name the dates with "
        "counts.date"
    )
    _give_fault(frame, ~frame["twice"] & (versions > 1), table, fault)
    if (count := frame["part"].nunique()) > 1:
        parts = frame.groupby(when)
        sums = parts[flows].sum(min_count=count).assign(twice=parts["twice"].any())
        frame = parts[others].first().join(sums).reset_index()
        lacking = frame[flows[0]].isna() & frame["fault"].isna()
        fault = "only some of the values in counts.where have a row for its time; list fewer"
        _give_fault(frame, lacking, table, fault)
    frame.loc[frame["fault"].notna(), flows] = np.nan
    return frame.iloc[np.argsort(frame["start"] - frame["zone"], kind="stable")]


def _give_fault(frame: pd.DataFrame, faulty: pd.Series, table: Table, fault: str) -> None:
    frame["fault"] = frame["fault"].astype(object)
    lines = frame["line"][faulty]
    frame.loc[faulty, "fault"] = [f"{table.source}: row {line}: {fault}" for line in lines]
