"""Variants, peaks and days: rows against single runs, and what the reader is shown."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import load_scenario, run
from experiments.runs.sweeps import running, worker
from experiments.runs.sweeps.experiment import define_experiment
from experiments.runs.sweeps.planning import plan_points
from experiments.runs.sweeps.running import sweep
from tests.experiments.runs.sweeps.support import POLICY
from tests.support import altroute, altroute_json, refusal

pytestmark = pytest.mark.usefixtures("executed", "town")

TOWN = """
start_time = "7:00"
altruism = [{ tolerance = "2 min", share = 0.3 }, { tolerance = "5 min", share = 0.7 }]
roads = [
    { name = "Bridge", length = "2 km", speed = "60 km/h", lanes = 2, bottleneck_lanes = 1 },
    { name = "Tunnel", length = "4 km", speed = "60 km/h" },
]

[demand]
human = "1500 veh/h"
autonomous = "1500 veh/h"
changes = [{ time = "7:10", human = "300 veh/h", autonomous = "300 veh/h" }]

[simulation]
duration = "15 min"
scale = 1
arrivals = "poisson"
"""
WAYS = """
scenario = "town.toml"
seeds = 2

[set]
tolerance = { low = "1 min", high = "5 min", levels = 2 }
simulation.seed = 4

[variants.nothing]
tolerance = 1

[variants.altruism]

