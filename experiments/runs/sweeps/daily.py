"""The daily figures of a sweep's runs. They are packed run by run, and read only when needed."""

from __future__ import annotations

import json
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.common.files.writing import atomic

if TYPE_CHECKING:
    import pandas as pd

Days = dict[str, list[Any]]
"""A run's daily figures, by column."""


def pack_days(days: pd.DataFrame) -> bytes:
    """A `DaysResult.days`, with the digits that a single run's days.csv has."""
    return zlib.compress(json.dumps(days.round(6).to_dict("list")).encode())


class Daily:
    """Each run's days, by its row in the results: in a sweep's `folder`, or else in memory."""

    def __init__(self, seeds: int, folder: Path | None = None) -> None:
        self._seeds, self._folder = seeds, folder and folder.absolute() / ".days"
        self._kept: dict[str, bytes] = {}

    def store(self, position: int, replication: int, packed: bytes) -> None:
        name = f"{position}-{replication}"
        if self._folder is None:
            self._kept[name] = packed
        else:
            with atomic(self._folder / name) as temporary:
                temporary.write_bytes(packed)

    def of(self, row: int) -> Days:
        """The run's columns; none if it was not over days, or if an earlier release ran it."""
        name = "{}-{}".format(*divmod(row, self._seeds))
        with suppress(OSError, KeyError, ValueError, zlib.error):
            packed = (self._folder / name).read_bytes() if self._folder else self._kept[name]
            return dict(json.loads(zlib.decompress(packed)))
        return {}
