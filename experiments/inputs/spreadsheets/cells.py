"""A sheet and its cells, as every format of table gives them."""

import datetime
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from experiments.inputs.spreadsheets.delimited import Row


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