[variants."a toll"]
scenario = "priced.toml"
"""
TOLL = {"roads.Bridge.toll": 0.5, "value_of_time": {"human": 15, "autonomous": 15}}


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.toml").write_text(TOWN)


def test_each_variant_is_its_own_run_and_totals_lead(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/ways.toml").write_text(WAYS.replace("town", "../town"))
    load_scenario("town.toml", TOLL).save("study/priced.toml")
    status, out, err = altroute("sweep", "study/ways.toml", "--out", "out")
    assert status == 0, err
    table = pd.read_csv("out/results.csv").set_index(["variant", "seed"])
    spread = {"tolerance": {"low": "1 min", "high": "5 min", "levels": 2}, "simulation.seed": 5}
    for name, changes in (("nothing", {"tolerance": 1}), ("altruism", {}), ("a toll", TOLL)):
        alone, row = run("town.toml", spread | changes), table.loc[name, 5]
        for column in ("vehicle_hours", "delay_hours", "longest_queue", "revenue"):
            assert row[column] == pytest.approx(getattr(alone.totals, column))
        assert row.human_vehicle_hours + row.autonomous_vehicle_hours == pytest.approx(
            row.vehicle_hours
        )
        assert row.bound_hours == pytest.approx(alone.total_targets.bound)
        assert row.hours_saved == pytest.approx(
            table.vehicle_hours["nothing", 5] - row.vehicle_hours
        )
    assert table.priced_gap.notna().tolist() == [False] * 4 + [True] * 2

    hours = table.vehicle_hours
    paired = stats.ttest_rel(hours["altruism"], hours["nothing"]).confidence_interval()
    row = pd.read_csv("out/summary.csv").iloc[1]
    assert (row.vehicle_hours_difference_low, row.vehicle_hours_difference_high) == pytest.approx(
        paired
    )
    for text in (out, (tmp_path / "out/report.html").read_text()):
        for words in (
            "difference from nothing (veh-h)",
            "selfish equilibrium",
            "mean trip (min)",
            "7:1",
        ):
            assert words in text
        assert "BANE" not in text
        for name, count in table.status.value_counts().items():
            assert f"{count} {name}" in text
    assert {file.stem for file in (tmp_path / "out/plots").iterdir()} == {"ranking", "differences"}


def test_a_sweep_over_days_gives_what_run_gives(no_plots):
    flags = ("town.toml", "--days", 8, "--set", "days.average_from=5")
    document = altroute_json("sweep", *flags, "--seeds", 1, "--out", "out")
    alone, row = altroute_json("run", *flags), pd.read_csv("out/results.csv").iloc[0]
    assert document["measure"] == "vehicle_hours"
    assert row.vehicle_hours == pytest.approx(
        np.mean([d["vehicle_hours"] for d in alone["days"][4:]])
    )
    assert (row.status, row.regret) == (alone["status"], pytest.approx(alone["regret"]))
    assert row.autonomous_delay_spread == pytest.approx(alone["fairness"][1]["delay"]["sd"])
    assert "regret (%)" in altroute("sweep", *flags, "--seeds", 1, "--out", "out")[1]


def test_the_policy_of_a_later_day_travels_too(rules):
    events = [{"day": 3, "autonomous_policy": "sweep_rules:Own"}]
    (point,) = plan_points(define_experiment("town.toml", {}, {"days.events": events}))
    assert list(point.policies) == ["sweep_rules:Own"]


def test_a_table_of_demand_is_read_once_and_gives_the_same_scenarios(tmp_path, monkeypatch):
    (tmp_path / "day.csv").write_text("time,human (veh/h),autonomous (veh/h)\n7:00,9,8\n7:05,7,6\n")
    demand = TOWN[TOWN.index("human =") : TOWN.index("[simulation]")]
    (tmp_path / "town.toml").write_text(TOWN.replace(demand, 'changes = "day.csv"\n'))
    expected = [load_scenario("town.toml", {"av_share": share}).to_dict() for share in (0.2, 0.9)]
    experiment = define_experiment("town.toml", {"av_share": [0.2, 0.9]}, {})
    combinations = experiment.combinations

    def losing_the_file(_):
        for combination in combinations():
            yield combination
            (tmp_path / "day.csv").unlink(missing_ok=True)

    monkeypatch.setattr(type(experiment), "combinations", losing_the_file)
    assert [point.tables for point in plan_points(experiment)] == expected


@pytest.fixture
def sweep_of(monkeypatch):
    """A sweep of peaks whose runs have these figures, by column, scenario and seed."""

    def make(figures, *arguments, **settings):
        def outcomes(tasks, jobs):
            for task in tasks:
                row = {k: v[task.position][task.replication] for k, v in figures.items()}
                yield task, worker.Outcome(row | {"status": "unsettled", "kind": "peak"})

        monkeypatch.setattr(running, "run_locally", outcomes)
        return sweep("town.toml", *arguments, seeds=2, **settings)

    return make


def test_any_measure_ranks_in_its_own_direction(sweep_of):
    figures = {
        "vehicle_hours": [[3, 3], [1, 1], [2, 2]],
        "hours_saved": [[1, 1], [2, 2], [3, 3]],
        "queues_cleared": [[600, 720], [60, 60], [None, 900]],
        "recovery_time": [[600, 720], [None, 60], [900, 900]],
    }
    variants = {name: {"tolerance": 1 + index} for index, name in enumerate("abc")}
    result = sweep_of(figures, variants=variants)
    for measure, order in zip(figures, ("bca", "cba", "cba", "acb"), strict=True):
        assert "".join(label for label, _ in result.by(measure).view.ranking.entries) == order
    assert "7:11 (6:58 to 7:24)" in str(result)
    assert result.by("queues cleared").summary.queues_cleared_mean[0] == 660


def test_a_note_that_all_runs_have_is_shown(sweep_of):
    for other, shown in (("Estimated.", True), ("Exact.", False), (None, False)):
        result = sweep_of({"vehicle_hours": [[1, 2]], "notes": [["Estimated.", other]]})
        assert ("For every run: Estimated." in str(result)) == shown


def test_plots_are_in_the_scenarios_units_and_differences_are_paired(sweep_of):
    waits = [[60, 180], [120, 240], [300, 420], [480, 600]]
    vary = {"roads.0.capacity": [0.5, 0.75], POLICY: "best-response,threshold"}
    plots = sweep_of({"longest_wait": waits}, vary, measure="longest_wait").plots()
    panel = plots["curves"].axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == (
        "Bridge capacity (veh/h)",
        "longest wait (min)",
    )
    assert panel.lines[0].get_xydata().tolist() == [[1800, 2], [2700, 6]]
    drawn = [line.get_xydata().tolist() for line in plots["differences"].axes[0].lines]
    assert [[1800, 1], [2700, 3]] in drawn


def test_a_target_is_a_mean_over_seeds_and_is_drawn_only_where_shared(sweep_of):
    figures = {"vehicle_hours": [[9, 9]] * 4, "selfish_hours": [[6, 8]] * 4}
    figures["bound_hours"] = [[1, 1], [1, 1], [2, 2], [2, 2]]
    variants = {"open": {}, "reserved": {"roads.0.av_only": True}}
    result = sweep_of(figures, {"tolerance": [1, 2]}, variants=variants)
    assert result.summary.selfish_hours.tolist() == [7] * 4
    legend = {text.get_text() for text in result.plots()["curves"].legends[0].texts}
    assert legend == {"open", "reserved", "selfish equilibrium"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[variants]\na = 3", "variants.a: this is not a table"),
        ("[variants.a]\nscenario = 3", "variants.a: scenario: 3"),
        ("[variants.a]\nscenario = 'absent.toml'", "no such file"),
        ("[variants.a]\ntolerance = 0.5", "(with variant=a)"),
        ("[variants.a]\n[variants.' a']", "empty or taken"),
        ("vary.tolerance = [1, 2]\n[variants.a]\ntolerance = 1", "both set and varied"),
        ("baseline = 'c'\n[variants.a]\n[variants.b]", "c is not a value of variant"),
        ("measure = 'delay_hour'", "did you mean 'delay_hours'"),
        ("measure = 'status'", "none is called 'status'"),
    ],
)
def test_a_bad_variant_or_measure_is_named(tmp_path, text, words):
    (tmp_path / "e.toml").write_text(f'scenario = "two-roads"\n{text}')
    line = refusal("sweep", "e.toml", "--out", "out")
    assert "e.toml: " in line
    assert words in line


@pytest.mark.parametrize("days", [None, 3])
def test_an_identical_twin_is_run_once(executed, days):
    vary = {"tolerance": [1.5, 2.5], "simulation.compliance": [0.5, 1]}
    rows = sweep("town.toml", vary, seeds=2, days=days).results
    assert sorted(seed for position, seed in executed if position == worker.TWIN) == [0, 1]
    last = {"tolerance": 2.5, "simulation.seed": 1} | ({"days.count": days} if days else {})
    assert rows.hours_saved.iloc[-1] == run("town.toml", last).summary.selfish_run.hours_saved != 0


def test_a_run_of_the_sweep_serves_as_the_twin_of_others(executed):
    variants = {"altruists": {}, "selfish": {"altruism": [], POLICY: "best-response"}}
    rows = sweep("town.toml", variants=variants, seeds=1).results
    assert len(executed) == 2
    assert rows.hours_saved.tolist() == [rows.vehicle_hours[1] - rows.vehicle_hours[0], 0]


def test_intervals_over_seeds_that_hardly_differ_come_with_a_plain_word():
    for arrivals in ("regular", "poisson"):
        text = str(sweep("town.toml", overrides={"simulation.arrivals": arrivals}, seeds=2))
        assert ("in these runs is not random" in text) == (arrivals == "regular")
