"""Loading a sweep's many scenarios without repeating work, within a command and between two."""

import hashlib
import json
import pickle
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from experiments.common.files.writing import write_text
from experiments.common.problems import located
from experiments.common.versions import versions
from experiments.inputs.scenario.loading import ScenarioSource, _draft, load_scenario
from experiments.inputs.scenario.overrides import shapes_demand_table, split_key
from experiments.inputs.scenario.schema import Scenario

_FORMAT = 1
_CACHE = ".plan.json"
_DEMAND_FILE = ("demand", "changes")
_NAMING_FILES = {("roads",), ("demand",), _DEMAND_FILE}


class Checked(NamedTuple):
    """A scenario that can run: its compressed tables, its seed and its policies' names."""

    tables: bytes
    seed: int
    followed: list[str]


class Loader:
    """Gives what `load_scenario` would, but reads a scenario's file and its demand only once.

    Attributes:
        checked: by `key`, the scenarios that an earlier command on `folder` checked.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._drafts: dict[ScenarioSource, tuple[bytes, str]] = {}
        self._names_table = cache(lambda source: _draft(source).names_demand_table)
        self.checked: dict[str, Checked] = {}
        # Whatever is wrong with this file, the scenarios are only checked again.
        with suppress(Exception):
            stored = json.loads((folder / _CACHE).read_bytes()) if folder else {}
            for key, (text, seed, followed) in stored["scenarios"].items():
                zlib.decompress(tables := b64decode(text))
                self.checked[key] = Checked(tables, int(seed), list(map(str, followed)))

    def load(self, source: ScenarioSource, changes: Mapping[str, Any]) -> Scenario:
        if (found := self._read(source, changes)) is None:
            return load_scenario(source, changes)
        # Unpickling makes a copy faster than `deepcopy`.
        return Scenario._from_draft(pickle.loads(found[0]), changes)

    def key(self, source: ScenarioSource, changes: Mapping[str, Any]) -> str | None:
        """A digest of all that decides the scenario, or None if that cannot be told."""
        if found := self._read(source, changes):
            with suppress(TypeError, ValueError, RecursionError):
                return hashlib.sha256(json.dumps([found[1], changes]).encode()).hexdigest()
        return None

    def save(self, folder: Path) -> None:
        listed = {k: [b64encode(one[0]).decode(), *one[1:]] for k, one in self.checked.items()}
        write_text(folder / _CACHE, json.dumps({"format": _FORMAT, "scenarios": listed}))

    def _read(self, source: ScenarioSource, changes: Mapping[str, Any]) -> tuple[bytes, str] | None:
        if isinstance(source, Scenario) or _NAMING_FILES & set(map(split_key, changes)):
            return None
        if any(map(shapes_demand_table, changes)) and self._names_table(source):
            return None
        if source not in self._drafts:
            draft = _draft(source)
            with located(f"{draft.source}: "):
                draft.read_files(above=(*_DEMAND_FILE, "0"))
                # Overrides come before the roads' units are adopted, as in `load_scenario`.
                before_roads = pickle.dumps(draft)
                draft.read_files()
            contents = repr((_FORMAT, versions()["altroute"], draft.tables)).encode()
            self._drafts[source] = before_roads, hashlib.sha256(contents).hexdigest()
        return self._drafts[source]
