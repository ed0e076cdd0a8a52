"""The days of a table of demand: their names, and one of them or the mean of several."""

from datetime import date

import pandas as pd

from experiments.common.clock import DAY
from experiments.inputs.spreadsheets.demand.fields import WEEKDAYS
from experiments.inputs.spreadsheets.demand.reading import DemandRows
from solver import InputError


def dates_of(rows: DemandRows) -> dict[int, date]:
    """By its days from the first, each date that has a number."""
    frame, first = rows.periods.frame, rows.periods.first_day
    days = frame["start"][frame["fault"].isna()] // DAY
    if not isinstance(first, int):
        return {}
    return {int(day): date.fromordinal(max(first + int(day), 1)) for day in sorted(days.unique())}


def day_name(rows: DemandRows, time: float) -> str:
    """Such as "Tuesday 2025-03-11", for the day that `time` lies in; "" if there are no dates."""
    if isinstance(first := rows.periods.first_day, str):
        return first
    day = date.fromordinal(max(first + int(time // DAY), 1))
    return f"{WEEKDAYS[day.weekday()].title()} {day}"


def of_days(rows: DemandRows, wanted: date | str, span: int) -> tuple[pd.DataFrame, str]:
    """The rows of the `span` days from the `wanted` one, timed from its midnight, and its name.

    Of several days it is the mean of those that have each interval, and `days` is their number.
    """
    dates, frame = dates_of(rows), rows.periods.frame
    if not dates:
        raise InputError(
            f"{rows.source}: counts.day: no row has a date and a count; name the column of dates "
            "with counts.date, or leave counts.day out"
        )
    chosen = [
        day
        for day, one in dates.items()
        if wanted in (one, WEEKDAYS[one.weekday()]) or (wanted == "weekdays" and one.weekday() < 5)
    ]
    if not chosen:
        first, last = min(dates.values()), max(dates.values())
        near = min(
            dates.values(), key=lambda one: abs(one - wanted) if isinstance(wanted, date) else 0
        )
        raise InputError(
            f"{rows.source}: counts.day: it has no counts for {wanted}, but for {len(dates)} "
            f"day(s) from {first} to {last}; give one of them, as in --set counts.day={near}"
        )
    days = frame["start"] // DAY
    shifted = (
        frame.assign(start=frame["start"] - DAY * (days - later))[(days - later).isin(chosen)]
        for later in range(min(span, int(days.max()) - chosen[0] + 1))
    )
    frame = pd.concat(shifted, ignore_index=True)
    if len(chosen) == 1:
        return frame, day_name(rows, chosen[0] * DAY)
    # Days are alike by their clocks, in summer as in winter.
    alike = _in_equal_intervals(frame).groupby("start")
    mean = alike[rows.flows].mean().join(alike[["length", "fault"]].first())
    mean = mean.assign(zone=0.0, twice=False, days=alike[rows.flows[0]].count())
    mean["days_chosen"] = len(chosen)
    mean["other_place"] = alike["place"].max()
    mean["place"] = alike["place"].min()
    mean["fault"] = mean["fault"].where(mean["days"] == 0, None)
    kind = "weekdays" if wanted == "weekdays" else f"{str(wanted).title()}s"
    name = f"the mean of {len(chosen)} {kind} from {dates[chosen[0]]} to {dates[chosen[-1]]}"
    return mean.reset_index(), name


def _in_equal_intervals(frame: pd.DataFrame) -> pd.DataFrame:
    """Where days were counted by the hour and by its quarter, each hour's flow for each quarter."""
    parts = frame["length"] / max(frame["length"].min(), 60)
    parts = parts.where((parts % 1 == 0) & (frame["length"] <= 3600), 1)
    split = frame.assign(length=frame["length"] / parts).loc[frame.index.repeat(parts.astype(int))]
    later = split.groupby(level=0).cumcount() * split["length"].fillna(0)
    return split.assign(start=split["start"] + later)
