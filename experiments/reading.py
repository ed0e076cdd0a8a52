"""The one place where users' files become text."""

from pathlib import Path

from solver import InputError
from solver.limits import check_limit

MAX_TEXT_BYTES = 20_000_000


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The file's contents, unless it is over `limit` bytes."""
    try:
        check_limit(str(path), path.stat().st_size, limit, "bytes", "give a smaller file")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a readable file") from None
    check_limit(str(path), len(data), limit, "bytes", "give a smaller file")
    return data


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The file's text."""
    try:
        return read_bytes(path, limit).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text; save it as UTF-8") from None
