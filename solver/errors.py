"""The one error that bad input raises, and the check on numbers that raises it."""

import math
from numbers import Real


class InputError(ValueError):
    """Bad input. The message is one line that names the field and the mend."""


def check_number(
    field: str,
    value: object,
    *,
    least: float = 0.0,
    most: float = math.inf,
    positive: bool = False,
) -> None:
    """Raise `InputError` unless `value` is a finite number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise InputError(f"{field}: {value!r} is not a number; give a number")
    number = float(value) if abs(value) < 1e300 else math.nan
    if not math.isfinite(number):
        raise InputError(f"{field}: {value!s:.20} is not a finite number; give a finite number")
    if positive and number <= 0:
        raise InputError(f"{field}: {number:g} is too small; give a number above 0")
    if number < least:
        raise InputError(f"{field}: {number:g} is too small; give at least {least:g}")
    if number > most:
        raise InputError(f"{field}: {number:g} is too large; give at most {most:g}")
