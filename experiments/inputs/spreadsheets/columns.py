"""What a header cell names: a field and perhaps a unit, as in `length_km` or `Speed (mph)`."""

import re
import unicodedata
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from experiments.common.units import UNITS, unit_size
from experiments.inputs.spreadsheets.flow_words import read_flow_words
from solver import InputError

CURRENCIES = "usd eur gbp chf cad aud nzd jpy cny inr sek nok dkk pln czk dollars euros euro pounds"

_MAX_HEADING = 100
_LAYOUT = re.compile(r"^local|(?:ddmmy*|mmddy*|y+mmdd)?(?:h?hmm(?:ss)?)?(?:local|utc|24h)?$")


class Field(NamedTuple):
    """A value that a table may hold. Its `headings` are written without spaces, best first.

    A `required` field may be absent where the table has one of the fields named in `instead`.
    """

    key: str
    kind: str
    headings: str
    required: bool = False
    instead: tuple[str, ...] = ()


class Column(NamedTuple):
    """Where a field stands, and what the header says of its unit."""

    field: Field
    position: int
    heading: str
    unit: float | None = None
    per_lane: bool = False
    counted: bool = False

    @property
    def key(self) -> str:
        return f"{self.field.key} per lane" if self.per_lane else self.field.key

    @property
    def numeric(self) -> bool:
        return self.field.kind not in ("text", "date", "switch")

    def __str__(self) -> str:
        return column_name(self.position, self.heading)


def column_letters(position: int) -> str:
    """Such as "column AB", as a spreadsheet calls it."""
    letters, number = "", position + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"column {letters}"


def column_name(position: int, heading: str) -> str:
    return f"{column_letters(position)} ({heading!r:.40})"


def find_column(cell: str, position: int, fields: tuple[Field, ...]) -> Column | None:
    """The column that a cell heads, if it names one of `fields`."""
    if not 0 < len(cell) <= _MAX_HEADING:
        return None
    known, squashed = _headings(fields), squash(cell)
    if found := known.get(squashed):
        return Column(found[0], position, cell, found[1])
    if (found := known.get(_LAYOUT.sub("", squashed))) and found[0].kind in ("time", "date"):
        return Column(found[0], position, cell, found[1])
    flow = read_flow_words(cell)
    name = flow.rest or ("total" if flow.names_traffic else "")
    if (found := known.get(name)) and found[0].kind == "flow" and found[1] is None:
        return Column(found[0], position, cell, flow.unit, flow.per_lane, flow.counted)
    return None


def with_unit(column: Column, cell: str) -> Column | None:
    """The column with the unit that a cell such as "(km/h)" holds, if it holds nothing else."""
    if unit := _units(column.field.kind).get(squash(cell)):
        return column._replace(unit=unit)
    if column.field.kind == "flow" and len(cell) <= _MAX_HEADING:
        flow = read_flow_words(cell)
        if not flow.rest and (flow.unit or flow.per_lane or flow.counted):
            return column._replace(
                unit=flow.unit or column.unit,
                per_lane=flow.per_lane or column.per_lane,
                counted=flow.counted or column.counted,
            )
    return None


def one_each(columns: list[Column]) -> dict[str, Column]:
    """One column for each field. Of several that could name the rows, the best heading wins."""
    chosen: dict[str, Column] = {}
    for column in sorted(columns, key=_rank):
        first = chosen.setdefault(column.key, column)
        if first is not column and _rank(first) == _rank(column):
            raise InputError(f"{first} and {column} both give {column.key}; rename or delete one")
    return dict(sorted(chosen.items(), key=lambda item: item[1].position))


def near_miss(cell: str, position: int, field: Field) -> str | None:
    """What is wrong with a heading, if it seems meant for `field`."""
    headings, squashed, name = field.headings.split(), squash(cell), column_name(position, cell)
    for heading in sorted(headings, key=len, reverse=True):
        if field.required and field.kind in UNITS and heading[3:] and squashed.startswith(heading):
            try:
                unit_size(squashed.removeprefix(heading), field.kind)
            except InputError as error:
                return f"{name}: {error}"
    first_word = squash(re.split(r"[(\[,]", cell)[0])
    stem = squash(field.key).removesuffix("s")
    if stem in squashed or get_close_matches(first_word, headings, n=1, cutoff=0.8):
        return f"{name} is not understood; if it gives {field.key}, call it {field.key!r}"
    return None


def squash(heading: str) -> str:
    """Only the letters and digits, so that "Speed in km per h" and "speed_kmh" are alike."""
    if len(heading) > _MAX_HEADING:
        return ""
    words = re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", heading).casefold())
    kept = [word for word in words[:-1] if word not in ("in", "per", "of")]
    return "".join(kept + words[-1:])


def _rank(column: Column) -> int:
    is_text = column.field.kind == "text"
    return column.field.headings.split().index(squash(column.heading)) if is_text else 0


@cache
def _units(kind: str) -> dict[str, float]:
    if kind == "share":
        return dict.fromkeys(("%", "percent", "percentage", "pct"), 0.01)
    if kind == "money":
        return dict.fromkeys([*CURRENCIES.split(), "trip"], 1.0)
    sizes = UNITS.get(kind, {}) if kind != "number" else {}
    return {squash(unit): size for unit, size in sizes.items()}


@cache
def _headings(fields: tuple[Field, ...]) -> dict[str, tuple[Field, float | None]]:
    known: dict[str, tuple[Field, float | None]] = {}
    for field in fields:
        for unit, size in _units(field.kind).items():
            known |= {heading + unit: (field, size) for heading in field.headings.split()}
            if field.key == "time" and len(unit) > 1 and unit != "ms":
                known[unit] = field, size
    for field in fields:
        for heading in field.headings.split():
            known[heading] = field, 0.01 if re.search("%|percent|pct", heading) else None
    return known
