"""Reading a scenario from a file, from a table of roads or by its built-in name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.common.files.reading import read_text
from experiments.common.problems import located
from experiments.inputs.scenario.draft import Draft
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.toml_text import parse_toml
from solver import InputError

BUILT_IN = ("two-roads", "four-roads", "commute", "crowded", "los-angeles")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers")
_TABLES = (".csv", ".tsv", ".tab", ".txt", *_WORKBOOKS)

ScenarioSource = Scenario | str | Path
"""A scenario, the path of its file or of a table of roads, or the name of a built-in one."""


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: a TOML file, a table of roads, the name of a built-in scenario, or a `Scenario`.
        overrides: other values by dotted key, such as `{"simulation.seed": 3, "tolerance": 1.25}`.
            Bare numbers are in metres, seconds and vehicles; text may have a unit, as "900 veh/h".

    Returns:
        The scenario in metres, seconds and vehicles, with the rows of any tables that it names.

    Examples:
        >>> import altroute as ar
        >>> ar.load_scenario("commute", {"simulation.duration": "90 min"}).simulation.duration
        5400.0
    """
    if isinstance(source, Scenario):
        return source.override(overrides) if overrides else source
    return Scenario._from_draft(_draft(source), overrides or {})


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path)
    with located(f"{path}: "):
        return parse_toml(text)


def _draft(source: str | Path) -> Draft:
    if source in BUILT_IN:
        return Draft(read_toml(Path(__file__).parent / "builtin" / f"{source}.toml"), str(source))
    path = Path(source)
    name, folder = path.name.lower(), path.absolute().parent
    names_sheet = any(f"{suffix}#" in name for suffix in _WORKBOOKS)
    if not (names_sheet or os.path.exists(path)):  # noqa: PTH110
        raise InputError(f"{source}: no such file; give a file, or one of {', '.join(BUILT_IN)}")
    # Notepad adds .txt to the name that it is given.
    if names_sheet or (name.endswith(_TABLES) and not name.endswith(".toml.txt")):
        draft = Draft({}, str(path), folder)
        draft.take_roads(path)
        return draft
    return Draft(read_toml(path), str(source), folder)
