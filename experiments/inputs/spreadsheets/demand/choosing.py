"""Which columns of a table of demand are used: as the user says, or else by their headings."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from experiments.common.numerals import read_numeral
from experiments.common.problems import located
from experiments.inputs.spreadsheets.columns import Column, find_column, one_each, squash
from experiments.inputs.spreadsheets.dates import is_moment, six_digit_dates, split_date
from experiments.inputs.spreadsheets.demand.asking import Questions, is_place, listed
from experiments.inputs.spreadsheets.demand.fields import CLASSES, FIELD, FIELDS, Choices
from experiments.inputs.spreadsheets.demand.moments import clock_times
from experiments.inputs.spreadsheets.flow_words import read_flow_words
from experiments.inputs.spreadsheets.headers import missing_column
from experiments.inputs.spreadsheets.table import Table, cell_of, read_units
from solver import InputError

_TIMING = ("time", "interval", "end")
_DATE_PARTS = ("y+|yr|year", "m|mo|month", "dd?|day")
_TIME_PARTS = ("hh?|hr|hour", "mm|minute")
_ENDING = re.compile(r"(?<![a-z])(ei?nd|(fin|til|bis)(?![a-z]))|end(e|ing)?(?![a-z])")
_PER_HOUR = re.compile(r"intensi|horaire")
_RATE = re.compile(r"/|per\b|hourly|ph\b|\d\W?min", re.IGNORECASE)
_LIKE_A_COUNT = re.compile(r"d[eé]bit|kfz|intensi|anzahl|channel|lane|bound|^(q|[nsew]b)$")
_UNLIKE_A_COUNT = re.compile(r"(\b|_)(no|nr|number|identifiant)(\b|_)|id\b|speed|occup|points")
_BARE_HOURS = re.compile(r"\d{4}(\W+\d{4})?|\d\d?-\d\d?")
_HOUR = ("hour", "stunde")
_LANE = re.compile(r"\blane\W?\d")
_VEHICLE_CLASS = re.compile(
    r"\b(cars?|trucks?|bus(es)?|vans?|motorcycles?|[hl]gvs?|axle?s?|class\W?\d+|(un)?class\w+ed)\b"
    r"|\bnot classed"
)
_NO_TIMES = "no column holds times of day; give counts by the hour or finer"
_SAMPLE = 200
_MOST_SECONDS = 12
"""Intervals of five seconds or more start at no more seconds of the minute than this."""


class ColumnChooser:
    """Fills a table's `columns`. Where that takes a guess, it adds to the `questions`.

    Attributes:
        timing: the column of times; None where the hours stand in columns.
        totals: the columns that count all vehicles: one for each hour, or those to add up.
    """

    def __init__(self, table: Table, choices: Choices, questions: Questions) -> None:
        self._table, self._questions = table, questions
        self._headings = table.header.cells
        for row in table.rows:
            row.cells[len(self._headings) :] = []
            row.cells.extend([""] * (len(self._headings) - len(row.cells)))
        self._take_named(choices)
        read_units(table)
        for column in self._found("date"):
            _spell_out_dates(table, column)
        # The commonest cells show what a column holds, whatever stands in a few others.
        tallies = (
            Counter(filter(None, cells))
            for cells in zip(*(row.cells for row in table.rows), strict=True)
        )
        self._samples: list[list[str]] = [
            [cell for cell, _ in one.most_common(_SAMPLE)] or [""] for one in tallies
        ]
        hours = [] if choices.count or choices.time or choices.end else self._hours()
        self.timing = None if hours else self._timing()
        if choices.date:
            table.columns["date"] = self._found("date")[0]
        else:
            self._date()
        self.totals = hours or self._totals(choices)
        for number, column in enumerate(self.totals):
            table.columns[f"total {number}" if number else "total"] = column

    def _column(self, key: str, position: int) -> Column:
        """The column as the field `key`, with any unit that its heading gives."""
        heading, field = self._headings[position], FIELD[key]
        known = find_column(heading, position, FIELDS)
        if known and known.field.kind == field.kind:
            return known._replace(field=field)
        words = read_flow_words(heading)
        unit = words.unit if key == "total" and _RATE.search(heading) else None
        return Column(field, position, heading, unit)

    def _found(self, *keys: str) -> list[Column]:
        return [column for column in self._table.found if column.field.key in keys]

    def _take_named(self, choices: Choices) -> None:
        """Put the columns that the user names in the place of those that the headings name."""
        named = {
            key: [self._questions.position_of(name, key) for name in getattr(choices, key)]
            for key in ("date", "time", "end", "count")
        }
        # Beside a whole date, "day" may be the day of the week.
        cells = (cell_of(row, one) for row in self._table.rows[:1] for one in self._table.found)
        if not (named["date"] or any(split_date(cell)[0] for cell in cells)):
            named["date"] = _find_parts(self._headings, _DATE_PARTS)
        if not (named["time"] or named["end"]):
            named["time"] = _find_parts(self._headings, _TIME_PARTS)
        replaced = ["date"] if named["date"] else []
        replaced += _TIMING if named["time"] or named["end"] else ()
        if counts := list(dict.fromkeys(named.pop("count"))):
            replaced += ["total", *CLASSES] if self._found("human") else ["total"]
        taken = [*counts, *(at for positions in named.values() for at in positions)]
        self._table.found = [
            *(
                c
                for c in self._table.found
                if c.field.key not in replaced and c.position not in taken
            ),
            *(self._joined(key, positions) for key, positions in named.items() if positions),
            *(self._column("total", position) for position in counts),
        ]

    def _joined(self, key: str, positions: Sequence[int]) -> Column:
        """One column, or a new one from the year, month and day, or the hour and minute."""
        if len(positions) == 1:
            return self._column(key, positions[0])
        self._table.columns |= {f"part {at}": self._column("date", at) for at in positions}
        self._headings.append(" ".join(self._headings[at] for at in positions))
        for _, cells in self._table.rows:
            first, *others = (cells[at].zfill(2) if cells[at] else "" for at in positions)
            century = "20" if key == "date" and len(first) == 2 else ""
            cells.append(("-" if key == "date" else ":").join([century + first, *others]))
        return Column(FIELD[key], len(self._headings) - 1, self._headings[-1])

    def _hours(self) -> list[Column]:
        """The columns of a row for each day: headed 7:00 or 7-8am, or numbered, as V00 to V95."""
        starts = {
            at: times[0]
            for at, heading in enumerate(self._headings)
            if (times := clock_times(heading, packed=bool(_BARE_HOURS.fullmatch(heading))))
        }
        # One step back is midnight; more show that the columns are in some other order.
        shuffled = sum(later < time for time, later in pairwise(starts.values())) > 1
        clocks = sorted(starts, key=lambda at: starts[at] if shuffled else at)
        timings = (self._samples[one.position] for one in self._found(*_TIMING))
        has_times = self._clocks() or any(sample[1:] for sample in timings)
        if len(clocks) < (12 if has_times else 2):
            stems = [re.sub(r"\d+", "0", heading.lower()) for heading in self._headings]
            stem = max(stems, key=stems.count)
            clocks = [at for at, one in enumerate(stems) if one == stem and one.count("0") == 1]
            numbers = [int(re.sub(r"\D", "", self._headings[at])) for at in clocks]
            in_order = any(numbers == list(range(n, n + len(numbers))) for n in (0, 1))
            if not in_order or len(clocks) not in (24, 48, 96, 288) or has_times:
                return []
        return [Column(FIELD["total"], at, self._headings[at], counted=True) for at in clocks]

    def _clocks(self) -> list[int]:
        """The columns that hold several times of day, first the one with the most."""
        times = [
            {split_date(cell)[1] for cell in sample} if is_moment(sample[0]) else set()
            for sample in self._samples
        ]
        several = [at for at, found in enumerate(times) if len(found) > 1]
        return sorted(several, key=lambda at: -len(times[at]))

    def _timing(self) -> Column:
        found, clocks = self._found(*_TIMING), self._clocks()
        # "From" and "to" may hold places, and beside a time of day "interval" numbers the rows.
        timed = [one for one in found if re.match(r"\W?\d|.*\d:\d\d", self._first(one))]
        found = timed or [one for one in found if squash(one.heading) not in ("from", "to")][:1]
        if any(":" in self._first(one) for one in found):
            found = [one for one in found if one.key == "end" or ":" in self._first(one)]
        starts = [one for one in found if one.key == "time"]
        starts = starts or [one for one in found if one.key == "interval"]
        ends = [one for one in found if one.key == "end"]
        self._table.columns |= {one.key: one for one in (*ends[:1], *starts[:1])}
        dates = self._found("date")
        candidates = [one.position for one in starts or ends]
        if not candidates:
            # A column called "date" may hold the times too, or each row may be a whole day.
            for column in dates:
                if column.position in clocks:
                    return column
            hours = [at for at in self._unused() if _are_hours(self._samples[at])]
            candidates = sorted(clocks or hours, key=self._sounds_like_end)
            for column in () if candidates else dates[:1]:
                if self._samples[column.position][1:] or len(self._table.rows) == 1:
                    return column
        if not candidates:
            raise self._lacking("time", "time", _NO_TIMES)
        key = "end" if self._sounds_like_end(candidates[0]) else "time"
        if not found or candidates[1:]:
            fault = "it is not clear which column has the times (counts.end if they mark the ends)"
            self._questions.about_column(key, fault, candidates, candidates[0])
        timing = [*starts, *ends, self._column(key, candidates[0])][0]
        whole_hours = all(len(cell) <= 2 for cell in self._samples[timing.position])
        if timing.unit is None and whole_hours and squash(timing.heading).startswith(_HOUR):
            timing = timing._replace(unit=3600.0)
        self._table.columns[timing.key] = timing
        return timing

    def _sounds_like_end(self, position: int) -> bool:
        return bool(_ENDING.search(self._headings[position].lower()))

    def _date(self) -> None:
        """A column of dates is needed where the times have none, or only a spreadsheet's day 0."""
        own = split_date(self._first(self.timing))[0] if self.timing else ""
        if self.timing and self.timing.key == "date":
            self._table.columns["date"] = self.timing
        if own and "1899" not in own:
            return
        dated = [at for at in self._unused() if split_date(self._samples[at][0])[0]]
        named = [column.position for column in self._found("date")]
        named = [at for at in named if any(split_date(cell)[0] for cell in self._samples[at])]
        if candidates := named[:1] or dated:
            best = max(candidates, key=lambda at: len(self._samples[at]))
            self._table.columns["date"] = self._column("date", best)
            if candidates[1:]:
                fault = "it is not clear which column has the dates"
                self._questions.about_column("date", fault, candidates, best)

    def _totals(self, choices: Choices) -> list[Column]:
        table, named = self._table, bool(choices.count)
        place = f"{table.source}: row {table.header.line}: "
        with located(place):
            shares = one_each([c for c in self._found(*CLASSES, "av_share") if not c.per_lane])
        if not shares.keys().isdisjoint(CLASSES):
            shares.pop("av_share", None)
        table.columns |= shares
        totals = [column for column in self._found("total") if not column.per_lane]
        if shares.keys() >= set(CLASSES):
            return totals[:1]
        for column in (one for one in table.found if one.per_lane and (named or not totals)):
            if column.field.key != "total" or not named:
                raise InputError(f"{place}{column} is for one lane; give the flow of all lanes")
            totals.append(column)
        if "human" in shares and totals:
            table.doubts.append(
                f"{place}{shares['human']} is read as human drivers, and the rest of the total as "
                "AVs; if it means something else, such as heavy vehicles, name the total with "
                "counts.count"
            )
        if named or len(totals) == 1:
            return totals
        numbers = [at for at in self._unused() if any(map(_is_number, self._samples[at][:3]))]
        absent = [key for key in CLASSES if key not in shares]
        misnamed = any(key in squash(one) for key in absent for one in self._headings)
        if not numbers or misnamed:
            raise self._lacking(absent[0], "count")
        self._refuse_single_vehicles()
        best = totals[0].position if totals else max(numbers, key=self._likelihood)
        parts = self._parts_beside(best, numbers)
        fault = "it is not clear which column has the count, or which to add up as a list"
        self._questions.about_column("count", fault, numbers, *parts)
        if _PER_HOUR.search(self._headings[best].lower()) and not choices.unit:
            self._questions.add(f"{self._headings[best]!r} seems to be hourly", "unit", "veh/h")
        return [self._column("total", position) for position in parts]

    def _refuse_single_vehicles(self) -> None:
        """A tube counter's raw file has no count at all, so any column proposed would be wrong."""
        cells = self._samples[self.timing.position] if self.timing else []
        seconds = {found[1] for cell in cells if (found := re.search(r":\d\d:(\d\d)", cell))}
        if len(seconds) > _MOST_SECONDS:
            raise InputError(
                f"{self._table.source}: its times fall at any second, as if each row were one "
                "vehicle; export counts by interval from the counter's program, or if one of "
                f"{listed(self._headings)} is a count, name it with counts.count"
            )

    def _parts_beside(self, best: int, numbers: list[int]) -> list[int]:
        """All lanes, bins or classes of vehicle if `best` is one, as it alone counts too few."""
        words = {at: self._headings[at].lower().replace("_", " ") for at in (*numbers, best)}
        stems = {at: re.sub(r"[\W\d]", "", text) for at, text in words.items()}
        alike = [at for at in stems if stems[at] == stems[best]]
        if _LANE.search(words[best]) or _are_bins([words[at] for at in alike]):
            return alike
        classes = [at for at in numbers if _VEHICLE_CLASS.search(words[at])]
        classes = [at for at in classes if not re.search(r"%|speed|share|total|\ball\b", words[at])]
        return classes if best in classes else [best]

    def _likelihood(self, position: int) -> tuple[int, ...]:
        heading, cells = self._headings[position].lower(), self._samples[position]
        return (
            not (is_place(heading) or _UNLIKE_A_COUNT.search(heading)),
            len(cells) > 1,
            "total" in heading,
            read_flow_words(heading).names_traffic or bool(_LIKE_A_COUNT.search(heading)),
            min(sum(cell.removesuffix(".0").isdigit() for cell in cells), 20),
        )

    def _unused(self) -> list[int]:
        return sorted(set(range(len(self._samples))) - self._table.used)

    def _first(self, column: Column) -> str:
        return self._samples[column.position][0]

    def _lacking(self, key: str, setting: str, absent: str = "") -> InputError:
        table = self._table
        fault = missing_column(FIELD[key], table.header, table.found, FIELDS, absent)
        return InputError(
            f"{table.source}: {fault}, or name one of {listed(self._headings)} with "
            f"--set counts.{setting}=NAME"
        )


