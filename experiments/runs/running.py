"""Run a scenario to its end, or on from a checkpoint."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from abm.policies.base import Policy
from abm.policies.registry import plain_parameters
from experiments.common.files.writing import make_folder
from experiments.common.problems import located
from experiments.common.progress import Abandoned, showing_progress
from experiments.common.units import read_argument
from experiments.inputs.scenario.days_table import over_days
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.policies import OwnPolicies
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import advance, build, model_settings, position
from experiments.runs.checkpoints import is_checkpoint, load_checkpoint, save_checkpoint
from solver import InputError
from solver.errors import check_number

if TYPE_CHECKING:
    from abm.population import Rule
    from experiments.runs.days.result import DaysResult
    from experiments.runs.result import Result

Overrides = Mapping[str, Any] | None
Time = float | str | None
"""Seconds, or text such as "10 min"; over days, a number of days."""


class _Options(TypedDict, total=False):
    human_policy: Rule | None
    autonomous_policy: Rule | None
    until: Time
    checkpoint: str | Path | None
    checkpoint_every: Time
    progress: bool
    retime: bool


@overload
def run(
    source: ScenarioSource, overrides: Overrides = None, *, days: int, **options: Unpack[_Options]
) -> DaysResult: ...


@overload
def run(
    source: ScenarioSource,
    overrides: Overrides = None,
    *,
    days: None = None,
    **options: Unpack[_Options],
) -> Result: ...


def run(
    source: ScenarioSource,
    overrides: Overrides = None,
    *,
    days: int | None = None,
    human_policy: Rule | None = None,
    autonomous_policy: Rule | None = None,
    until: Time = None,
    checkpoint: str | Path | None = None,
    checkpoint_every: Time = None,
    progress: bool = False,
    retime: bool = False,
) -> Result | DaysResult:
    """Simulate a scenario and measure it against its targets.

    With `days`, or a scenario that has `[days]`, the result is a `DaysResult`, and `until` and
    `checkpoint_every` are in days.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        days: let commuters learn over this many days.
        human_policy: a name, a `Policy` class or an instance, in place of the scenario's.
        autonomous_policy: the same for AV users.
        until: stop early, after so many seconds or at a time such as "10 min".
        checkpoint: a file for the state at the end, from which `resume` carries on.
        checkpoint_every: also write it after every so many simulated seconds.
        progress: show a progress bar.
        retime: let commuters choose when to leave, as `[days.retiming]` does.

    Returns:
        The result. It prints as tables, and has the `summary`, the `trips` and the plots.

    Examples:
        >>> import altroute as ar
        >>> result = ar.run("four-roads", {"simulation.scale": 1}, until="20 min")
        >>> round(result.cost), round(result.targets.bane.cost)
        (167, 165)
    """
    scenario = load_scenario(source, over_days(days, retime) | dict(overrides or {}))
    own: dict[str, Policy | type[Policy]] = {}
    for key, rule in (("human_policy", human_policy), ("autonomous_policy", autonomous_policy)):
        if rule is not None:
            scenario, policies = with_policy(scenario, key, rule)
            own.update(policies)
    return finish(scenario, build(scenario, own), until, checkpoint, checkpoint_every, progress)


def resume(
    saved: str | Path,
    *,
    duration: Time = None,
    days: int | None = None,
    policies: tuple[type[Policy], ...] = (),
    until: Time = None,
    checkpoint: str | Path | None = None,
    checkpoint_every: Time = None,
    progress: bool = False,
) -> Any:
    """Carry on from a checkpoint.

    Args:
        saved: the checkpoint's file.
        duration: a new end, in seconds or as text such as "2 h".
        days: a new end for a run over days.
        policies: the run's own classes, where they cannot be imported by name.
        until: as in `run`.
        checkpoint: as in `run`.
        checkpoint_every: as in `run`.
        progress: show a progress bar.

    Returns:
        The `Result` or `DaysResult` that an unbroken run would have given.
    """
    scenario, model = reopen(Path(saved), duration, days, policies)
    return finish(scenario, model, until, checkpoint, checkpoint_every, progress)


def reopen(
    saved: Path, duration: Time, days: int | None, policies: tuple[type[Policy], ...] = ()
) -> tuple[Scenario, Any]:
    """A checkpoint's scenario with any new end, and its model."""
    own = {_name(kind): kind for kind in policies}
    scenario, model = load_checkpoint(saved, own)
    if (duration if scenario.days else days) is not None:
        kept, given = ("duration", "days") if scenario.days else ("days", "duration")
        raise InputError(f"{saved}: {kept}: this run cannot take it; give {given} to extend it")
    if duration is not None or days is not None:
        key, end = ("days.count", days) if scenario.days else ("simulation.duration", duration)
        with located(f"{scenario.source}: "):
            check_number(key, end := read_argument(key, end, "time"), least=position(model))
        scenario = scenario.override({key: end})
        model_settings(scenario, own)
        if scenario.accidents and not scenario.days:
            model.reschedule(scenario.to_schedule())
    return scenario, model


