"""`altroute paper`."""

import argparse
from pathlib import Path
from typing import Any

from altroute.cli.options import add_json, add_plot_format
from experiments.common.files.writing import to_json
from solver.display import as_text, number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="write index.html, its numbers, scenarios and figures here",
    )
    parser.add_argument("--no-sumo", action="store_true", help="leave out SUMO, even if installed")
    add_plot_format(parser)
    add_json(parser)


def execute(options: argparse.Namespace) -> str:
    from experiments.checks.paper.report import PAGE, reproduce_paper

    summary = reproduce_paper(
        options.out,
        sumo=not options.no_sumo,
        plot_format=options.plot_format,
    )
    if options.json:
        return to_json(summary)
    heading = ["cost (veh)", "printed", "solver", "SUMO", "agents", "agents end at"]
    rows = [_row(name, column) for name, column in summary["columns"].items()]
    notes = ["Table 1's printed cost of the BANE is a misprint; the page shows why."]
    if summary["sumo_version"]:
        notes.append(
            "SUMO's rings have the diagram's own gaps, so they agree by construction: "
            "they check our formulas, and not route choice."
        )
    elif not options.no_sumo:
        notes.append('For SUMO\'s rows, run in the altroute folder: pip install ".[sumo]"')
    return as_text([[heading, *rows], *notes, f"Written to {options.out / PAGE}."])


def _row(name: str, column: dict[str, Any]) -> list[str]:
    from experiments.checks.paper.tables import REACHED

    agents, sumo = column["agents"], column["sumo"]
    costs = column["solver"]["cost"], sumo and sumo["sumo"], agents["cost"]
    end = REACHED[agents["reached"]]
    printed = f"{column['printed']['cost']:g}"
    return [name, printed, *(number(cost, ".3f") for cost in costs), end]