def _spell_out_dates(table: Table, column: Column) -> None:
    """Six digits are a date only under a heading that says so, as in Germany's hourly files."""
    cells = dict.fromkeys(filter(None, (row.cells[column.position] for row in table.rows)))
    if cells and (dates := six_digit_dates(cells)):
        first = next(iter(dates))
        table.doubts.append(
            f"{table.place(table.rows[0], column)}{first} is read as {dates[first]}; "
            "if that is wrong, write the years in full"
        )
        for row in table.rows:
            row.cells[column.position] = dates.get(row.cells[column.position], "")


def _find_parts(headings: list[str], parts: Sequence[str]) -> list[int]:
    """The column of each part of a date or a time, if each has just one."""
    names = [re.sub("(record|data)$", "", squash(one)) for one in headings]
    if "dd" in names and "mm" in names and {"m", "mo", "month"}.isdisjoint(names):
        names[names.index("mm")] = "month"
    found = [[at for at, name in enumerate(names) if re.fullmatch(part, name)] for part in parts]
    return [one[0] for one in found] if all(len(one) == 1 for one in found) else []


def _are_bins(headings: list[str]) -> bool:
    """Whether they are such as 1-15, 16-20 and 21+, for vehicles by speed or by length."""
    edges = [list(map(int, re.findall(r"\d{1,9}", one))) or [-9] for one in headings]
    adjoin = all(0 <= above[0] - below[-1] <= 1 for below, above in pairwise(edges))
    return len(edges) > 2 and len(edges[1]) == 2 and adjoin


def _is_number(cell: str) -> bool:
    return bool((numeral := read_numeral(cell)) and not numeral.unit)


def _are_hours(cells: Sequence[str]) -> bool:
    return len(cells) >= 12 and all(re.fullmatch(r"[01]?\d|2[0-4]", cell) for cell in cells)
