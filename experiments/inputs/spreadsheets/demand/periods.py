"""When each row of a table of demand starts and ends, from its dates and times."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from experiments.common.clock import DAY, clock_text
from experiments.common.units import DOUBTFUL_SPAN
from experiments.inputs.spreadsheets.columns import Column, squash
from experiments.inputs.spreadsheets.dates import day_numbers, split_date
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.demand.fields import FIELD, Choices
from experiments.inputs.spreadsheets.demand.moments import Moment, read_moments
from experiments.inputs.spreadsheets.quantities import Quantities
from experiments.inputs.spreadsheets.table import Table, cell_of
from solver import InputError

_UTC = re.compile(r"(Z|UTC|\+00(:?00)?)$")
_OR_STARTS = ", or with counts.time if they are starts"
_UNIX_TIME = 1e9
_FEW_ROWS = 6
_NIGHT = 6 * 3600.0
"""The longest step in which a clock is taken to pass midnight, and not to go back."""


@dataclass
class Periods:
    """The periods of a table's rows, in seconds.

    Attributes:
        frame: each one's `start` on the table's clock, that clock's `zone` and, unless the table
            leaves it open, its `length`.
        by_clock: whether the starts count from the midnight before the first day.
        first_day: that day's ordinal; or its date as written, if that has two readings; or "".
    """

    frame: pd.DataFrame
    by_clock: bool
    first_day: int | str = ""

    @property
    def steps(self) -> pd.Series:
        """The times that pass from each start to the next."""
        moments = np.unique(self.frame["start"] - self.frame["zone"])
        return pd.Series(np.diff(moments).round(2))

    def usual_step(self, table: Table, column: Column) -> float:
        """The length of a row's interval where only one time is given: the commonest step."""
        if not (step := min(self.steps.mode(), default=0.0)):
            raise InputError(
                f"{table.place(table.rows[0], column)}the length of its interval is unknown; "
                "write it as 07:00-07:15, or name a unit in the header, as in 'total (veh/15 min)'"
            )
        return float(step)

    def usual_lengths(self, table: Table, column: Column) -> pd.Series:
        """The `usual_step` for each row, or its day's own if the counter was set otherwise then."""
        moments = self.frame["start"] - self.frame["zone"]
        days, distinct = self.frame["start"] // DAY, moments.drop_duplicates().sort_values()
        steps = distinct.groupby(days).diff().round(2).groupby(days)
        # A day's least step, if most of its steps are no longer. Others are gaps.
        own = steps.min().where(
            (steps.quantile(0.75) == steps.min()) & (steps.count() >= _FEW_ROWS)
        )
        return days.map(own).fillna(self.usual_step(table, column))


def read_periods(
    table: Table, column: Column, choices: Choices, parts: pd.Series, *, counts: bool
) -> Periods:
    """The periods, of which `column` holds the starts, the ends or both.

    Times may repeat from one of the `parts` to another. Only those of `counts` may be taken as
    ends without a heading that says so.
    """
    quantities = Quantities(table)
    moments = read_moments(table, quantities, column)
    frame = pd.DataFrame(moments).astype({"time": float, "end": float, "zone": float})
    by_clock = moments[0].style == "clock" or _numbers_are_of_day(table, column, frame)
    if (frame["style"] == "bare").all() and 0 < frame["time"].max() <= DOUBTFUL_SPAN:
        table.doubts.append(
            f"{table.place(table.rows[-1], column)}{moments[-1].time:g} has no unit, so it is read "
            "as seconds; name the unit in the header, as in time_min, time_h or time_s"
        )
    serials = frame["time"].between(30_000, 60_000).all() and (frame["time"] % 1).any()
    if moments[0].style == "bare" and (serials or frame["time"].min() > _UNIX_TIME):
        raise InputError(
            f"{table.place(table.rows[0], column)}these look like a program's numbers for dates; "
            "write them as 2025-03-14 07:30"
        )
    if not frame["zone"].any() and _UTC.search(cell_of(table.rows[0], column)):
        table.doubts.append(
            f"{table.place(table.rows[0], column)}its times are in UTC, and so are the run's day "
            "and start_time; if local time differs, allow for that"
        )
    if (end := table.columns.get("end")) and end != column:
        ends = read_moments(table, quantities, end)
        frame["end"] = np.array([one.time - one.zone for one in ends]) + frame["zone"]
    dates = _dates(table, column, moments) if by_clock else None
    days, first_day = _days(table, dates, choices) if dates else (None, "")
    time = frame["time"] + DAY * _midnights(table, column, frame["time"], days, parts, by_clock)
    start = time if days is None else time + DAY * days.ffill().bfill()
    frame = frame.assign(start=start, length=frame["end"] - frame["time"], of_day=time)
    periods = Periods(frame, by_clock, first_day)
    if frame["end"].notna().any():
        frame["length"] = _stated_lengths(table, column, frame["length"], by_clock)
    elif end == column or (counts and by_clock and len(frame) > 1):
        _move_from_ends(table, column, periods, choices, stated=end == column)
    return periods


