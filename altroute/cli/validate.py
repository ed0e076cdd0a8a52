"""`altroute validate`."""

import argparse
from pathlib import Path

from altroute.cli.options import (
    add_json,
    add_plot_format,
    add_scenario,
    scenario_from,
)
from experiments.checks.sumo.drive.network import FOLLOWING
from experiments.common.files.writing import to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    parser.add_argument(
        "--drive",
        action="store_true",
        help="let the policies choose roads while SUMO carries the traffic through lane drops; "
        "without it, rings are filled to the solver's answers",
    )
    parser.add_argument(
        "--seeds", type=int, default=1, metavar="N", help="with --drive, run N seeds; default: 1"
    )
    parser.add_argument(
        "--model",
        type=str.lower,
        choices=FOLLOWING,
        default="krauss",
        help="SUMO's car-following model; default: krauss",
    )
    parser.add_argument(
        "--diagram",
        metavar="ROAD",
        help="also sweep the fundamental diagram of this road, by name or by number from 1",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="write the summary, SUMO's files, the plot and, with --drive, the calibrated scenario",
    )
    add_plot_format(parser)


def execute(options: argparse.Namespace) -> str:
    from experiments.checks.sumo.drive.result import Drive
    from experiments.checks.sumo.validation import Validation, validate

    scenario = scenario_from(options)
    if options.out:
        (Drive if options.drive else Validation).output.prepare(options.out)
    settings = {key: getattr(options, key) for key in ("model", "diagram", "drive", "seeds")}
    validation = validate(scenario, **settings)
    if options.out:
        validation.save(options.out, options.plot_format)
    if options.json:
        return to_json(validation.summary)
    if options.out:
        return f"{validation}\n\nWritten to {options.out}."
    if options.drive:
        return f"{validation}\n\nAdd --out FOLDER for the plot and the calibrated scenario."
    return f"{validation}\n\nAdd --out FOLDER for the plot." if options.diagram else str(validation)
