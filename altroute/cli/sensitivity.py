"""`altroute sensitivity`."""

import argparse
from pathlib import Path

from altroute.cli.options import add_json, add_plot_format, add_scenario, overrides_from
from altroute.cli.sweep import add_workers, assignments
from experiments.common.files.writing import to_json
from solver.display import printable

_COUNTS = {
    "seeds": "pairs of runs for each value; default: 3, or up to 10 where trips are few",
    "samples": "draws of all assumptions at once, a power of 2; default: 64",
    "learning_days": "for the rows over days, or 0 for none; default: 200, doubled to retime",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--range",
        action="append",
        default=[],
        metavar="NAME=LOW,HIGH",
        help="change a range, as in demand=0.8,1.2; add one for a key, as in "
        "information.noise=0,0.1; or leave one out with NAME=none. The names are av_share, "
        "compliance, tolerance, demand, capacity, capacity_drop, av_headway, board_age and, with "
        "tolls, value_of_time",
    )
    for name, purpose in _COUNTS.items():
        parser.add_argument("--" + name.replace("_", "-"), type=int, metavar="N", help=purpose)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="for the page, its figures and tables; runs that it holds are not repeated",
    )
    add_workers(parser)
    add_plot_format(parser)
    add_json(parser)


def execute(options: argparse.Namespace) -> str:
    from experiments.runs.sensitivity.running import sensitivity

    result = sensitivity(
        options.scenario,
        overrides_from(options),
        ranges=assignments(options.range, "--range"),
        out=options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        plot_format=options.plot_format,
        **{name: count for name in _COUNTS if (count := getattr(options, name)) is not None},
    )
    if options.json:
        return to_json(result.summary)
    if options.out is None:
        return f"{result}\n\nAdd --out FOLDER for a page with figures, and to keep the runs."
    return f"{result}\n\n{printable(f'Written to {options.out}: see report.html.')}"
