"""A table with a row for each road."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from experiments.common.problems import located
from experiments.common.units import DOUBTFUL_SPEED, speed_doubt
from experiments.inputs.limits import MAX_NAME_LENGTH
from experiments.inputs.spreadsheets.columns import Column, Field, one_each
from experiments.inputs.spreadsheets.delimited import Row
from experiments.inputs.spreadsheets.headers import Layout
from experiments.inputs.spreadsheets.leftovers import doubt_unread_columns, drop_sums
from experiments.inputs.spreadsheets.quantities import BLANKS, Quantities, Quantity
from experiments.inputs.spreadsheets.table import Table, cell_of, read_table, read_units
from solver import BottleneckRoad, InputError, Vehicles
from solver.errors import check_number
from solver.limits import MAX_ROADS, check_limit

_DOUBTFUL_LENGTH = 50.0
"""Below this, a length without a unit is more likely in km or miles than in metres."""
_LONGEST = 500_000.0
_HOURLY_CAPACITY = 20.0
"""No road carries this many vehicles a second, so a capacity without a unit is then hourly."""
_YES, _NO = ("yes", "y", "true", "1", "x", "✓"), ("no", "n", "false", "0", "free", *BLANKS)
_ANY_ROAD: dict[str, Any] = {"length": 1, "speed": 1, "lanes": 1e6}
_HUMAN, _AV = "human humans", "autonomous av avs cav automated"


def _pairs(firsts: str, seconds: str) -> str:
    """Each of `firsts` joined with each of `seconds`, in both orders."""
    return " ".join(f"{a}{b} {b}{a}" for a in firsts.split() for b in seconds.split())


_FIELDS = (
    Field("name", "text", "name roadname routename streetname road route street label roadid id"),
    Field("length", "length", "length roadlength routelength distance len", required=True),
    Field(
        "speed",
        "speed",
        "speed speedlimit maxspeed freespeed freeflowspeed postedspeed",
        required=True,
    ),
    Field(
        "lanes", "number", "lanes lane numberlanes numberoflanes numlanes nolanes nlanes lanecount"
    ),
    Field("human_reaction", "time", _pairs(_HUMAN, "reaction reactiontime")),
    Field("autonomous_reaction", "time", _pairs(_AV, "reaction reactiontime")),
    Field(
        "bottleneck_lanes",
        "number",
        _pairs("bottleneck atbottleneck atthebottleneck exit narrowest min minimum", "lanes"),
    ),
    Field("capacity_drop", "share", "capacitydrop capdrop capacityloss"),
    Field(
        "capacity", "flow", "capacity cap " + _pairs(f"{_HUMAN} road bottleneck", "capacity cap")
    ),
    Field("autonomous_capacity", "flow", _pairs(_AV, "capacity cap")),
    Field("av_only", "switch", _pairs(_AV, "only reserved reservedfor dedicated")),
    Field("toll", "money", "toll tolls price charge fee " + _pairs(f"{_HUMAN} road price", "toll")),
    Field("autonomous_toll", "money", _pairs(_AV, "toll tollfor price charge fee")),
)


class Roads(NamedTuple):
    """Each road's keys, in metres and seconds, and the size of the table's units by kind."""

    rows: list[dict[str, Any]]
    units: dict[str, float]


def read_roads(path: Path, doubts: list[str]) -> Roads:
    """The roads in a file. What is doubtful is added to `doubts`."""
    table = read_table(path, Layout(_FIELDS, MAX_ROADS), doubts)
    read_units(table)
    with located(f"{table.source}: row {table.header.line}: "):
        table.columns = one_each(table.found)
    for key in ("toll", "autonomous_toll"):
        # "yes" says that there is a toll, but not how much.
        if (toll := table.columns.get(key)) and any(
            cell_of(row, toll).casefold() in ("yes", "y", "true") for row in table.rows
        ):
            del table.columns[key]
    drop_sums(table, table.columns.get("name"))
    quantities = Quantities(table)
    doubted: dict[str, str] = {}
    roads = [_road(table, quantities, row, doubted) for row in table.rows]
    doubts += (quantities.unit_doubts() | doubted).values()
    mend = "work it into the other columns; if not, delete it or call it 'note'"
    doubt_unread_columns(table, _FIELDS, mend)
    kinds = {"length": "length", "speed": "speed", "capacity": "flow"}
    units = {kind: quantities.units[key] for key, kind in kinds.items() if key in quantities.units}
    return Roads(roads, units)


def _road(
    table: Table, quantities: Quantities, row: Row, doubted: dict[str, str]
) -> dict[str, Any]:
    road: dict[str, Any] = {}
    length_unit = table.columns["length"].unit or 1.0
    for column in sorted(table.columns.values(), key=lambda column: column.per_lane):
        key, kind, cell = column.field.key, column.field.kind, cell_of(row, column)
        with table.at(row, column):
            if key == "name":
                road[key] = _name(cell)
            elif kind == "switch":
                road |= {key: True} if _is_yes(cell) else {}
            elif kind == "money" and cell.casefold() in ("no", "n", "false", "free"):
                road[key] = 0.0
            elif quantity := quantities.read(row, column):
                doubt = _doubt(column, quantity, length_unit)
                value = quantity.value
                if kind == "flow" and quantity.bare and value >= _HOURLY_CAPACITY:
                    value /= 3600
                    quantities.units.setdefault(key, 1 / 3600)
                if column.per_lane:
                    value *= road.get("bottleneck_lanes", road.get("lanes", 1))
                if not math.isclose(
                    road.setdefault(key, _checked(key, value)), value, rel_tol=0.01
                ):
                    doubt = f"it disagrees with the whole road's {key}, which is used; keep one"
                if doubt:
                    doubted.setdefault(key, table.place(row, column) + doubt)
    return road


def _is_yes(cell: str) -> bool:
    if cell.casefold() not in (*_YES, *_NO):
        raise InputError(f"{cell!r:.40} is neither yes nor no; give one of them")
    return cell.casefold() in _YES


def _name(cell: str) -> str:
    check_limit("name", len(cell), MAX_NAME_LENGTH, "characters")
    # Only the apostrophe that guards a formula goes: 's-Gravenweg keeps its own.
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else str(cell)


def _checked(key: str, value: float) -> float:
    """`value`, if a road may have it."""
    given: dict[str, Any] = {key: value}
    try:
        if key.endswith("reaction"):
            Vehicles(**given)
        elif key.endswith(("capacity", "toll")):
            check_number(
                key, value if "capacity" in key else abs(value), positive="capacity" in key
            )
        else:
            BottleneckRoad(**_ANY_ROAD | given)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{key}: ")) from None
    return value


def _doubt(column: Column, quantity: Quantity, length_unit: float) -> str | None:
    key, value = column.field.key, quantity.value
    if key == "length" and value > _LONGEST:
        return f"the road is {value / 1000:,.0f} km long; check the unit"
    if column.field.kind == "flow" and (column.unit or 1) < 1 / 3600:
        return "it is spread evenly over its period, which is too little for a peak; give veh/h"
    if not quantity.bare:
        return None
    if column.field.kind == "flow" and value >= _HOURLY_CAPACITY:
        return (
            f"{value:g} has no unit and is too large for veh/s, so it is read as veh/h"
            f"{' per lane' if column.per_lane else ' for the whole road'}; name the unit in the "
            f"header, as in '{key} (veh/h)' or '{key} (veh/h/lane)'"
        )
    # Beside lengths in km, 30 is a town's speed limit; beside miles or feet, m/s is never likely.
    if key == "speed" and value >= {1.0: DOUBTFUL_SPEED, 1000.0: 30.0}.get(length_unit, 0.0):
        return f"{speed_doubt(value)}, or name the unit in the header, as in speed_kmh"
    if key == "length" and value < _DOUBTFUL_LENGTH:
        return (
            f"{value:g} has no unit, so it is read as {value:g} metres; "
            "name the unit in the header, as in length_km, length_mi or length_m"
        )
    return None
