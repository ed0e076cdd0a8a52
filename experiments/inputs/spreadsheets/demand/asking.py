"""Asking the user which columns and rows are meant, all at once and with settings to copy."""

import re
import shlex
from collections.abc import Iterable, Sequence

import pandas as pd

from experiments.common.names import find_name
from experiments.inputs.spreadsheets.columns import column_letters, squash
from experiments.inputs.spreadsheets.table import Table
from solver import InputError

_PLACE = re.compile(
    r"(nb|id|identifiant)?(scats|count|travel)?(station|site|segment|detector|det|sensor|counter"
    r"|point|location|direction|dir|directiontravel|lane|channel|approach|roadway|road|street|arc"
    r"|link|scats|zst)(id|no|nr|number|name|code)?"
)
_MOST_LISTED = 30


class UnclearError(InputError):
    """Its message ends in the settings that would mend it, so that more can follow."""


class Questions:
    """What is unclear about a table, and an answer to each that would let it run."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.faults: list[str] = []
        self.settings: list[str] = []

    def add(self, fault: str, key: str, *values: str) -> None:
        self.faults.append(fault)
        self.settings.append(setting(key, *values))

    def about_column(self, key: str, fault: str, seen: Sequence[int], *likeliest: int) -> None:
        self.add(f"{fault}: {listed(map(self.name_of, seen))}", key, *map(self.name_of, likeliest))

    def about_rows(self, cells: pd.DataFrame, times: list[int], values: list[int]) -> None:
        """Find the columns, such as a station or a direction, that tell rows of one time apart."""
        headings = self._table.header.cells
        others = [at for at in range(len(headings)) if at not in (*times, *values)]
        places = [at for at in others if is_place(headings[at])]
        rows = cells.drop_duplicates([*times, *values, *places])
        while repeats := rows.duplicated(times).sum():
            # A few repeats are the hour in which the clocks go back, or slips.
            regular = others if repeats > len(rows) / 10 else []
            most = rows.groupby(times).size().max()
            few = [at for at in regular if rows[at].nunique() <= most]
            few = [at for at in few if not re.search("day|date", headings[at].lower())]
            likely = [*places, *sorted(few, key=lambda at: rows[at].nunique())]
            # Lanes are added up only within one station and direction, so they come last.
            parts = {at: _parts(headings[at], list(rows[at].unique())) for at in likely}
            telling = (
                at
                for at in sorted(likely, key=lambda at: bool(parts[at]))
                if rows.duplicated([*times, at]).sum() < repeats * (1 if at in places else 0.7)
            )
            if (at := next(telling, None)) is None:
                break
            rows, times = self._keep(rows, at, parts[at]), [*times, at]
        # Places that were counted on different days would otherwise cost the user another try.
        for at in places:
            seen = list(rows[at].unique())
            if self.faults and seen[1:] and not _parts(headings[at], seen):
                rows = self._keep(rows, at, [])

    def _keep(self, rows: pd.DataFrame, at: int, values: list[str]) -> pd.DataFrame:
        """Propose the rows with these `values`, or else those with the commonest."""
        values = values or [str(rows[at].value_counts(sort=False).idxmax())]
        seen = f"{listed(rows[at].unique())}; a list of them is added up"
        self.add(f"it has a row for each {self.name_of(at)!r} ({seen})", self.where(at), *values)
        return rows[rows[at].isin(values)]

    def where(self, position: int) -> str:
        """The key that chooses rows by this column."""
        return "where." + "_".join(re.findall(r"\w+|%", self.name_of(position)))

    def name_of(self, position: int) -> str:
        """The column's heading, or its letters if the heading would not pick it out."""
        headings = self._table.header.cells
        name = " ".join(headings[position].split())
        alike = [one for one in headings if squash(one) == squash(name)]
        return name if squash(name) and len(alike) == 1 else column_letters(position)

    def position_of(self, name: str, key: str) -> int:
        """Where the column stands that the user calls `name` in the setting `key`."""
        headings = self._table.header.cells
        found = (
            find_name(name, headings)
            or [at for at, one in enumerate(headings) if squash(one) == squash(name) != ""]
            or [at for at in range(len(headings)) if squash(column_letters(at)) == squash(name)]
        )
        if len(found) != 1:
            names = listed(map(self.name_of, found or range(len(headings))))
            raise InputError(
                f"{self._table.source}: counts.{key}: {'more than one' if found else 'no'} column "
                f"is called {name!r:.60}; give one of {names}"
            )
        return found[0]

    def ask(self) -> None:
        if self.faults:
            raise UnclearError(
                f"{self._table.source}: {'; '.join(self.faults)}; "
                f"say what you mean, as in {' '.join(self.settings)}"
            )


def is_place(heading: str) -> bool:
    """Whether a column seems to tell where or in which direction vehicles were counted."""
    return bool(_PLACE.fullmatch(squash(heading)))


def _parts(heading: str, values: list[str]) -> list[str]:
    """The lanes or classes that make up the motor traffic, if the column holds such."""
    name, words = squash(heading), sorted(values)
    if re.fullmatch(r"(travel)?lane(id|no|nr|number|code|name)?", name):
        # Lanes with other names, such as NB1, may be of both directions.
        parts = [one for one in words if re.fullmatch(r"((lane|spur) ?)?\d+", one.lower())]
    elif re.fullmatch(r"(vehicle)?class|vehicletype", name):
        # Among classes that are numbered, any may stand for all vehicles.
        parts = [one for one in words if not re.search(r"^\d*$|ped|bicyc|^bike", one.lower())]
    else:
        return []
    return [one for one in words if re.match(r"total|all\b", one.lower())][:1] or parts


def setting(key: str, *values: str) -> str:
    """A key of `[counts]` as it is typed in any shell."""
    text = f"counts.{key}={list(values) if values[1:] else values[0] or repr('')}"
    if shlex.quote(text) == text or re.search(r'["$`\\!]', text):
        return f"--set {shlex.quote(text)}"
    return f'--set "{text}"'


def listed(values: Iterable[object]) -> str:
    shown = [f"{str(value)[:60]!r}" for value in values]
    more = f" and {len(shown) - _MOST_LISTED} more" if shown[_MOST_LISTED:] else ""
    return ", ".join(shown[:_MOST_LISTED]) + more
