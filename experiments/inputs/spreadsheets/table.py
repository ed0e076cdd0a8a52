"""The one reader of tables: of roads, of demand, and of a network's links, nodes and trips."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeVar

from experiments.common.problems import located
from experiments.inputs.spreadsheets.cells import Sheet, StoredNumber
from experiments.inputs.spreadsheets.columns import Column, with_unit
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.headers import Layout, only_header
from experiments.inputs.spreadsheets.limits import MAX_SHEET_ROWS, MAX_TITLE_ROWS
from experiments.inputs.spreadsheets.sheets import read_sheets
from solver import InputError

_Value = TypeVar("_Value")

_LABELS = ("name", "time", "interval")
_SUMMARY = re.compile(
    r"(?:(?:grand|sub|hour|hourly|day|daily|[ap]m|\d+[ -]?h\w*)[ -]?)?"
    r"(?:totals?|sum|average|avg|mean|peak hour|(?<=m )peak|phf|all roads|gesamt|summe)[:. ]*",
    re.IGNORECASE,
)


@dataclass
class Table:
    """The rows of values and those above them, the columns `found` and, by key, those in use."""

    source: str
    delimiter: str
    header: Row
    found: list[Column]
    rows: list[Row]
    titles: list[Row]
    doubts: list[str]
    columns: dict[str, Column] = field(default_factory=dict)

    @property
    def used(self) -> set[int]:
        """The positions of the columns in use."""
        return {column.position for column in self.columns.values()}

    def place(self, row: Row, column: Column) -> str:
        return f"{self.source}: row {row.line}, {column}: "

    def at(self, row: Row, column: Column) -> AbstractContextManager[None]:
        """Name the cell in any `InputError` raised inside."""
        return located(self.place(row, column))

    def each(self, column: Column, read: Callable[[Row], _Value]) -> list[_Value]:
        """What `read` makes of each row's cell. A cell that recurs is read only once."""
        known: dict[tuple[str, str | None], _Value] = {}
        values = []
        for row in self.rows:
            cell = cell_of(row, column)
            if (key := (cell, getattr(cell, "number_format", None))) not in known:
                with self.at(row, column):
                    known[key] = read(row)
            values.append(known[key])
        return values


def cell_of(row: Row, column: Column) -> str:
    return row.cells[column.position] if column.position < len(row.cells) else ""


def read_table(source: Path | Sheet, layout: Layout, doubts: list[str]) -> Table:
    """The one table of this `layout`, without comments and repeats of its header.

    What is doubtful is added to `doubts`.
    """
    room = layout.most_rows + MAX_TITLE_ROWS
    if isinstance(source, Sheet):
        header = only_header(source.source, [source], layout)
    else:
        sheets = read_sheets(source, layout.most_bytes, max(room, MAX_SHEET_ROWS))
        header = only_header(str(source), sheets, layout)
    sheet = header.sheet
    kept = (
        row
        for row in header.below
        if row.cells != header.row.cells and (any(row.cells[1:]) or row.cells[0][:1] != "#")
    )
    rows = list(islice(kept, room + 1))
    table = Table(
        sheet.source, sheet.delimiter, header.row, header.columns, rows, header.titles, doubts
    )
    doubts += sheet.doubts
    if layout.has_notes and rows and len(rows) <= room:
        _drop_notes(table)
    if len(table.rows) > layout.most_rows:
        limit = f"{layout.most_rows:,}"
        raise InputError(f"{sheet.source}: its rows are over the limit of {limit}; use fewer")
    if sheet.delimiter and table.rows:
        _check_widths(table, len(header.row.cells))
    return table


def read_units(table: Table) -> None:
    """Give the columns that were found the units in the first row, and insist on other rows."""
    table.found = _take_units_row(table, table.found)
    if not table.rows:
        place = f"{table.source}: row {table.header.line}"
        raise InputError(f"{place}: there are no rows under this header; add at least one")
    if not table.delimiter:
        _doubt_zero_formulas(table)


