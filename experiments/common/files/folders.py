"""An output folder in which a command replaces its own earlier files and nobody else's."""

from __future__ import annotations

import hashlib
import json
import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.common.files.writing import (
    PLOT_FORMATS,
    atomic,
    dump_csv,
    make_folder,
    to_json,
    write_text,
)
from experiments.common.problems import InputWarning
from experiments.common.progress import uninterrupted
from solver import InputError

if TYPE_CHECKING:
    import pandas as pd

# Releases up to 0.2.0 kept no digests. They signed some plots, and their files begin like this.
_SIGNATURE = b"A plot of altroute run"
_LOOKS_OURS = re.compile(rb"\A(format = |time,|driver,|day,|commuter,|\{)|[Mm]atplotlib")


@dataclass(frozen=True)
class Output:
    """What the command `kind` writes: a JSON `summary`, and some of the `others`.

    A hidden file beside them holds their digests, which show that a file is ours and unchanged.
    """

    kind: str
    summary: str
    others: tuple[str, ...]
    summary_lists_files: bool = True

    def prepare(
        self, folder: Path, names: Collection[str] | None = None, source: str = ""
    ) -> set[str]:
        """Make the folder, and give the files in it that we can show we wrote.

        It is refused if a user's file has one of the `names`, which are all `others` by default.
        An earlier output that she has edited may be replaced only if it is this run's `source`.
        """
        make_folder(folder)
        earlier, digests = read_json(folder / self.summary), self._digests(folder)
        known = earlier.get("kind") == self.kind
        ours: set[str] = set()
        for name in (self.summary, *self.others):
            path = folder / name
            if not path.exists():
                continue
            if known and self._is_ours(path, earlier, digests):
                ours.add(name)
            elif name == self.summary or names is None or name in names:
                rerun = Path(source).is_file() and path.samefile(source)
                if not known or not (rerun or (not digests and _LOOKS_OURS.search(_bytes(path)))):
                    raise InputError(
                        f"{path}: {self.kind} would overwrite this file; give another folder"
                    )
        return ours - {self.summary}

    def write(
        self,
        folder: Path,
        summary: Mapping[str, Any],
        files: Mapping[str, bytes | pd.DataFrame],
        source: str = "",
    ) -> None:
        """Write all or nothing, and remove those of our files that would pass for part of it."""
        stale, digests = self.prepare(folder, files, source) - files.keys(), self._digests(folder)
        document = {**summary, "files": list(files)} if self.summary_lists_files else summary
        text = (to_json(document) + "\n").encode()
        if text == _bytes(folder / self.summary):  # The same results, perhaps in another format.
            stale = {name for name in stale if not name.endswith(PLOT_FORMATS)}
        elif not digests:
            for name in sorted(set(self.others) - stale - files.keys()):
                if (folder / name).exists() and (folder / self.summary).exists():
                    doubt = f"{folder / name}: it is not of this run, and was left as it is"
                    warnings.warn(doubt, InputWarning, stacklevel=3)
        with ExitStack() as staged:
            for name, contents in {**files, self.summary: text}.items():
                temporary = staged.enter_context(atomic(folder / name))
                if isinstance(contents, bytes):
                    temporary.write_bytes(contents)
                else:
                    dump_csv(temporary, contents)
                # The earlier digest stays, in case the power fails among the replacements.
                digests[name] = [digest_of(temporary), *digests.get(name, [])][:2]
            with uninterrupted():
                write_text(self._manifest(folder), json.dumps({"format": 1, "sha256": digests}))
                staged.close()
                for name in stale:
                    (folder / name).unlink(missing_ok=True)

    def _manifest(self, folder: Path) -> Path:
        return folder / f".{self.summary}.files"

    def _digests(self, folder: Path) -> dict[str, list[str]]:
        found = read_json(self._manifest(folder)).get("sha256")
        pairs = found.items() if isinstance(found, dict) else ()
        return {name: digests for name, digests in pairs if isinstance(digests, list)}

    def _is_ours(self, path: Path, earlier: dict[str, Any], digests: dict[str, list[str]]) -> bool:
        if digests:
            return digest_of(path) in digests.get(path.name, ())
        listed = earlier.get("files")
        return path.name in listed if isinstance(listed, list) else _SIGNATURE in _bytes(path)


def read_json(path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(_bytes(path)), dict):
            return document
    return {}


def _bytes(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""


def digest_of(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
