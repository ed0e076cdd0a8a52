"""Quantities with units. A bare number is in metres, seconds and vehicles."""

import math
import re
from numbers import Real

from solver import InputError
from solver.errors import as_float

_MILE = 1609.344
_LENGTHS = {
    1.0: "m metre metres meter meters",
    1000.0: "km kilometre kilometres kilometer kilometers",
    _MILE: "mi mile miles",
    0.3048: "ft foot feet",
    0.9144: "yd yard yards",
}
_TIMES = {
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    0.001: "ms",
}


def _by_name(spellings: dict[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in spellings.items() for name in names.split()}


UNITS = {
    "length": _by_name(_LENGTHS),
    "time": _by_name(_TIMES),
    "speed": _by_name(
        {
            1.0: "m/s mps",
            1 / 3.6: "km/h kmh kph kmph km/hr",
            _MILE / 3600: "mph mi/h",
            0.3048: "ft/s fps",
        }
    ),
    "flow": {
        **{
            f"{what}/{per}": 1 / seconds
            for what in ("veh", "vehicles", "")
            for per, seconds in _by_name(_TIMES).items()
        },
        "vph": 1 / 3600,
    },
    "number": {"%": 0.01},
}
"""For each kind of quantity, the size of each of its units."""

_EXAMPLES = {
    "length": "m, km, ft or mi",
    "time": "s, min or h",
    "speed": "m/s, km/h or mph",
    "flow": "veh/s, veh/min or veh/h",
    "number": "no unit",
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def unit_size(unit: str, kind: str) -> float:
    """The size of `unit` in metres, seconds and vehicles."""
    try:
        return UNITS[kind]["".join(unit.lower().split())]
    except KeyError:
        raise InputError(f"{unit!r:.40} is not a unit of {kind}; use {_EXAMPLES[kind]}") from None


def parse_quantity(value: object, kind: str) -> float:
    """A finite number from a bare number or from text such as "50 km/h"."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.strip())):
        digits, unit = match.groups()
        number = float(digits) * (unit_size(unit, kind) if unit else 1.0)
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = as_float(value)
    else:
        raise InputError(f"{value!r:.40} is not a number; give a number, with {_EXAMPLES[kind]}")
    if not math.isfinite(number):
        raise InputError(f"{value!r:.40} is not a finite number; give a finite number")
    return number
