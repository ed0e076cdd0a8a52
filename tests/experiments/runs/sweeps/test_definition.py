"""Values, experiment files, and what is refused before any run."""

import numpy as np
import pytest

from abm import POLICIES
from experiments.common.problems import InputWarning
from experiments.inputs.scenario.overrides import parse_value
from experiments.runs.sweeps.axes import Axis
from experiments.runs.sweeps.experiment import Baseline, define_experiment
from experiments.runs.sweeps.planning import plan_points
from tests.experiments.runs.sweeps.support import POLICY
from tests.support import ROOT, refusal


@pytest.mark.parametrize(
    ("key", "given", "cells"),
    [
        ("tolerance", "1:1.3:0.1", [1.0, 1.1, 1.2, 1.3]),
        ("tolerance", "2:1:-0.4, 5", [2.0, 1.6, 1.2, 5]),
        ("tolerance", "[1, 1.5]", [1, 1.5]),
        ("tolerance", np.array([1.0, 2.0]), [1.0, 2.0]),
        ("tolerance", ["1:2:1", 1.5], [1, 2, 1.5]),
        ("tolerance", 1.5, [1.5]),
        ("tolerance", "0:1 min:30 s", ["0.0 s", "30.0 s", "60.0 s"]),
        ("av_share", "0:50:25%", [0, 0.25, 0.5]),
        ("human", "1800:3600:1800 veh/h", [0.5, 1.0]),
        ("information.refresh", "0:1 min:30 s", [0, 30, 60]),
        ("information.delay", "0, 30 s, 2 min", [0, 30, 120]),
        ("simulation.meter", "none,1.5", ["none", 1.5]),
        ("demand.ramp", "true,false", ["true", "false"]),
        ("roads.0.name", '"a,b", St John\'s', ["a,b", "St John's"]),
        (
            POLICY,
            "my.rules:Mine,{logit=0.5,hedge=0.5}",
            ["my.rules:Mine", "{ logit = 0.5, hedge = 0.5 }"],
        ),
        (POLICY, "all", list(POLICIES)),
    ],
)
def test_values(key, given, cells):
    assert list(Axis.of(key, given).cells) == cells


def test_a_table_in_a_cell_can_be_given_to_set():
    value = [{"road": 'A "b"', "a.b": {"closed": True}, "start": 1.5}]
    assert parse_value(Axis.of("incidents", [value]).cells[0]) == value


