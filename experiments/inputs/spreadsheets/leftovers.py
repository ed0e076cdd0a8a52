"""What a table holds beside its values: notes, rows of totals and columns that are not read."""

import math
import re
from dataclasses import replace

from experiments.inputs.spreadsheets.columns import (
    Column,
    Field,
    column_name,
    find_column,
    near_miss,
)
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.quantities import Quantities
from experiments.inputs.spreadsheets.table import Table, cell_of
from solver import InputError

_HARMLESS = re.compile(
    r"(.* )?(id|no|nr|index|code|ref|name|notes?|comments?|remarks?|source|description|url)"
    r"|#|station|site|location|detector|geometry|wkt|x|y|lat|lon|latitude|longitude|unnamed 0"
)
_TELLING = re.compile(
    r"\b(dir|direction|one ?way|two ?way|closed|open|status|units?|modes?|class|access|allowed"
    r"|use[sd]?|include|active|hov|bus|only|lanes?|toll\w*|capacity|bottleneck|day|date|avs?)\b"
)
_MOST_NAMED = 8


def doubt_unread_columns(table: Table, fields: tuple[Field, ...], mend: str) -> None:
    """Name each column that is not read, if it holds numbers or its heading seems to matter."""
    place = f"{table.source}: row {table.header.line}: "
    ignored: list[str] = []
    present = {column.field for column in table.columns.values()}
    absent = [one for one in fields if one not in present and one.kind != "text"]
    absent = [one for one in absent if not one.required and one.kind != "date"]
    used = table.used
    for position, heading in enumerate(table.header.cells):
        cells = {cell for row in table.rows for cell in row.cells[position : position + 1] if cell}
        if position in used or not (heading and cells):
            continue
        words = " ".join(re.findall(r"[^\W_]+|#", heading[:200].casefold()))
        if _HARMLESS.fullmatch(words) or ("date" in table.columns and words.endswith("day")):
            continue
        set_aside = find_column(heading, position, fields)
        misses = (near_miss(heading, position, one) for one in absent if not set_aside)
        if len(ignored) < _MOST_NAMED and (miss := next(filter(None, misses), None)):
            table.doubts.append(f"{place}{miss} (it is ignored)")
        elif _TELLING.search(words) or any(re.match(r"\W{0,2}\d", cell) for cell in cells):
            ignored.append(column_name(position, heading))
    if ignored:
        more = f" and {len(ignored) - _MOST_NAMED} more" if ignored[_MOST_NAMED:] else ""
        table.doubts.append(
            f"{place}nothing is read from {', '.join(ignored[:_MOST_NAMED])}{more}; if that "
            f"affects the answer, {mend}"
        )


def drop_sums(table: Table, label: Column | None) -> None:
    """Leave out a row that sums the others and alone has no `label`; doubt one that has."""
    unlabelled = [row for row in table.rows if label and not cell_of(row, label)]
    may_be_named = label is None or label.field.kind == "text"
    if len(table.rows) < 3 or not (len(unlabelled) == 1 or may_be_named):
        return
    row = unlabelled[0] if len(unlabelled) == 1 else table.rows[-1]
    others = [other for other in table.rows if other is not row]
    # This is a trial: the doubts about numbers come when they are read.
    quantities = Quantities(replace(table, doubts=[]))
    columns = (one for one in table.columns.values() if one.numeric and one != label)
    verdicts = [_summary(quantities, row, others, column) for column in columns]
    telling = [verdict for verdict in verdicts if verdict in ("sum", "mean")]
    place = f"{table.source}: row {row.line}: its numbers are the sums or means of the others"
    if len(unlabelled) == 1 and telling and ("sum" in telling or "other" not in verdicts):
        table.rows = others
        table.doubts.append(f"{place}, so it is left out; if it is no total, complete it")
    elif "sum" in telling and telling[1:] and "other" not in verdicts:
        table.doubts.append(f"{place}, but it is read like them; if it is a total, delete it")


def _summary(quantities: Quantities, row: Row, others: list[Row], column: Column) -> str:
    """Whether the row's cell is the others' "sum" or "mean", is "other", or tells nothing ("")."""
    if column.field.kind == "flow":
        column = column._replace(unit=column.unit or 1 / 3600)
    try:
        own = quantities.read(row, column)
        values = [one.value for other in others if (one := quantities.read(other, column))]
    except InputError:
        return ""
    if own is None or not values or set(values) == {own.value}:
        return ""
    if math.isclose(own.value, sum(values), rel_tol=0.005):
        return "sum"
    return "mean" if math.isclose(own.value, sum(values) / len(values), rel_tol=0.02) else "other"
