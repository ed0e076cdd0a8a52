"""Writing files atomically: a reader sees the old file or the new one, never half of either."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver import InputError

if TYPE_CHECKING:
    import pandas as pd

PLOT_FORMATS = ("png", "svg", "pdf")
_ROWS_AT_ONCE = 100_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def make_folder(folder: Path) -> None:
    """Create `folder` if need be, or say why it cannot hold output."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; give a folder that can be made") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: it is read-only; give a folder that can be written")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` when the block ends well."""
    make_folder(path.parent)
    temporary = path.parent / f".{path.stem[:100]}.{os.urandom(4).hex()}.part{path.suffix}"
    try:
        yield temporary
        with temporary.open("ab") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: {reason}; give a path that can be written") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def to_json(document: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(finite(document), indent=2, allow_nan=False)


def finite(value: Any) -> Any:
    """`value` in JSON's types, with None for every NaN and infinity in it."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return finite(vars(value)) if hasattr(value, "__dataclass_fields__") else value


def write_csv(path: Path, frame: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    with atomic(path) as temporary:
        dump_csv(temporary, frame)


def dump_csv(path: Path, frame: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write a table, or its parts in turn. What would pass for a formula gets an apostrophe."""
    import pandas as pd

    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([frame] if isinstance(frame, pd.DataFrame) else frame):
            if not number:
                file.write(",".join(map(_field, part.columns)) + "\n")
            for start in range(0, len(part), _ROWS_AT_ONCE):
                rows = part.iloc[start : start + _ROWS_AT_ONCE]
                columns = [_fields(column) for _, column in rows.items()]
                file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _fields(column: pd.Series[Any]) -> list[str]:
    """What pandas would write, but several times as fast: each value is formatted only once."""
    import numpy as np
    import pydantic_core

    if column.dtype == object:  # Its cells need not be hashable, and 1 would pass for True.
        gaps = column.isna().tolist()
        return ["" if gap else _field(cell) for cell, gap in zip(column, gaps, strict=True)]
    # Adding 0 turns -0.0 into 0.0, which would otherwise share whichever text came first.
    codes, values = (column + 0 if column.dtype.kind == "f" else column).factorize()
    cells, sizes = values.tolist(), np.abs(values[values != 0]) if column.dtype == float else []
    if len(sizes) and 1e-4 <= np.min(sizes) <= np.max(sizes) <= 1e15:
        # Within this range JSON has the same digits, and pydantic writes them far more quickly.
        texts = pydantic_core.to_json(cells).decode()[1:-1].split(",")
    else:
        texts = list(map(repr if column.dtype.kind in "biuf" else _field, cells))
    fields: list[str] = np.array([*texts, ""], dtype=object)[codes].tolist()
    return fields


def _field(cell: Any) -> str:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    text = f"'{cell}" if risky else str(cell)
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',"\r\n') else text
