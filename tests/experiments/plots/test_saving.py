from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from experiments import InputWarning, run
from experiments.common import style
from experiments.common.files.writing import write_csv
from experiments.plots import days as days_plots
from experiments.plots import runs
from solver import InputError
from tests.experiments.runs.days.support import peak

SURGE = {"surges": [{"start": 10, "factor": 1.1}]}


@pytest.fixture(autouse=True)
def blank_plots(monkeypatch):
    for name in runs.PLOTS:
        monkeypatch.setitem(runs.PLOTS, name, lambda run: style.new_figure(0.1, 0.1))


def plots_in(folder):
    return {path.name for path in folder.iterdir() if path.suffix in (".png", ".svg", ".pdf")}


@pytest.mark.parametrize("plot_format", ["png", "svg", "pdf"])
def test_the_plots_of_an_earlier_run_do_not_survive(plot_format, tmp_path):
    (tmp_path / "holiday.png").write_text("mine")
    run("two-roads", SURGE, until=30).save(tmp_path, plot_format)
    assert f"demand.{plot_format}" in plots_in(tmp_path)
    steady = run("two-roads", until=30)
    steady.save(tmp_path)
    assert plots_in(tmp_path) == {"holiday.png", "cost.png", "flows.png", "diagrams.png"}
    steady.save(tmp_path, "pdf")
    assert {"cost.png", "cost.pdf"} < plots_in(tmp_path)


def test_a_users_own_picture_with_the_name_of_a_plot_is_kept(tmp_path):
    result = run("two-roads", until=30)
    result.save(tmp_path)
    (tmp_path / "demand.png").write_text("mine")
    with pytest.raises(InputError, match=r"demand\.png: altroute run would overwrite"):
        run("two-roads", SURGE, until=30).save(tmp_path)
    assert (tmp_path / "demand.png").read_text() == "mine"
    assert (tmp_path / "flows.png").exists()


@pytest.fixture
def days(monkeypatch):
    for name in days_plots.PLOTS:
        monkeypatch.setitem(days_plots.PLOTS, name, lambda run: style.new_figure(0.1, 0.1))
    return run(peak(), days=2)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_files_that_we_can_show_we_wrote_are_removed(days, tmp_path):
    run(peak(days__record_trips=True), days=1).save(tmp_path)
    for name in ("trips.csv", "map.pdf"):
        (tmp_path / name).write_text("mine")
    days.save(tmp_path)
    days.save(tmp_path, "svg")
    found = contents(tmp_path)
    assert found["trips.csv"] == found["map.pdf"] == b"mine"
    assert {"map.png", "map.svg"} < found.keys()
    with pytest.raises(InputError, match=r"map\.pdf: altroute days would overwrite"):
        days.save(tmp_path, "pdf")
    assert contents(tmp_path) == found


def test_an_edited_scenario_is_replaced_only_by_its_own_run(days, tmp_path):
    days.save(tmp_path)
    file = tmp_path / "scenario.toml"
    file.write_text(file.read_text().replace("count = 2", "count = 1"))
    with pytest.raises(InputError, match=r"scenario\.toml: altroute days would overwrite"):
        days.save(tmp_path)
    run(file).save(tmp_path)
    assert len(pd.read_csv(tmp_path / "days.csv")) == 1


def test_a_folder_of_0_2_0_loses_nothing_that_may_be_the_users(days, tmp_path):
    days.save(tmp_path)
    (tmp_path / ".summary.json.files").unlink()
    (tmp_path / "trips.csv").write_text("day,mine")
    with pytest.warns(InputWarning, match="trips.csv: it is not of this run"):
        run(peak(), days=1).save(tmp_path)
    assert (tmp_path / "trips.csv").read_text() == "day,mine"


def test_an_interrupted_save_changes_nothing(days, tmp_path, monkeypatch):
    days.save(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(
        "experiments.common.files.folders.dump_csv", Mock(side_effect=KeyboardInterrupt)
    )
    with pytest.raises(KeyboardInterrupt):
        run(peak(), days=1).save(tmp_path)
    assert contents(tmp_path) == before


def test_tables_are_written_as_pandas_writes_them(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.common.files.writing._ROWS_AT_ONCE", 3)
    frame = pd.DataFrame(
        {
            "float": [0.1, np.nan, np.inf, 1e-7, 1e22],
            "times": [0.001, 14400.0, 1.005, 99999999999.99, 0.0001],
            "int": [1, -2, 2**62, 1, 0],
            "gaps": pd.array([1, None, 3, 3, 1], dtype="Int64"),
            "bool": [True, False, True, True, False],
            'a "name", too': ["a,b", 'say "x"', "two\nlines", None, "東京"],
            "kind": pd.Categorical(["x", None, "y,", "x", "x"]),
            "mixed": [1, True, 1.0, [1, 2], None],
        }
    )
    for table in (frame, frame[:0]):
        write_csv(tmp_path / "table.csv", table)
        expected = table.to_csv(index=False, lineterminator="\n")
        assert (tmp_path / "table.csv").read_bytes().decode() == expected


def test_text_that_a_spreadsheet_would_run_is_marked(tmp_path):
    frame = pd.DataFrame({"=a": ["=1+1"], "b": pd.Categorical([" @x"]), "c": [-1.5]})
    write_csv(tmp_path / "table.csv", frame)
    assert (tmp_path / "table.csv").read_text() == "'=a,b,c\n'=1+1,' @x,-1.5\n"
