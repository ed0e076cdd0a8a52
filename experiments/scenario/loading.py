"""Reading a scenario from a file or by its built-in name."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.problems import located
from experiments.reading import read_text
from experiments.scenario.overrides import apply_overrides
from experiments.scenario.schema import Scenario
from solver import InputError

BUILT_IN = ("two-roads", "four-roads")

ScenarioSource = Scenario | str | Path
"""A scenario, the path of its file, or the name of a built-in one."""


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario, with `overrides` such as `{"simulation.seed": 3, "tolerance": 1.25}`."""
    if isinstance(source, Scenario):
        return source.override(overrides) if overrides else source
    path = Path(source)
    if source in BUILT_IN:
        path = Path(__file__).parent / "builtin" / f"{source}.toml"
    elif not path.exists():
        raise InputError(f"{source}: no such file; give a file, or one of {', '.join(BUILT_IN)}")
    data = read_toml(path)
    with located(f"{source}: "):
        data = apply_overrides(data, overrides or {})
    return Scenario.from_dict(data, str(source))


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}; mend that line") from None
