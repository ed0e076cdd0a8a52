"""The way to the commuters' environment, which imports its extra only when it is called."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from experiments.inputs.scenario.loading import ScenarioSource, load_scenario

if TYPE_CHECKING:
    from experiments.runs.days.environment import CommuterEnv


def commuter_env(
    source: ScenarioSource = "commute",
    overrides: Mapping[str, Any] | None = None,
    *,
    days: int | None = None,
    reward: str = "own",
    warm_up: int = 0,
    observation: str = "basic",
    render_mode: str | None = None,
) -> CommuterEnv:
    """The scenario's AV commuters as a PettingZoo parallel environment. It needs the extra `rl`.

    A step is a day, and an action is a road. Humans keep to the scenario's rule. Observed times
    and rewards are multiples of the quickest free-flow time. With retiming an action is
    slot × roads + road, where the slots are the environment's `departure_times`; costs count being
    early and late, and she also observes the time at which she last left.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        days: the length of an episode, in place of the scenario's.
        reward: minus her "own" trip time and toll; minus her trip time and the delay that she
            caused ("marginal"); or minus the mean trip time of the "fleet" of agents, or of
            everyone ("social").
        warm_up: the days for which humans first settle, beside selfish AV users. They are run
            once, and every episode starts after them.
        observation: "basic" is each road's cost, her last road, her departure time and her
            tolerance. "full" adds each road's toll, its free-flow time, and whether it is open.
        render_mode: "ansi" lets `render` describe the latest day.

    Returns:
        The environment. `reset_arrays` and `step_arrays` are its quick forms, without dicts.
    """
    from experiments.runs.days.environment import CommuterEnv

    scenario = load_scenario(source, overrides)
    count = days if days is not None or not scenario.days else scenario.days.count
    scenario = scenario.override({"days.count": count, "days.average_from": None})
    return CommuterEnv(scenario, reward, warm_up, observation, render_mode)
