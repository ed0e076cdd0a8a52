"""This checkout beside an earlier commit, timed in turns in one run.

From the checkout: python -m benchmarks.against_release [COMMIT]
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

RULES = ("best-response", "threshold", "smith", "logit", "hedge", "gawron", "q-learning")
# Each side is a process that times one piece of work for each line that it is sent.
SERVER = """
import gc, sys, time
import altroute

class OnlyChoose(altroute.Policy):
    def choose(self, driver, latencies):
        last = driver.last_road
        return self.least(latencies) if last is None or self.random() < 0.02 else last

class AlsoLearn(OnlyChoose):
    def learn(self, driver, road, trip_time):
        driver.memory = trip_time

def days(rule, **changes):
    changes |= {"days": {}} if not changes else {}
    changes["simulation.human_policy"] = "best-response" if rule == "threshold" else rule
    changes["simulation.autonomous_policy"] = rule
    own = {"own:OnlyChoose": OnlyChoose, "own:AlsoLearn": AlsoLearn}
    model = altroute.build_days(altroute.load_scenario("commute", changes), own)
    model.advance(20)
    return lambda: model.advance(model.day + 3), 3

def single(name):
    scenario = altroute.load_scenario(name, {"simulation.scale": 1})
    return lambda: altroute.build_model(scenario).advance(scenario.simulation.duration), 1

last = None
for line in sys.stdin:
    if line != last:
        (work, count), last = eval(line), line
    gc.collect()
    start = time.perf_counter()
    work()
    print((time.perf_counter() - start) / count, flush=True)
"""
INSIDE = {
    **{f"A day with `{rule}`": f"days({rule!r})" for rule in RULES},
    "A day with a user's rule that has only `choose`": "days('own:OnlyChoose')",
    "The same with a `learn`": "days('own:AlsoLearn')",
    "A day at the live board": "days('threshold', **{'days.knows': 'live'})",
    "A single day of `commute`, scale 1": "single('commute')",
    "Four roads, 4 h, scale 1": "single('four-roads')",
}
COMMANDS = {
    "solve four-roads": 21,
    "run commute --days 300": 1,
    "run commute --days 300 --set days.demand_variation=0.05": 1,
}


def start(tree, *arguments, **pipes):
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen([sys.executable, *arguments], cwd=tree, env=environment, **pipes)


def ask(server, work):
    print(work, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def whole_process(tree, command):
    began = time.perf_counter()
    status = start(tree, "-m", "altroute", *command.split(), stdout=subprocess.DEVNULL).wait()
    assert status == 0
    return time.perf_counter() - began


def row(label, pairs):
    then, now = np.median(pairs, axis=0)
    ratio = np.median(np.divide(*np.transpose(pairs)))
    print(f"| {label} | {then:.3g} | {now:.3g} | {ratio:.2f} |", flush=True)


def main(commit="7881632"):
    archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as earlier, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(earlier, filter="data")
        trees, pipes = (earlier, Path.cwd()), {"stdin": -1, "stdout": -1, "text": True}
        for tree in trees:
            packages = "solver", "abm", "experiments", "altroute"
            start(tree, "-m", "compileall", "-q", *packages).wait()
        print(f"| Work | {commit} (s) | Now (s) | Times as fast |\n|---|--:|--:|--:|")
        with (
            start(trees[0], "-c", SERVER, **pipes) as old,
            start(trees[1], "-c", SERVER, **pipes) as new,
        ):
            for label, work in INSIDE.items():
                row(label, [(ask(old, work), ask(new, work)) for _ in range(11)])
        for command, rounds in COMMANDS.items():
            pairs = [[whole_process(tree, command) for tree in trees] for _ in range(rounds)]
            row(f"`altroute {command}`", pairs)


if __name__ == "__main__":
    main(*sys.argv[1:])
