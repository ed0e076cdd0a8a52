"""The way to the commuters' environment, which imports its extra only when it is called."""

from collections.abc import Mapping
from typing import Any

from experiments.inputs.scenario.loading import ScenarioSource, load_scenario


def commuter_env(
    source: ScenarioSource = "commute",
    overrides: Mapping[str, Any] | None = None,
    *,
    days: int | None = None,
    reward: str = "own",
) -> Any:
    """The scenario's AV commuters as a PettingZoo parallel environment. It needs the extra `rl`.

    A step is a day, and an action is a road. An agent observes what each road took yesterday at
    her departure time, her last road, her departure time as a share of the day, and her tolerance.
    Times are multiples of the quickest free-flow time. Humans keep to the scenario's rule.

    Args:
        days: the length of an episode, in place of the scenario's.
        reward: minus her "own" trip time and toll, minus the mean trip time of the "fleet" of AV
            commuters, or minus that of everyone ("social").
    """
    from experiments.runs.days.environment import CommuterEnv

    scenario = load_scenario(source, overrides)
    count = days if days is not None or not scenario.days else scenario.days.count
    return CommuterEnv(scenario.override({"days.count": count}), reward)
