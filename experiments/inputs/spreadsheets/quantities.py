"""The numbers in a table's cells. The table as a whole tells its decimal mark."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from experiments.common.numerals import Numeral, read_numeral
from experiments.common.units import UNITS, unit_size
from experiments.inputs.spreadsheets.cells import Formula, StoredNumber
from experiments.inputs.spreadsheets.columns import CURRENCIES, Column
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.flow_words import read_flow_words
from experiments.inputs.spreadsheets.table import Table, cell_of
from solver import InputError

_BASE_UNITS = {"length": "metres", "speed": "m/s", "time": "seconds", "flow": "veh/s"}
BLANKS = ("", "-", "–", "—", "na", "n/a", "nan", "null", "none")
_MOST_THOUSANDS = 100_000
_DOTTED = re.compile(r"\d\d?\.[0-5]\d")
_DATE_OR_TIME = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\d+:\d\d"
    r"|\d\d?[-. ]+(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.IGNORECASE,
)
_CURRENCY = re.compile(rf"(?:\bUS)?[$€£¥₹] ?|\b(?:{CURRENCIES.replace(' ', '|')})\b", re.IGNORECASE)
_FORMAT_TEXT = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|general|e[-+]|([^\W\d]|/)',
    re.IGNORECASE,
)


class Quantity(NamedTuple):
    """A value in metres, seconds and vehicles, whether it had no unit, and its number."""

    value: float
    bare: bool
    number: float


def decimal_marks(numerals: Iterable[Numeral]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {mark for one in numerals if len(one.readings) == 1 for mark in one.readings}


class Quantities:
    """Reads the cells of a table's numeric columns."""

    def __init__(self, table: Table) -> None:
        self._table = table
        numeric = [column for column in table.columns.values() if column.numeric]
        cells = {
            (cell, one.field.kind, isinstance(cell, StoredNumber))
            for one in numeric
            for row in table.rows
            if ":" not in (cell := cell_of(row, one))
        }
        typed = [
            numeral
            for cell, kind, stored in cells
            # The point in a time such as 07.15 is no decimal mark.
            if (numeral := read_numeral(_plain(cell, kind)))
            and not (stored or (kind == "time" and _DOTTED.fullmatch(numeral.digits)))
        ]
        self._in_hundreds = {kind for cell, kind, _ in cells if re.fullmatch(r"\d{3}", cell)}
        self._marks = decimal_marks(typed)
        self._groups_thousands = any(len(re.findall("[.,]", one.digits)) > 1 for one in typed)
        self._doubted = False
        self._first_bare: dict[Column, Row] = {}
        self._other_units: set[Column] = set()
        self.units: dict[str, float] = {}
        """By key, the size of the first unit that was read."""

    def read(self, row: Row, column: Column) -> Quantity | None:
        """The cell's quantity, or None where an optional one is left blank."""
        is_blank = not column.field.required and cell_of(row, column).casefold() in BLANKS
        return None if is_blank else self.required(row, column)

    def required(self, row: Row, column: Column) -> Quantity:
        """The quantity of a cell that may not be blank."""
        cell, kind = cell_of(row, column), column.field.kind
        if isinstance(cell, Formula):
            raise InputError(
                f"the formula {cell!r:.40} has no stored value; "
                "open the workbook in a spreadsheet and save it, or type the number"
            )
        if not cell:
            raise InputError("it is empty; fill it in, or delete the row")
        if isinstance(cell, StoredNumber):
            number, unit = float(cell), _unit_of_format(cell.number_format, column)
        elif _DATE_OR_TIME.match(cell):
            raise InputError(
                f"{cell!r:.40} is a date or a time of day; format the column as numbers and type "
                "the number again"
            )
        elif numeral := read_numeral(_plain(cell, kind)):
            unit_kind = kind if kind in UNITS else "number"
            unit = unit_size(numeral.unit, unit_kind) if numeral.unit else None
            number = self._value(numeral, row, column._replace(unit=unit or column.unit))
        else:
            raise InputError(f"{cell!r:.40} is not a number; give a number")
        unit = unit or column.unit
        if unit is not None:
            self.units.setdefault(column.field.key, unit)
        if unit is None and number:
            self._first_bare.setdefault(column, row)
        elif unit not in (None, 1):
            self._other_units.add(column)
        return Quantity(number * (unit or 1.0), unit is None, number)

    def unit_doubts(self) -> dict[str, str]:
        """By key, the numbers read so far that have no unit although the table hints at one."""
        table, used, doubts = self._table, self._table.used, {}
        words = [cell for index, cell in enumerate(table.rows[0].cells) if index not in used]
        for title in table.titles:
            words += re.findall(r"[^\W\d_]+(?:/\w+)?", " ".join(title.cells)[:1000])
        flows = [cell for title in table.titles for cell in title.cells[:100] if _has_period(cell)]
        for column, row in self._first_bare.items():
            if (kind := column.field.kind) not in _BASE_UNITS:
                continue
            named = [word for word in words if UNITS[kind].get(word.lower(), 1) != 1]
            named += flows if kind == "flow" else []
            if named or column in self._other_units:
                hint = (
                    f"the table mentions {named[0]!r:.60}" if named else "other cells have a unit"
                )
                doubts[column.field.key] = (
                    f"{table.place(row, column)}{cell_of(row, column)} has no unit, so it is read "
                    f"in {_BASE_UNITS[kind]}, but {hint}; name the unit in the header or the cell"
                )
        return doubts

    def _value(self, numeral: Numeral, row: Row, column: Column) -> float:
        if not numeral.ambiguous:
            return numeral.value()
        own, other = ",." if "," in numeral.digits else ".,"
        if self._marks == {own}:
            return numeral.readings[own]
        # Counts are whole numbers, and 2,160 beside 720 is not 2.16.
        kind, semicolons = column.field.kind, self._table.delimiter == ";"
        counts = kind == "flow" and (column.unit or 1) <= 1 / 300
        large = _may_be_thousands(column) and (counts or kind in self._in_hundreds)
        if not self._marks and large and numeral.readings[other] < _MOST_THOUSANDS:
            if own == "," and not semicolons:
                return numeral.readings[other]
            mark, reason = other, "the smaller is unlikely"
        elif not self._marks and not semicolons:
            return numeral.value()
        elif self._marks == {other} and _may_be_thousands(column):
            if self._groups_thousands:
                return numeral.readings[other]
            mark, reason = other, f"other cells have {other!r} as their decimal mark"
        elif not self._marks and not _may_be_thousands(column):
            mark, reason = own, "the larger is unlikely"
        else:
            raise InputError(
                f"{numeral.ambiguity}, and the other cells do not settle the decimal mark; "
                f"write {numeral.digits}0 or {numeral.readings[other]:g}"
            )
        if not self._doubted:
            self._doubted = True
            self._table.doubts.append(
                f"{self._table.place(row, column)}{numeral.ambiguity}; {reason}, so it and its "
                f"like are read as {numeral.readings[mark]:g}; to be sure, write thousands "
                "without a separator, or add a fourth decimal"
            )
        return numeral.readings[mark]