def with_policy(scenario: Scenario, key: str, rule: Rule) -> tuple[Scenario, OwnPolicies]:
    """The scenario with a policy from Python written into it, and that policy by its name there."""
    if isinstance(rule, str):
        return scenario.override({f"simulation.{key}": rule}), {}
    kind = rule if isinstance(rule, type) else type(rule)
    if not issubclass(kind, Policy):
        raise InputError(f"{key}: {rule!r:.60} is not a policy; give a subclass of abm.Policy")
    if isinstance(rule, type):
        return scenario.override({f"simulation.{key}": _name(kind)}), {_name(kind): kind}
    table = plain_parameters(rule)
    changes = {f"simulation.{key}": key, f"policies.{key}": {"rule": _name(kind), **table}}
    return scenario.override(changes), {key: rule}


def _name(kind: type[Policy]) -> str:
    from abm import POLICIES

    built_in = POLICIES.get(kind.name) is kind
    return kind.name if built_in else f"{kind.__module__}:{kind.__qualname__}"


def finish(
    scenario: Scenario,
    model: Any,
    until: Time = None,
    checkpoint: str | Path | None = None,
    every: Time = None,
    progress: bool = False,
) -> Result | DaysResult:
    """Run the scenario's model to its end, in seconds or in days."""
    days, until = scenario.days, read_argument("until", until, "time")
    every = read_argument("checkpoint_every", every, "time")
    end, step = (days.count, 1) if days else (scenario.simulation.duration, model.time_step)
    if until is not None:
        check_number(
            "until", until, positive=True, least=max(position(model), bool(days)), most=end
        )
        end = int(until) if days else until
    path = None if checkpoint is None else checkpoint_path(Path(checkpoint))
    if every is not None:
        check_number("checkpoint_every", every, least=step)
        if path is None:
            raise InputError("checkpoint_every: there is no file to write; give a checkpoint too")
    if days:
        from experiments.runs.days.result import ending_on

        model.average_from = (ending_on(scenario, int(end)).days or days).stretch_start
    saved_at = position(model)

    def save_if_due() -> None:
        nonlocal saved_at
        if path and every and position(model) >= saved_at + every:
            save_checkpoint(path, scenario, model)
            saved_at = position(model)

    try:
        with showing_progress(progress), located(f"{scenario.source}: "):
            advance(model, end, longest=every, between=save_if_due)
            if path:
                save_checkpoint(path, scenario, model)
    except Abandoned:
        raise
    except KeyboardInterrupt:
        if not position(model):
            raise
        if path:
            save_checkpoint(path, scenario, model)
        raise Interrupted(_result(scenario, model, min(position(model), end)), path) from None
    result = _result(scenario, model, end)
    result.progress = progress
    return result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` has what was done, and any checkpoint has been written."""

    def __init__(self, result: Result | DaysResult, checkpoint: Path | None) -> None:
        super().__init__(f"to go on, resume {checkpoint}" if checkpoint else "")
        self.result = result


def _result(scenario: Scenario, model: Any, end: float) -> Result | DaysResult:
    from experiments.runs.days.result import DaysResult
    from experiments.runs.result import Result

    return (
        DaysResult(scenario, model) if scenario.days else Result(_ending_at(scenario, end), model)
    )


def _ending_at(scenario: Scenario, end: float) -> Scenario:
    """The scenario that repeats a run which was stopped at `end`."""
    if end == scenario.simulation.duration:
        return scenario
    start = scenario.simulation.average_from
    start = start if start is not None and start < end else None
    return scenario.override({"simulation.duration": end, "simulation.average_from": start})


def checkpoint_path(path: Path) -> Path:
    make_folder(path.parent)
    if path.exists() and not is_checkpoint(path):
        raise InputError(f"{path}: it exists and is not a checkpoint; give another file name")
    return path
