"""Rows against single runs, and the summary against SciPy's own intervals."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import run
from experiments.runs.sweeps import running, worker
from experiments.runs.sweeps.experiment import define_experiment
from experiments.runs.sweeps.planning import plan_points
from experiments.runs.sweeps.running import sweep
from tests.experiments.runs.sweeps.support import POLICY, QUICK, QUICK_FLAGS, own_sweep
from tests.support import altroute_json

pytestmark = pytest.mark.usefixtures("executed")


def test_each_row_is_what_altroute_run_gives(tmp_path, no_plots):
    fixed = [*QUICK_FLAGS, "--set", "av_share=0.8", "--set", "simulation.seed=7"]
    vary = {
        POLICY: "logit,{threshold=0.5,hedge=0.5}",
        "human": "720 veh/h",
        "simulation.meter": "none,2",
    }
    flags = [flag for pair in vary.items() for flag in ("--vary", "=".join(pair))]
    altroute_json("sweep", "four-roads", *flags, *fixed, "--seeds", 2, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "results.csv", dtype=str)
    assert table.seed.tolist() == ["7", "8"] * 4
    for row in table.to_dict("records"):
        values = [flag for key in vary for flag in ("--set", f"{key}={row[key]}")]
        seed = ("--set", f"simulation.seed={row['seed']}")
        alone = altroute_json("run", "four-roads", *fixed, *values, *seed)
        for name in ("status", "cost", "trips", "nash_gap", "distance_to_bane", "switching"):
            assert row[name] == str(alone[name])
        assert float(row["bane_cost"]) == alone["targets"]["bane"]["cost"]
        assert float(row["human_trip_time"]) == pytest.approx(alone["trip_times"][0]["mean"])


def test_a_row_on_a_random_corridor_repeats_from_its_file(tmp_path, no_plots):
    row = sweep(random_corridors=2, overrides=QUICK, seeds=1, out=tmp_path).results.iloc[1]
    assert run(tmp_path / "corridors" / f"{row.corridor}.toml", QUICK).cost == row.cost


def test_replications_differ_and_policies_share_their_arrivals():
    table = sweep("four-roads", {POLICY: "threshold,logit"}, overrides=QUICK, seeds=3).results
    assert table.cost.nunique() == 6
    assert table.trips.nunique() == 3
    assert table.trips[:3].tolist() == table.trips[3:].tolist()


def test_a_finished_model_is_freed(monkeypatch):
    def watched(*arguments, build=worker.build):
        model = build(*arguments)
        models.append(weakref.ref(model))
        return model

    models = []
    monkeypatch.setattr(worker, "build", watched)
    monkeypatch.setattr(worker, "gc", gc)
    (point,) = plan_points(define_experiment("two-roads", {}, QUICK))
    worker.execute(worker.Task(0, 0, point))
    assert [model() for model in models] == [None]


def test_the_progress_bar_shows_the_time_left(capsys):
    sweep("two-roads", overrides=QUICK, seeds=2, progress=True)
    assert "0/2 runs [? left]" in capsys.readouterr().err


@pytest.fixture
def sweep_of(monkeypatch):
    """A sweep whose runs have these costs, by scenario and seed; NaN is a breakdown."""

    def make(costs, source, vary, banes=None, **settings):
        def outcomes(tasks, jobs):
            for task in tasks:
                cost, bane = (
                    costs[task.position][task.replication],
                    (banes or {}).get(task.position, 10),
                )
                row = {"status": "converged", "cost": cost, "cost_over_bane": cost / bane}
                row = {"status": "breakdown"} if np.isnan(cost) else row
                yield task, worker.Outcome(row | {"bne_cost": 2 * bane, "bane_cost": bane})

        monkeypatch.setattr(running, "run_locally", outcomes)
        return sweep(source, vary, seeds=len(costs[0]), **settings)

    return make


def interval(row, prefix):
    return pytest.approx((row[f"{prefix}_low"], row[f"{prefix}_high"]))


def test_means_intervals_and_paired_differences(sweep_of):
    costs = np.random.default_rng(0).normal(100, 5, (2, 3, 6))
    vary = {"tolerance": [1, 2], POLICY: "logit,best-response,hedge"}
    result = sweep_of(costs.reshape(6, 6), "two-roads", vary)
    row = result.summary.iloc[5]
    assert (row["tolerance"], row[POLICY]) == (2, "hedge")
    assert row.cost_mean == pytest.approx(costs[1, 2].mean())
    assert stats.ttest_1samp(costs[1, 2], 0).confidence_interval() == interval(row, "cost")
    paired = stats.ttest_rel(costs[1, 2], costs[1, 1]).confidence_interval()
    assert paired == interval(row, "cost_difference")
    pooled = stats.ttest_1samp(costs[:, 2].mean(axis=0) / 10, 0).confidence_interval()
    assert pooled == interval(dict(result.view.ranking.entries)["hedge"], "cost_over_bane")


def test_corridors_are_the_samples_of_a_tournament(sweep_of):
    costs, banes = np.random.default_rng(1).normal(100, 5, (2, 4, 3)), np.array([60, 70, 80, 90])
    by_position = dict(enumerate(np.tile(banes, 2)))
    vary = {POLICY: "logit,hedge"}
    row = sweep_of(costs.reshape(8, 3), None, vary, by_position, random_corridors=4).summary.iloc[1]
    logit, hedge = costs.mean(axis=2) / banes
    assert stats.ttest_1samp(hedge, 0).confidence_interval() == interval(row, "cost_over_bane")
    paired = stats.ttest_rel(hedge, logit).confidence_interval()
    assert paired == interval(row, "cost_over_bane_difference")
    assert (row.bane_cost, row.bne_over_bane) == (75, 2)


def test_breakdowns_are_counted_marked_and_ranked_last(sweep_of):
    costs = [[np.nan, 10, 12], [np.nan] * 3, [20, 23, 27]]
    result = sweep_of(costs, "two-roads", {POLICY: "logit,hedge,best-response"})
    summary = result.summary
    assert summary.breakdown.tolist() == [1, 3, 0]
    assert summary.cost_runs.tolist() == summary.cost_difference_runs.tolist() == [2, 0, 3]
    assert (summary.cost_mean[0], summary.cost_difference[0]) == (11, -14)
    assert [label for label, _ in result.view.ranking.entries] == [
        "best-response",
        "logit",
        "hedge",
    ]
    assert "11.00 ± 12.71*" in str(result)
    assert "4 of 9 runs have no cost" in str(result)
    beside = [text.get_text() for text in result.plots()["ranking"].axes[0].texts]
    assert beside == ["", "1 of 3 broke down", "3 of 3 broke down"]


def test_a_baseline_that_is_the_only_value_has_no_differences_to_plot(sweep_of):
    result = sweep_of([[5.0, 6.0]], "two-roads", {"tolerance": [2]}, baseline="tolerance=2")
    assert list(result.plots()) == ["ranking"]


def test_one_seed_gives_no_interval(sweep_of):
    result = sweep_of([[5.0]], "two-roads", {})
    (row,) = result.to_dict()["summary"]
    assert (row["cost_mean"], row["cost_low"], row["cost_high"]) == (5, None, None)
    assert "no intervals" in str(result)


@pytest.mark.parametrize(
    ("vary", "count", "names"),
    [
        ({"simulation.meter": "none,2"}, 2, ["curves"]),
        ({"tolerance": "2,1", "av_share": "0.5,1"}, 4, ["curves", "heat-map"]),
        (
            {"tolerance": "1,2", POLICY: "logit,hedge"},
            4,
            ["curves", "heat-map", "ranking", "differences"],
        ),
        (
            {"tolerance": "1,2", "human": "0,0.1", "autonomous": "0.1,0.2"},
            8,
            ["curves", "heat-map-1", "heat-map-2"],
        ),
    ],
)
def test_the_plots_fit_the_keys_and_hold_both_targets(sweep_of, vary, count, names):
    plots = sweep_of(np.ones((count, 2)), "two-roads", vary).plots()
    assert list(plots) == names
    plots.pop("differences", None)
    for figure in plots.values():
        legends = [text.get_text() for legend in figure.legends for text in legend.texts]
        shown = {text.partition(" ")[0] for text in legends + [a.get_title() for a in figure.axes]}
        assert {"BNE", "BANE"} <= shown


def test_plots_put_each_mean_at_its_values(sweep_of):
    vary = {"tolerance": [2, 1], "av_share": [0.9, 0.1, 0.5]}
    plots = sweep_of(np.arange(6.0)[:, None], "two-roads", vary, {0: 7}).plots()
    means, _, banes = (panel.images[0].get_array().tolist() for panel in plots["heat-map"].axes[:3])
    assert (means, banes) == ([[4, 5, 3], [1, 2, 0]], [[10, 10, 10], [10, 10, 7]])
    _, bane, curve, *_ = plots["curves"].axes[0].lines
    assert curve.get_xydata().tolist() == [[0.1, 1], [0.5, 2], [0.9, 0]]
    assert bane.get_ydata().tolist() == [10, 10, 7]


def test_a_sweep_of_breakdowns_without_targets_still_reports(tmp_path):
    vary = ("--vary", "total_demand=20,30", "--vary", f"{POLICY}=logit,threshold")
    document = altroute_json(
        "sweep", "two-roads", *vary, *QUICK_FLAGS, "--seeds", 2, "--out", tmp_path
    )
    assert document["statuses"]["breakdown"] == 8
    assert {(row["cost_mean"], row["bane_cost"]) for row in document["summary"]} == {(None, None)}
    assert (pd.read_csv(tmp_path / "results.csv").breakdown_time > 0).all()
    assert "No run has a cost" in (tmp_path / "report.html").read_text()


def test_the_report_stands_alone_and_keeps_text_as_text(rules):
    altroute_json(*own_sweep("out", "--vary", "roads.0.name==1+<i>", "--plot-format", "svg"))
    page = (rules / "out/report.html").read_text()
    assert page.count("<img") == page.count('src="data:image/png') == 2
    assert "Error in 4 runs: ValueError: &lt;b&gt;no road" in page
    assert not any(text in page for text in ("<b>", "<i>", "<script", "http"))
    assert set(pd.read_csv(rules / "out/results.csv")["roads.0.name"]) == {"'=1+<i>"}
    assert "BANE" in (rules / "out/plots/ranking.svg").read_text()
