"""What a sweep is asked to do, from its arguments and from an experiment file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from pydantic import Field

from experiments.problems import located
from experiments.scenario.fields import Table, validate
from experiments.scenario.loading import BUILT_IN, ScenarioSource, read_toml
from experiments.scenario.overrides import parse_value
from experiments.sweeps.axes import Axis, cell_of, is_policy
from experiments.sweeps.limits import MAX_KEYS, MAX_RUNS, MAX_SCENARIOS
from experiments.sweeps.values import POLICY_KEYS
from solver import InputError
from solver.errors import suggest
from solver.limits import check_limit

FORMAT = 1
DEFAULT_SEEDS = 5
_MARKS = {"scenario", "random_corridors", "vary", "seeds"}
"""Keys that tell an experiment file from a scenario file."""


class _ExperimentFile(Table):
    format: int = FORMAT
    title: str = Field("", max_length=1000)
    scenario: str | None = None
    random_corridors: Any = None
    seeds: Any = DEFAULT_SEEDS
    baseline: str | None = None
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

    @property
    def shape(self) -> tuple[int, ...]:
        """The grid of runs: each axis, then the corridors, then the seeds."""
        return (*map(len, self.axes), self.random_corridors or 1, self.seeds)

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    @property
    def policy_axis(self) -> int | None:
        return _policy_axis(self.axes)


def define_experiment(
    source: ScenarioSource | None,
    vary: Mapping[str, Any],
    overrides: Mapping[str, Any],
    *,
    seeds: int | None = None,
    random_corridors: int | None = None,
    baseline: Any = None,
) -> Experiment:
    """The experiment on a scenario, or that of an experiment file with these changes."""
    for name, table in (("vary", vary), ("overrides", overrides)):
        if not isinstance(table, Mapping) or not all(isinstance(key, str) for key in table):
            raise InputError(f"{name}: give a dict with the scenario's keys, such as 'tolerance'")
    for key in sorted(vary.keys() & overrides.keys()):
        raise InputError(f"{key}: it is both set and varied; keep one of the two")
    path, file = _read_file(source)
    with located(f"{path}: " if path else ""):
        if path:
            source = file.scenario
            if source is not None and source not in BUILT_IN:
                source = path.parent / source
        if random_corridors is None:
            random_corridors = file.random_corridors
        if (source is None) == (random_corridors is None):
            raise InputError(
                "give either a scenario, such as four-roads, or a number of random corridors"
            )
        varied = {k: v for k, v in _dotted(file.vary) if k not in overrides} | dict(vary)
        fixed = {k: _none(v) for k, v in _dotted(file.set) if k not in varied} | dict(overrides)
        check_limit("vary", len(varied), MAX_KEYS, "keys")
        axes = tuple(Axis.of(key, values) for key, values in varied.items())
        try:
            found = _find_baseline(axes, file.baseline if baseline is None else baseline)
        except InputError:
            replaced = any(key in vary or key in overrides for key, _ in _dotted(file.vary))
            if baseline is not None or not replaced:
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
        )
        scenarios = experiment.runs // experiment.seeds
        check_limit("vary", scenarios, MAX_SCENARIOS, "scenarios", "give fewer values")
        check_limit("seeds", experiment.runs, MAX_RUNS, "runs", "give fewer seeds or values")
    return experiment


def count_of(field: str, value: object) -> int:
    """A whole number from 1 up, small enough to calculate with."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 < int(value) < 1e15:
        raise InputError(f"{field}: {value!r:.40} is not a count; give a whole number such as 5")
    return int(value)


def _read_file(source: ScenarioSource | None) -> tuple[Path | None, _ExperimentFile]:
    path = Path(source) if isinstance(source, str | Path) and source not in BUILT_IN else None
    tables = read_toml(path) if path and path.suffix.lower() == ".toml" and path.exists() else {}
    if not _MARKS & tables.keys():
        return None, validate(_ExperimentFile, {})
    with located(f"{path}: "):
        if tables.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this altroute reads only format = {FORMAT}; upgrade it")
        if "roads" in tables:
            raise InputError('roads: put the scenario in its own file, named by scenario = "FILE"')
        return path, validate(_ExperimentFile, tables)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `simulation.scale = 5` as nested tables; this joins the keys again."""
    for key, value in table.items():
        if isinstance(value, dict) and value and prefix + key not in POLICY_KEYS:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _none(value: Any) -> Any:
    """TOML has no null, so the text stands for it, as on the command line."""
    return None if isinstance(value, str) and value.lower() == "none" else value


def _policy_axis(axes: tuple[Axis, ...]) -> int | None:
    varied = {axis.key: index for index, axis in enumerate(axes) if len(axis) > 1}
    return next((varied[key] for key in POLICY_KEYS if key in varied), None)


def _find_baseline(axes: tuple[Axis, ...], given: Any) -> Baseline | None:
    """`given` is a policy, or `KEY=VALUE` for any varied key."""
    index = _policy_axis(axes)
    if given is None:
        if index is None:
            return None
        cells = axes[index].cells
        return Baseline(index, cells.index("best-response") if "best-response" in cells else 0)
    keys = [axis.key for axis in axes]
    if isinstance(given, str) and (key := given.partition("=")[0].strip()) in keys:
        index, given = keys.index(key), given.partition("=")[2]
    elif index is None and len(axes) == 1:
        index = 0
    if index is None:
        raise InputError(f"baseline: {given!r:.60} picks no varied key; give KEY=VALUE")
    axis = axes[index]
    if is_policy(given) and given in axis.values:
        return Baseline(index, axis.values.index(given))
    cell = cell_of(axis.key, parse_value(given) if isinstance(given, str) else given)
    if cell not in axis.cells:
        mend = suggest(str(cell), axis.labels)
        raise InputError(f"baseline: {cell!s:.60} is not a value of {axis.key}; {mend}")
    return Baseline(index, axis.cells.index(cell))
