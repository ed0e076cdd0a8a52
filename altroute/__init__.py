"""Route choice by selfish drivers and altruistic users of autonomous vehicles.

Every public name of `solver`, `abm` and `experiments` is here, and loads on first use. So is
`SteeringEnv`, which needs the extra `rl`.
"""

import importlib
from pathlib import Path

from altroute._hiding import check_not_hidden

check_not_hidden()

# The stub is the one list of names, so that type checkers and users see the same ones.
_HOMES = {
    words[3]: words[1]
    for words in map(str.split, Path(__file__).with_suffix(".pyi").read_text().splitlines())
    if words[:1] == ["from"]
}
# A name that needs an extra is not listed, or `import *` and `help` would fail without it.
__all__ = sorted(name for name, home in _HOMES.items() if home != "experiments.rl")


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("altroute")
    if name not in _HOMES:
        raise AttributeError(f"module 'altroute' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
