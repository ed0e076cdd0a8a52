"""Telling users about their input: where an error lies, doubts, and missing extras."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from solver import InputError


class InputWarning(UserWarning):
    """Input that was accepted but may not mean what it seems to."""


class InputNote(InputWarning):
    """No doubt, but a statement of what was read."""


@contextmanager
def located(prefix: str) -> Iterator[None]:
    """Put `prefix`, such as "my.toml: " or "simulation.", before any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(prefix):
            raise
        raise InputError(f"{prefix}{error}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the extra '{extra}' ({error}); "
            f'in the altroute folder, run: pip install ".[{extra}]"'
        ) from None
