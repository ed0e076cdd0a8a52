"""Files that version 0.1.0 wrote still open, and give what it gave."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from experiments import load_scenario
from experiments.checks.paper.report import OUTPUT as PAPER
from experiments.checks.sumo.validation import Validation
from experiments.runs.sweeps import report
from tests.support import ROOT, altroute, altroute_json

POLICY = "simulation.autonomous_policy"
SWEEP = (
    *("sweep", "scenario.toml", "--vary", f"{POLICY}=threshold,own_rule:Slowest"),
    *("--vary", "human=720 veh/h", "--out", "sweep"),
)


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/released/0.1.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "choose_plots", lambda view: [])
    yield
    sys.modules.pop("own_rule", None)


def test_a_run_folder_repeats_and_may_be_written_again():
    assert load_scenario("run/scenario.toml") == load_scenario("scenario.toml")
    then = json.loads(Path("run/summary.json").read_text())
    now = altroute_json("run", "run/scenario.toml", "--out", "run")
    assert then.keys() <= now.keys()
    assert now["trips"] == then["trips"]
    assert now["target_costs"] == pytest.approx(then["target_costs"])
    assert now["cost"] == pytest.approx(then["cost"], rel=0.01)


# The costs are those with which 0.1.0 itself ended these runs.
@pytest.mark.parametrize(
    ("name", "cost"), [("learners", 87.99), ("steered", 84.54), ("own", 88.23)]
)
def test_a_checkpoint_resumes(name, cost):
    status, out, err = altroute("run", "--resume", f"{name}.checkpoint", "--json")
    assert status == 0, err
    summary = json.loads(out)
    assert (summary["trips"], summary["breakdown"]) == (912, None)
    assert summary["cost"] == pytest.approx(cost, rel=0.01)
    assert ("cannot tell whether this policy was edited" in err) == (name == "own")


def test_a_sweep_folder_opens_whole_and_names_its_version():
    then = {name: pd.read_csv(f"sweep/{name}.csv") for name in ("results", "summary")}
    status, out, err = altroute(*SWEEP, "--seeds", 2, "--json")
    assert (status, json.loads(out)["reused"]) == (0, 4)
    for text in (out, err, Path("sweep/report.html").read_text()):
        assert "results are of altroute 0.1.0" in text
    for name, table in then.items():
        pd.testing.assert_frame_equal(pd.read_csv(f"sweep/{name}.csv"), table)


def test_no_run_is_added_to_it():
    before = {file: file.read_bytes() for file in Path("sweep").iterdir()}
    status, _, err = altroute(*SWEEP, "--seeds", 3)
    assert status == 2
    assert "made with altroute 0.1.0" in err
    assert before == {file: file.read_bytes() for file in before}


def test_all_policies_are_those_of_the_folders_version():
    quick = ("--set", "simulation.duration=300", "--set", "simulation.scale=1", "--seeds", 1)
    vary = ("--random-corridors", 1, "--vary", f"{POLICY}=all")
    document = altroute_json("sweep", *vary, *quick, "--out", "tournament")
    stored = Path("tournament/runs.jsonl").read_text().splitlines()
    assert document["reused"] == document["runs"] == len(stored)


@pytest.mark.parametrize(("name", "output"), [("validation", Validation.output), ("paper", PAPER)])
def test_the_folder_of_a_check_is_known_as_ours(name, output):
    files = json.loads(Path(name, f"{name}.json").read_text())["files"]
    for file in files:
        Path(name, file).touch()
    assert output.prepare(Path(name)) == set(files)
