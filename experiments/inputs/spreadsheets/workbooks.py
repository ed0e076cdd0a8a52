"""The sheets of an xlsx workbook, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from experiments.common.names import find_name
from experiments.common.problems import located
from experiments.inputs.spreadsheets.cells import Formula, Sheet, StoredNumber, cell_text
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.limits import (
    MAX_SHEET_CELLS,
    MAX_SHEET_ROWS,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_PARTS,
    MAX_WORKBOOK_TAGS,
)
from solver import InputError
from solver.errors import suggest
from solver.limits import check_limit

_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_SHEET = re.compile(rb"<(?:\w{1,20}:)?sheet\s")
_HIDDEN_ROW = re.compile(rb'<(?:\w{1,20}:)?row [^<>]*hidden="(?:1|true)"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ESCAPED = re.compile("_x(000[9AD])_")
# A clock time that is filled down past midnight becomes a date just after the workbook's day 0.
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_SMALLER = "copy the table into a new workbook, or save it as CSV"


def workbook_sheets(data: bytes, source: str, wanted: str | None) -> list[Sheet]:
    """The visible sheets, or the one called `wanted`."""
    with _faults_of(source):
        parts = _unpack(data)
        values = _open(parts, formulas=False)
        formulas = _open(parts, formulas=True) if any(map(_FORMULA.search, parts.values())) else {}
        titles = [title for title, sheet in values.items() if sheet.sheet_state == "visible"]
        if wanted is not None:
            titles = [list(values)[index] for index in find_name(wanted, list(values))]
            if not titles:
                raise InputError(f"no sheet is called {wanted!r}; {suggest(wanted, values)}")
        # Some libraries store 0 for every formula and leave the sums to the spreadsheet.
        stale_zeros = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))
        sheets = []
        for title in titles:
            name = f"{source}#{title}" if len(values) > 1 else source
            xml = parts[values[title]._worksheet_path]
            rows = partial(_rows, name, values[title], formulas.get(title), xml, stale_zeros)
            hidden = f"{name}: hidden rows are read like the others; delete those that do not count"
            sheets.append(Sheet(name, rows, doubts=(hidden,) if _HIDDEN_ROW.search(xml) else ()))
        return sheets


@contextmanager
def _faults_of(source: str) -> Iterator[None]:
    """A damaged workbook makes the libraries raise nearly any exception."""
    with located(f"{source}: "):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"this workbook cannot be read ({type(error).__name__}); "
                "open it and save it again as .xlsx or CSV"
            ) from None


def _unpack(data: bytes) -> dict[str, bytes]:
    """The archive's XML parts, none read beyond the size that it declares."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        check_limit("workbook", len(members), MAX_WORKBOOK_PARTS, "parts", _SMALLER)
        names = archive.namelist()
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            raise InputError(
                "only .xlsx workbooks are read, not .ods or others; save it as .xlsx or CSV"
            )
        members = [one for one in members if one.filename.lower().endswith((".xml", ".rels"))]
        size = sum(member.file_size for member in members)
        check_limit("workbook", size, MAX_UNPACKED_BYTES, "unpacked bytes", _SMALLER)
        parts = {}
        for member in members:
            # The other methods unpack without bound, and no spreadsheet uses them.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with archive.open(member) as file:
                parts[member.filename] = file.read(member.file_size)
    if any(b"<!DOCTYPE" in part.replace(b"\0", b"") for part in parts.values()):
        raise InputError(f"it declares XML entities, which are refused; {_SMALLER}")
    tags = sum(part.count(b"<") for part in parts.values())
    check_limit("workbook", tags, MAX_WORKBOOK_TAGS, "XML tags", _SMALLER)
    sheets = sum(len(_SHEET.findall(part)) for part in parts.values())
    check_limit("workbook", sheets, MAX_SHEETS, "sheets", _SMALLER)
    return parts


def _open(parts: dict[str, bytes], *, formulas: bool) -> dict[str, Any]:
    """The worksheets by title. openpyxl sees only the parts that were checked."""
    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            checked, read_only=True, data_only=not formulas, keep_links=False
        )
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # The size that a sheet claims may be too small as well as too large.
        sheet.reset_dimensions()
    return sheets


def _rows(source: str, values: Any, formulas: Any, xml: bytes, stale_zeros: bool) -> Iterator[Row]:
    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, top, bottom in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        merges.setdefault(int(top), []).append((column, int(bottom)))
    spanning: dict[int, tuple[str, int]] = {}
    seen = 0
    with _faults_of(source):
        written = _quietly(formulas.rows) if formulas else repeat(())
        for line, (cells, typed) in enumerate(zip(_quietly(values.rows), written, strict=False), 1):
            seen += len(cells) + len(spanning)
            check_limit("sheet", line, MAX_SHEET_ROWS, "rows", _SMALLER)
            check_limit("sheet", seen, MAX_SHEET_CELLS, "cells", _SMALLER)
            texts = [_text(cell) for cell in cells]
            for column, (cell, entry) in enumerate(zip(cells, typed, strict=False)):
                lacking = cell.value is None and cell.data_type != "str"
                if entry.data_type == "f" and (lacking or (stale_zeros and cell.value == 0)):
                    texts[column] = Formula(getattr(entry.value, "text", entry.value))
                elif entry.data_type == "f" and isinstance(number := texts[column], StoredNumber):
                    number.computed = True
            if not any(texts):
                continue
            # A cell that is merged downwards holds for each of its rows.
            spanning = {column: span for column, span in spanning.items() if span[1] >= line}
            for column, (text, _) in spanning.items():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
            for column, last in merges.get(line, ()):
                if column < len(texts):
                    spanning[column] = texts[column], last
            yield Row(line, texts)


def _quietly(rows: Iterator[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
    """The rows, without openpyxl's warnings about features that a table does not need."""
    while True:
        with warnings.catch_warnings(action="ignore"):
            row = next(rows, None)
            gap = 0
            while row is not None and not row and gap <= MAX_SHEET_ROWS:
                row, gap = next(rows, None), gap + 1
        yield from repeat((), gap)
        if row is None:
            return
        yield row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year in _DAY_ZERO:
        value -= _DAY_ZERO[value.year]
    if isinstance(text := cell_text(value), StoredNumber):
        text.number_format = cell.number_format or ""
        return text
    text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)
    return re.sub("\r+\n?", "\n", text).strip()
