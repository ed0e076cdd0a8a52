"""The scenario file of a corridor and its map, written over nothing of the user's own."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from experiments.common.files import stamps
from experiments.common.files.writing import write_text
from experiments.common.problems import InputWarning
from experiments.common.versions import versions
from experiments.inputs.networks.routes import Route
from experiments.inputs.networks.settings import in_everyday_units
from experiments.inputs.scenario.schema import Scenario
from solver import InputError
from solver.display import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAP_MARK = "Map by altroute corridor"


def save(
    path: Path,
    text: str,
    draw_map: Callable[[], Figure] | None,
    network: Path,
    plot_format: str,
    force: bool,
) -> list[Path]:
    from experiments.common.style import check_format, save_figure

    check_format(plot_format)
    check_scenario_path(path, network, force)
    picture = path.with_name(f"{path.stem}-map.{plot_format}")
    written = [path]
    if draw_map:
        _check_not_the_network(picture, network)
        stamps.check_free(picture, replaceable=force or _is_our_map(picture))
        save_figure(draw_map(), picture, title=MAP_MARK)
        written.append(picture)
    elif _is_our_map(picture):
        message = f"{picture}: this map is of an earlier corridor; delete it"
        warnings.warn(message, InputWarning, stacklevel=3)
    write_text(path, text)
    return written


def check_scenario_path(path: Path, network: Path, force: bool) -> None:
    """Raise `InputError` unless a scenario may be written to `path`."""
    stamps.check_scenario_path("corridor", path, force=force)
    _check_not_the_network(path, network)


def scenario_text(
    scenario: Scenario, title: str, assumptions: Sequence[str], routes: Sequence[Route]
) -> str:
    tables = scenario.to_dict()
    if "display" in tables:
        tables = in_everyday_units(tables)
    chosen = ("duration", "time_step", "scale", "record_trips")
    simulation = {key: tables["simulation"][key] for key in chosen}
    blocks = [
        "".join(
            [
                _comment(f"{title}. Bare numbers are in metres, seconds and vehicles."),
                "#\n# Assumptions:\n",
                *(_comment(sentence, "- ") for sentence in assumptions),
            ]
        ),
        tomli_w.dumps({key: tables[key] for key in ("format", "road_model") if key in tables}),
        _table("[demand]", {key: tables["demand"][key] for key in ("human", "autonomous")}),
    ]
    for route, road in zip(routes, tables["roads"], strict=True):
        tail, head = route.bottleneck
        facts = (
            f"Free flow takes {route.road.free_flow_latency:.6g} s. The bottleneck, from {tail} to "
            f"{head}, carries {route.road.capacity() * 3600:.6g} humans an hour."
        )
        if route.shared_time:
            facts += f" Other routes share {route.shared:.0%} of its time."
        nodes = f"Nodes: {', '.join(map(str, route.nodes))}"
        blocks.append(_comment(facts) + _comment(nodes) + _table("[[roads]]", road))
    blocks += [_table("[[altruism]]", level) for level in tables["altruism"]]
    blocks.append(_table("[simulation]", simulation))
    if "display" in tables:
        blocks.append(_table("[display]", tables["display"]))
    blocks.append(_table("[versions]", versions()))
    return stamps.stamped("corridor", "\n".join(blocks))


def _table(heading: str, values: dict[str, str]) -> str:
    return f"{heading}\n{tomli_w.dumps(values)}"


def _comment(text: str, bullet: str = "") -> str:
    """Comment lines that users' text cannot leave: its line ends become escapes."""
    lines = textwrap.wrap(
        printable(text),
        100,
        initial_indent=f"# {bullet}",
        subsequent_indent="# " + " " * len(bullet),
        break_on_hyphens=False,
    )
    return "".join(f"{line}\n" for line in lines)


def _is_our_map(path: Path) -> bool:
    return MAP_MARK.encode() in stamps.contents_of(path)


def _check_not_the_network(path: Path, network: Path) -> None:
    with suppress(OSError):
        if path.samefile(network):
            raise InputError(f"{path}: this is the network itself; give another --out")
