"""The one error that bad input raises, and helpers that word its messages."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import SupportsFloat


class InputError(ValueError):
    """Bad input. The message is one line that names the field and says what to do."""


def as_float(value: SupportsFloat) -> float:
    """`float(value)`, infinite for a whole number that is too large."""
    try:
        return float(value)
    except OverflowError:
        return math.inf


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
    number = as_float(value)
    if not math.isfinite(number):
        raise InputError(f"{field}: {value!s:.20} is not a finite number; give a finite number")
    if positive and number <= 0:
        raise InputError(f"{field}: {number:g} is too small; give a number above 0")
    if number < least:
        raise InputError(f"{field}: {number:g} is too small; give at least {least:g}")
    if number > most:
        raise InputError(f"{field}: {number:g} is too large; give at most {most:g}")


def check_boolean(field: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{field}: {value!r:.40} is not true or false; give one of them")


def check_choice(field: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{field}: {value!r:.40} is unknown; {suggest(str(value), choices)}")


def suggest(word: str, known: Iterable[str]) -> str:
    """The advice for an unknown word: its likeliest spelling, or the choices."""
    from difflib import get_close_matches

    choices = list(known)
    if close := get_close_matches(word.lower(), choices, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}"
