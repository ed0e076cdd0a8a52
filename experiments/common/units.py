"""Quantities with units. A bare number is in metres, seconds and vehicles."""

import math
import re
from numbers import Real
from typing import Any

from experiments.common.numerals import read_numeral
from experiments.common.problems import located
from solver import InputError
from solver.errors import as_float

_MILE = 1609.344
_LENGTHS = {
    1.0: "m metre metres meter meters",
    1000.0: "km kms kilometre kilometres kilometer kilometers",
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


PERIODS = _by_name(_TIMES) | _by_name({86_400.0: "d day days"})
"""The seconds of each time that a flow may be counted over."""

UNITS = {
    "length": _by_name(_LENGTHS),
    "time": _by_name(_TIMES),
    "speed": {
        **{
            f"{length}/{time}": metres / seconds
            for length, metres in _by_name(_LENGTHS).items()
            for time, seconds in _by_name(_TIMES).items()
            # "m/h" is written for miles as well as for metres.
            if seconds == 1 or (seconds == 3600 and metres >= 1000)
        },
        **_by_name({1.0: "mps", 1 / 3.6: "kmh kph kmph", _MILE / 3600: "mph", 0.3048: "fps"}),
    },
    "flow": {
        **{
            f"{what}/{per}": 1 / seconds
            for what in ("veh", "vehs", "vehicles", "cars", "pc", "pcu", "")
            for per, seconds in PERIODS.items()
        },
        "vph": 1 / 3600,
        "vpd": 1 / 86_400,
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

DOUBTFUL_SPEED = 40.0
"""From this up, a speed without a unit is more likely in km/h or mph than in m/s."""
DOUBTFUL_SPAN = 300.0
"""Times without a unit that all lie within this are more likely minutes or hours than seconds."""


def unit_size(unit: str, kind: str) -> float:
    """The size of `unit` in metres, seconds and vehicles. A flow may be in "veh/15 min"."""
    words = ("/" if word == "per" else word for word in unit.lower().rstrip(". ").split())
    name, periods = "".join(words), 1
    if kind == "flow" and (several := re.fullmatch(r"(\w*/)([1-9]\d{0,3})-?(\D+)", name)):
        name, periods = several[1] + several[3], int(several[2])
    try:
        return UNITS[kind][name] / periods
    except KeyError:
        raise InputError(f"{unit!r:.40} is not a unit of {kind}; use {_EXAMPLES[kind]}") from None


def parse_quantity(value: object, kind: str) -> float:
    """A finite number from a bare number or from text such as "50 km/h" or "1,26 km"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = as_float(value)
    elif isinstance(value, str) and (numeral := read_numeral(value)):
        number = numeral.value() * (unit_size(numeral.unit, kind) if numeral.unit else 1.0)
    else:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(f"{shown!s:.40} is not a number; give a number, with {_EXAMPLES[kind]}")
    if not math.isfinite(number):
        raise InputError(f"{value!r:.40} is not a finite number; give a finite number")
    return number


def read_argument(name: str, value: Any, kind: str) -> Any:
    """A function's argument, as a number if it is text such as "10 min" that a flag would take."""
    with located(f"{name}: "):
        return parse_quantity(value, kind) if isinstance(value, str) else value


def speed_doubt(speed: float) -> str:
    """What to say of a speed that has no unit and is unlikely in m/s."""
    return (
        f"{speed:g} has no unit, so it is read as {speed:g} m/s, which is {speed * 3.6:.0f} km/h; "
        f'write "{speed:g} km/h", "{speed:g} mph" or "{speed:g} m/s"'
    )