def _take_units_row(table: Table, columns: list[Column]) -> list[Column]:
    """Units may stand in a row of their own under the header."""
    if not table.rows:
        return columns
    row = table.rows[0]
    cells = {column: cell_of(row, column) for column in columns if column.numeric}
    read = {column: with_unit(column, cell) for column, cell in cells.items()}
    others = "".join(cell for column, cell in cells.items() if not read[column])
    only_dashes = not "".join(row.cells).strip("-–")
    if not (only_dashes or any(read.values())) or any(map(str.isdigit, others)):
        return columns
    shared = ""
    for column, cell in cells.items():
        # One unit may be merged across the columns of both classes.
        if column.field.kind == "flow" and not cell and column.unit is None:
            read[column] = with_unit(column, shared)
        shared = cell if column.field.kind == "flow" else ""
        blank = cell.strip("-–()[] ") in ("", column.heading) or re.search("h:?mm", cell.lower())
        with table.at(row, column):
            if column.field.kind not in ("number", "money") and not (read[column] or blank):
                raise InputError(f"{cell!r:.40} is not a unit here; correct or delete it")
            if column.unit not in (None, (read[column] or column).unit):
                raise InputError(f"{cell!r} is not the header's unit; keep one")
    del table.rows[0]
    return [read.get(column) or column for column in columns]


def _drop_notes(table: Table) -> None:
    """Leave out totals, and notes at the end."""
    labels = [column for key in _LABELS for column in table.found if column.key == key]

    def is_note(row: Row) -> bool:
        first, *others = filter(None, row.cells)
        return not others and any(map(str.isalpha, first)) and not first[0].isdigit()

    def label(row: Row) -> str:
        return next(filter(None, [*(cell_of(row, column) for column in labels), *row.cells]), "")

    def is_total(row: Row) -> bool:
        return bool(_SUMMARY.fullmatch(label(row)))

    rows, end = table.rows, len(table.rows)
    while end > 1 and (is_note(rows[end - 1]) or is_total(rows[end - 1])):
        end -= 1
    table.rows = [row for row in rows[:end] if not is_total(row)] or rows[:end]
    kept = {row.line for row in table.rows}
    left_out = [row for row in rows if row.line not in kept]
    for row in left_out[:3]:
        more = f", as are {len(left_out) - 3} more" if left_out[3:] and row is left_out[2] else ""
        table.doubts.append(
            f"{table.source}: row {row.line}: {label(row)!r:.40} is taken for "
            f"a note or a total and left out{more}; if it is neither, complete or rename it"
        )


def _doubt_zero_formulas(table: Table) -> None:
    """Some programs store 0 for each formula, and leave the sums to a spreadsheet."""
    for column in table.found:
        cells = ((row, cell_of(row, column)) for row in table.rows)
        computed = [
            pair for pair in cells if isinstance(pair[1], StoredNumber) and pair[1].computed
        ]
        if computed and not any(float(cell) for _, cell in computed):
            table.doubts.append(
                f"{table.place(computed[0][0], column)}every formula in this column stores 0; "
                "if that is wrong, recalculate the workbook in a spreadsheet and save it"
            )


def _check_widths(table: Table, width: int) -> None:
    """A delimiter inside a number or a name shifts the cells after it."""
    narrowest = max(width, min(len(row.cells) for row in table.rows))
    for row in (row for row in table.rows if len(row.cells) > width):
        fault = (
            f"{table.source}: row {row.line}: it has {len(row.cells)} cells and the header "
            f"{width}, so a {table.delimiter!r} may have split a number or a name; put such a cell "
            "in quotation marks, or give every column a heading"
        )
        if any(row.cells[width:]):
            raise InputError(fault)
        if len(row.cells) > narrowest and row.cells[width - 1]:
            table.doubts.append(fault)
            narrowest = len(row.cells)
