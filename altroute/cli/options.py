"""The arguments that commands share."""

import argparse
from typing import Any

from experiments.common.files.writing import PLOT_FORMATS
from experiments.inputs.scenario.days_table import over_days
from experiments.inputs.scenario.loading import BUILT_IN, load_scenario
from experiments.inputs.scenario.overrides import parse_assignment, parse_value
from experiments.inputs.scenario.schema import Scenario

_SHORTCUTS = {
    "human": ("FLOW", 'human demand, in veh/s or as in "1440 veh/h"'),
    "autonomous": ("FLOW", "autonomous demand"),
    "tolerance": ("KAPPA", "one tolerance for every AV user"),
}


def add_scenario(parser: argparse.ArgumentParser, **positional: Any) -> None:
    """SCENARIO, `--set` and the shortcuts. `positional` goes to SCENARIO's `add_argument`."""
    help_text = f"a scenario file, a table of roads, or one of {', '.join(BUILT_IN)}"
    parser.add_argument("scenario", metavar="SCENARIO", **{"help": help_text, **positional})
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key, as in simulation.seed=3; may be repeated",
    )
    for name, (metavar, purpose) in _SHORTCUTS.items():
        parser.add_argument(f"--{name}", metavar=metavar, help=purpose)


def add_days(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--days", type=int, metavar="N", help="let commuters learn over N days")
    parser.add_argument(
        "--retime", action="store_true", help="let them choose when to leave; 1,500 days by default"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_plot_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot-format", choices=PLOT_FORMATS, default="png", help="default: png")


def overrides_from(options: argparse.Namespace) -> dict[str, Any]:
    shortcuts = [(name, getattr(options, name)) for name in _SHORTCUTS]
    given = [*shortcuts, *map(parse_assignment, options.set)]
    days = over_days(getattr(options, "days", None), getattr(options, "retime", False))
    return days | {key: parse_value(text) for key, text in given if text is not None}


def scenario_from(options: argparse.Namespace) -> Scenario:
    return load_scenario(options.scenario, overrides_from(options))
