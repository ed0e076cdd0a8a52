"""`altroute sensitivity`, against closed forms and against runs made one by one."""

import gc
import json
import tomllib

import pandas as pd
import pytest
from scipy import stats

import altroute as ar
from experiments.runs.sensitivity.assumptions import assumptions_of
from experiments.runs.sensitivity.cliffs import find_cliffs
from experiments.runs.sensitivity.pairs import ONLY_SELFISH, Case, Estimate, Pair, run_pairs
from experiments.runs.sweeps import running
from experiments.runs.sweeps.worker import execute
from tests.support import altroute, altroute_json, refusal

# Humans alone overfill the bridge until 45% of the 2,000 veh/h are AVs. Below that both roads
# take 180 s, and above it altruists leave the bridge free at 120 s.
TOWN = """
[demand]
human = "800 veh/h"
autonomous = "1200 veh/h"
[[roads]]
name = "<b>Bridge"
length = "2 km"
speed = "60 km/h"
capacity = "1110 veh/h"
autonomous_capacity = "1110 veh/h"
capacity_drop = 0.1
[[roads]]
name = "<i>Bypass"
length = "3 km"
speed = "60 km/h"
lanes = 3
[[altruism]]
tolerance = 2
[simulation]
duration = "40 min"
time_step = 10
"""
REGULAR = {"simulation.arrivals": "regular", "simulation.scale": 1}
PEAK = {"demand.changes": [{"time": "10 min", "human": 0.05, "autonomous": 0.05}]}
USUAL = ("av_share", "compliance", "tolerance", "capacity", "capacity_drop", "av_headway")


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """Starting workers and searching for garbage would take longer than these small runs."""
    monkeypatch.setattr(running, "run_locally", lambda tasks, _: ((t, execute(t)) for t in tasks))
    monkeypatch.setattr(gc, "collect", lambda: 0)


def town(changes=None):
    return ar.Scenario.from_dict(tomllib.loads(TOWN)).override(changes or {})


def test_the_command_finds_the_solvers_cliff_writes_a_page_and_resumes(tmp_path):
    (source := tmp_path / "town.toml").write_text(TOWN)
    flags = [f"--range={name}=none" for name in (*USUAL, "board_age")]
    flags += ["--range=demand=0.5,1", "--set=simulation.arrivals=regular"]
    flags += ["--learning-days=0", "--jobs=1"]
    command = "sensitivity", source, *flags, "--seeds=1", "--samples=4", "--out", tmp_path / "out"
    found = altroute_json(*command)
    best = 1110 / 2000 * 60 / 180
    assert [one["gain"] for one in found["solver_curve"][44:46]] == pytest.approx([0, best])
    run, twin = (ar.run(one(town(REGULAR))).cost for one in (ar.load_scenario, ar.with_selfish_avs))
    assert found["gain"] == pytest.approx(1 - run / twin)
    (cliff,) = found["cliffs"]
    # At 45% humans fill 99% of the bridge, so it may still tip into a queue.
    assert 0.4 <= cliff["low"] < cliff["high"] <= 0.5
    assert [(one["share"], one["bane_latency"]) for one in cliff["step"]] == [
        (0.44, pytest.approx(180)),
        (0.45, pytest.approx(120)),
    ]
    (demand,) = found["factors"]
    assert (demand["low"], demand["high"], demand["at_high"]) == (0.5, 1, found["gain"])
    assert demand["at_low"] == pytest.approx(0, abs=0.005)
    sample = pd.read_csv(tmp_path / "out" / "sample.csv")
    assert sorted((sample["demand"] - 0.5) // 0.125) == [0, 1, 2, 3]
    assert found["percentiles"] == pytest.approx(list(sample["gain"].quantile([0.1, 0.5, 0.9])))
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;i&gt;Bypass is as quick" in page
    assert page.count("<img") == 3

    (journal,) = tmp_path.glob("out/runs/*/runs.jsonl")
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:-3]))
    assert altroute_json(*command) == found
    assert len(journal.read_text().splitlines()) == len(lines)
    assert json.loads((tmp_path / "out" / "sensitivity.json").read_text()) == found


def test_a_corridor_whose_detour_nobody_takes_has_no_gain_and_no_cliff():
    quiet = town(PEAK | {"total_demand": "400 veh/h", "roads.1.length": "20 km"})
    result = ar.sensitivity(
        quiet, {"simulation.duration": 900}, seeds=1, samples=2, learning_days=4, jobs=1
    )
    found = result.summary
    assert (found.gain, found.percentiles, found.chance_of_loss) == (0, [0, 0, 0], 0)
    assert {one[end] for one in found.factors for end in ("at_low", "at_high")} == {0}
    assert len(found.factors) == 8
    assert {one["gain"] for one in found.curve} == {0}
    assert not found.cliffs
    days = {one["name"]: one["days"] for one in found.over_days if one["gain"] is not None}
    assert days == {"learning": 4, "restless": 4, "retiming": 8}
    assert "has not converged" in found.over_days[0]["caution"]
    assert "has not converged" in str(result)


