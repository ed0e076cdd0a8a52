"""`altroute corridor`."""

import argparse
import re
import shlex
from pathlib import Path
from typing import Any

from altroute.cli.options import add_json, add_plot_format
from experiments.common.files.writing import to_json
from solver.display import printable

_UNITS = {
    "length": "such as m, km, ft or mi",
    "time": 'such as s, min, h or "0.01 h"',
    "speed": "such as km/h, mph or m/s",
    "capacity": 'veh/h unless the file says otherwise; or such as veh/day or "veh/h per lane"',
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network",
        type=Path,
        metavar="NETWORK",
        help="a TNTP file, a GMNS folder, OSMnx GraphML, or a SUMO .net.xml (or .gz)",
    )
    # Otherwise a place such as -33.9,151.2 would be taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--from",
        dest="origin",
        required=True,
        metavar="PLACE",
        help="a node's id, LATITUDE,LONGITUDE, or X,Y in the network's own coordinates",
    )
    parser.add_argument("--to", dest="destination", required=True, metavar="PLACE", help="likewise")
    parser.add_argument(
        "--routes", type=int, metavar="K", help="at most so many; default: all, or 4 with --overlap"
    )
    parser.add_argument(
        "--overlap", action="store_true", help="let routes share links, as few as they can"
    )
    parser.add_argument(
        "--road-model",
        choices=("uniform", "bottleneck"),
        type=str.lower,
        help="bottleneck keeps each route's width and narrowest link, and is recommended for real "
        "networks; default: uniform",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the scenario (.toml), and a map beside it"
    )
    parser.add_argument("--force", action="store_true", help="replace files of your own as well")
    add_plot_format(parser)
    add_json(parser)
    reading = parser.add_argument_group("what the network leaves out or gets wrong")
    for name, examples in _UNITS.items():
        reading.add_argument(f"--{name}-unit", metavar="UNIT", help=examples)
    reading.add_argument(
        "--default-speed", metavar="SPEED", help="for links without one; default: by class of road"
    )
    reading.add_argument(
        "--first-thru-node", type=int, metavar="N", help="nodes below N are zones; 1 for no zones"
    )
    demand = parser.add_argument_group("demand, by default just enough to congest the corridor")
    demand.add_argument("--human", metavar="FLOW", help='in veh/s, or as in "1440 veh/h"')
    demand.add_argument("--autonomous", metavar="FLOW", help="likewise")
    demand.add_argument("--tolerance", metavar="KAPPA", help="one tolerance for every AV user")
    demand.add_argument(
        "--trips",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="take it from a trip table; default: the _trips.tntp or demand.csv beside the network",
    )
    demand.add_argument("--trips-unit", metavar="UNIT", help="the table's unit; default: veh/h")
    demand.add_argument("--av-share", metavar="SHARE", help="of the table's trips; default: 0.5")


def execute(options: argparse.Namespace) -> str:
    from experiments.inputs.networks.files import read_network
    from experiments.inputs.networks.reduction import find_corridor
    from experiments.inputs.networks.saving import check_scenario_path

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(options, name)) is not None}

    if options.out:
        check_scenario_path(options.out, options.network, options.force)
    graph = read_network(
        options.network, **given(*(f"{name}_unit" for name in _UNITS), "first_thru_node")
    )
    reduction = find_corridor(
        graph,
        options.origin,
        options.destination,
        **given("routes", "overlap", "road_model", "default_speed"),
        **given("human", "autonomous", "tolerance", "trips", "trips_unit", "av_share"),
    )
    written = []
    if options.out:
        written = reduction.save(options.out, plot_format=options.plot_format, force=options.force)
    if options.json:
        return to_json({**reduction.to_dict(), "files": [str(path) for path in written]})
    if not written:
        return f"{reduction}\n\nAdd --out scenario.toml to write the scenario."
    files = " and ".join(map(str, written))
    no_map = "" if reduction.has_map else " The network has no coordinates, so there is no map."
    ending = f"Written to {files}.{no_map} Next: altroute solve {shlex.quote(str(options.out))}"
    return f"{reduction}\n\n{printable(ending)}"