def read_hours(table: Table, hours: list[Column], choices: Choices) -> Periods:
    """The periods of a table with a row for each day: all those of each of `hours` in turn."""
    headings = [one.heading for one in hours]
    if not any(re.search(r"\d\D+\d|\d{4}|\d ?[ap]", one, re.IGNORECASE) for one in headings):
        headings = [clock_text(DAY * index / len(hours)) for index in range(len(hours))]
    # The heading tells 0700 from seconds, and the unit tells 7-8 from them.
    in_hours = re.fullmatch(r"\d\d?-\d\d?", headings[0])
    column = Column(FIELD["time"], 0, "hours" if in_hours else "hhmm", 3600.0 if in_hours else None)
    rows = [Row(table.header.line, [heading]) for heading in headings]
    across = replace(table, rows=rows, columns={"time": column})
    periods = read_periods(across, column, choices, pd.Series([0] * len(rows)), counts=True)
    days = pd.Series([0.0] * len(table.rows))
    if dates := _dates(table, None, []):
        days, periods.first_day = _days(table, dates, choices)
    frame = periods.frame.merge(days.ffill().bfill().rename("day"), how="cross")
    periods.frame, periods.by_clock = frame.assign(start=frame["start"] + DAY * frame["day"]), True
    return periods


def _numbers_are_of_day(table: Table, column: Column, frame: pd.DataFrame) -> bool:
    """Whether times such as 7 under "Hour" count from midnight, and not from the start."""
    date, has_total = table.columns.get("date"), "total" in table.columns
    dates = {cell_of(row, date) for row in table.rows} if date else set()
    names_hour = squash(column.heading).startswith(("hour", "hr", "stunde"))
    of_day = len(dates) > 1 or bool(dates) + names_hour + has_total >= 2
    if not of_day or (latest := frame["time"].max()) > DAY:
        return False
    if (frame["style"] == "bare").all() and latest <= 24:
        table.doubts.append(
            f"{table.place(table.rows[0], column)}it is read as the hour of the day"
        )
        frame[["time", "end"]] *= 3600
        frame["style"] = "number"
    # Smaller numbers without a unit may be minutes, or may number the intervals.
    return bool((frame["style"] != "bare").all() or latest > 2400)


def _dates(
    table: Table, column: Column | None, moments: list[Moment]
) -> tuple[Column, list[str]] | None:
    """The column of dates, and each row's date or "" for none."""
    if (date := table.columns.get("date")) is None:
        return (column, [moment.date for moment in moments]) if column and moments[0].date else None

    def read(row: Row) -> str:
        if (cell := cell_of(row, date)) and not split_date(cell)[0]:
            raise InputError(f"{cell!r:.40} is no date; write dates as 2024-03-14")
        return split_date(cell)[0]

    dates = table.each(date, read)
    return (date, dates) if any(dates) else None


