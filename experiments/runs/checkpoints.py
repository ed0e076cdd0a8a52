"""Checkpoint files: gzipped JSON with a scenario and its model's state."""

from __future__ import annotations

import gzip
import io
import json
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.snapshot import capture, restore
from experiments.common.files.reading import read_bytes
from experiments.common.files.writing import atomic
from experiments.common.problems import InputWarning
from experiments.common.progress import uninterrupted
from experiments.common.versions import versions
from experiments.inputs.scenario.policies import OwnPolicies
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import build
from experiments.runs.fingerprints import class_digests, is_built_in
from solver import InputError
from solver.limits import check_limit

if TYPE_CHECKING:
    from abm.traffic import Traffic

FORMAT = 3
MAX_CHECKPOINT_BYTES = 4_000_000_000
_KIND = "altroute checkpoint"
_OPENING = json.dumps({"kind": _KIND})[:-1].encode()


@uninterrupted()
def save_checkpoint(path: Path, scenario: Scenario, model: Traffic) -> None:
    document = {
        "kind": _KIND,
        "format": FORMAT,
        "versions": versions(),
        "scenario": scenario.to_dict(),
        "policies": _fingerprints(model),
        "state": capture(model),
    }
    data = json.dumps(document, allow_nan=False).encode()
    check_limit(str(path), len(data), MAX_CHECKPOINT_BYTES, "bytes", "set record_trips = false")
    with atomic(path) as temporary:
        temporary.write_bytes(gzip.compress(data, compresslevel=1, mtime=0))


def is_checkpoint(path: Path) -> bool:
    """Whether the file begins as a checkpoint does."""
    try:
        with gzip.open(path) as file:
            return file.read(len(_OPENING)) == _OPENING
    except (OSError, EOFError, zlib.error):
        return False


def load_checkpoint(path: Path, own_policies: OwnPolicies) -> tuple[Scenario, Any]:
    """The scenario, and its model as it was when saved."""
    try:
        document = _read(path)
        if document["format"] not in (1, 2, FORMAT):
            raise InputError(
                f"{path}: format: {document['format']!r:.20} is not a version that this altroute "
                "reads; upgrade altroute"
            )
        scenario = Scenario.from_dict(document["scenario"], str(path))
        model = build(scenario.override({"start": None}), own_policies)
        _check_policies(path, document, _fingerprints(model))
        restore(model, document["state"])
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: it does not fit in the memory; allow more") from None
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{path}: this is not a whole checkpoint; give a file written by run --checkpoint"
        ) from None
    return scenario, model


def _fingerprints(model: Traffic) -> dict[str, dict[str, str]]:
    """The digests of each user's policy, by its name; over days, of every day's policies."""
    found = {}
    for kind in model.rules():
        # A run must not be lost because its policy holds something that cannot be described.
        with suppress(Exception):
            if not is_built_in(kind.__module__):
                found[f"{kind.__module__}:{kind.__qualname__}"] = class_digests(kind)
    return found


def _check_policies(path: Path, document: Any, now: dict[str, dict[str, str]]) -> None:
    """Refuse to go on under other code. Format 1 has no digests, and each Python has its own."""
    pythons = {str(one["python"]).rpartition(".")[0] for one in (document["versions"], versions())}
    for name, digests in now.items():
        then = dict(document.get("policies", {})).get(name)
        if then is None or len(pythons) > 1:
            doubt = "it cannot tell whether this policy was edited since; make sure that it was not"
        elif then["code"] != digests["code"]:
            raise InputError(
                f"{path}: {name}: the policy was edited since this was saved; undo the change, "
                "or start a new run"
            )
        elif then["data"] != digests["data"]:
            doubt = (
                "the global data of this policy differ from when it was saved, so the run may "
                "differ from an unbroken one; keep what changes in the policy's attributes"
            )
        else:
            continue
        warnings.warn(f"{path}: {name}: {doubt}", InputWarning, stacklevel=4)


def _read(path: Path) -> Any:
    with gzip.open(io.BytesIO(read_bytes(path, MAX_CHECKPOINT_BYTES))) as file:
        if file.read(1) != b"{":
            raise ValueError
        # It is measured before any of it is kept, since a small file may unpack to a huge one.
        while file.read(1 << 20):
            size = file.tell()
            check_limit(str(path), size, MAX_CHECKPOINT_BYTES, "bytes", "give a smaller file")
        file.seek(0)
        return json.load(file)
