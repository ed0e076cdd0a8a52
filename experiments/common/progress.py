"""Long work: its progress bars, and the steps that Ctrl-C must not cut in half."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tqdm import tqdm

_SHOWN = ContextVar("progress", default=False)


@contextmanager
def showing_progress(shown: bool) -> Iterator[None]:
    """Let all work inside show its bars, if `shown`."""
    token = _SHOWN.set(shown or _SHOWN.get())
    try:
        yield
    finally:
        _SHOWN.reset(token)


def progress_bar(what: str, items: Iterable[Any] | None = None, **settings: Any) -> tqdm[Any]:
    """A bar that counts `what`, such as "days"."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:.0f}/{total:.0f} " + what + " [{remaining} left{postfix}]"
    return tqdm(items, disable=not _SHOWN.get(), leave=False, bar_format=layout, **settings)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off a Ctrl-C until the block has ended. A second one stops it at once, by `Abandoned`."""
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed: list[object] = []

    def note(number: int, frame: object) -> None:
        if pressed:
            raise KeyboardInterrupt
        pressed.append(number)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    except KeyboardInterrupt:
        raise Abandoned from None
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


class Abandoned(KeyboardInterrupt):
    """A step was cut in half, so what it worked on is of no use."""