def _days(
    table: Table, dates: tuple[Column, list[str]], choices: Choices
) -> tuple[pd.Series, int | str]:
    """Each row's days from the first, if it has a date, and that first day."""
    column, written = dates
    with table.at(table.rows[0], column):
        ordinals, doubt = day_numbers(
            list(filter(None, written)), column.heading, choices.day_first, choices.day
        )
    table.doubts.extend([table.place(table.rows[0], column) + doubt] if doubt else [])
    first = min(ordinals.values())
    return pd.Series(written).map(ordinals).astype(float) - first, first or next(iter(ordinals))


def _midnights(
    table: Table,
    column: Column,
    time: pd.Series,
    days: pd.Series | None,
    parts: pd.Series,
    by_clock: bool,
) -> pd.Series:
    """How often the clock has passed midnight since the last date. Undated times must rise."""
    dated = pd.Series(False, index=time.index) if days is None else days.notna()
    day = time * 0 if days is None else days.ffill().bfill()
    runs = [parts, day]
    step = time.groupby(runs).diff()
    passes = by_clock & (step < 0) & (step + DAY <= _NIGHT) & (step + DAY > 0)
    # The interval that ends at midnight may carry the date on which it began.
    midnight = dated & (time == 0)
    closes = passes & (step.groupby(runs).shift(-1).isna() | (column.key == "end"))
    carried = midnight & closes & (closes[midnight].mean() > 0.5)
    for index in np.flatnonzero((step <= 0) & ~passes)[:1] if days is None else ():
        row = table.rows[index]
        raise InputError(
            f"{table.place(row, column)}{cell_of(row, column)!r:.40} is not after the row above; "
            "give rising times, on a 24-hour clock or with am and pm, or give each row a date "
            "such as 2025-03-14"
        )
    return (passes & ~dated).groupby(runs).cumsum() * ~dated + carried


def _stated_lengths(table: Table, column: Column, lengths: pd.Series, by_clock: bool) -> pd.Series:
    if by_clock:
        lengths = lengths.mask(lengths < 0, lengths % DAY)
        # An interval that is labelled up to 7:14 or 7:14:59 ends at 7:15.
        lengths += 60 * (lengths % 300 == 240) + (lengths % 60 == 59)
    for index in np.flatnonzero(~(lengths > 0))[:1]:
        place = table.place(table.rows[index], column)
        raise InputError(f"{place}it has no end after its start; give one")
    return lengths


def _move_from_ends(
    table: Table, column: Column, periods: Periods, choices: Choices, *, stated: bool
) -> None:
    """Where the times are `stated` to be ends, or can only be, start each row a step earlier."""
    frame, step = periods.frame, periods.usual_step(table, column)
    time = frame["of_day"]
    last_minutes = step >= 300 and ((time + 60) % step < 60).mean() > 0.5
    of_day = periods.first_day or step == 3600 == column.unit
    whole_days = frame["start"].min() == step and frame["start"].max() % DAY == 0
    # A dated count may really have begun one step past midnight, which `counts.time` can say.
    may_be_starts = periods.first_day and time.max() < DAY and not last_minutes
    whole_days = whole_days and not (may_be_starts and choices.time)
    to_24 = step <= 3600 and (whole_days or (of_day and time.min() > 0 and time.max() == DAY))
    if not (stated or last_minutes or to_24):
        return
    if last_minutes:
        # Detectors that miss their last minutes write 6:12 for the same quarter of an hour.
        frame["start"] = np.ceil(frame["start"] / step) * step
    frame["length"] = periods.usual_lengths(table, column)
    frame["start"] -= frame["length"]
    place = table.place(table.rows[0], column)
    if frame["start"].min() < 0 and not periods.by_clock:
        raise InputError(f"{place}it starts before 0; give its start")
    if not stated:
        sign = f"are such as {clock_text(time.iloc[0])}" if last_minutes else "run up to 24:00"
        table.doubts.append(
            f"{place}its times {sign}, so each is read as the end of {step / 60:g} min; "
            f"name the column with counts.end to confirm that{_OR_STARTS if may_be_starts else ''}"
        )
