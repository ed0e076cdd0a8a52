import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from experiments import Scenario
from experiments.checks.sumo.validation import validate
from solver import InputError
from solver.targets import LABELS
from tests.support import altroute, altroute_json, refusal

pytest.importorskip("libsumo")


def scenario(human, autonomous, *roads, tolerance=1.5):
    return Scenario.from_dict(
        {
            "demand": {"human": human, "autonomous": autonomous},
            "roads": [{"length": 1000, "speed": 10} | road for road in roads],
            "altruism": [{"tolerance": tolerance}],
        }
    )


def assert_agreement(summary, names=LABELS):
    for name in names:
        answer = summary[name]
        assert answer["passed"]
        assert answer["sumo"] == approx(answer["theory"], rel=0.01)
        assert answer["flow"]["sumo"] == approx(answer["flow"]["theory"], rel=0.01)
        robustness = answer["robustness"]
        assert robustness["sumo"] == approx(robustness["theory"], rel=0.005, abs=0.003)


def test_standard_output_holds_the_json_alone():
    """In a process of its own, with SUMO made to talk."""
    code = (
        "from experiments.checks.sumo import markup; markup._OPTIONS['verbose'] = 'true';"
        "from altroute.cli import main; main(['validate', 'four-roads', '--json'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Loading net-file" in done.stderr
    summary = json.loads(done.stdout, parse_constant=pytest.fail)
    assert_agreement(summary)
    assert summary["bne"]["theory"] == approx(201.062, abs=5e-4)
    assert summary["bane"]["theory"] == approx(164.560, abs=5e-4)
    assert summary["bne"]["roads"][3]["latency"]["sumo"] is None


@pytest.mark.parametrize(
    "problem",
    [
        (
            0.8,
            0.8,
            {"lanes": 2.5},
            {"length": 1300, "lanes": 0.5, "human_reaction": 1.2},
            {"length": 1400},
        ),
        (0.3, 0.3, {"autonomous_reaction": 2}, {"length": 2500, "speed": 25}),
        (2e-4, 0, {}, {"length": 2000}),
        (0, 2 / 3 + 1e-6, {}, {"length": 1200}),
        (0.2, 0.3, {"av_only": True}, {"length": 1300, "capacity": 0.3}),
    ],
    ids=["lanes and reactions", "tied roads", "a trickle", "a trickle spills", "AVs only"],
)
def test_sumo_agrees_on_unusual_scenarios(problem):
    assert_agreement(validate(scenario(*problem)).summary)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ((0.03, 0.03, {"speed": 0.8}), "the occupancy does not fix the latency"),
        ((1e-9, 0, {}), "SUMO may round to a standstill"),
    ],
    ids=["gap is min_gap", "a crawl"],
)
def test_congestion_that_a_ring_cannot_show_is_said_to_be_so(problem, words):
    summary = validate(scenario(*problem)).summary
    assert_agreement(summary, LABELS.keys() - {"worst_nash"})
    assert words in summary["worst_nash"]["notes"][0]


def test_no_demand_and_too_much_demand_are_results():
    none = altroute_json("validate", "two-roads", "--human", 0, "--autonomous", 0)["bne"]
    assert (none["theory"], none["sumo"], none["robustness"]["sumo"]) == (0, 0, None)
    over = altroute_json("validate", "two-roads", "--human", 9)["bane"]
    assert (over["feasible"], over["theory"], over["sumo"]) == (False, None, None)
    assert "above the roads' capacity" in altroute("validate", "two-roads", "--human", 9)[1]


def test_a_solver_that_loses_demand_fails_and_the_output_says_what_a_pass_shows(monkeypatch):
    too_few = scenario(0.1, 0, {}).solve()
    monkeypatch.setattr(Scenario, "solve", lambda self: too_few)
    text = str(validate(scenario(0.2, 0, {})))
    assert text.count("FAIL") == 5 and "carry 0.1 humans a second, and the demand is 0.2" in text
    assert "agreement is built in" in text


def test_idm_is_reported_as_it_comes_out():
    answer = validate(scenario(0.3, 0, {}), model="idm").summary["bne"]
    assert answer["deviation"] > 0.1 and not answer["passed"]
    speed = np.linspace(0, 9.99, 1000)
    steady_flow = speed / (5 + (2 + 1.8 * speed) / np.sqrt(1 - (speed / 10) ** 4))
    assert answer["robustness"]["sumo"] == approx(steady_flow.max() / 0.3 - 1, abs=0.005)


def test_the_diagram_is_swept_and_plotted(tmp_path):
    flags = "--human", 0, "--autonomous", 0, "--diagram", 4, "--out", tmp_path
    diagram = altroute_json("validate", "four-roads", *flags)["diagram"]
    for level, spacing in zip(diagram["levels"], (32.8, 25.85, 18.9), strict=True):
        assert level["capacity"]["sumo"] == approx(13.9 / spacing, rel=1e-3)
        assert abs(level["largest_deviation"]) < 1e-3
    assert (tmp_path / "diagram.png").read_bytes().startswith(b"\x89PNG")


def test_saved_files_run_in_sumo_itself_and_names_stay_text(tmp_path):
    program = Path(pytest.importorskip("sumo").SUMO_HOME, "bin", "sumo")
    names = ['<b>"a" & b</b>', "=1+1", "${HOME}\x00\uffff 道"]
    validation = validate(scenario(1.2, 0, *({"name": name} for name in names)))
    assert "<b>" not in validation._repr_html_() and "\x00" not in repr(validation)
    validation.save(tmp_path)
    edges = ElementTree.parse(tmp_path / "bne.net.xml").iter("edge")
    assert {edge.get("name") for edge in edges} == {*names[:2], r"${HOME}\x00\uffff 道"}
    command = [program, "-c", "bne.sumocfg", "--end", "60", "--summary-output", "steps.xml"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    last = ElementTree.parse(tmp_path / "steps.xml").getroot()[-1]
    assert (int(last.get("running")), float(last.get("meanSpeed"))) == (30, 10)


def test_only_an_earlier_validations_files_are_replaced(tmp_path):
    validate(scenario(0.4, 0, {})).save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    validate(scenario(9, 0, {})).save(tmp_path)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"validation.json", "notes.txt"}
    (tmp_path / "diagram.png").write_text("mine")
    assert "diagram.png: altroute validate would" in refusal(
        "validate", "two-roads", "--out", tmp_path
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--model", "wiedemann"], "invalid choice"),
        (["--set", "vehicles.length=0.01"], "two-roads: vehicles.length: 0.01 is too small"),
        (["--set", "road_model=bottleneck"], "checks only uniform roads; add --drive"),
        (["--diagram", "3"], "two-roads: diagram: there is no road '3'; give a road's number"),
        (
            ["--set", "roads.0.speed=300 m/s"],
            "roads.0.speed: 300 is too large; give at most 200 to run",
        ),
    ],
)
def test_bad_input_is_refused(flags, words):
    assert words in refusal("validate", "two-roads", *flags)


def test_python_callers_are_refused_too():
    with pytest.raises(InputError, match="201 roads to drive in SUMO is over the limit of 200"):
        validate(scenario(1, 0, *[{}] * 201))
    with pytest.raises(InputError, match="did you mean 'krauss'"):
        validate("two-roads", model="kraus")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    assert 'pip install ".[sumo]"' in refusal("validate", "two-roads")
