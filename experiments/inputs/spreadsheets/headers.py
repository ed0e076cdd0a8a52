"""Finding a table's header: in which sheet, under which titles, and whether it has two rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise, zip_longest
from typing import NamedTuple

from experiments.inputs.spreadsheets.cells import Sheet
from experiments.inputs.spreadsheets.columns import (
    Column,
    Field,
    column_letters,
    find_column,
    near_miss,
)
from experiments.inputs.spreadsheets.dates import is_moment, split_date
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.limits import MAX_COLUMNS, MAX_TABLE_BYTES, MAX_TITLE_ROWS
from solver import InputError
from solver.limits import check_limit

_NUMBER = re.compile(r"[-+\d.,' ]*")


class Layout(NamedTuple):
    """What a kind of table holds, how large it may be, and how to `find` what a heading names.

    One that `has_notes` may hold remarks and totals, which are left out. With `any_header`,
    a table is read even if its header lacks required fields.
    """

    fields: tuple[Field, ...]
    most_rows: int
    most_bytes: int = MAX_TABLE_BYTES
    find: Callable[[str, int, tuple[Field, ...]], Column | None] = find_column
    has_notes: bool = True
    any_header: bool = False


class Header(NamedTuple):
    sheet: Sheet
    row: Row
    columns: list[Column]
    missing: list[Field]
    titles: list[Row]
    below: Iterator[Row]


def only_header(source: str, sheets: list[Sheet], layout: Layout) -> Header:
    """The header of the one table in `sheets` that has the required fields."""
    best, faults = [], []
    for sheet in sheets:
        try:
            header = _best_header(sheet, layout)
        except InputError as error:
            if not sheet.delimiter:
                raise
            faults.append(error)
            continue
        best += [header] if header else []
        if header and sheet.delimiter and not header.missing:
            break
    whole = [header for header in best if not header.missing]
    if not whole and layout.any_header:
        tried = sheets[:1] if sheets and sheets[0].delimiter else sheets
        whole = [header for sheet in tried if (header := _header_by_shape(sheet, layout))]
    if len(whole) > 1:
        first, second = (header.sheet.source for header in whole[:2])
        raise InputError(
            f"{source}: several sheets hold such a table; give {first!r} or {second!r}"
        )
    if whole:
        return whole[0]
    if faults:
        raise faults[0]
    if not best:
        wanted = _wanted(layout.fields)
        raise InputError(f"{source}: no header names the columns {wanted}; add one above the rows")
    header = max(best, key=lambda header: len(header.columns))
    fault = missing_column(header.missing[0], header.row, header.columns, layout.fields)
    raise InputError(f"{header.sheet.source}: {fault}")


def missing_column(
    field: Field, row: Row, found: list[Column], fields: tuple[Field, ...], absent: str = ""
) -> str:
    """What to say of a header that lacks `field`: what comes near, or that it is `absent`."""
    used = {column.position for column in found if column.field.required}
    misses = (near_miss(cell, n, field) for n, cell in enumerate(row.cells) if n not in used)
    absent = absent or f"no column is called {field.key}; the header needs {_wanted(fields)}"
    return f"row {row.line}: {next(filter(None, misses), absent)}"


def _wanted(fields: tuple[Field, ...]) -> str:
    *others, last = [field.key for field in fields if field.required] or [fields[0].key]
    wanted = f"{', '.join(others)} and {last}" if others else last
    return wanted + (" (or one total)" if any("total" in one.instead for one in fields) else "")


def _best_header(sheet: Sheet, layout: Layout) -> Header | None:
    """The row that names the most fields, among those that name the required ones if any do."""
    best, rows = None, sheet.rows()
    seen: list[Row] = []
    for row in islice(rows, MAX_TITLE_ROWS + 1):
        check_limit(f"{sheet.source}: row {row.line}", len(row.cells), MAX_COLUMNS, "columns")
        above = seen[-1].cells if seen and seen[-1].line >= row.line - 1 else []
        headings, columns = _read_headings(row.cells, above, layout)
        found = {column.field.key for column in columns}
        required = (one for one in layout.fields if one.required)
        missing = [one for one in required if found.isdisjoint((one.key, *one.instead))]
        better = not best or (not missing, len(columns)) > _merit(best)
        if columns and better and not _is_form(row):
            best = Header(sheet, Row(row.line, headings), columns, missing, seen[:], rows)
        seen.append(row)
        # A title can look like a header, but no values follow it.
        if best and not best.missing and best.row.line < row.line and not columns:
            numbers = (row.cells[one.position :][:1] for one in best.columns if one.numeric)
            if any(char.isdigit() for cell in chain(*numbers) for char in cell[:2]):
                break
    return best and best._replace(below=chain(seen[len(best.titles) + 1 :], rows))


def _header_by_shape(sheet: Sheet, layout: Layout) -> Header | None:
    """The row with the most words above the rows of numbers. Without one, columns get letters."""

    def digits(row: Row) -> tuple[int, ...]:
        return tuple(cell[:1].isdigit() + is_moment(cell) for cell in row.cells)

    def words(row: Row) -> int:
        return len({one for one in row.cells if not (_NUMBER.fullmatch(one) or split_date(one)[0])})

    rows = sheet.rows()
    seen = list(islice(rows, MAX_TITLE_ROWS + 1))
    values = [row for row in seen if any(digits(row)) and row.cells[1:] and not _is_form(row)]
    if not values:
        return None
    shapes = Counter(map(digits, values))
    usual = digits(max(reversed(values), key=lambda row: (shapes[digits(row)], len(row.cells))))
    body = next(row for row in values if digits(row) == usual)
    width = sum(map(bool, body.cells))
    above = [
        row
        for row in seen[: seen.index(body) + 1]
        if width / 2 <= sum(map(bool, row.cells)) <= len(body.cells) and not _is_form(row)
    ]
    row = max(above, key=words)
    if any(is_moment(a) and is_moment(b) for a, b in zip(row.cells, body.cells, strict=False)):
        start = seen.index(next(one for one in above if any(map(is_moment, one.cells))))
        row = Row(seen[start].line, list(map(column_letters, range(len(body.cells)))))
        return Header(sheet, row, [], [], seen[:start], chain(seen[start:], rows))
    at, columns = seen.index(row), _read_headings(row.cells, [], layout)[1]
    return Header(sheet, row, columns, [], seen[:at], chain(seen[at + 1 :], rows))


def _is_form(row: Row) -> bool:
    """Whether a row is a title such as "Date:, 2024-03-14, Total:, 1400"."""
    return any(a.endswith(":") and b[:1].isdigit() for a, b in pairwise(row.cells))


def _merit(header: Header) -> tuple[bool, int]:
    return not header.missing, len(header.columns)


def _read_headings(
    cells: list[str], above: list[str], layout: Layout
) -> tuple[list[str], list[Column]]:
    """A row's headings and columns. A cell above, such as "Capacity", spans those to its right."""
    is_title = sum(map(bool, above)) == 1 and not any(cells[: list(map(bool, above)).index(True)])
    headings, columns, group, named_here = [], [], "", False
    for position, (cell, upper) in enumerate(zip_longest(cells, above, fillvalue="")):
        group = upper or group
        column = layout.find(cell, position, layout.fields)
        if cell and group and cell != upper:
            joint = layout.find(f"{group} {cell}", position, layout.fields)
            # A title may give a unit, but never changes what a column is.
            if joint and not (is_title and (not column or column.field != joint.field)):
                column = joint if not (column and column.unit and not joint.per_lane) else column
        named_here = named_here or column is not None
        if not cell and not is_title:
            column = layout.find(upper, position, layout.fields)
        headings.append(column.heading if column and not cell else cell)
        columns += [column] if column else []
    while len(headings) > len(cells) and not headings[-1]:
        headings.pop()
    return headings, columns if named_here else []
