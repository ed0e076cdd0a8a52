"""From a scenario to the cases that are run, and from their gains to the result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from scipy.stats import qmc

from experiments.common.progress import progress_bar, showing_progress
from experiments.common.style import check_format
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.building import model_settings
from experiments.runs.sensitivity.assumptions import (
    Assumption,
    Changes,
    assumptions_of,
    av_share_of,
    count_trips,
    has_bottlenecks,
)
from experiments.runs.sensitivity.cliffs import shares_to_run, solver_curve
from experiments.runs.sensitivity.pairs import Case, run_pairs
from experiments.runs.sensitivity.result import Sensitivity
from experiments.runs.sweeps.experiment import count_of
from solver import InputError
from solver.limits import check_limit

_MOST_SEEDS, _MOST_SAMPLES = 40, 1024
"""Together they keep the runs within the variants that a sweep takes."""
_REAL_TRAFFIC = {
    "simulation.arrivals": "poisson",
    "simulation.scale": 1,
    "simulation.record_trips": False,
}
_TRIPS_A_VALUE = 45_000


def sensitivity(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    ranges: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    samples: int = 64,
    learning_days: int = 200,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plot_format: str = "png",
    progress: bool = False,
) -> Sensitivity:
    """Find what a scenario's gain rests on.

    The gain is the share of travel time that it saves against selfish AV users and no tolls, on
    the same seed. Arrivals are Poisson at scale 1, unless `overrides` say otherwise.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        ranges: a low and a high value for an assumption, as in `{"demand": (0.8, 1.2)}`, or for
            any numeric key of the scenario, in metres, seconds and vehicles or as text with
            units. None leaves an assumption out.
        seeds: how many pairs of runs for each value, counting up from `simulation.seed`. By
            default 3, or up to 10 where there are fewer trips, and so more chance.
        samples: how many draws of all assumptions at once; a power of 2.
        learning_days: how many days the rows over days take, and twice as many where people
            retime; 0 leaves those rows out.
        out: a folder for the page, its figures and tables, and each run as it finishes. Runs that
            it holds already are not repeated.
        jobs: how many runs at once; by default one for each core, or all that a cluster takes.
        scheduler: the address of a Dask scheduler, to run on its workers.
        plot_format: png, svg or pdf, for the figures in `out`.
        progress: show progress bars.

    Returns:
        The gains, which print as a paragraph and tables.
    """
    scenario = load_scenario(source, {**_REAL_TRAFFIC, **(overrides or {})})
    model_settings(scenario)
    if seeds is None:
        seeds = min(max(round(_TRIPS_A_VALUE / count_trips(scenario)[0]), 3), 10)
    seeds, samples = count_of("seeds", seeds), count_of("samples", samples)
    check_limit("seeds", seeds, _MOST_SEEDS, "seeds")
    check_limit("samples", samples, _MOST_SAMPLES, "samples")
    if samples.bit_count() > 1:
        raise InputError(f"samples: {samples} would be uneven; give a power of 2, such as 64")
    days = learning_days and count_of("learning_days", learning_days)
    check_format(plot_format)
    assumptions = assumptions_of(scenario, {} if ranges is None else ranges)
    if folder := None if out is None else Path(out):
        Sensitivity.output.prepare(folder)
    first, own = scenario.simulation.seed, av_share_of(scenario)
    paired = range(first, first + seeds)
    daily = _over_days(scenario, days)
    # The longest runs go first, so that no worker is left with one at the end.
    cases = {name: Case(_varied(scenario, [], daily[name]), paired) for name in reversed(daily)}
    cases["as given"] = Case(scenario, paired)
    for one in assumptions:
        for end, value in (("low", one.low), ("high", one.high)):
            cases[f"{one.name} {end}"] = Case(_varied(scenario, [(one, value)]), paired)
    with showing_progress(progress):
        solver, av_share = solver_curve(scenario), Assumption("av_share", "", "share", 0.0, 1.0)
        shares = shares_to_run(scenario, solver)
        for share in shares:
            changed = scenario if share == own else _varied(scenario, [(av_share, share)])
            cases[f"share {share}"] = Case(changed, paired)
        draws = _draws(assumptions, samples, first)
        for n, values in enumerate(progress_bar("samples drawn", draws, delay=0.5)):
            changed = _varied(scenario, zip(assumptions, values, strict=True))
            cases[f"sample {n}"] = Case(changed, range(first + n, first + n + 1))
        pairs = run_pairs(cases, folder, jobs=jobs, scheduler=scheduler)
    counts = {name: changes["days.count"] for name, changes in daily.items()}
    result = Sensitivity(scenario, assumptions, solver, shares, draws, pairs, counts)
    if folder:
        result.save(folder, plot_format)
    return result


def _over_days(scenario: Scenario, days: int) -> dict[str, Changes]:
    """Each row's changes. On uniform roads the first day's crowd would only jam the quickest."""
    if not (days and has_bottlenecks(scenario)):
        return {}
    own = scenario.to_dict().get("days", {})
    # Over days the roads are empty each morning, and `days.knows` says who sees the board.
    learning: Changes = {"start": None, "information.share": None, "days.retiming": None}
    learning["days.count"] = max(days, own.get("count", 0))
    # Times are learnt more slowly than roads.
    longer = max(2 * days, own.get("count", 0))
    return {
        "learning": learning,
        "restless": learning | {"simulation.human_policy": "hedge"},
        "retiming": learning | {"days.retiming": own.get("retiming", {}), "days.count": longer},
    }


def _varied(
    scenario: Scenario, values: Iterable[tuple[Assumption, float]], changes: Changes | None = None
) -> Scenario | str:
    """The scenario with these values, or why it cannot run. One such case must not stop all."""
    try:
        scenario = load_scenario(scenario, changes)
        for one, value in values:
            scenario = one.applied(scenario, value)
        model_settings(scenario)
    except InputError as error:
        return str(error).removeprefix(f"{scenario.source}: ")
    return scenario


def _draws(assumptions: list[Assumption], count: int, seed: int) -> list[list[float]]:
    """Scrambled Sobol points, even over each range."""
    points = qmc.Sobol(len(assumptions), seed=seed).random(count).tolist()
    return [
        [
            one.low + part * (one.high - one.low)
            for one, part in zip(assumptions, point, strict=True)
        ]
        for point in points
    ]
