"""Runs the docs' samples: Python blocks, and `$ altroute` lines of console blocks.

A block with `title="name"` is written to that file instead. Output that a page shows, below a
command or in a `text` block after Python, must be what is printed; `...` marks a cut.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from altroute.cli import COMMANDS
from docs import scenario_keys
from experiments.inputs.scenario.fields import Table
from experiments.runs.sweeps import running, worker
from tests.support import ROOT, altroute

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def samples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("python", "console", "text")]


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@named([page for page in PAGES if samples(page)])
def test_samples_run(page, tmp_path, monkeypatch, capsys):
    def run_here(tasks, jobs):  # A sweep's worker would take seconds to import Mesa.
        return ((task, worker.execute(task)) for task in tasks)

    monkeypatch.setattr(running, "run_locally", run_here)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {"__name__": "sample"}
    printed = None
    for language, title, code in samples(page):
        earlier, printed = printed, None
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            try:
                exec(compile(code, str(page), "exec"), namespace)
            except ValueError as error:
                skip_without_extra(str(error))
                raise
            printed = capsys.readouterr().out
        elif language == "text":
            assert earlier is None or not missing(code, earlier)
        else:
            code, output = code.replace("\\\n", " "), ""
            for line in re.findall(r"^\$ altroute (.*)", code, re.MULTILINE):
                status, out, error = altroute(*shlex.split(line, comments=True))
                skip_without_extra(error)
                assert status == 0, f"{line}: {error}"
                output += out
            assert not missing(code, output)


def missing(shown, printed):
    lines = {line.strip() for line in printed.splitlines()} | {"", "..."}
    return [one for one in shown.splitlines() if one.strip() not in lines and one[0] != "$"]


def skip_without_extra(message):
    if "needs the extra" in message:
        pytest.skip(message)


@named(PAGES)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings
            ]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_names_every_flag(command):
    reference = (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    flags = set(
        re.findall(r"(?<=[ \[])--[a-z-]+[a-z]", altroute(command, "--help")[1].split("\n\n")[0])
    )
    assert flags
    assert not {flag for flag in flags if flag not in reference}


def test_the_scenario_reference_is_what_the_schema_describes():
    written = scenario_keys.PAGE.read_text(encoding="utf-8").partition(scenario_keys.MARK)[2]
    assert written == scenario_keys.reference(), "run: python -m docs.scenario_keys"


def test_a_key_without_a_description_is_caught():
    class Sparse(Table):
        described: int
        """A number."""
        bare: int

    with pytest.raises(ValueError, match="Sparse: describe bare in"):
        scenario_keys.descriptions(Sparse)
