"""Daily figures, learning curves, and the tables for a paper."""

import shutil

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from altroute import InputWarning, plot_costs, run, sweep
from experiments.runs.sweeps.markup import as_latex, as_markdown
from tests.experiments.runs.days.support import peak

pytestmark = pytest.mark.usefixtures("executed")
TOWN = peak(simulation__arrivals="poisson")


def test_daily_figures_are_those_of_single_runs_and_are_drawn_with_bands():
    result = sweep(TOWN, {"av_share": [0.2, 0.6]}, days=4, seeds=3)
    alone = run(TOWN, {"av_share": 0.6, "simulation.seed": 2}, days=4)
    days = result.days.query("av_share == 0.6")
    assert days.query("seed == 2").regret.tolist() == approx(alone.days.regret.tolist(), abs=1e-6)
    panel = result.plots()["learning"].axes[0]
    assert panel.lines[1].get_ydata() == approx(days.groupby("day").vehicle_hours.mean().to_numpy())
    band = {y for x, y in panel.collections[1].get_paths()[0].vertices if x == 4}
    last = days.query("day == 4").vehicle_hours
    assert sorted(band) == approx(stats.ttest_1samp(last, 0).confidence_interval())
    line = plot_costs({"days": alone}).axes[0].lines[0]
    assert line.get_ydata() == approx(alone.days.vehicle_hours.to_numpy())


def test_with_retiming_the_curves_and_their_target_are_in_generalised_hours():
    result = sweep(TOWN, days=3, retime=True, seeds=1, measure="hours_saved")
    alone = run(TOWN, days=3, retime=True)
    for figure in (result.plots()["learning"], plot_costs({"": alone})):
        hours, selfish, *_ = figure.axes[0].lines
        assert hours.get_ydata() == approx(alone.days.generalised_hours.to_numpy())
        assert selfish.get_ydata() == approx([alone.total_targets.selfish_generalised] * 3)
    assert f"{alone.totals.generalised_hours:,.1f} generalised hours" in figure.axes[0].get_title()


def test_a_folder_keeps_its_days_and_never_replaces_a_users_table(tmp_path, no_plots, executed):
    def again():
        return sweep(TOWN, {"tolerance": [1.5]}, days=3, seeds=2, out=tmp_path)

    first, runs = again().days, len(executed)
    assert len(first) == 6
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "days.csv"), first, check_dtype=False)
    (tmp_path / "table.tex").write_text("mine")
    with pytest.warns(InputWarning, match=r"table\.tex: it is yours") as doubts:
        assert again().days.equals(first)
    assert (len(doubts), len(executed), (tmp_path / "table.tex").read_text()) == (1, runs, "mine")
    shutil.rmtree(tmp_path / ".days")
    (tmp_path / "table.tex").unlink()
    assert again().days.empty
    assert "no daily figures for 2 runs" in (tmp_path / "table.md").read_text()


def test_tolerances_in_minutes_lie_on_a_number_line():
    result = sweep(TOWN, {"tolerance": ["5 min", 1, "1 min"]}, seeds=1)
    panel = result.plots()["curves"].axes[0]
    assert panel.get_xlabel() == "tolerance (min)"
    assert list(panel.lines[0].get_xdata()) == [0, 1, 5]
    assert result.results.tolerance.tolist() == ["5 min", 1, "1 min"]


def test_users_text_stays_text_in_markdown_and_latex():
    sections = ["a\n\\end", [["name", "x"], ["[a_b]|<i>--50% & $\\x", "-1.0 ± 2.0*"]]]
    assert r"| \[a\_b\]\|\<i\>--50% \& \$\\x | -1.0 ± 2.0\* |" in as_markdown(sections)
    lines = as_latex(sections).splitlines()
    assert lines[0] == r"% a\n\end"
    name = r"{[}a\_b]\textbar{}\textless{}i\textgreater{}-{}-50\% \& \$\textbackslash{}x"
    assert name + r" & $-$1.0 $\pm$ 2.0{*} \\" in lines
