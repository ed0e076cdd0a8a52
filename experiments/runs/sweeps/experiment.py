"""What a sweep is asked to do, from its arguments and from an experiment file."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

from pydantic import Field

from experiments.common.names import fold
from experiments.common.problems import located
from experiments.inputs.scenario.fields import Switch, Table, validate
from experiments.inputs.scenario.loading import BUILT_IN, ScenarioSource, read_toml
from experiments.inputs.scenario.overrides import parse_value, split_key
from experiments.inputs.scenario.random_corridors import random_peak, random_scenario
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sweeps.axes import VARIANT, Axis, Cell, cell_of, is_policy
from experiments.runs.sweeps.limits import MAX_KEYS, MAX_RUNS, MAX_SCENARIOS
from experiments.runs.sweeps.measures import measure_name
from experiments.runs.sweeps.values import POLICY_KEYS, dotted, none_for_text, settings_of
from experiments.runs.sweeps.variants import Variant, beside, variant_axis
from solver import InputError
from solver.errors import suggest
from solver.limits import check_limit

FORMAT = 1
DEFAULT_SEEDS = 5
_MARKS = {"scenario", "random_corridors", "vary", "seeds", "variants"}
"""Keys that tell an experiment file from a scenario file."""

Combination = tuple[tuple[int, ...], ScenarioSource | None, dict[str, Any]]
"""A position along each axis, the scenario, and the changes to it in the order to make them."""


class _ExperimentFile(Table):
    format: int = FORMAT
    title: str = Field("", max_length=1000)
    scenario: str | None = None
    random_corridors: Any = None
    peaks: Switch = False
    seeds: Any = DEFAULT_SEEDS
    baseline: str | None = None
    measure: str | None = None
    variants: dict[str, Any] = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Baseline:
    """The value that paired differences are taken from, by its positions in the axes."""

    axis: int
    value: int


@dataclass(frozen=True)
class Experiment:
    """Every combination of the axes' values, on a scenario or on each of some random corridors."""

    title: str
    scenario: ScenarioSource | None
    random_corridors: int
    overrides: dict[str, Any]
    axes: tuple[Axis, ...]
    seeds: int
    baseline: Baseline | None
    file: Path | None
    measure: str | None
    peaks: bool = False

    @cached_property
    def corridors(self) -> list[Scenario]:
        """The random corridors, if there are any."""
        draw = random_peak if self.peaks else random_scenario
        return [draw(seed) for seed in range(self.random_corridors)]

    @property
    def shape(self) -> tuple[int, ...]:
        """The grid of runs: each axis, then the corridors, then the seeds."""
        return (*map(len, self.axes), self.random_corridors or 1, self.seeds)

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    @property
    def compared_axis(self) -> int | None:
        """The axis whose values are ranked: the variants, or else a policy."""
        return _compared_axis(self.axes)

    @property
    def variants(self) -> tuple[Variant, ...]:
        return next((axis.values for axis in self.axes if axis.key == VARIANT), ())

    @property
    def sources(self) -> list[ScenarioSource | None]:
        """Each variant's scenario, or the experiment's. None stands for the random corridors."""
        return [one.scenario or self.scenario for one in self.variants] or [self.scenario]

    def combinations(self) -> Iterator[Combination]:
        """In the order of `shape`."""
        for positions in product(*(range(len(axis)) for axis in self.axes)):
            pairs = zip(self.axes, positions, strict=True)
            values = {axis.key: axis.values[at] for axis, at in pairs}
            variant = values.pop(VARIANT, Variant(None, {}))
            changes = _in_order(self.overrides, variant.changes | values)
            yield positions, variant.scenario or self.scenario, changes


def _in_order(fixed: dict[str, Any], varied: dict[str, Any]) -> dict[str, Any]:
    """Fixed keys, then varied ones; but first a varied key that would undo one within it."""
    replaced = set(map(split_key, varied))
    values = {key: one for key, one in fixed.items() if split_key(key) not in replaced} | varied
    places = {key: split_key(key) for key in values}

    def holds_another(key: str) -> bool:
        outer = ("altruism",) if key == "tolerance" else places[key]
        return any(p[: len(outer)] == outer and p != outer for p in places.values())

    outer_keys = sorted(filter(holds_another, varied), key=lambda key: len(places[key]))
    return {key: values[key] for key in (*outer_keys, *values)}


