"""Fitting a table of demand into a scenario: its share of AVs, its day, its start and its end."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.clock import DAY, clock_text, seconds_of_day
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.limits import MAX_DEMAND_CHANGES
from experiments.inputs.scenario.clock import has_events
from experiments.inputs.scenario.counts import CountsOfScenario
from experiments.inputs.scenario.display import adopt_units
from experiments.inputs.scenario.fields import validate
from experiments.inputs.scenario.tables import SimulationTable
from experiments.inputs.spreadsheets.demand.asking import UnclearError
from experiments.inputs.spreadsheets.demand.days import dates_of, day_name, of_days
from experiments.inputs.spreadsheets.demand.fields import CLASSES, Choices
from experiments.inputs.spreadsheets.demand.reading import read_demand
from solver import InputError
from solver.errors import check_number
from solver.limits import check_limit

_LONGEST_DAY = DAY + 3600
_USUAL_DURATION: float = SimulationTable.model_fields["duration"].default
_MOST_SPARE_ROWS = 10_000
"""Rows after the end of the run are kept up to this one, in case the run is made longer."""


class PlacedDemand:
    """The `changes` that a table gives to a scenario's `tables`, whose clock it may set.

    Attributes:
        note: what was read, for the user.
        needs_share: whether the table gives only a total.
    """

    def __init__(
        self,
        source: Path | pd.Series | pd.DataFrame,
        tables: dict[str, Any],
        av_share: object,
        doubts: list[str],
        *,
        may_move_start: bool,
    ) -> None:
        self._tables, self._doubts = tables, doubts
        counts = validate(CountsOfScenario, {"counts": tables.pop("counts", None) or {}}).counts
        try:
            self.rows = rows = read_demand(source, Choices(**vars(counts)), doubts)
        except UnclearError as error:
            has_share = av_share is not None or tables["demand"].get("human") is not None
            raise InputError(f"{error}{'' if has_share else ' --set av_share=0.3'}") from None
        self._source, self._by_clock = rows.source, rows.periods.by_clock
        self.needs_share = rows.flows == ["total"]
        frame, duration, day = rows.periods.frame, _duration(tables), ""
        if counts.day:
            until = (seconds_of_day(tables.get("start_time")) or 0) + (duration or 0)
            frame, day = of_days(rows, counts.day, max(math.ceil(min(until, 1e9) / DAY), 1))
        if may_move_start and self._by_clock:
            self._free_start(frame["start"])
        is_window = self._by_clock and duration and tables.get("start_time") is not None
        self._origin = self._find_origin(frame, duration, any_day=not counts.day)
        frame = self._from_origin(frame)
        self._duration = duration or self._fit_duration(frame)
        inside = frame[(frame["time"] < self._duration) & (frame["end"] > 0)]
        self._check_cells(inside)
        frame = frame[frame["fault"].isna()]
        if not counts.day:
            day = day_name(rows, self._origin + min(self._duration, DAY) / 2)
        if counts.day or not self._doubt_days(day):
            # Without dates, a window does not say which of several days is meant.
            one_day = counts.day or frame["time"].max() < DAY
            self._doubt_unused(frame["time"], chosen=bool(is_window and one_day))
        self._doubt_gaps(frame)
        self.changes = self._changes(frame, av_share)
        self.note = self._describe(inside, day)
        adopt_units(tables, rows.units)

    def _moment(self, time: float) -> str:
        """The time of day, or the minutes, at `time` into the run."""
        if self._by_clock:
            return clock_text(self._origin % DAY + time)
        return f"{time / 60:g} min"

    def _doubt(self, doubt: str) -> None:
        self._doubts.append(f"{self._source}: {doubt}")

    def _free_start(self, starts: pd.Series) -> None:
        """Let a new table move the start of a resolved scenario, unless the start lies inside it.

        Such a scenario no longer tells whether its author or its former table set `start_time`.
        """
        if (start := seconds_of_day(self._tables.get("start_time"))) is None:
            return
        if starts.min() < start <= starts.max():
            self._doubt(
                f"the run keeps its start at {clock_text(start)}, so the rows before that are not "
                "used; set start_time to choose"
            )
            return
        del self._tables["start_time"]
        if start != starts.min() and has_events(self._tables):
            self._doubt(
                f"the run now starts at {clock_text(starts.min() % DAY)}, and its incidents, "
                "surges and tolls move with it; set start_time to keep them in place"
            )

    def _find_origin(self, frame: pd.DataFrame, duration: float | None, *, any_day: bool) -> float:
        """The start of the run on the table's clock."""
        tables, first = self._tables, float(frame["start"][frame["fault"].isna()].iloc[0])
        if not self._by_clock:
            return 0.0
        if (start := seconds_of_day(tables.get("start_time"))) is None:
            tables["start_time"] = tables.get("start_time") or clock_text(first % DAY)
            for fault in frame["fault"][:1].dropna():
                self._doubts.append(f"{fault} if the run is not to start at {tables['start_time']}")
            return first
        origin = first // DAY * DAY + start
        # A count that begins at noon has its first morning on the next day.
        has_lead_in = tables["demand"].get("human") is not None
        misses = origin + (duration or _USUAL_DURATION) <= first
        too_early = origin < first and (misses or not has_lead_in)
        return (
            origin + DAY
            if any_day and too_early and origin + DAY <= frame["start"].max()
            else origin
        )

    def _from_origin(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows from the one in force at the start, with their `time` and `end` in the run."""
        earlier = frame["start"].where(frame["start"] <= self._origin, -math.inf)
        zone = frame["zone"].iloc[int(earlier.argmax())]
        time = frame["start"] - self._origin - (frame["zone"] - zone)
        frame = frame.assign(time=time, end=(time + frame["length"]).fillna(time.shift(-1)))
        frame["end"] = frame["end"].fillna(math.inf)
        if time.iloc[-1] < 0 and not 0 < frame["end"].iloc[-1] < math.inf:
            raise InputError(
                f"{self._source}: its times all lie before the start_time, {self._moment(0)}; "
                "set start_time within them, or to none"
            )
        return frame.iloc[max(int((time <= 0).sum()) - 1, 0) :]

    def _fit_duration(self, frame: pd.DataFrame) -> float:
        """A run that has no duration ends with the last count, if that is within a day."""
        simulation = self._tables.get("simulation") or {}
        is_open = isinstance(simulation, dict) and simulation.get("duration") is None
        if not is_open or frame["end"].iloc[-1] > _LONGEST_DAY:
            return _USUAL_DURATION
        end = float(max(frame["end"][frame["fault"].isna()], default=frame["end"].iloc[-1]))
        for fault in frame["fault"][frame["time"] >= end].dropna()[:1]:
            self._doubts.append(f"{fault} if the run is not to end at {self._moment(end)}")
        self._tables["simulation"] = simulation | {"duration": end}
        return end

    def _check_cells(self, inside: pd.DataFrame) -> None:
        """Refuse what is missing or contradictory within the run."""
        for time, fault in inside[["time", "fault"]].dropna().to_numpy()[:1]:
            later = inside["time"][inside["fault"].isna()]
            mends = [f"end the run with --set simulation.duration={time / 60:g}min"] * (time > 0)
            if time <= 0 and self._by_clock and len(later):
                mends = [f"start later with --set start_time={self._moment(later.iloc[0])}"]
            if len(dates_of(self.rows)) > 1:
                mends += ["take another day, or the mean with --set counts.day=weekdays"]
            raise InputError(", or ".join([fault, *mends]))
        for time in inside["time"][inside["time"] < inside["end"].shift() - 1][:1]:
            raise InputError(
                f"{self._source}: the interval from {self._moment(time)} starts within the one "
                "before it; give intervals that do not overlap"
            )
        for time in inside["time"][inside["twice"]][:1]:
            self._doubt(
                f"{self._moment(time)} comes twice, as when the clocks go back, so the mean of "
                "each two rows is used"
            )
        places = sorted({*inside["place"], *inside.get("other_place", ())})
        if places[1:]:
            self._doubt(f"its rows are from several places; keep one, as in{places[0]}")
        for time in inside["time"][inside["zone"].diff().abs() > 0][:1]:
            self._doubt(f"the clocks change at {self._moment(time)}, but the run's clock does not")

    def _doubt_days(self, day: str) -> bool:
        """Say so if the table has several days, and nobody chose among them."""
        dates, starts = list(dates_of(self.rows).values()), self.rows.periods.frame["start"]
        if several := len(dates) > 1 and starts.max() - starts.min() >= DAY:
            self._doubt(
                f"it has {len(dates)} days, from {dates[0]} to {dates[-1]}, and the run takes "
                f"{day}; choose with --set counts.day={dates[len(dates) // 2]}, a weekday's "
                "name, or counts.day=weekdays"
            )
        return bool(several)

    def _doubt_unused(self, times: pd.Series, *, chosen: bool) -> None:
        """Say so if the run leaves out all rows, or some although no window was `chosen`."""
        unused = (times >= self._duration).sum()
        if unused == len(times) or (unused and not chosen):
            self._doubt(
                f"the run ends at {self._moment(self._duration)}, which leaves out {unused} of "
                f"its {len(times)} rows; set simulation.duration to run longer"
            )

    def _doubt_gaps(self, frame: pd.DataFrame) -> None:
        """Say so where a table of intervals has none for a part of the run."""
        if frame["length"].isna().any() or frame.empty:
            return
        starts = np.clip([0, *frame["end"]], 0, self._duration)
        ends = np.clip([*frame["time"], math.inf], 0, self._duration)
        gaps = np.flatnonzero(ends - starts > 1)
        if gaps.size and gaps[-1] == len(frame):
            gaps = gaps[:-1]
            if frame[self.rows.flows].iloc[-1].any():
                self._doubt(
                    f"the run ends at {self._moment(self._duration)}, but the table at "
                    f"{self._moment(starts[-1])}, so its last row's demand goes on; shorten "
                    "simulation.duration, or add a row of zeros"
                )
        for gap in gaps[:1]:
            more = f" (and there are {len(gaps) - 1} more gaps)" if gaps[1:].size else ""
            filling = (
                "the demand of the row before goes on" if gap else "the scenario's demand holds"
            )
            self._doubt(
                f"the {(ends - starts)[gap] / 60:g} min from {self._moment(starts[gap])} have no "
                f"row{more}, so {filling}; add the missing rows, or choose another day or time"
            )
        if self._tables["demand"].get("ramp") is True:
            self._doubt(
                "with demand.ramp each row holds only at its start, so the run's vehicles differ "
                "from those counted; remove ramp to keep the counts"
            )

    def _changes(self, frame: pd.DataFrame, av_share: object) -> list[dict[str, Any]]:
        """The row in force at the start holds from time 0."""
        demand = self._tables["demand"]
        if frame.empty or (demand.get("human") is None and frame["time"].iloc[0] > 0):
            first = self._moment(min(frame["time"], default=self._duration))
            as_numbers = "start it at 0, call a column of clock times 'time (hhmm)'"
            mend = f"add --set start_time={first}" if self._by_clock else as_numbers
            raise InputError(
                f"{self._source}: it starts at {first}, after the run does; {mend}, or give the "
                "demand before it with --human and --autonomous"
            )
        used = int((frame["time"] < self._duration).sum())
        check_limit(self._source, used, MAX_DEMAND_CHANGES, "rows in the run", "shorten the run")
        frame = frame.iloc[: max(used + 1, _MOST_SPARE_ROWS)]
        times, flows = frame["time"].tolist(), frame[self.rows.flows].to_numpy(copy=True)
        if self.needs_share:
            share = self._share(av_share)
            flows = flows * [1 - share, share]
        if times[0] < 0 and times[1:] and demand.get("ramp") is True:
            flows[0] += times[0] / (times[0] - times[1]) * (flows[1] - flows[0])
        return [
            {"time": max(time, 0.0), "human": human, "autonomous": autonomous}
            for time, (human, autonomous) in zip(times, flows.tolist(), strict=True)
        ]

    def _share(self, given: object) -> float:
        if given is not None:
            with located("av_share: "):
                share = parse_quantity(given, "number")
                check_number("av_share", share, most=1)
            return share
        with suppress(InputError, ZeroDivisionError):
            demand = self._tables["demand"]
            human, autonomous = (parse_quantity(demand.get(name), "flow") for name in CLASSES)
            share = autonomous / (human + autonomous)
            self._doubt(
                f"it gives only a total, so the scenario's {share:.0%} of AVs is kept; "
                "set av_share to choose"
            )
            return share
        raise InputError(
            f"{self._source}: it gives only a total; give the share of AVs, as in "
            "--set av_share=0.3, or av_share = 0.3 under [demand]"
        )

    def _describe(self, inside: pd.DataFrame, day: str) -> str:
        seconds = inside["end"].clip(upper=self._duration) - inside["time"].clip(lower=0)
        vehicles = (inside[self.rows.flows].sum(axis=1) * seconds).sum()
        fewer = ""
        if "days" in inside and (inside["days"] < inside["days_chosen"]).any():
            which = "some intervals have" if inside["days"].nunique() > 1 else "these hours have"
            fewer = f" ({which} only {inside['days'].min()})"
        return (
            f"{self._source}: {vehicles:,.0f} vehicles from {self._moment(0)} to "
            f"{self._moment(self._duration)}, in {self.rows.columns}{day and ', for '}{day}{fewer}"
        )


def _duration(tables: dict[str, Any]) -> float | None:
    """Whatever is malformed here is left for validation to describe."""
    with suppress(InputError, LookupError, TypeError):
        return max(parse_quantity(tables["simulation"]["duration"], "time"), 0) or None
    return None
