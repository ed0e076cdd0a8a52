"""Compute everything, and gather it on one page."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from experiments.checks.paper import diagrams, figures, tables
from experiments.checks.paper.columns import Outcome, reproduce_column
from experiments.checks.paper.examples import CASE_NAMES, CASES, CaseStudy, case_studies
from experiments.checks.paper.printed import COLUMNS, SCENARIOS
from experiments.checks.sumo.diagrams import measure_diagram
from experiments.checks.sumo.driving import Sumo
from experiments.checks.sumo.plots import diagram_figure
from experiments.checks.sumo.rings import MODELS
from experiments.common.files.folders import Output
from experiments.common.files.writing import PLOT_FORMATS, finite
from experiments.common.pages import picture_of, render_page
from experiments.common.progress import progress_bar, showing_progress
from experiments.common.style import check_format, figure_bytes
from experiments.common.versions import versions
from solver import Routing

FORMAT = 1
PAGE = "index.html"
FIGURES = (
    *("table-1", "table-2", "vehicles", "road", "sumo-rings", "profiles", "heat-maps"),
    *("unbounded-gains", *CASE_NAMES),
)
OUTPUT = Output(
    "altroute paper",
    "paper.json",
    (
        PAGE,
        *(f"{name}.toml" for name in (*CASE_NAMES, *(column.name for column in COLUMNS))),
        *(f"figure-{name}.{suffix}" for name in FIGURES for suffix in PLOT_FORMATS),
    ),
)
_SWEPT_ROAD = 3


def reproduce_paper(
    folder: str | Path, *, sumo: bool = True, progress: bool = False, plot_format: str = "png"
) -> dict[str, Any]:
    """Write the page `index.html`, which sets the paper's tables and figures beside ours.

    Args:
        folder: for the page, its numbers, its scenarios and its figures.
        sumo: add the SUMO rows and figure, if the extra `sumo` is installed.
        progress: show a progress bar.
        plot_format: of the figures' own files: png, svg or pdf.

    Returns:
        The contents of `paper.json`: each column as printed, solved and simulated, with flows in
            veh/s, times in seconds and costs in vehicles under way.
    """
    check_format(plot_format)
    folder = Path(folder)
    OUTPUT.prepare(folder)
    simulators = {model: Sumo(model) for model in MODELS if sumo and find_spec("libsumo")}
    krauss = simulators.get("krauss")
    with showing_progress(progress):
        outcomes = [reproduce_column(column, krauss) for column in progress_bar("columns", COLUMNS)]
    corridor = outcomes[-1].solved.corridor
    sweeps = {
        model: measure_diagram(simulator, corridor[_SWEPT_ROAD], corridor.labels[_SWEPT_ROAD])
        for model, simulator in simulators.items()
    }
    summary: dict[str, Any] = finite(
        {
            "kind": OUTPUT.kind,
            "format": FORMAT,
            "columns": {outcome.printed.name: outcome.to_dict() for outcome in outcomes},
            "diagrams": sweeps,
            "sumo_version": krauss and krauss.version,
            "versions": versions(),
        }
    )
    cases = case_studies()
    by_table = {n: [one for one in outcomes if one.printed.table == n] for n in SCENARIOS}
    drawn = _figures(by_table, sweeps, cases)
    pictures = {name: picture_of(figure, dpi=200) for name, figure in drawn.items()}
    page = render_page(
        Path(__file__).with_name("paper.html.jinja"),
        summary=summary,
        outcomes=outcomes,
        column={one.printed.name: one for one in outcomes},
        tables={number: _table(columns) for number, columns in by_table.items()},
        pictures=pictures,
        heat_points=len(figures.HEAT_DEMANDS),
        cases=[{"name": case.name, "rows": tables.case_rows(case)} for case in cases],
    )
    files = {
        PAGE: page.encode(),
        **{
            f"figure-{name}.{plot_format}": (
                pictures[name].png if plot_format == "png" else figure_bytes(figure, plot_format)
            )
            for name, figure in drawn.items()
        },
        **{f"{one.printed.name}.toml": one.scenario.to_toml().encode() for one in outcomes},
        **{f"{name}.toml": (CASES / f"{name}.toml").read_bytes() for name in CASE_NAMES},
    }
    OUTPUT.write(folder, summary, files)
    return summary


def _figures(
    by_table: dict[int, list[Outcome]], sweeps: dict[str, Any], cases: Sequence[CaseStudy]
) -> dict[str, Figure]:
    four_roads = by_table[2][0].solved.corridor
    routings = {number: _routings(columns) for number, columns in by_table.items()}
    return {
        **{f"table-{n}": diagrams.equilibria_figure(one) for n, one in routings.items()},
        "vehicles": figures.vehicles_figure(routings[2]),
        "road": diagrams.road_figure(four_roads[0]),
        **({"sumo-rings": diagram_figure(four_roads[_SWEPT_ROAD], sweeps)} if sweeps else {}),
        "profiles": figures.profiles_figure(),
        "heat-maps": figures.heat_maps_figure(four_roads),
        "unbounded-gains": figures.unbounded_figure(),
        **{
            case.name: diagrams.equilibria_figure(
                {case.conjecture: case.conjectured, "BANE": case.bane}
            )
            for case in cases
        },
    }


def _table(columns: Sequence[Outcome]) -> dict[str, Any]:
    return {
        "labels": list(_routings(columns)),
        "demand": columns[-1].scenario.demand,
        "targets": columns[-1].scenario.solve(),
        "roads": tables.road_rows(columns[0].solved.corridor),
        "groups": tables.comparison(columns),
        "runs": tables.runs(columns),
    }


def _routings(columns: Sequence[Outcome]) -> dict[str, Routing]:
    return {one.printed.label: one.solved for one in columns}
