"""Named variants: sets of changes, or whole scenarios, that are run side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.common.names import fold
from experiments.common.problems import located
from experiments.inputs.scenario.loading import BUILT_IN, ScenarioSource
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sweeps.axes import VARIANT, Axis
from experiments.runs.sweeps.limits import MAX_VALUES
from experiments.runs.sweeps.values import dotted, none_for_text, settings_of
from solver import InputError
from solver.limits import check_limit


@dataclass(frozen=True)
class Variant:
    """Changes to the experiment's scenario, or to the variant's own."""

    scenario: ScenarioSource | None
    changes: dict[str, Any]


def variant_axis(given: object, folder: Path | None, varied: Mapping[str, Any]) -> Axis:
    """The axis of `{name: changes}`. Paths count from `folder`, the experiment file's."""
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError("variants: give a table of changes for each name, as in [variants.NAME]")
    check_limit("variants", len(given), MAX_VALUES, "variants")
    variants: dict[str, Variant] = {}
    for name, table in given.items():
        with located(f"variants.{name:.60}: "):
            if not name.strip() or name.strip() in variants:
                raise InputError("this name is empty or taken; give each variant its own")
            variants[name.strip()] = _variant(table, folder, varied)
    return Axis(VARIANT, tuple(variants.values()), tuple(variants))


def beside(folder: Path | None, source: Any) -> Any:
    """A scenario that an experiment file in `folder` names."""
    return source if None in (folder, source) or source in BUILT_IN else folder / source


def _variant(table: object, folder: Path | None, varied: Mapping[str, Any]) -> Variant:
    if not isinstance(table, Mapping) or not all(isinstance(key, str) for key in table):
        raise InputError('this is not a table; give keys as for --set, or scenario = "FILE"')
    own = next((value for key, value in table.items() if fold(key) == "scenario"), None)
    if not isinstance(own, str | Path | Scenario | None):
        raise InputError(f"scenario: {own!r:.60} is invalid; give its file or a built-in name")
    keys = {key: value for key, value in table.items() if fold(key) != "scenario"}
    # A dict from Python is one value, as in `overrides`; in TOML it may be a dotted key.
    pairs = keys.items() if folder is None else ((k, none_for_text(v)) for k, v in dotted(keys))
    settings = settings_of(varied.items(), pairs).values()
    return Variant(beside(folder, own), {one.key: one.value for one in settings if not one.varied})
