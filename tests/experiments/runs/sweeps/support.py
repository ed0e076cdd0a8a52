"""Small sweeps, and policies that misbehave on cue."""

import gc
import subprocess
import sys
import time
from types import SimpleNamespace

from experiments.runs.sweeps import running, worker

QUICK = {"simulation.duration": 600, "simulation.scale": 1, "simulation.arrivals": "poisson"}
QUICK_FLAGS = [flag for key, value in QUICK.items() for flag in ("--set", f"{key}={value}")]
POLICY = "simulation.autonomous_policy"

HELPER = """
from functools import cache

@cache
def chance():
    return 0.1
"""

RULES = """
import os
import time
from pathlib import Path

import sweep_helper
from abm import Policy

TRIPS = []


class Own(Policy):
    '''Its choices depend on a global, which must not carry over from run to run.'''

    def setup(self):
        cues = Path(CUES)
        with (cues / "started").open("a") as log:
            log.write(f"{os.getpid()}\\n")
        started = len((cues / "started").read_text().split())
        if (cues / f"die-at-{started}").exists():
            os._exit(1)
        while (cues / "hold").exists() and started > 2:
            time.sleep(0.05)
        print("a user's own print")

    def choose(self, driver, latencies):
        TRIPS.append(1)
        if len(TRIPS) < 50 or self.random() < sweep_helper.chance():
            return self.tolerable(driver, latencies)[-1]
        return self.least(latencies)


class Raises(Policy):
    def choose(self, driver, latencies):
        raise ValueError("<b>no road</b> suits me")
"""


def write_rules(folder):
    """Modules that only a process working in `folder` can import. Its cue files go there too."""
    (folder / "sweep_helper.py").write_text(HELPER)
    (folder / "sweep_rules.py").write_text(f"CUES = {str(folder)!r}\n{RULES}")


def forget_rules():
    for name in ("sweep_rules", "sweep_helper"):
        sys.modules.pop(name, None)


def own_sweep(out, *more):
    """The arguments of a sweep of twelve runs, four of them with a user's policy."""
    policies = f"{POLICY}=sweep_rules:Own,logit,sweep_rules:Raises"
    return [
        "sweep",
        "four-roads",
        "--vary",
        policies,
        *QUICK_FLAGS,
        "--seeds",
        4,
        "--out",
        out,
        *more,
    ]


def run_in_this_process(monkeypatch):
    """Runs tasks in this process, which saves importing Mesa anew, and lists them."""
    tasks_run = []

    def run_here(tasks, jobs):
        for task in tasks:
            tasks_run.append((task.position, task.replication))
            yield task, worker.execute(task)

    monkeypatch.setattr(running, "run_locally", run_here)
    monkeypatch.setattr(worker, "gc", SimpleNamespace(collect=lambda: gc.collect(0)))
    return tasks_run


def started(folder):
    """The worker's process id for each run of `Own` so far."""
    log = folder / "started"
    return [int(pid) for pid in log.read_text().split()] if log.exists() else []


def launch(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | settings)


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
