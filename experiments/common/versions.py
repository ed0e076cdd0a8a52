"""The versions that a stored result was made with."""

import platform
from functools import cache
from importlib import metadata


def versions() -> dict[str, str]:
    """Of Python, altroute and the libraries that decide a run's numbers."""
    libraries = {name: _version(name) for name in ("altroute", "mesa", "numpy", "scipy")}
    return {"python": platform.python_version(), **libraries}


@cache
def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"