def test_gains_are_those_of_single_runs_with_tolls_and_in_steady_traffic():
    random = {"simulation.arrivals": "poisson", "simulation.scale": 1, "simulation.duration": 1200}
    steady, toll = town(random), {"tolerance": 1, "roads.0.autonomous_toll": 0.5}
    cases = {"steady": steady, "tolled": steady.override(toll), "peak": town(random | PEAK | toll)}
    found = run_pairs({k: Case(one, range(5, 6)) for k, one in cases.items()}, None, jobs=1)
    selfish = {"tolerance": 1, "roads.0.autonomous_toll": None, "simulation.seed": 5}
    selfish["simulation.autonomous_policy"] = "best-response"
    for name, scenario in cases.items():
        run, twin = ar.run(scenario, {"simulation.seed": 5}), ar.run(scenario, selfish)
        hours = run.totals.vehicle_hours / twin.totals.vehicle_hours
        ratio = hours if name == "peak" else run.cost / twin.cost
        assert found[name][0].gain == pytest.approx(1 - ratio)
        assert abs(1 - ratio) > 0.01


def test_a_breakdown_gives_no_figure_and_says_so():
    overloaded = town(REGULAR | {"total_demand": "9000 veh/h", "simulation.duration": 600})
    (pair,) = run_pairs({"it": Case(overloaded, range(1))}, None, jobs=1)["it"]
    assert pair == Pair(0, None, "traffic breaks down")
    estimate = Estimate.of([Pair(0, 0.1), Pair(1, 0.2), Pair(2, 0.4), Pair(3, None, ONLY_SELFISH)])
    assert estimate.interval == pytest.approx(
        stats.ttest_1samp([0.1, 0.2, 0.4], 0).confidence_interval()
    )
    assert estimate.caution == f"in 1 of 4 runs {ONLY_SELFISH}"


def test_each_assumption_changes_what_it_names():
    scenario = town(PEAK | {"tolerance": "4 min", "human": 0, "autonomous": 0})
    ranges = {"roads.1.speed": "50 km/h,70 km/h"}
    low = {one.name: one.applied(scenario, one.low) for one in assumptions_of(scenario, ranges)}
    for road, before in zip(low["capacity"].to_corridor(), scenario.to_corridor(), strict=True):
        assert road.capacity(0.3) == pytest.approx(0.9 * before.capacity(0.3))
    assert low["demand"].demand.changes[0].human == pytest.approx(0.045)
    assert low["av_share"].demand.changes[0].autonomous == pytest.approx(0.04)
    assert low["tolerance"].to_altruism().kinds[0].extra_time == 120
    assert low["roads.1.speed"].roads[1].speed == pytest.approx(50 / 3.6)
    bridge = low["av_headway"].to_corridor()[0]
    assert bridge.capacity(1) / bridge.capacity(0) == pytest.approx((5 + 100 / 3) / (5 + 50 / 3))


@pytest.mark.parametrize(
    ("gain_at", "margin", "cliffs"),
    [
        (lambda share: 0.2 * share, 0.0, []),
        (lambda share: 0.1 * (0.25 < share < 0.75), 0.01, [(0.2, 0.3), (0.7, 0.8)]),
        (lambda share: 0.1 * (share > 0.25), 0.06, []),
    ],
    ids=["a slope", "up and down", "within chance"],
)
def test_only_a_steep_and_certain_change_is_a_cliff(gain_at, margin, cliffs):
    gains = {n / 10: gain_at(n / 10) for n in range(11)}
    curve = {at: Estimate(gain, (gain - margin, gain + margin), None) for at, gain in gains.items()}
    assert [(one["low"], one["high"]) for one in find_cliffs(curve, [], 0.4)] == cliffs


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--range=demand=1.2,0.8", "give the low value first"),
        ("--range=demand=1", "give LOW,HIGH"),
        ("--range=compliance=0.5,2", "range compliance: commute: simulation.compliance"),
        ("--range=demnd=1,2", "range demnd"),
        ("--range=demnd=none", "demand"),
        ("--samples=100", "power of 2"),
        ("--seeds=1000", "over the limit"),
        ("--learning-days=-1", "learning_days: -1"),
    ],
)
def test_bad_input_is_refused(flag, message):
    assert message in refusal("sensitivity", "commute", flag)


def test_her_own_page_is_not_replaced(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert altroute("sensitivity", "commute", "--out", tmp_path)[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