def test_close_values_keep_distinct_labels():
    assert Axis.of("tolerance", "1.00001,1.00002").labels == ["1.00001", "1.00002"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary simulation.scael=1,2", "did you mean 'scale'"),
        (f"--vary {POLICY}=threshold,treshold", "did you mean 'threshold'"),
        (f"--vary {POLICY}=threshold,absent_module:Mine", "cannot be imported"),
        ("--vary policies.logit.rate=1,2", "no such parameter"),
        ("--vary tolerance=1.5,0.5", "(with tolerance=0.5)"),
        ("--vary simulation.time_step=1,500", "too long"),
        ("--vary tolerance=1,nan", "not a finite number"),
        ("--vary tolerance=1,1.0", "given twice"),
        ("--vary tolerance=1,,2", "empty"),
        ("--vary tolerance", "KEY=VALUE"),
        ("--vary tolerance=1:2", "FIRST:LAST:STEP"),
        ("--vary tolerance=1:2:0", "never gets"),
        ("--vary tolerance=2:1:1", "never gets"),
        ("--vary human=1,440veh/h", "has no unit"),
        ("--vary tolerance=1,5min", "0 min is selfish"),
        ("--vary information.delay=30:2min:30", "has no unit"),
        ("--vary simulation.seed=1,2", "--seeds"),
        ("--vary tolerance=1 --vary tolerance=2", "given twice"),
        ("--vary tolerance=1,2 --tolerance 3", "both set and varied"),
        ("--vary demand.human=0,1 --human 3", "both set and varied"),
        ("--vary Simulation.Seed=1,2", "--seeds"),
        (f"--vary {POLICY}=best-response,Best_Response", "given twice"),
        ("--vary tolerance=1:2:1e-999", "over the limit"),
        ("--vary tolerance=1:9999:1 --vary human=0:9:0.001", "over the limit"),
        ("--seeds 1000000000", "over the limit"),
        ("--seeds 0", "seeds: 0"),
        (f"--set simulation.seed={2**63 - 1}", "too large"),
        ("--jobs 0", "jobs: 0"),
        ("--random-corridors 3", "either a scenario"),
        (f"--vary {POLICY}=logit,hedge --baseline threshold", "choose from logit, hedge"),
        ("--baseline threshold", "picks no varied key"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(tmp_path, executed, arguments, words):
    assert words in refusal("sweep", "two-roads", *arguments.split(), "--out", tmp_path / "out")
    assert (executed, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seds = 3", "did you mean 'seeds'"),
        ("seeds = 2.5", "seeds: 2.5"),
        ("seeds = true", "seeds: True"),
        ("format = 2", "format"),
        ("vary = 3", "not a table"),
        ("[vary]\ntolerance = []", "no values"),
        ("[vary]\ntolerance = [2020-01-01]", "not a number"),
        ("[vary]\nseeds = 3", "this key is unknown"),
        ("[set]\nsimulation.scale = 0", "simulation.scale"),
        ("[[roads]]\nlength = 1", "its own file"),
    ],
)
def test_a_bad_experiment_file_is_named(tmp_path, text, words):
    (tmp_path / "e.toml").write_text(f'scenario = "two-roads"\n{text}')
    line = refusal("sweep", tmp_path / "e.toml", "--out", tmp_path / "out")
    assert "e.toml: " in line
    assert words in line


def test_an_experiment_file_plans_what_its_arguments_would(tmp_path):
    roads = "[[roads]]\nlength = 1000\nspeed = 15\n[[roads]]\nlength = 2000\nspeed = 15\n"
    (tmp_path / "roads.toml").write_text(roads)
    (tmp_path / "e.toml").write_text(
        'scenario = "roads.toml"\nseeds = 7\nbaseline = "logit"\n'
        "[set]\nautonomous = 0.2\nsimulation.human_policy = { logit = 0.5, hedge = 0.5 }\n"
        'simulation.meter = "none"\nsimulation.scale = 3\n'
        f'[vary]\nhuman = "0.1:0.2:0.1"\n{POLICY} = ["hedge", "logit"]\ntolerance = [1, 2]\n'
    )
    from_file = define_experiment(tmp_path / "e.toml", {"simulation.scale": "2"}, {"tolerance": 3})
    vary = {"human": [0.1, 0.2], POLICY: "hedge,logit", "simulation.scale": [2]}
    mix = {"logit": 0.5, "hedge": 0.5}
    fixed = {"autonomous": 0.2, "simulation.human_policy": mix, "tolerance": 3}
    direct = define_experiment(tmp_path / "roads.toml", vary, fixed)
    assert plan_points(from_file) == plan_points(direct)
    assert (from_file.seeds, from_file.baseline) == (7, Baseline(axis=1, value=1))
    assert define_experiment(tmp_path / "e.toml", {}, {POLICY: "hedge"}).baseline is None


def test_a_varied_key_keeps_the_keys_that_are_set_within_it():
    vary = {"information.delay": [5], "tolerance": [2], "information": [{"noise": 0.1}]}
    (point,) = plan_points(define_experiment("two-roads", vary, {"altruism.0.share": 0.5}))
    assert point.tables["altruism"] == [{"tolerance": 2, "share": 0.5}]
    assert (point.tables["information"]["noise"], point.tables["information"]["delay"]) == (0.1, 5)


def test_a_policy_may_lie_beside_the_experiment_file(rules, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    (rules / "e.toml").write_text(f'random_corridors = 1\n[set]\n{POLICY} = "sweep_rules:Own"')
    (point,) = plan_points(define_experiment(rules / "e.toml", {}, {}))
    assert list(point.policies) == ["sweep_rules:Own"]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"policies.logit.sensitivity": [1, 2]}, "no driver follows logit"),
        ({"altruism.0.tolerance": [1, 2], "tolerance": [1, 2]}, "the same scenario"),
    ],
)
def test_a_key_that_changes_nothing_is_pointed_out(vary, words):
    with pytest.warns(InputWarning, match=words):
        plan_points(define_experiment("two-roads", vary, {}))


@pytest.mark.parametrize("name", ["enough-altruism", "enough-avs", "tournament"])
def test_the_examples_can_run(name):
    experiment = define_experiment(ROOT / "examples" / f"{name}.toml", {}, {})
    assert len(plan_points(experiment)) * experiment.seeds == experiment.runs > 100
