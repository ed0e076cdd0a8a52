"""Real processes: the table is the same whatever happens to them."""

import json
import os
import signal

import psutil
import pytest

from abm import Policy
from experiments import InputWarning
from experiments.runs.sweeps import processes
from experiments.runs.sweeps.running import sweep
from solver import InputError
from tests.experiments.runs.sweeps.support import (
    POLICY,
    QUICK,
    launch,
    own_sweep,
    started,
    wait_until,
)
from tests.support import altroute, hear_ctrl_c, refusal

pytestmark = pytest.mark.usefixtures("no_plots")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def test_two_workers_one_of_which_dies_give_the_table_of_one(rules, one_worker_table):
    (rules / "die-at-2").touch()
    assert altroute(*own_sweep("out", "--jobs", 2))[0] == 0
    assert len(started(rules)) == 5
    assert (rules / "out" / "results.csv").read_text() == one_worker_table


@posix_only
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
def test_a_sweep_stopped_halfway_carries_on(rules, one_worker_table, executed, blow):
    (rules / "hold").touch()
    command = "-m", "altroute", *own_sweep("out", "--jobs", 1)
    with launch(*command, start_new_session=True, preexec_fn=hear_ctrl_c) as first:
        try:
            wait_until(lambda: len(started(rules)) == 3)
            assert "another sweep is running" in refusal(*own_sweep("out"))
            worker = psutil.Process(started(rules)[-1])
            # A terminal sends Ctrl-C to the workers too; a kill leaves them orphans.
            (os.killpg if blow == "SIGINT" else os.kill)(first.pid, getattr(signal, blow))
            out, err = first.communicate(timeout=180)
        finally:
            first.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)
    assert out == ""
    if blow == "SIGINT":
        assert first.returncode == 130
        assert "6 of 12 runs are done" in err
        assert "Traceback" not in err
    (rules / "hold").unlink()
    assert altroute(*own_sweep("out"))[0] == 0
    assert executed == [(point, seed) for seed in (2, 3) for point in range(3)]
    assert (rules / "out" / "results.csv").read_text() == one_worker_table


def test_a_run_that_always_kills_its_worker_is_a_row_and_is_not_stored(tmp_path, monkeypatch):
    class Crashes(Policy):
        def choose(self, driver, latencies):
            os._exit(1)

    monkeypatch.setattr(processes, "TRIES", 1)
    vary = {POLICY: [Crashes, "threshold"]}
    table = sweep("two-roads", vary, overrides=QUICK, seeds=1, jobs=1, out=tmp_path).results
    assert "worker died" in table.error[0]
    assert table.bne_cost[0] == pytest.approx(135.608, abs=1e-3)
    assert table.cost[1] > 0
    (line,) = (tmp_path / "runs.jsonl").read_text().splitlines()
    assert json.loads(line)["scenario"] == 1


@posix_only
def test_there_are_no_more_workers_than_open_files_allow(monkeypatch):
    used = psutil.Process().num_fds()
    monkeypatch.setattr(os, "sysconf", lambda name: used + 22)
    with pytest.warns(InputWarning, match="limit on open files.* so 1 are used"):
        assert processes._worker_count(3) == 1
    monkeypatch.setattr(os, "sysconf", lambda name: used + 5)
    with pytest.raises(InputError, match="too many files"):
        processes._worker_count(1)


SCRIPT = f"""
import sys
from abm import Policy
from experiments import run
from experiments.runs.sweeps.running import sweep

print("the script ran")

class Mine(Policy):
    def __init__(self, chance=0.5):
        self.chance = chance

    def choose(self, driver, latencies):
        print("noise")
        far = self.random() < self.chance
        return self.tolerable(driver, latencies)[-1] if far else self.least(latencies)

result = sweep("four-roads", {{{POLICY!r}: [Mine, Mine(0.1)]}}, overrides={QUICK}, seeds=1, jobs=1)
print(*result.results[{POLICY!r}], result.results.cost.nunique())
print("only the worker imports Mesa:", "mesa" not in sys.modules)
"""


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with launch(tmp_path / "script.py") as script:
        out, err = script.communicate()
    assert out == "the script ran\nMine Mine(chance=0.1) 2\nonly the worker imports Mesa: True\n"
    assert set(err.splitlines()) == {"noise"}
