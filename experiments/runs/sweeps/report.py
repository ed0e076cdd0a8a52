"""A finished sweep's files: the tables, the plots and the self-contained report."""

import json
import os
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

from experiments.common.files.folders import digest_of, read_json
from experiments.common.files.writing import PLOT_FORMATS, write_csv, write_text
from experiments.common.pages import render_page
from experiments.common.problems import InputWarning
from experiments.common.style import save_figure
from experiments.runs.sweeps.axes import VARIANT, cell_of
from experiments.runs.sweeps.markup import as_latex, as_markdown
from experiments.runs.sweeps.plots import PLOT_NAMES, choose_plots
from experiments.runs.sweeps.result import SweepResult
from experiments.runs.sweeps.tables import overview, ranking_tables, summary_tables
from experiments.runs.sweeps.views import View
from solver.display import Rows, printable

_ROWS_SHOWN = 500
_VALUES_SHOWN = 30


def write_outputs(result: SweepResult, folder: Path, plot_format: str) -> None:
    view = result.view
    write_csv(folder / "results.csv", result.results)
    write_csv(folder / "summary.csv", result.summary)
    sections = overview(view, _ROWS_SHOWN)
    for name, text in (("table.md", as_markdown(sections)), ("table.tex", as_latex(sections))):
        _write_unless_hers(folder, folder / name, partial(write_text, text=text))
    if view.daily_columns:
        _write_unless_hers(folder, folder / "days.csv", partial(write_csv, frame=view.days()))
    for seed, corridor in enumerate(view.experiment.corridors):
        corridor.save(folder / "corridors" / f"{seed}.toml")
    plots = list(choose_plots(view))
    for plot, suffix in product(plots, PLOT_FORMATS):
        path = folder / "plots" / f"{plot.name}.{suffix}"
        # One left in another format would show the runs of fewer seeds.
        if suffix == plot_format or path.exists():
            if plot.name == "learning":
                _write_unless_hers(folder, path, partial(save_figure, plot.figure))
            else:
                save_figure(plot.figure, path)
    for name, suffix in product(PLOT_NAMES - {plot.name for plot in plots}, PLOT_FORMATS):
        (folder / "plots" / f"{name}.{suffix}").unlink(missing_ok=True)
    ranked = view.compared is not None
    page = render_page(
        Path(__file__).with_name("report.html.jinja"),
        title=view.experiment.title or f"Sweep of {printable(view.subject)}",
        view=view,
        headline=printable(view.headline()),
        plots=plots,
        ranking=ranking_tables(view, _ROWS_SHOWN) if ranked else [],
        summary=[] if ranked and not view.ranking.pooled else summary_tables(view, _ROWS_SHOWN),
        hidden=max(len(view.summary) - _ROWS_SHOWN, 0),
        design=_design(view),
    )
    write_text(folder / "report.html", page)


def _write_unless_hers(folder: Path, path: Path, write: Callable[[Path], None]) -> None:
    """For names that earlier releases left to the user. Digests show which files are ours."""
    digests = read_json(record := folder / ".written.json")
    if os.path.lexists(path) and digests.get(path.name) != digest_of(path):
        doubt = f"{path}: it is yours or was edited, so it is kept; move it to get a new one"
        warnings.warn(doubt, InputWarning, stacklevel=4)
        return
    write(path)
    write_text(record, json.dumps(digests | {path.name: digest_of(path)}))


def _value(key: str, value: object) -> str:
    return value if isinstance(value, str) else f"{cell_of(key, value)!s:.500}"


def _design(view: View) -> Rows:
    experiment, seeds = view.experiment, view.results["seed"]
    rows = [["key", "values"]]
    for axis in experiment.axes:
        more = ", ..." if len(axis) > _VALUES_SHOWN else ""
        if axis.key == VARIANT:
            for name, one in zip(axis.labels[:_ROWS_SHOWN], axis.values, strict=False):
                own = getattr(one.scenario, "source", one.scenario)
                changes = [f"{key} = {_value(key, value)}" for key, value in one.changes.items()]
                rows.append([name, "; ".join([str(own)] * bool(own) + changes) or "no change"])
            continue
        unit = f" ({axis.unit.name})" if axis.unit.name else ""
        rows.append([axis.key + unit, ", ".join(axis.labels[:_VALUES_SHOWN]) + more])
    rows += [[key, _value(key, value)] for key, value in experiment.overrides.items()]
    rows.append(["seeds", " to ".join(map(str, dict.fromkeys((seeds.min(), seeds.max()))))])
    return [[printable(cell) for cell in row] for row in rows]