def define_experiment(
    source: ScenarioSource | None,
    vary: Mapping[str, Any],
    overrides: Mapping[str, Any],
    *,
    seeds: int | None = None,
    random_corridors: int | None = None,
    baseline: Any = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    measure: str | None = None,
    peaks: bool | None = None,
) -> Experiment:
    """The experiment on a scenario, or that of an experiment file with these changes."""
    for name, table in (("vary", vary), ("overrides", overrides)):
        if not isinstance(table, Mapping) or not all(isinstance(key, str) for key in table):
            raise InputError(f"{name}: give a dict with the scenario's keys, such as 'tolerance'")
    given = settings_of(vary.items(), overrides.items())
    path, file = _read_file(source)
    with located(f"{path}: " if path else ""):
        if path:
            source = beside(path.parent, file.scenario)
        if random_corridors is None:
            random_corridors = file.random_corridors
        filed = settings_of(dotted(file.vary), ((k, none_for_text(v)) for k, v in dotted(file.set)))
        settings = (filed | given).values()
        varied = {one.key: one.value for one in settings if one.varied}
        fixed = {one.key: one.value for one in settings if not one.varied}
        check_limit("vary", len(varied), MAX_KEYS, "keys")
        axes = tuple(Axis.of(key, values) for key, values in varied.items())
        if VARIANT in varied:
            raise InputError(f"{VARIANT}: give these as [variants.NAME] in an experiment file")
        if named := (file.variants if variants is None else variants):
            folder = path.parent if path and variants is None else None
            axes = (variant_axis(named, folder, varied), *axes)
        measure = file.measure if measure is None else measure
        try:
            found = _find_baseline(axes, file.baseline if baseline is None else baseline)
        except InputError:
            replaced = any(one.varied and key in given for key, one in filed.items())
            if baseline is not None or not (replaced or variants is not None):
                raise
            # The file's baseline went with the values that the arguments replaced.
            found = _find_baseline(axes, None)
        experiment = Experiment(
            file.title,
            source,
            0 if random_corridors is None else count_of("random_corridors", random_corridors),
            fixed,
            axes,
            count_of("seeds", file.seeds if seeds is None else seeds),
            found,
            path,
            None if measure is None else measure_name(measure),
            file.peaks if peaks is None else bool(peaks),
        )
        if experiment.peaks and random_corridors is None:
            raise InputError("peaks: it is for random corridors; give their number, or remove it")
        if any((one is None) == (random_corridors is None) for one in experiment.sources):
            raise InputError(
                "give either a scenario, such as four-roads, or a number of random corridors"
            )
        scenarios = experiment.runs // experiment.seeds
        check_limit("vary", scenarios, MAX_SCENARIOS, "scenarios", "give fewer values")
        check_limit("seeds", experiment.runs, MAX_RUNS, "runs", "give fewer seeds or values")
    return experiment


def count_of(field: str, value: object) -> int:
    """A whole number from 1 up, small enough to calculate with."""
    value = parse_value(value) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 < int(value) < 1e15:
        raise InputError(f"{field}: {value!r:.40} is not a count; give a whole number such as 5")
    return int(value)


def _read_file(source: ScenarioSource | None) -> tuple[Path | None, _ExperimentFile]:
    path = Path(source) if isinstance(source, str | Path) and source not in BUILT_IN else None
    is_toml = path and path.name.lower().endswith((".toml", ".toml.txt")) and os.path.isfile(path)  # noqa: PTH113
    tables = read_toml(path) if path and is_toml else {}
    tables = {fold(key): value for key, value in tables.items()}
    if not _MARKS & tables.keys():
        return None, validate(_ExperimentFile, {})
    with located(f"{path}: "):
        if tables.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this altroute reads only format = {FORMAT}; upgrade it")
        if "roads" in tables:
            raise InputError('roads: put the scenario in its own file, named by scenario = "FILE"')
        return path, validate(_ExperimentFile, tables)


def _compared_axis(axes: tuple[Axis, ...]) -> int | None:
    varied = {axis.key: index for index, axis in enumerate(axes) if len(axis) > 1}
    return next((varied[key] for key in (VARIANT, *POLICY_KEYS) if key in varied), None)


def _find_baseline(axes: tuple[Axis, ...], given: Any) -> Baseline | None:
    """`given` is a variant, a policy, or `KEY=VALUE` for any varied key."""
    index = _compared_axis(axes)
    if given is None:
        if index is None:
            return None
        cells = axes[index].cells
        return Baseline(index, cells.index("best-response") if "best-response" in cells else 0)
    keys = [split_key(axis.key) for axis in axes]
    if isinstance(given, str) and (key := split_key(given.partition("=")[0])) in keys:
        index, given = keys.index(key), given.partition("=")[2]
    elif index is None and len(axes) == 1:
        index = 0
    if index is None:
        raise InputError(f"baseline: {given!r:.60} picks no varied key; give KEY=VALUE")
    axis = axes[index]
    if is_policy(given) and given in axis.values:
        return Baseline(index, axis.values.index(given))
    if axis.key == VARIANT:
        cell: Cell = str(given).strip()
    else:
        cell = cell_of(axis.key, parse_value(given) if isinstance(given, str) else given)
    if cell not in axis.cells:
        mend = suggest(str(cell), [str(one) for one in axis.cells])
        raise InputError(f"baseline: {cell!s:.60} is not a value of {axis.key}; {mend}")
    return Baseline(index, axis.cells.index(cell))
