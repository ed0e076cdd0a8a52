"""The numbers of a table of demand as vehicles a second, whether they are flows or counts."""

import math
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.common.clock import DAY
from experiments.inputs.spreadsheets.cells import Formula
from experiments.inputs.spreadsheets.columns import Column
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.demand.fields import CLASSES, Choices
from experiments.inputs.spreadsheets.demand.periods import Periods
from experiments.inputs.spreadsheets.quantities import Quantities, Quantity
from experiments.inputs.spreadsheets.table import Table, cell_of
from solver import InputError
from solver.demand import MAX_DEMAND
from solver.errors import check_number

_DOUBTFUL_FLOW = 20.0
"""From this up, a flow without a unit is more likely in vehicles an hour than a second."""
_HOURLY = 1 / 3600
_MISSING = Quantity(math.nan, False, math.nan)
_LIKE_A_FLOW = re.compile(r"flow|rate|hour|horaire|intensi|d[eé]bit|^q(?![a-z])", re.IGNORECASE)


class Flows:
    """Reads a table's classes, its `totals` or both.

    Attributes:
        columns: the columns that give the flows.
        are_totals: whether the table is one of counts, rather than one of changes of demand.
        units: the size of the flows' unit, by its kind.
        doubted: whether there was a doubt about their unit.
    """

    def __init__(self, table: Table, totals: list[Column], choices: Choices) -> None:
        self._table, self._named = table, bool(choices.count)
        classes = [table.columns[key] for key in CLASSES if key in table.columns]
        self._stated_total = totals[0] if totals and classes[1:] else None
        columns = classes if classes[1:] else [*totals, *classes]
        self.columns = [one._replace(unit=choices.unit or one.unit) for one in columns]
        period = round(1 / (self.columns[0].unit or 1))
        counted = any(column.counted for column in columns)
        self.are_totals = counted or not classes[1:] or period not in (1, 60, 3600)
        self._quantities = Quantities(table)
        self.units: dict[str, float] = {}
        self.doubted = False

    def read(self, periods: Periods, timing: Column) -> pd.DataFrame:
        """Each row's flows or its `fault`. The periods get their lengths, if they are intervals."""
        table, frame = self._table, periods.frame
        stated = bool(frame["length"].notna().all())
        counts = {one: self._counts(one) for one in self.columns if stated or self.are_totals}
        counted = {column: cells for column, cells in counts.items() if cells is not None}
        if not stated and (counted or (self.are_totals and self._are_regular(periods))):
            frame["length"] = periods.usual_lengths(table, timing)
        values: dict[str, pd.Series] = {}
        faults = pd.Series(None, index=frame.index, dtype=object)
        for column in self.columns:
            cells = counted[column] if column in counted else self._rates(column)
            flow = cells["number"] * (1 / frame["length"]) if column in counted else cells["value"]
            key = column.field.key
            values[key] = values.get(key, 0) + flow
            faults = faults.where(faults.notna(), cells["fault"])
        self._doubt_units(list(counted), frame["length"].iloc[0])
        if self._stated_total:
            self._doubt_total(self._stated_total)
        return self._classes(pd.DataFrame(values)).assign(fault=faults)

    def read_hours(self, periods: Periods) -> pd.DataFrame:
        """As `read`, for the cells of each column in turn."""
        frame, first = periods.frame, self.columns[0]
        if frame["length"].isna().any():
            frame["length"] = periods.usual_lengths(self._table, first)
        hourly = (self._cells(one._replace(unit=one.unit or _HOURLY)) for one in self.columns)
        cells = pd.concat(hourly, ignore_index=True)
        self.units["flow"] = _HOURLY
        total = cells["value"] if first.unit else cells["number"] * (1 / frame["length"])
        return cells[["fault"]].assign(total=total)

    def _cells(self, column: Column) -> pd.DataFrame:
        """Each row's `Quantity`, or the `fault` of a cell that holds no count."""
        table = self._table

        def read(row: Row) -> tuple[float, bool, float, str]:
            cell = cell_of(row, column)
            if not (re.match(r"\W*\d", cell) or isinstance(cell, Formula)):
                return (*_MISSING, f"{cell!r:.40} is no number" if cell else "it is empty")
            found = self._quantities.required(row, column)
            # Detectors write a negative number for a count that they missed.
            if found.value < 0:
                return (*_MISSING, f"{cell} is negative")
            check_number("demand", found.value, most=MAX_DEMAND)
            return (*found, "")

        cells = pd.DataFrame(table.each(column, read), columns=["value", "bare", "number", "why"])
        faults = zip(table.rows, cells["why"].tolist(), strict=True)
        cells["fault"] = pd.Series(
            [
                f"{table.place(row, column)}{why}; fill it in" if why else None
                for row, why in faults
            ],
            dtype=object,
        )
        return cells

    def _counts(self, column: Column) -> pd.DataFrame | None:
        """The cells, if they hold the vehicles of each row's interval and not a flow."""
        written = {cell_of(row, column) for row in self._table.rows}
        if column.unit or any(re.search(r"\d.*[^\W\d]$", cell) for cell in written):
            return None
        # With this unit, "1,440" is not in doubt.
        cells = self._cells(column._replace(unit=_HOURLY))
        numbers = cells["number"].dropna()
        like_counts = (numbers % 1 == 0).all() or numbers.max() >= _DOUBTFUL_FLOW
        return cells if self._named or column.counted or like_counts else None

    def _rates(self, column: Column) -> pd.DataFrame:
        cells = self._cells(column)
        large = np.flatnonzero(cells["bare"] & (cells["value"] >= _DOUBTFUL_FLOW))
        for index in () if self.doubted else large[:1]:
            self.doubted = True
            self._table.doubts.append(
                f"{self._table.place(self._table.rows[index], column)}{cells['value'][index]:g} "
                "has no unit, so it is read as vehicles a second; name the unit in the header, "
                f"as in '{column.key} (veh/h)' or '{column.key} count'"
            )
        return cells

    def _are_regular(self, periods: Periods) -> bool:
        """Whether flows come at even steps, but for a few gaps, as a detector's do."""
        if (steps := periods.steps).empty or not (step := steps.mode().min()):
            return False
        is_period = math.isclose(step * (self.columns[0].unit or 0), 1)
        return bool((steps % step == 0).all() and (is_period or (steps == step).mean() >= 0.75))

    def _doubt_units(self, counted: list[Column], length: float) -> None:
        table, first = self._table, self.columns[0]
        if not self.doubted:
            table.doubts += self._quantities.unit_doubts().values()
        if unit := self._quantities.units.get(first.field.key):
            self.units["flow"] = _HOURLY if counted or unit < 1 / 60 else unit
        # A "volume" may be an hourly flow as well as a count, and so may a "flow" that is named.
        for column in counted[:1] if length != 3600 else ():
            place, minutes = table.place(table.rows[0], column), length / 60
            if length >= DAY:
                table.doubts.append(
                    f"{place}each row counts a day or more, so its vehicles are spread evenly and "
                    "there is no peak; give counts by the hour or finer"
                )
            elif not column.counted and (_LIKE_A_FLOW.search(column.heading) or not self._named):
                table.doubts.append(
                    f"{place}it has no unit, so it is read as the vehicles counted in {minutes:g} "
                    f"min; to be sure, add --set counts.unit=veh/{minutes:g}min or "
                    "--set counts.unit=veh/h"
                )

    def _classes(self, flows: pd.DataFrame) -> pd.DataFrame:
        """Humans and AVs, of which one may be the rest of the total; or the total alone."""
        table = self._table
        if column := table.columns.get("av_share"):
            share = self._cells(column)["value"].fillna(-1).where(flows["total"].notna(), 0)
            for index in np.flatnonzero(~share.between(0, 1))[:1]:
                cell = cell_of(table.rows[index], column)
                place = table.place(table.rows[index], column)
                raise InputError(f"{place}{cell or 'a blank'} is not a share; write 0.3 or 30%")
            return pd.DataFrame({"human": 1 - share, "autonomous": share}).mul(
                flows["total"], axis=0
            )
        if "total" not in flows or len(flows.columns) == 1:
            return flows
        key, other = CLASSES if "human" in flows else CLASSES[::-1]
        for index in np.flatnonzero(flows[key] > flows["total"] * (1 + 1e-9))[:1]:
            place = table.place(table.rows[index], table.columns[key])
            raise InputError(f"{place}it is more than the total; correct one, or their units")
        return pd.DataFrame({key: flows[key], other: (flows["total"] - flows[key]).clip(lower=0)})

    def _doubt_total(self, total: Column) -> None:
        unit = self.columns[0].unit or _HOURLY
        with suppress(InputError):
            human, autonomous, stated = (
                self._cells(one._replace(unit=one.unit or unit))["value"]
                for one in (*self.columns, total)
            )
            for index in np.flatnonzero((human + autonomous - stated).abs() > 0.02 * stated)[:1]:
                self._table.doubts.append(
                    f"{self._table.place(self._table.rows[index], total)}it is not the sum of the "
                    "humans and the AVs, and only they are read; correct them, or delete the total"
                )
