"""The moments in one column of a table: numbers, clock times or dates, alone or as intervals."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from experiments.common.clock import DAY, seconds_of_day
from experiments.common.units import parse_quantity
from experiments.inputs.spreadsheets.columns import Column, squash
from experiments.inputs.spreadsheets.dates import split_date
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.quantities import Quantities
from experiments.inputs.spreadsheets.table import Table, cell_of
from solver import InputError
from solver.errors import check_number

_RANGE = re.compile(r"(\d.{0,20}?) ?(?:[-–—~]|\bto\b)(?<!e-) ?(\d.*)", re.IGNORECASE)
# Only with seconds is 07:00:00-05:00 a time zone; 07:00-07:15 is an interval.
_ZONE = re.compile(r" ?(?:Z|UTC|(\+|(?<=:\d\d:\d\d)-|(?<=\.\d{3})-|(?<=\.\d{6})-)(\d\d):?(\d\d)?)$")
_USUAL_STEPS = (300, 600, 900, 1200, 1800, 3600)


class Moment(NamedTuple):
    """A cell's date, its time and any end in seconds, and its time zone's offset."""

    date: str
    time: float
    end: float | None
    style: str
    zone: float = 0.0


def read_moments(table: Table, quantities: Quantities, column: Column) -> list[Moment]:
    """Each row's moment. The `style` is "clock", "number" or, without a unit, "bare"."""
    packed = _is_packed(table, column)
    moments = table.each(column, lambda row: _moment(quantities, row, column, packed))
    first = moments[0]
    for row, moment in zip(table.rows, moments, strict=True):
        other_style = (moment.style == "clock") != (first.style == "clock")
        if other_style or (moment.date and not first.date):
            raise InputError(
                f"{table.place(row, column)}{cell_of(row, column)!r:.40} is not written like the "
                "first time; use one style"
            )
    return moments


def clock_times(text: str, packed: bool = False) -> tuple[float, float | None] | None:
    """A time of day, or the start and the end of an interval. `packed` ones may be 0730."""
    start, end = ends.groups() if (ends := _RANGE.fullmatch(text)) else (text, "")
    end = split_date(end)[1]
    if (half := re.search(r"[ap]\.?m\.?$", end.lower())) and start[-1].isdigit():
        start = _with_half(start, half[0], end)
    time, until = _clock(start, packed), _clock(end, packed)
    return None if time is None or (end and until is None) else (time, until)


@lru_cache(maxsize=4096)
def _after_date(text: str, iso: bool) -> tuple[tuple[float, float | None] | None, float]:
    """The times that follow a date, and the offset of their zone."""
    offset = 0.0
    if zone := _ZONE.search(text.replace("-", "+") if iso else text):
        sign = -1 if "-" in text[zone.start() :] else 1
        offset = sign * (3600.0 * int(zone[2] or 0) + 60 * int(zone[3] or 0))
        text = text[: zone.start()]
    return clock_times(f"{text or 0}:00" if len(text) <= 2 else text, packed=True), offset


def _moment(quantities: Quantities, row: Row, column: Column, packed: bool) -> Moment:
    cell = cell_of(row, column)
    date, text = split_date(cell)
    times, zone = _after_date(text, "T" in cell[10:11]) if date else (clock_times(text, packed), 0)
    if times:
        if column.unit not in (None, 3600) and re.fullmatch(r"\d+:\d\d([^:].*)?", text):
            raise InputError(f"{cell!r:.40} may be h:mm or mm:ss; write it as h:mm:ss")
        return Moment(date, *times, "clock", zone)
    if date or packed or ":" in cell or cell.count("/") > 1 or not re.search(r"\d", cell):
        raise InputError(
            f"{cell!r:.40} is no clear time; give a time in each row, such as 07:30 or "
            "2024-03-01 07:30"
        )
    if ends := _RANGE.fullmatch(text):
        unit = ends[2].lstrip("0123456789.,")
        size = parse_quantity(f"1 {unit}", "time") if unit else column.unit
        time, until = (
            parse_quantity(part, "time") * ((size or 1) if part[-1].isdigit() else 1)
            for part in ends.groups()
        )
        return Moment("", time, until, "number" if size else "bare")
    quantity = quantities.required(row, column)
    check_number("time", quantity.value, most=1e15)
    return Moment("", quantity.value, None, "bare" if quantity.bare else "number")


def _with_half(start: str, half: str, end: str) -> str:
    """The start of "7:00-7:15 am" is in the morning, and so is that of "11:45-12:00 pm"."""
    time, until = seconds_of_day(f"{start} {half}"), seconds_of_day(end)
    if time is not None and until is not None and (until - time) % DAY > DAY / 2:
        half = "am" if half.startswith("p") else "pm"
    return f"{start} {half}"


def _clock(text: str, packed: bool) -> float | None:
    if packed and re.fullmatch(r"\d{6}", text):
        text = f"{text[:2]}:{text[2:4]}:{text[4:]}"
    elif packed and re.fullmatch(r"\d{1,4}|\d\d?\.\d\d?", text):
        hours, dot, minutes = text.partition(".")
        text = f"{hours}:{minutes:0<2}" if dot else f"{int(text) // 100}:{int(text) % 100:02d}"
    return seconds_of_day(text)


def _is_packed(table: Table, column: Column) -> bool:
    """Whether the times are written as 0730. A spreadsheet may have dropped the leading zeros."""
    if column.unit is not None or split_date(cell_of(table.rows[0], column))[0]:
        return False
    written = dict.fromkeys(cell_of(row, column) for row in table.rows)
    cells = [_RANGE.sub(r"\1", cell) for cell in written]
    dotted = "date" in table.columns and all(re.fullmatch(r"\d\d?\.[0-5]\d", one) for one in cells)
    if dotted or "hmm" in squash(column.heading):
        return True
    if not all(re.fullmatch(r"\d{1,4}", cell) and int(cell) <= 2400 for cell in cells):
        return False
    if "date" in table.columns:
        cells.sort(key=int)
    times = [time for cell in cells if (time := _clock(cell, packed=True)) is not None]
    if len(times) < len(cells):
        return False
    steps = {(b - a) % DAY for a, b in pairwise(times)}
    regular = len(steps) == 1 and steps.issubset(_USUAL_STEPS)
    uneven = len({int(b) - int(a) for a, b in pairwise(cells)}) > 1
    padded = all(len(cell) == 4 for cell in cells) and any(cell[0] == "0" for cell in cells)
    place = f"{table.place(table.rows[-1], column)}{cells[-1]} is read as"
    if padded or (regular and (uneven or "date" in table.columns)):
        table.doubts.append(f"{place} a clock time; say so in the header, as in 'time (hhmm)'")
        return True
    if regular and max(map(int, cells)) > 300:
        table.doubts.append(
            f"{place} seconds; if it is a clock time, call the column 'time (hhmm)'"
        )
    return False
