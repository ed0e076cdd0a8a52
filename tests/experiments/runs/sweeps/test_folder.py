import json
import shutil
from unittest.mock import Mock

import pandas as pd
import pytest

from experiments.runs.sweeps import folder, planning, report
from tests.experiments.runs.sweeps.support import (
    POLICY,
    QUICK_FLAGS,
    forget_rules,
    own_sweep,
    run_in_this_process,
)
from tests.support import altroute, altroute_json, refusal

pytestmark = pytest.mark.usefixtures("no_plots", "executed")


def command(out, *more, values="1,2.5", seeds=2):
    vary = ("--vary", f"tolerance={values}")
    return ["sweep", "two-roads", *vary, *QUICK_FLAGS, "--seeds", seeds, "--out", out, *more]


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    with pytest.MonkeyPatch.context() as patch:
        run_in_this_process(patch)
        patch.setattr(report, "choose_plots", lambda view: [])
        altroute_json(*command(out))
    return out


@pytest.fixture
def done(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def test_a_finished_sweep_runs_nothing_and_gives_the_same_files(done, executed):
    before = contents(done)
    assert altroute_json(*command(done))["reused"] == 4
    assert (executed, contents(done)) == ([], before)


def test_more_seeds_are_added_and_fewer_are_refused(done, executed, tmp_path):
    altroute_json(*command(done, seeds=3))
    assert executed == [(0, 2), (1, 2)]
    altroute_json(*command(tmp_path / "fresh", seeds=3))
    assert (done / "results.csv").read_text() == (tmp_path / "fresh/results.csv").read_text()
    assert "holds runs of 3 seeds" in refusal(*command(done, seeds=2))


@pytest.mark.parametrize("cut", [1, 2, 300])
def test_a_torn_last_record_is_run_again(done, executed, cut):
    before, journal = contents(done), done / "runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-cut])
    altroute_json(*command(done))
    assert (executed, contents(done)) == ([(1, 1)], before)


@pytest.mark.parametrize(
    "line",
    [b"\0\xff", b"[]", b'{"scenario": 0, "replication": 0, "policies": {}, "row": {"status": 1}}'],
)
def test_a_damaged_record_is_announced_and_run_again(done, executed, line):
    table, journal = (done / "results.csv").read_text(), done / "runs.jsonl"
    journal.write_bytes(line + b"\n" + journal.read_bytes().partition(b"\n")[2])
    assert "damaged" in altroute(*command(done))[2]
    assert (executed, (done / "results.csv").read_text()) == ([(0, 0)], table)


@pytest.mark.parametrize(
    ("more", "values", "reason"),
    [
        ((), "1,2", "its values of tolerance are [1, 2.5]"),
        (("--human", 0.2), "1,2.5", "its demand.human is 0.3"),
        (("--set", "simulation.seed=1"), "1,2.5", "its simulation.seed is 0"),
        (("--set", "simulation.meter=2"), "1,2.5", "its simulation.meter is not set"),
        (("--vary", "human=0.3"), "1,2.5", "it varies tolerance"),
    ],
)
def test_a_different_experiment_is_refused_untouched(done, more, values, reason):
    before = contents(done)
    assert reason in refusal(*command(done, *more, values=values))
    assert contents(done) == before


def test_scenarios_are_checked_again_only_if_their_files_changed(tmp_path, monkeypatch):
    roads, checks = tmp_path / "roads.csv", []
    roads.write_text("length (m),speed (m/s)\n1000,15\n2000,15\n")
    (tmp_path / "s.toml").write_text(
        'roads = "roads.csv"\ndemand = {human = 0.1, autonomous = 0.1}'
    )
    arguments = ["sweep", tmp_path / "s.toml", *command(tmp_path / "out", seeds=1)[2:]]
    monkeypatch.setattr(planning, "model_settings", lambda *given: checks.append(given))
    first = altroute_json(*arguments)
    assert (altroute_json(*arguments)["summary"], len(checks)) == (first["summary"], 2)
    roads.write_text(roads.read_text().replace("2000", "2001"))
    assert "its roads.1.length is 2000" in refusal(*arguments)
    roads.write_text(roads.read_text().replace("2001", "2000"))
    (tmp_path / "out/.plan.json").write_text('{"scenarios": {"a": ["AAAA", 0, []]}}')
    assert altroute_json(*arguments)["reused"] == 2


def test_another_baseline_needs_no_new_runs(done, executed):
    document = altroute_json(*command(done, "--baseline", "tolerance=2.5"))
    assert (executed, document["baseline"]) == ([], {"tolerance": 2.5})


@pytest.mark.parametrize("name", ["results.csv", "sweep.json", "report.html", "plots"])
def test_a_users_own_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    assert name in refusal(*command(tmp_path))
    assert contents(tmp_path) == {tmp_path / name: b"{}"}


def test_runs_of_two_versions_are_not_mixed(done, monkeypatch):
    ours = json.loads((done / "sweep.json").read_text())["versions"]
    monkeypatch.setattr(folder, "versions", lambda: ours | {"altroute": "99"})
    assert altroute_json(*command(done))["reused"] == 4
    assert "not 99" in refusal(*command(done, seeds=3))
    monkeypatch.setattr(folder, "versions", lambda: ours | {"numpy": "99"})
    status, _, err = altroute(*command(done, seeds=3))
    assert status == 0
    assert "may not repeat exactly" in err


def test_the_libraries_versions_are_not_looked_up_for_each_stored_run(done, monkeypatch):
    monkeypatch.setattr(folder, "versions", looked_up := Mock(wraps=folder.versions))
    assert altroute_json(*command(done))["reused"] == 4
    assert looked_up.call_count <= 2


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    forget_rules()


def test_an_edited_policy_is_refused_unless_it_had_no_results(rules, executed):
    assert altroute_json(*own_sweep("out"))["statuses"]["error"] == 4
    executed.clear()
    edit(rules / "sweep_rules.py", "TRIPS = []", "# A comment.\n\nTRIPS = []")
    assert altroute_json(*own_sweep("out"))["reused"] == 12

    edit(rules / "sweep_rules.py", 'raise ValueError("<b>no road</b> suits me")', "return 1")
    assert altroute_json(*own_sweep("out"))["statuses"]["error"] == 0
    assert executed == [(2, seed) for seed in range(4)]
    assert altroute_json(*own_sweep("out"))["reused"] == 12

    edit(rules / "sweep_helper.py", "0.1", "0.2")
    assert "sweep_rules:Own from before a change" in refusal(*own_sweep("out"))


def test_an_edit_to_a_module_that_a_method_imports_is_refused(rules, monkeypatch):
    monkeypatch.syspath_prepend(rules)
    edit(rules / "sweep_rules.py", "import sweep_helper\n", "")
    edit(rules / "sweep_rules.py", "TRIPS.append(1)", "import sweep_helper; TRIPS.append(1)")
    arguments = command("out", "--set", f"{POLICY}=sweep_rules:Own", values="2", seeds=1)
    assert altroute_json(*arguments)["statuses"]["error"] == 0
    edit(rules / "sweep_helper.py", "@cache", "# A comment.\n@cache")
    assert altroute_json(*arguments)["reused"] == 1
    edit(rules / "sweep_helper.py", "0.1", "0.2")
    assert "from before a change" in refusal(*arguments)


def test_a_fault_of_the_machine_is_tried_again(rules):
    (rules / "started").mkdir()
    arguments = command("out", "--set", f"{POLICY}=sweep_rules:Own", seeds=1)
    assert "every run raised an error, the first IsADirectoryError" in refusal(*arguments)
    assert pd.read_csv(rules / "out/results.csv").error.notna().all()
    (rules / "started").rmdir()
    altroute_json(*arguments)
    assert pd.read_csv(rules / "out/results.csv").error.isna().all()
