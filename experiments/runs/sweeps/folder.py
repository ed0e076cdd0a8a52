"""A sweep's folder: the experiment that it holds, and each run as soon as it has finished."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from experiments.common.files.writing import make_folder, to_json, write_text
from experiments.common.problems import InputWarning
from experiments.common.versions import versions
from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.measures import COLUMNS, STATUSES, TEXT_COLUMNS
from experiments.runs.sweeps.planning import Point
from experiments.runs.sweeps.provenance import check_versions, difference, identity_of
from experiments.runs.sweeps.values import expand
from experiments.runs.sweeps.worker import Task
from solver import InputError

FORMAT = 1
_KIND = "altroute sweep folder"
_MANIFEST, _JOURNAL = "sweep.json", "runs.jsonl"
_OUTPUTS = (_MANIFEST, _JOURNAL, "results.csv", "summary.csv", "report.html", "plots", "corridors")


class Folder:
    """A folder that is locked for one sweep and known to hold its experiment."""

    def __init__(
        self, path: Path, experiment: Experiment, points: list[Point], made_with: dict[str, str]
    ) -> None:
        self.path, self._journal = path, path / _JOURNAL
        self._seeds, self._points, self._made_with = experiment.seeds, points, made_with
        self._is_old, self._edited = _is_old(made_with), set[str]()

    def stored_runs(self) -> Iterator[tuple[Task, dict[str, Any]]]:
        """The runs that need no repeating, with their rows."""
        if not self._journal.exists():
            return
        whole, most_seeds, damaged = 0, 0, 0
        with _accessing(self._journal), self._journal.open("r+b") as file:
            for line in file:
                if not line.endswith(b"\n"):
                    # A record torn by a kill or a full disk would spoil the next one too.
                    file.truncate(whole)
                    break
                whole += len(line)
                if (record := self._parse(line)) is None:
                    damaged += 1
                elif self._is_current(*record):
                    most_seeds = max(most_seeds, record[0].replication + 1)
                    if most_seeds <= self._seeds:
                        yield record[:2]
        if most_seeds > self._seeds:
            raise InputError(
                f"{self.path}: seeds: it holds runs of {most_seeds} seeds; "
                "ask for at least as many, or give another folder"
            )
        if damaged:
            doubt = f"{self._journal}: {damaged} damaged lines are ignored, and their runs repeated"
            warnings.warn(doubt, InputWarning, stacklevel=2)

    def notes(self) -> list[str]:
        """What a reader must know if the runs are of another version."""
        if not self._is_old:
            return []
        note = (
            f"These results are of altroute {self._made_with.get('altroute')}; "
            f"{versions()['altroute']} may give others, so run it in a new folder to have those."
        )
        edited = [f"{name} may have been edited since." for name in sorted(self._edited)]
        return [" ".join([note, *edited])]

    def check_extendable(self) -> None:
        """Refuse to add runs to those of another version."""
        whose = f"{self.path}: its runs were made with"
        check_versions(self._made_with, versions(), whose, "give another folder")

    def store(self, task: Task, row: dict[str, Any]) -> None:
        """Add a run, and wait until it is on the disk."""
        record = {
            "scenario": task.position,
            "replication": task.replication,
            "policies": task.point.digests,
            "row": row,
        }
        with _accessing(self._journal), self._journal.open("ab") as file:
            file.write(json.dumps(record).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _parse(self, line: bytes) -> tuple[Task, dict[str, Any], dict[str, str]] | None:
        try:
            record = json.loads(line)
            position, replication, row = record["scenario"], record["replication"], record["row"]
            sound = (
                all(type(number) is int and number >= 0 for number in (position, replication))
                and row["status"] in STATUSES
                and all(_fits(name, value) for name, value in row.items())
            )
            task = Task(position, replication, self._points[position])
            return (task, row, dict(record["policies"])) if sound else None
        except (ValueError, LookupError, TypeError, RecursionError):
            return None

    def _is_current(self, task: Task, row: dict[str, Any], digests: dict[str, str]) -> bool:
        """A policy that only ever raised may be mended; one that gave results may not change."""
        edited = [name for name, now in task.point.digests.items() if digests.get(name) != now]
        if self._is_old:
            # No run can be added, and another version may have digested the same code otherwise.
            self._edited.update(edited)
            return True
        if edited and row["status"] != "error":
            raise InputError(
                f"{self.path}: it holds runs of {edited[0]} from before a change to its code, its "
                "data or Python's version; undo the change, or give another folder"
            )
        return not edited


def _is_old(made_with: dict[str, str]) -> bool:
    return made_with.get("altroute") != versions()["altroute"]


def earlier_policies(path: Path, experiment: Experiment) -> dict[str, list[str]]:
    """For each key that is varied over all policies, those of the version that made the folder."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        manifest = json.loads((path / _MANIFEST).read_bytes())
        stored = {axis["key"]: axis["values"] for axis in manifest["vary"]}
        return {
            axis.key: stored[axis.key]
            for axis in experiment.axes
            if _is_old(manifest["versions"])
            and list(axis.cells) == expand(axis.key, "all")
            and set(stored[axis.key]) <= set(axis.cells)
        }
    return {}


@contextmanager
def open_folder(path: Path, experiment: Experiment, points: list[Point]) -> Iterator[Folder]:
    """Lock a new folder, or one that holds this experiment. Any other is refused untouched."""
    identity = json.loads(to_json(identity_of(experiment, points)))
    _manifest_for(path, identity)
    make_folder(path)
    lock = FileLock(path / ".sweep.lock", timeout=0)
    with _accessing(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{path}: another sweep is running in it; let that end, or give another folder"
            ) from None
    try:
        # Another sweep may have claimed the folder between the first look and the lock.
        manifest = _manifest_for(path, identity)
        if manifest is None:
            manifest = {"kind": _KIND, "format": FORMAT, "versions": versions(), **identity}
            write_text(path / _MANIFEST, to_json(manifest) + "\n")
        yield Folder(path, experiment, points, manifest["versions"])
    finally:
        lock.release()


def _manifest_for(path: Path, identity: dict[str, Any]) -> dict[str, Any] | None:
    """The folder's manifest, or None if it is free to take."""
    try:
        manifest: dict[str, Any] = json.loads((path / _MANIFEST).read_bytes())
        if manifest["kind"] == _KIND and isinstance(manifest["versions"], dict):
            newer = manifest["format"] != FORMAT
            differs = "another altroute wrote it" if newer else difference(manifest, identity)
            if differs is None:
                return manifest
        else:
            differs = None
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        differs = None
    if differs:
        raise InputError(
            f"{path}: it holds a different experiment ({differs}); give another folder"
        )
    for name in _OUTPUTS:
        if os.path.lexists(path / name):
            raise InputError(f"{path / name}: the sweep would overwrite this; give another folder")
    return None


def _fits(name: str, value: object) -> bool:
    return name in COLUMNS and isinstance(value, str if name in TEXT_COLUMNS else int | float)


@contextmanager
def _accessing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror or error}; fix that and repeat the command, which carries on"
        ) from None
