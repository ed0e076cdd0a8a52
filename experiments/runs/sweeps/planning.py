"""An experiment's scenarios, each checked before any run starts."""

from __future__ import annotations

import json
import warnings
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from abm.policies.registry import find_policy
from experiments.common.problems import InputWarning
from experiments.common.progress import progress_bar
from experiments.inputs.scenario.days import daily_scenarios
from experiments.inputs.scenario.loading import BUILT_IN, ScenarioSource
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import model_settings
from experiments.runs.running import with_policy
from experiments.runs.sweeps.axes import is_policy
from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.loading import Checked, Loader
from experiments.runs.sweeps.packing import Packed, pack
from experiments.runs.sweeps.values import POLICY_KEYS
from solver import InputError


@dataclass(frozen=True)
class Point:
    """One combination of values on one corridor: all that a worker needs but the seed."""

    compressed_tables: bytes
    first_seed: int
    policies: dict[str, Packed]

    @property
    def tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = json.loads(zlib.decompress(self.compressed_tables))
        return tables

    @property
    def digests(self) -> dict[str, str]:
        return {name: packed.digest for name, packed in self.policies.items()}

    def with_scenario(self, scenario: Scenario) -> Point:
        """Another scenario on the same seeds, with those of these policies that it uses."""
        used = {name for names in _rules(scenario) for name in names}
        policies = {name: packed for name, packed in self.policies.items() if name in used}
        tables = _compressed(scenario.override({"simulation.seed": self.first_seed}))
        return Point(tables, self.first_seed, policies)


def plan_points(experiment: Experiment, loader: Loader | None = None) -> list[Point]:
    """The points in the order of `Experiment.shape`."""
    points, followed, loader = [], set[str](), loader or Loader()
    packed: dict[int, Packed] = {}
    total = experiment.runs // experiment.seeds
    with progress_bar("scenarios checked", total=total, delay=0.5) as bar:
        for positions, given, changes in experiment.combinations():
            for source in experiment.corridors if given is None else [given]:
                try:
                    key, own = loader.key(source, changes), dict[str, Any]()
                    if (checked := loader.checked.get(key or "")) is None:
                        checked, own = _checked(experiment, loader, source, changes)
                    if key and not own:
                        loader.checked[key] = checked
                    if checked.seed + experiment.seeds > 2**63:
                        raise InputError("simulation.seed: the later seeds are too large; lower it")
                    for rule in own.values():
                        if id(rule) not in packed:
                            packed[id(rule)] = pack(rule)
                except InputError as error:
                    raise InputError(_with_values(error, experiment, positions)) from None
                followed.update(checked.followed)
                policies = {name: packed[id(rule)] for name, rule in own.items()}
                points.append(Point(checked.tables, checked.seed, policies))
                bar.update()
    _warn_of_idle_keys(experiment, points, followed)
    return points


def _checked(
    experiment: Experiment, loader: Loader, source: ScenarioSource, changes: Mapping[str, Any]
) -> tuple[Checked, dict[str, Any]]:
    """The scenario that `altroute run` would make of these changes, and its users' policies."""
    rules = {key: rule for key, rule in changes.items() if key in POLICY_KEYS and is_policy(rule)}
    scenario = loader.load(source, {k: v for k, v in changes.items() if k not in rules})
    own: dict[str, Any] = {}
    for key, rule in rules.items():
        scenario, policies = with_policy(scenario, key.removeprefix("simulation."), rule)
        own.update(policies)
    if experiment.file and (experiment.random_corridors or source in BUILT_IN):
        # With no scenario file to lie beside, users' modules lie beside the experiment file.
        scenario = Scenario.from_dict(scenario.to_dict(), str(experiment.file))
    try:
        model_settings(scenario, own)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{scenario.source}: making a policy raised {type(error).__name__}: {error}; "
            "mend the policy or its parameters"
        ) from error
    followed = list(_rules(scenario))
    for name, rule in followed:
        if ":" in rule and name not in own and rule not in own:
            own[rule] = find_policy(rule)
    names = [name for name, _ in followed]
    return Checked(_compressed(scenario), scenario.simulation.seed, names), own


def _compressed(scenario: Scenario) -> bytes:
    return zlib.compress(json.dumps(scenario.to_dict()).encode())


def _rules(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The name of each policy that drivers follow on any day, with the rule that it stands for."""
    events = scenario.days and scenario.days.events
    for _, today in daily_scenarios(scenario) if events else [(1, scenario)]:
        simulation = today.simulation
        fallback = [simulation.fallback_policy] if simulation.compliance < 1 else []
        for mix in (simulation.human_policy, simulation.autonomous_policy, *fallback):
            for name in [mix] if isinstance(mix, str) else mix:
                yield name, str(today.policies.get(name, {}).get("rule", name))


def _with_values(error: InputError, experiment: Experiment, positions: tuple[int, ...]) -> str:
    message, file = str(error), f"{experiment.file}: " if experiment.file else ""
    pairs = zip(experiment.axes, positions, strict=True)
    values = ", ".join(f"{axis.key:.60}={axis.cells[at]!s:.60}" for axis, at in pairs)
    return file + message.removeprefix(file) + (f" (with {values})" if values else "")


def _warn_of_idle_keys(experiment: Experiment, points: list[Point], followed: set[str]) -> None:
    """A key that changes nothing would pass for one that has no effect on traffic."""
    stride = len(points)
    for axis in experiment.axes:
        stride //= len(axis)
        policy = axis.key.removeprefix("policies.").rpartition(".")[0]
        if axis.key.startswith("policies.") and policy and policy not in followed:
            doubt = f"no driver follows {policy}; set simulation.autonomous_policy to it"
        elif len(axis) > 1 and all(
            point == points[index - stride]
            for index, point in enumerate(points)
            if index // stride % len(axis)
        ):
            doubt = "all its values give the same scenario; look for a key that overrides it"
        else:
            continue
        warnings.warn(f"{axis.key}: {doubt}", InputWarning, stacklevel=4)
