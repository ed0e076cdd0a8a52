"""A file as sheets of rows, whatever its format."""

import os
from functools import partial
from pathlib import Path

from experiments.common.files.reading import decode, read_bytes
from experiments.inputs.spreadsheets.cells import Sheet
from experiments.inputs.spreadsheets.delimited import likely_delimiters, split_rows
from solver import InputError
from solver.limits import check_limit

_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"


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
