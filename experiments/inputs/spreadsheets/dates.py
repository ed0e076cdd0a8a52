"""The dates of a table. They tell together whether the day or the month comes first."""

import re
from collections.abc import Callable, Collection, Sequence
from datetime import date, datetime

from experiments.inputs.spreadsheets.columns import squash
from solver import InputError

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"{_WEEKDAY}(\d{{1,4}}([-/.])\d\d?\2(?:\d{{4}}|\d\d?)|20\d{{6}}"
    rf"|\d\d?[-./ ]+{_MONTH}[-/, ]+(?:\d{{4}}|\d\d)|{_MONTH}[- ]\d\d?[-, ]+\d{{4}})"
    r"(?:$|T|,? +|(?<=\d{8})(?=(?:\d\d){1,3}$))",
    re.IGNORECASE,
)
_DOTTED = re.compile(r"\d+\.\d")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_SIX_DIGITS = ("%y%m%d", "%d%m%y", "%m%d%y")
_CERTAIN = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %b %y", "%b %d %Y")


def split_date(cell: str) -> tuple[str, str]:
    """The date that a cell starts with, if any, and the rest."""
    match = _DATE.match(cell)
    return (match[1], cell[match.end() :].strip()) if match else ("", cell)


def is_moment(cell: str) -> bool:
    """Whether a cell starts with a date or a time of day."""
    return bool(_DATE.match(cell) or re.match(r"\d\d?(:\d\d| ?[ap]m)", cell, re.IGNORECASE))


def six_digit_dates(cells: Collection[str]) -> dict[str, str]:
    """Dates such as 240108 in ISO form, in the order of parts that puts them closest together."""
    if not all(re.fullmatch(r"\d{6}", cell) for cell in cells):
        return {}
    readings = ([_day(cell, [order]) for cell in cells] for order in _SIX_DIGITS)
    days = min(filter(all, readings), key=lambda days: max(days) - min(days), default=[])
    return {cell: str(date.fromordinal(day)) for cell, day in zip(cells, days, strict=False)}


def day_numbers(
    dates: Sequence[str], heading: str, day_first: bool | None, wanted: date | str | None
) -> tuple[dict[str, int], str | None]:
    """The ordinal of each of `dates`, and a doubt about them if there is one.

    A lone date that can be read in two ways matters only if a day is `wanted`. Otherwise it gets
    the ordinal 0.
    """
    distinct, layout = list(dict.fromkeys(dates)), squash(heading)
    if day_first is None and ("ddmm" in layout or "mmdd" in layout or _DOTTED.match(distinct[0])):
        day_first = "mmdd" not in layout
    readings: dict[bool, list[int]] = {}
    for order in (True, False) if day_first is None else (day_first,):
        days = [_day(one, _CERTAIN + (_DAY_FIRST if order else _MONTH_FIRST)) for one in distinct]
        if all(days) and days not in readings.values():
            readings[order] = days
    if not readings:
        wrong = (one for one in distinct if not _day(one, _CERTAIN + _DAY_FIRST + _MONTH_FIRST))
        raise InputError(
            f"{next(wrong, distinct[-1])!r} is no date, or is not written like the others; "
            "write dates as 2024-03-14, or check counts.day_first"
        )
    if len(readings) == 1:
        return dict(zip(distinct, *readings.values(), strict=True)), None
    if len(distinct) == 1 and wanted is None:
        return {distinct[0]: 0}, None
    order, doubt = _likelier_order(distinct, readings, wanted)
    return dict(zip(distinct, readings[order], strict=True)), doubt if distinct[1:] else None


def _likelier_order(
    dates: list[str], readings: dict[bool, list[int]], wanted: date | str | None
) -> tuple[bool, str]:
    """Whether the day seems to come first, and why."""
    sample = next(one for one, a, b in zip(dates, *readings.values(), strict=True) if a != b)
    fault = f"in {sample!r} the day or the month may come first, which is ambiguous"
    mend = "add --set counts.day_first=true for the day, or false for the month"
    clues: dict[str, Callable[[list[int]], bool]] = {
        f"{wanted} is among them": lambda days: any(date.fromordinal(n) == wanted for n in days),
        "no day is skipped": lambda days: max(days) - min(days) == len(set(days)) - 1,
        "they are in order": lambda days: days == sorted(days),
    }
    for reason, holds in clues.items():
        if len(fitting := [order for order, days in readings.items() if holds(days)]) == 1:
            first = "day" if fitting[0] else "month"
            return fitting[0], f"{fault}; the {first} is taken, so that {reason}; {mend}"
    raise InputError(f"{fault}; {mend}")


def _day(written: str, layouts: Sequence[str]) -> int:
    """The date's ordinal, or 0 if none of `layouts` fits."""
    text = " ".join(re.findall(r"\d+|(?<![a-z])[a-z]{3}", written.lower()))
    for layout in layouts:
        try:
            return datetime.strptime(text, layout).toordinal()
        except ValueError:
            continue
    return 0
