"""The units in which a scenario was written, and in which its results are therefore shown."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from experiments.common.clock import seconds_of_day
from experiments.common.numerals import read_numeral
from experiments.common.units import UNITS, unit_size
from experiments.inputs.scenario.fields import AnyCase, Table
from solver import InputError
from solver.units import Unit, Units

_DECIMALS = {
    "flow": {"veh/s": 3, "veh/min": 1, "veh/h": 0},
    "time": {"s": 1, "min": 2},
    "length": {"m": 0, "km": 2, "ft": 0, "mi": 2},
    "speed": {"m/s": 1, "km/h": 0, "mph": 0},
}


class DisplayTable(Table):
    flow: Annotated[Literal["veh/s", "veh/min", "veh/h"], AnyCase] = "veh/s"
    """For flows."""
    time: Annotated[Literal["s", "min"], AnyCase] = "s"
    """For durations."""
    length: Annotated[Literal["m", "km", "ft", "mi"], AnyCase] = "m"
    """For lengths."""
    speed: Annotated[Literal["m/s", "km/h", "mph"], AnyCase] = "m/s"
    """For speeds."""

    def to_units(self, start_time: str | None) -> Units:
        units = {kind: Unit(name, UNITS[kind][name], _DECIMALS[kind][name]) for kind, name in self}
        return Units(**units, clock_start=seconds_of_day(start_time))


def adopt_units(tables: dict[str, Any], sizes: dict[str, float]) -> None:
    """Fill in what `[display]` leaves open with the units nearest to `sizes`, which are by kind."""
    if not isinstance(display := tables.get("display") or {}, dict):
        return
    found = {kind: _nearest(kind, size) for kind, size in sizes.items()}
    found |= {key: unit for key, unit in display.items() if unit is not None}
    if tables.get("start_time") or found.get("flow") == "veh/h":
        found.setdefault("time", "min")
    if found:
        tables["display"] = found


def _nearest(kind: str, size: float) -> str:
    return min(_DECIMALS[kind], key=lambda name: abs(UNITS[kind][name] - size))


def note_units(tables: dict[str, Any], resolved: bool) -> None:
    """Fill in what `[display]` leaves open from the first unit of each kind in `tables`."""
    if resolved:
        return
    sizes: dict[str, float] = {}
    for kind, written in _written(tables):
        with suppress(InputError):
            if (numeral := read_numeral(written)) and numeral.unit:
                sizes.setdefault(kind, unit_size(numeral.unit, kind))
    adopt_units(tables, sizes)


def _written(tables: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The kind and the text of each quantity that sets the tone of the scenario."""

    def rows(holder: Any, key: str) -> list[Any]:
        found = holder.get(key) if isinstance(holder, dict) else None
        return found if isinstance(found, list) else [found]

    changes = rows(tables.get("demand"), "changes")
    for holders, kind, keys in (
        ([tables.get("demand"), *changes], "flow", ("human", "autonomous")),
        (rows(tables, "roads"), "flow", ("capacity", "autonomous_capacity")),
        (rows(tables, "roads"), "length", ("length",)),
        (rows(tables, "roads"), "speed", ("speed",)),
        ([*changes, tables.get("simulation")], "time", ("time", "duration")),
    ):
        for holder in (one for one in holders[:100] if isinstance(one, dict)):
            yield from ((kind, holder[key]) for key in keys if isinstance(holder.get(key), str))
