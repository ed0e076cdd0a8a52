import sys

import pytest

from experiments.runs.sweeps import report
from tests.experiments.runs.sweeps.support import (
    forget_rules,
    own_sweep,
    run_in_this_process,
    write_rules,
)
from tests.support import altroute


@pytest.fixture
def executed(monkeypatch):
    return run_in_this_process(monkeypatch)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(report, "choose_plots", lambda view: [])


@pytest.fixture
def rules(tmp_path, monkeypatch):
    """A working folder with a user's policies in it."""
    write_rules(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    forget_rules()


@pytest.fixture(scope="session")
def one_worker_table(tmp_path_factory):
    """results.csv of `own_sweep`, undisturbed on one real worker."""
    folder = tmp_path_factory.mktemp("reference")
    write_rules(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(report, "choose_plots", lambda view: [])
        status, _, err = altroute(*own_sweep("out", "--jobs", 1))
    forget_rules()
    assert status == 0, err
    table = (folder / "out" / "results.csv").read_text()
    assert table.partition("\n")[2].count(",error,") == table.count("no road") == 4
    return table
