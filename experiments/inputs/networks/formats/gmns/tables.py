"""Finding a GMNS network's tables, and reading the columns that matter."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.common.numerals import read_numeral
from experiments.inputs.networks.formats.unread import has_value, may_affect_routes
from experiments.inputs.networks.limits import MAX_NETWORK_BYTES
from experiments.inputs.spreadsheets.columns import Column, Field
from experiments.inputs.spreadsheets.headers import Layout
from experiments.inputs.spreadsheets.quantities import decimal_marks
from experiments.inputs.spreadsheets.table import cell_of, read_table
from solver import InputError

Columns = Mapping[str, Sequence[str]]
"""Our name for each column, which is the specification's, and its other spellings."""

_SHAPEFILE_WIDTH = 10
_NUMBERS = ("length", "free_speed", "capacity", "lanes", "x_coord", "y_coord", "volume")
_BRACKETS = r"[(\[]([^()\[\]]*)[)\]]"
_QUALIFIED = re.compile(
    r"(?:(total|daily|hourly|lane)_)?(\w*?(?:length|distance|speed|limit|capacity|volume)(?:_ab|_ba)?)"
    r"(?:_in)?((?:_(?:k?m|mi|miles?|ft|feet|meters?|metres?|[mk]ph|kmh|km/h|mps|vphpl|vp[hd]|"
    r"total|daily|hourly|per_[a-z]+))*)"
)


class Record(NamedTuple):
    line: int
    cells: dict[str, str]


class Table(NamedTuple):
    path: Path
    records: list[Record]
    units: dict[str, str]
    """The units that stand in headers, as in "length (km)"."""
    unread: list[str]
    """The headings of other columns that hold values and seem to matter."""


def folded(text: str) -> str:
    """A keyword in lower case and in plain letters, however it was typed."""
    return unicodedata.normalize("NFKC", text).lower()


def link_table(path: Path) -> Path:
    """The table of links, given its folder, itself or one of its neighbours."""
    if not path.exists():
        raise InputError(f"{path}: no such file; give a network file or a GMNS folder")
    if not path.is_dir() and not re.match("(node|config)s?$", path.stem, re.IGNORECASE):
        return path
    folder = path if path.is_dir() else path.parent
    found = _named(folder, "links?") or _named(folder, r".*[_ -]links?")
    if len(found) != 1:
        problem = "several tables of links" if found else "no link.csv"
        raise InputError(f"{folder}: it holds {problem}; give the network's own file")
    return found[0]


def neighbour(links: Path, name: str) -> Path | None:
    """The table called `name` beside the links, by preference with the same prefix."""
    prefix = re.sub("(road_)?links?$", "", links.stem.lower())
    found = _named(links.parent, f"{re.escape(prefix)}{name}s?") or _named(
        links.parent, f"{name}s?"
    )
    return found[0] if found else None


def _named(folder: Path, stem: str) -> list[Path]:
    pattern = re.compile(rf"{stem}\.[ct]sv", re.IGNORECASE)
    return sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))


def read_records(path: Path, columns: Columns, required: Sequence[str], limit: int) -> Table:
    """The cells of `columns` in each row, unless there are more than `limit` rows."""
    fields = []
    for name, others in columns.items():
        # A name such as capacity_ab is no longer itself when cut.
        cut = name if name[-3:] in ("_ab", "_ba") else name[:_SHAPEFILE_WIDTH]
        fields.append(Field(name, "text", " ".join((name, cut, *others)), name in required))
    layout = Layout(tuple(fields), limit, MAX_NETWORK_BYTES, _find_column, has_notes=False)
    table = read_table(path, layout, [])
    used: dict[str, Column] = {}
    for column in sorted(table.found, key=_rank):
        first = used.setdefault(column.key, column)
        if first is not column and folded(first.heading) == folded(column.heading):
            raise InputError(f"{path}: {column.heading}: two columns have this name; rename one")
    records = [
        Record(row.line, {name: cell_of(row, column) for name, column in used.items()})
        for row in table.rows
    ]
    _settle_decimal_mark(records, [name for name in used if name.startswith(_NUMBERS)])
    units = {name: words for name, one in used.items() if (words := _name_and_unit(one.heading)[1])}
    read = {column.position for column in used.values()}
    unread = [
        heading
        for at, heading in enumerate(table.header.cells)
        if at not in read
        and may_affect_routes(heading)
        and any(has_value(row.cells[at]) for row in table.rows if at < len(row.cells))
    ]
    return Table(path, records, units, unread)


def _find_column(cell: str, position: int, fields: tuple[Field, ...]) -> Column | None:
    name = _name_and_unit(cell)[0]
    found = (Column(one, position, cell) for one in fields if name in one.headings.split())
    return next(found, None)


def _rank(column: Column) -> tuple[int, bool]:
    """The specification's spelling comes first, and a plain heading before one with a unit."""
    name, words = _name_and_unit(column.heading)
    return column.field.headings.split().index(name), bool(words)


def _name_and_unit(heading: str) -> tuple[str, str]:
    """A column's name and what qualifies it, as in "Length (km)" or "capacity_per_lane"."""
    text = folded(heading[:100])
    name = re.sub(r"[\s_-]+", "_", re.sub(_BRACKETS, " ", text).strip())
    words = re.findall(_BRACKETS, text)
    if split := _QUALIFIED.fullmatch(name):
        name, words = split[2], [*split.groups("")[::2], *words]
    return name, " ".join(" ".join(words).replace("_", " ").split())


def _settle_decimal_mark(records: list[Record], names: list[str]) -> None:
    """Where the table's other numbers show its decimal mark, say what "1,400" or "1.400" means."""
    cells = {record.cells[name] for record in records for name in names}
    if not any("," in cell for cell in cells):
        return
    numerals = {cell: one for cell in cells if (one := read_numeral(cell)) and not one.unit}
    if len(marks := decimal_marks(numerals.values())) == 1:
        mark = marks.pop()
        plain = {cell: repr(one.readings[mark]) for cell, one in numerals.items()}
        for record in records:
            record.cells.update(
                {name: plain.get(cell := record.cells[name], cell) for name in names}
            )