def _may_be_thousands(column: Column) -> bool:
    """Whether a thousand of the column's unit is a sensible amount."""
    unit = column.unit or 1.0
    is_capacity = column.unit is None and column.field.key.endswith("capacity")
    return {"length": unit < 1000, "flow": unit < 1 or is_capacity}.get(
        column.field.kind, column.field.key in ("time", "interval", "end")
    )


def _has_period(title: str) -> bool:
    return read_flow_words(title[:200]).unit not in (None, 1)


def _plain(cell: str, kind: str) -> str:
    """Without a currency, or the guard against conversion in '1200 and ="1200"."""
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    return _CURRENCY.sub("", cell) if kind == "money" else cell


def _unit_of_format(number_format: str, column: Column) -> float | None:
    """The size of the unit that a format such as `0.0 "km"` shows beside the number."""
    layout = number_format.partition(";")[0]
    shown = "".join("".join(parts) for parts in _FORMAT_TEXT.findall(layout)).strip()
    symbols = _FORMAT_TEXT.sub("", layout)
    if "%" in symbols and column.field.kind == "share":
        return 1.0
    if "%" in symbols or re.search(r"[0#?],+(?![0#?,])", symbols):
        raise InputError(
            f"the number format {number_format!r:.40} shows another number than the cell holds; "
            "format it as a plain number"
        )
    if column.field.kind not in _BASE_UNITS or not any(map(str.isalpha, shown)):
        return None
    try:
        unit = unit_size(shown, column.field.kind)
    except InputError as error:
        raise InputError(f"in its number format, {error}") from None
    if column.unit not in (None, unit):
        raise InputError(f"its number format shows {shown!r}, unlike the header; keep one unit")
    return unit
