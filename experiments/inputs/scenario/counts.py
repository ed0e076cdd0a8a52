"""The `[counts]` table, which says how to read the table that `demand.changes` names."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from experiments.common.units import unit_size
from experiments.inputs.scenario.fields import Switch, Table
from experiments.inputs.spreadsheets.demand.fields import WEEKDAYS
from solver import InputError


def _day(value: object) -> datetime.date | str:
    text = str(value).strip().lower()
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text).date()
    for name in (*WEEKDAYS, "weekdays"):
        if text in (name, f"{name}s", name[:3], name.removesuffix("s")):
            return name
    raise InputError(
        f'{value!s:.40} is not a day; give a date as "2025-03-11", a name as "Tuesday", '
        'or "weekdays"'
    )


def _texts(value: object) -> list[str]:
    """A heading or a cell may look like a number or a date."""
    values = value if isinstance(value, list) else [value]
    if not values or any(isinstance(one, list | Mapping) for one in values):
        raise InputError(f"{value!r:.40} does not fit; give a name or a value, or a list of them")
    return list(map(str, values))


def _given(value: Any) -> Any:
    return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else value


Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]


class CountsTable(Table):
    day: Annotated[Any, BeforeValidator(_day)] = None
    """A date such as `"2025-03-11"`; or a weekday's name or `"weekdays"`, for the mean of those
    days. If unset, the first day."""
    date: Texts = Field((), max_length=3)
    """The column of dates, or a list of those of year, month and day."""
    time: Texts = Field((), max_length=2)
    """The column of each interval's start, or a list of those of hour and minute."""
    end: Texts = Field((), max_length=2)
    """The same for each interval's end."""
    count: Texts = ()
    """The column of vehicles, or a list of columns to add up."""
    where: Annotated[dict[str, Texts], BeforeValidator(_given)] = Field(default_factory=dict)
    """The rows to keep, as in `{ station = 401, lane = [1, 2] }`. A list's rows are added up."""
    unit: Annotated[float, BeforeValidator(lambda unit: unit_size(str(unit), "flow"))] | None = None
    """Such as `"veh/h"`. If unset, the heading's unit, or vehicles in the interval."""
    day_first: Switch | None = None
    """True if `03/04/2025` is in April, false if it is in March."""


class CountsOfScenario(Table):
    """Only so that a fault is named as the other tables' are."""

    counts: CountsTable
    """How to read the table that `demand.changes` names. Give a column by its heading, or as
    `"column C"`. Columns that you leave unset are recognised if possible."""
