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
from experiments.inputs.spreadsheets.table import Table, read_units
from solver import InputError

_TIMING = ("time", "interval", "end")
_PARTS = {
    "date": ("y|yr|yyyy|year", "m|mo|month", "d|dd|day"),
    "time": ("h|hh|hr|hour", "mm|minute"),
}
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
        self.totals = hours or self._totals(named=bool(choices.count))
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
        squashed = list(map(squash, self._headings))
        for key, parts in _PARTS.items():
            at = [n for part in parts for n, one in enumerate(squashed) if re.fullmatch(part, one)]
            if len(at) == len(parts) and not (named[key] or (key == "time" and named["end"])):
                named[key] = at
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
        has_times = any(self._samples[one.position][1:] for one in self._found(*_TIMING))
        if len(clocks) < (12 if has_times else 2):
            stems = [re.sub(r"\d+", "0", heading.lower()) for heading in self._headings]
            stem = max(stems, key=stems.count)
            clocks = [at for at, one in enumerate(stems) if one == stem and one.count("0") == 1]
            numbers = [int(re.sub(r"\D", "", self._headings[at])) for at in clocks]
            in_order = any(numbers == list(range(n, n + len(numbers))) for n in (0, 1))
            if not in_order or len(clocks) not in (24, 48, 96, 288) or has_times or self._clocks():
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
        found = self._found(*_TIMING)
        # "From" and "to" may hold places, and beside a time of day "interval" numbers the rows.
        found = [one for one in found if re.match(r"\W?\d", self._first(one))] or found[:1]
        if any(":" in self._first(one) for one in found):
            found = [one for one in found if one.key == "end" or ":" in self._first(one)]
        starts = [one for one in found if one.key == "time"]
        starts = starts or [one for one in found if one.key == "interval"]
        ends = [one for one in found if one.key == "end"]
        self._table.columns |= {one.key: one for one in (*ends[:1], *starts[:1])}
        clocks, dates = self._clocks(), self._found("date")
        candidates = [one.position for one in starts or ends]
        if not candidates:
            # A column called "date" may hold the times too, or each row may be a whole day.
            for column in dates:
                if column.position in clocks:
                    return column
            hours = [at for at, one in enumerate(self._samples) if _are_hours(one)]
            candidates = clocks or hours
            if dates and not candidates:
                return dates[0]
        if not candidates:
            raise self._lacking("time", "time")
        if not found or candidates[1:]:
            fault = "it is not clear which column has the times (counts.end if they mark the ends)"
            self._questions.about_column("time", fault, candidates, candidates[0])
        timing = [*starts, *ends, self._column("time", candidates[0])][0]
        whole_hours = all(len(cell) <= 2 for cell in self._samples[timing.position])
        if timing.unit is None and whole_hours and squash(timing.heading).startswith(_HOUR):
            timing = timing._replace(unit=3600.0)
        self._table.columns[timing.key] = timing
        return timing

    def _date(self) -> None:
        """A column of dates is needed where the times have none, or only a spreadsheet's day 0."""
        own = split_date(self._first(self.timing))[0] if self.timing else ""
        if self.timing and self.timing.key == "date":
            self._table.columns["date"] = self.timing
        if own and "1899" not in own:
            return
        used = [column.position for column in self._table.columns.values()]
        dated = [at for at, one in enumerate(self._samples) if split_date(one[0])[0]]
        named = [column.position for column in self._found("date")]
        named = [at for at in named if any(split_date(cell)[0] for cell in self._samples[at])]
        if candidates := named[:1] or [at for at in dated if at not in used]:
            best = max(candidates, key=lambda at: len(self._samples[at]))
            self._table.columns["date"] = self._column("date", best)
            if candidates[1:]:
                fault = "it is not clear which column has the dates"
                self._questions.about_column("date", fault, candidates, best)

    def _totals(self, *, named: bool) -> list[Column]:
        table = self._table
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
        used = [column.position for column in table.columns.values()]
        numbers = [
            at
            for at, sample in enumerate(self._samples)
            if at not in used and any(map(_is_number, sample[:3]))
        ]
        absent = [key for key in CLASSES if key not in shares]
        misnamed = any(key in squash(one) for key in absent for one in self._headings)
        if not numbers or misnamed:
            raise self._lacking(absent[0], "count")
        self._refuse_single_vehicles()
        best = totals[0].position if totals else max(numbers, key=self._likelihood)
        parts = self._parts_beside(best, numbers)
        fault = "it is not clear which column has the count, or which to add up as a list"
        self._questions.about_column("count", fault, numbers, *parts)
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
        """All lanes or all classes of vehicle if `best` is one, since it alone counts too few."""
        words = {at: self._headings[at].lower().replace("_", " ") for at in (*numbers, best)}
        stems = {at: re.sub(r"\d+", "", text, count=1) for at, text in words.items()}
        if _LANE.search(words[best]):
            return [at for at in stems if stems[at] == stems[best]]
        classes = [at for at in numbers if _VEHICLE_CLASS.search(words[at])]
        classes = [at for at in classes if not re.search(r"%|speed|share|total|\ball\b", words[at])]
        return classes if best in classes else [best]

    def _likelihood(self, position: int) -> tuple[int, ...]:
        heading = self._headings[position].lower()
        return (
            not (is_place(heading) or _UNLIKE_A_COUNT.search(heading)),
            "total" in heading,
            read_flow_words(heading).names_traffic or bool(_LIKE_A_COUNT.search(heading)),
            min(sum(map(str.isdigit, self._samples[position])), 20),
        )

    def _first(self, column: Column) -> str:
        return self._samples[column.position][0]

    def _lacking(self, key: str, setting: str) -> InputError:
        table = self._table
        return InputError(
            f"{table.source}: {missing_column(FIELD[key], table.header, table.found, FIELDS)}; "
            f"or name one of {listed(self._headings)} with --set counts.{setting}=NAME"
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


def _is_number(cell: str) -> bool:
    return bool((numeral := read_numeral(cell)) and not numeral.unit)


def _are_hours(cells: Sequence[str]) -> bool:
    return len(cells) >= 12 and all(re.fullmatch(r"[01]?\d|2[0-4]", cell) for cell in cells)
