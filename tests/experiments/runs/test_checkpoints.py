import errno
import gzip
import json
import sys
import tracemalloc
from dataclasses import dataclass
from unittest.mock import Mock

import pytest

from abm import Policy
from experiments import InputWarning, resume, run
from experiments.runs import checkpoints
from solver import InputError
from tests.support import altroute_json, refusal

BUSY = {
    "simulation.duration": 1500,
    "simulation.scale": 1,
    "simulation.meter": 1.3,
    "simulation.arrivals": "poisson",
    "simulation.human_policy": {"gawron": 0.5, "logit": 0.5},
    "information": {"refresh": 20, "delay": 10, "noise": 0.03, "share": 0.9},
    "start.equilibrium": "bane",
    "demand.ramp": True,
    "demand.changes": [{"time": 900, "human": 0.2, "autonomous": 1.0}],
    "incidents": [{"road": "road 2", "start": 300, "end": 800, "lanes": 0.7}],
}


@dataclass
class Tally(Policy):
    patience: int = 3

    def setup(self):
        self.seen = {}

    def choose(self, driver, latencies):
        road = self.least(latencies)
        self.seen[road] = self.seen.get(road, 0) + 1
        driver.mood = (getattr(driver, "mood", (0,))[0] + self.model.rng.integers(3),)
        return 1 if (self.seen[road] + driver.mood[0]) % self.patience == 0 else road


@pytest.mark.parametrize("stop", [1, 600, 1500])
def test_a_resumed_run_equals_an_unbroken_one(tmp_path, stop):
    whole = run("four-roads", BUSY)
    run("four-roads", BUSY, until=stop, checkpoint=tmp_path / "state")
    resumed = resume(tmp_path / "state")
    assert resumed.summary == whole.summary
    assert resumed.scenario == whole.scenario
    assert resumed.series.equals(whole.series)
    assert resumed.trips.equals(whole.trips)


def test_a_users_rule_keeps_its_parameters_and_state(tmp_path):
    whole = run("four-roads", BUSY, autonomous_policy=Tally(patience=5))
    run(
        "four-roads",
        BUSY,
        autonomous_policy=Tally(patience=5),
        until=700,
        checkpoint=tmp_path / "s",
    )
    assert resume(tmp_path / "s").summary == whole.summary


def test_state_that_is_not_data_is_refused(tmp_path):
    class Odd(Policy):
        def choose(self, driver, latencies):
            driver.memory = object()
            return 0

    with pytest.raises(InputError, match="holds a object"):
        run("two-roads", autonomous_policy=Odd, until=5, checkpoint=tmp_path / "state")
    assert not list(tmp_path.iterdir())


def test_the_command_resumes_and_extends(tmp_path):
    file, small = tmp_path / "state", ["two-roads", "--set", "simulation.scale=1"]
    altroute_json(
        "run",
        *small,
        "--set",
        "simulation.duration=600",
        "--checkpoint",
        file,
        "--checkpoint-every",
        "2 min",
    )
    longer = ["--set", "simulation.duration=1 h"]
    assert altroute_json("run", "--resume", file, *longer) == altroute_json("run", *small, *longer)
    assert "a resumed run keeps it" in refusal("run", "--resume", file, "--human", 1)
    assert "simulation.duration" in refusal(
        "run", "--resume", file, "--set", "simulation.duration=5"
    )


def test_damaged_newer_and_foreign_files_are_refused(tmp_path):
    file = tmp_path / "state"
    run("two-roads", until=20, checkpoint=file)
    whole = file.read_bytes()
    document = json.loads(gzip.decompress(whole))
    for contents, message in [
        (whole[:-50], "not a whole checkpoint"),
        (gzip.compress(b"[]"), "not a whole checkpoint"),
        (gzip.compress(json.dumps(document | {"state": {"dict": []}}).encode()), "not a whole"),
        (gzip.compress(json.dumps(document | {"format": 4}).encode()), "upgrade altroute"),
        (b"my notes", "not a whole checkpoint"),
    ]:
        file.write_bytes(contents)
        assert message in refusal("run", "--resume", file)
    assert "is not a checkpoint" in refusal("run", "two-roads", "--checkpoint", file)
    assert file.read_bytes() == b"my notes"


RULE = """
from abm import Policy

CHANCE, WEIGHTS, CALLS = 0.5, [1, 2], 0

class Mine(Policy):
    def choose(self, driver, latencies):
        import checkpoint_helper
        return WEIGHTS[0] if self.random() < CHANCE else checkpoint_helper.ROAD

class Counting(Policy):
    def choose(self, driver, latencies):
        global CALLS
        CALLS += 1
        return 0
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a user's modules with one edit, as a new process would find them."""

    def write(old="", new=""):
        for name, text in (("checkpoint_rule", RULE), ("checkpoint_helper", "ROAD = 0")):
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
            sys.modules.pop(name, None)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write()
    yield write
    write()


@pytest.mark.parametrize("edit", [("< CHANCE", "> CHANCE"), ("0.5", "0.6"), ("D = 0", "D = 1")])
def test_an_edited_policy_is_refused(tmp_path, write, edit):
    run("two-roads", autonomous_policy="checkpoint_rule:Mine", until=9, checkpoint=tmp_path / "s")
    write(*edit)
    assert "checkpoint_rule:Mine: the policy was edited" in refusal(
        "run", "--resume", tmp_path / "s"
    )
    write("return 0", "return 1  # in another class")
    assert resume(tmp_path / "s", until=10).model.clock == 10


def test_a_policy_that_starts_on_a_later_day_is_watched_too(tmp_path, write):
    event = {"day": 2, "autonomous_policy": "checkpoint_rule:Mine"}
    settings = {"simulation.duration": 60, "days.events": [event]}
    run("two-roads", settings, days=4, until=3, checkpoint=tmp_path / "s")
    write("0.5", "0.6")
    assert "the policy was edited" in refusal("run", "--resume", tmp_path / "s")


@pytest.mark.parametrize(("name", "edit"), [("Mine", ("[1, 2]", "[0, 2]")), ("Counting", ())])
def test_data_that_a_run_may_have_changed_only_warn(tmp_path, write, name, edit):
    run(
        "two-roads", autonomous_policy=f"checkpoint_rule:{name}", until=9, checkpoint=tmp_path / "s"
    )
    write(*edit)
    with pytest.warns(InputWarning, match="global data"):
        resume(tmp_path / "s", until=10)


def test_a_file_that_unpacks_past_the_limit_is_never_held(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MAX_CHECKPOINT_BYTES", 40_000_000)
    (tmp_path / "s").write_bytes(gzip.compress(b"{") + gzip.compress(b" " * 1_000_000) * 50)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            resume(tmp_path / "s")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("error", "words"),
    [(MemoryError(), "not enough memory"), (OSError(errno.EMFILE, "no"), "too many files")],
)
def test_a_shortage_of_the_machine_is_one_line(monkeypatch, error, words):
    monkeypatch.setattr("experiments.runs.building.build", Mock(side_effect=error))
    assert words in refusal("run", "two-roads")


def test_the_scenario_of_a_run_that_was_stopped_repeats_it():
    stopped = run("two-roads", {"simulation.average_from": 1000}, until=300)
    assert run(stopped.scenario).summary == stopped.summary
