"""`altroute sweep`."""

import argparse
from pathlib import Path

from altroute.cli.options import (
    add_days,
    add_json,
    add_plot_format,
    add_scenario,
    overrides_from,
)
from experiments.common.files.writing import to_json
from experiments.inputs.scenario.loading import BUILT_IN
from experiments.inputs.scenario.overrides import parse_assignment
from solver import InputError
from solver.display import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sources = f"an experiment or scenario file, a table of roads, or one of {', '.join(BUILT_IN)}"
    add_scenario(parser, nargs="?", help=sources)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="a list, as in simulation.meter=none,1.5, or FIRST:LAST:STEP, as in "
        "tolerance=1:2:0.25; repeat it for every combination of several keys",
    )
    add_days(parser)
    parser.add_argument("--seeds", type=int, metavar="N", help="replications; default: 5")
    parser.add_argument(
        "--baseline",
        metavar="NAME",
        help="the variant, policy or KEY=VALUE that differences are taken from; default: "
        "best-response, or else the first",
    )
    parser.add_argument(
        "--measure",
        metavar="NAME",
        help="the column of results.csv to rank and plot, such as delay_hours; default: cost, or "
        "vehicle_hours for a peak and over days",
    )
    parser.add_argument(
        "--random-corridors", type=int, metavar="N", help="run on these instead of a SCENARIO"
    )
    parser.add_argument(
        "--peaks",
        action="store_true",
        default=None,
        help="draw the random corridors as rush hours on bottleneck roads, whether or not altruism "
        "pays; default: steady traffic on uniform roads where it does",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="for the runs, tables and report; runs that it holds are not repeated",
    )
    add_workers(parser)
    add_plot_format(parser)
    add_json(parser)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="runs at once; default: one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def assignments(texts: list[str], flag: str) -> dict[str, str]:
    """The unparsed values of a repeated `flag`, by their keys."""
    found: dict[str, str] = {}
    for text in texts:
        key, values = parse_assignment(text, flag)
        if key in found:
            raise InputError(f"{flag} {key}: it is given twice; list all its values in one {flag}")
        found[key] = values
    return found


def execute(options: argparse.Namespace) -> str:
    from experiments.runs.sweeps.running import sweep

    result = sweep(
        options.scenario,
        assignments(options.vary, "--vary"),
        overrides=overrides_from(options),
        seeds=options.seeds,
        baseline=options.baseline,
        random_corridors=options.random_corridors,
        out=options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        plot_format=options.plot_format,
        measure=options.measure,
        peaks=options.peaks,
    )
    if options.json:
        return to_json(result.to_dict())
    reused = f" It held {result.reused:,} of the runs already." if result.reused else ""
    where = f"Written to {options.out}: see report.html, results.csv and table.md.{reused}"
    return f"{result}\n\n{printable(where)}"
