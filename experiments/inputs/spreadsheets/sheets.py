"""A file as sheets of rows, whatever its format."""

import datetime
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from experiments.common.files.reading import decode, read_bytes
from experiments.inputs.spreadsheets.delimited import Row, likely_delimiters, split_rows
from solver import InputError
from solver.limits import check_limit

_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    """A workbook's sheet, or a text file as one delimiter splits it."""

    source: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    doubts: tuple[str, ...] = ()


class StoredNumber(str):
    """A workbook's number, as text. No decimal mark is in doubt, and its format may show a unit."""

    number_format = ""
    computed = False


class Formula(str):
    """A formula whose value the workbook does not hold."""


def cell_text(value: Any) -> str:
    """The cell that holds a number, a moment or any other value."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value).strip()


def split_sheet_name(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of a path such as "roads.xlsx#North"."""
    for index, char in enumerate(path.name):
        file = path.parent / path.name[:index]
        if char == "#" and not os.path.exists(path) and os.path.isfile(file):  # noqa: PTH110, PTH113
            return file, path.name[index + 1 :]
    return path, None


def read_sheets(path: Path, most_bytes: int, most_lines: int) -> list[Sheet]:
    """The sheets that may hold the table. The contents tell the format, not the name."""
    file, sheet_name = split_sheet_name(path)
    data = read_bytes(file, most_bytes)
    if data.startswith(_ZIP_START):
        from experiments.inputs.spreadsheets.workbooks import workbook_sheets

        return workbook_sheets(data, str(file), sheet_name)
    if data.startswith(_OLD_OFFICE_START):
        raise InputError(
            f"{file}: this is an old .xls workbook or has a password; "
            "save it as .xlsx or CSV, without a password"
        )
    if sheet_name is not None:
        raise InputError(f"{path}: only a workbook has sheets; leave out #{sheet_name}")
    text = decode(data, str(file))
    check_limit(str(file), text.count("\n"), most_lines, "lines")
    return [
        Sheet(str(file), partial(split_rows, text, delimiter, str(file)), delimiter)
        for delimiter in likely_delimiters(text)
    ]
