"""`altroute prices`."""

import argparse
import shlex
from pathlib import Path

from altroute.cli.options import add_days, add_json, add_scenario, scenario_from
from experiments.common.files.writing import to_json
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from solver.display import printable
from solver.prices import SCHEMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_days(parser)
    parser.add_argument(
        "--scheme",
        choices=SCHEMES,
        type=str.lower,
        default="charges",
        help="neutral prices raise nothing; all three lead to the same choices; default: charges",
    )
    parser.add_argument(
        "--spare",
        metavar="SHARE",
        help="the share of capacity to leave spare, such as 0.05; default: found by trial runs",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the scenario (.toml) with the prices"
    )
    parser.add_argument("--force", action="store_true", help="replace a file of your own as well")
    add_json(parser)


def execute(options: argparse.Namespace) -> str:
    from experiments.runs.prices.finding import find_prices
    from experiments.runs.prices.saving import check_path

    with located("--spare: "):
        spare = None if options.spare is None else parse_quantity(options.spare, "number")
    scenario, out = scenario_from(options), options.out
    if out:
        check_path(out, force=options.force)
    found = find_prices(scenario, scheme=options.scheme, spare=spare)
    if out and found.feasible:
        found.save(out, force=options.force)
    if options.json:
        return to_json({**found.to_dict(), "file": str(out) if out and found.feasible else None})
    if not found.feasible:
        return printable(f"There are no prices, and nothing was written: {found.reason}.")
    if not out:
        return f"{found}\n\nAdd --out priced.toml to write the scenario."
    ending = f"Written to {out}. Next: altroute run {shlex.quote(str(out))}"
    return f"{found}\n\n{printable(ending)}"
