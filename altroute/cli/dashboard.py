"""`altroute dashboard`."""

import argparse
import sys
import threading
import webbrowser

from altroute.cli.options import add_days, add_scenario, scenario_from
from altroute.dashboard.server import DEFAULT_PORT, serve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser, nargs="?", default="four-roads")
    add_days(parser)
    parser.add_argument(
        "--port", type=int, help=f"default: {DEFAULT_PORT}, or a free port if that is taken"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def execute(options: argparse.Namespace) -> str:
    from experiments.runs.building import model_settings

    def announce(address: str) -> None:
        # The command's output is printed when it ends, which is too late for this.
        print(f"The dashboard is at {address} (Ctrl-C stops it).", file=sys.__stdout__, flush=True)
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    scenario = scenario_from(options)
    model_settings(scenario)
    serve(scenario, options.port, announce)
    return ""
