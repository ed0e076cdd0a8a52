"""Run a sweep, or what is missing of it."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping
from contextlib import closing, nullcontext
from functools import partial
from itertools import chain, product, starmap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.common.problems import InputWarning
from experiments.common.progress import progress_bar, showing_progress
from experiments.inputs.scenario.days_table import over_days
from experiments.inputs.scenario.loading import ScenarioSource
from experiments.inputs.scenario.schema import Scenario
from experiments.runs.sweeps.cluster import check_address, run_on_cluster
from experiments.runs.sweeps.daily import Daily
from experiments.runs.sweeps.experiment import count_of, define_experiment
from experiments.runs.sweeps.folder import Folder, earlier_policies, open_folder
from experiments.runs.sweeps.loading import Loader
from experiments.runs.sweeps.measures import COLUMNS
from experiments.runs.sweeps.planning import Point, plan_points
from experiments.runs.sweeps.processes import run_locally
from experiments.runs.sweeps.rows import steady_targets
from experiments.runs.sweeps.twins import TasksWithTwins
from experiments.runs.sweeps.worker import Task
from solver import InputError

if TYPE_CHECKING:
    from experiments.runs.sweeps.result import SweepResult

Rows = list[tuple[Any, ...] | None]
"""Each run's `COLUMNS`, in the order of `Experiment.shape`; None until it has ended."""


def sweep(
    source: ScenarioSource | None = None,
    vary: Mapping[str, Any] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    baseline: Any = None,
    random_corridors: int | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plot_format: str = "png",
    progress: bool = False,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    measure: str | None = None,
    days: int | None = None,
    retime: bool = False,
    peaks: bool | None = None,
    report: bool = True,
) -> SweepResult:
    """Run every combination of values over several seeds.

    Args:
        source: a scenario, or an experiment file, whose contents the other arguments replace.
        vary: for each key a sequence of values, or text such as "1:2:0.25". A policy may be a
            name, a `Policy` class or an instance.
        overrides: values for keys that are not varied, as in `load_scenario`.
        seeds: how many replications, counting up from `simulation.seed`; 5 by default.
        baseline: the variant, policy or "KEY=VALUE" that paired differences are taken from.
        random_corridors: run on this many random corridors instead of a scenario.
        out: a folder for each run as it finishes, the tables, the plots and the report. Runs
            that it holds already are not repeated.
        jobs: how many runs at once; by default one for each core, or all that a cluster takes.
        scheduler: the address of a Dask scheduler, to run on its workers.
        plot_format: png, svg or pdf, for the plots in `out`.
        progress: show a progress bar.
        variants: for each name, the changes that make that variant, as in `overrides`. The key
            "scenario" gives it a scenario of its own.
        measure: the column of the results to rank and plot, such as "delay_hours".
        days: let commuters learn over this many days in each run, as in `run`.
        retime: let them choose when to leave, too.
        peaks: draw the random corridors as rush hours on bottleneck roads.
        report: write the tables, the plots and the report to `out`; if false, only the runs.

    Returns:
        The runs, their summary, and the daily figures of runs over days.

    Raises:
        InputError: for bad input, and if every run raised an error.

    Examples:
        >>> import altroute as ar
        >>> short = {"simulation.duration": "10 min", "simulation.scale": 1}
        >>> vary = {"tolerance": [1, 1.5]}
        >>> result = ar.sweep("four-roads", vary, overrides=short, seeds=1, jobs=1)
        >>> result.results.bane_cost.round(1).tolist()
        [201.1, 164.6]
    """
    if changes := over_days(days, retime):
        overrides = {**changes, **(overrides or {})}
    define = partial(
        define_experiment,
        overrides={} if overrides is None else overrides,
        seeds=seeds,
        random_corridors=random_corridors,
        baseline=baseline,
        variants=variants,
        measure=measure,
        peaks=peaks,
    )
    vary = {} if vary is None else vary
    experiment = define(source, vary)
    if out is not None and (earlier := earlier_policies(Path(out), experiment)):
        experiment = define(source, {**vary, **earlier})
    jobs = None if jobs is None else count_of("jobs", jobs)
    if scheduler is not None:
        check_address(scheduler)
    if plot_format != "png":
        from experiments.common.style import check_format

        check_format(plot_format)
    loader = Loader(None if out is None else Path(out))
    with showing_progress(progress):
        points = plan_points(experiment, loader)
    with nullcontext() if out is None else open_folder(Path(out), experiment, points) as folder:
        seeds, daily = experiment.seeds, Daily(experiment.seeds, folder.path if folder else None)
        rows: Rows = [None] * experiment.runs
        for task, row in folder.stored_runs() if folder else ():
            rows[task.position * seeds + task.replication] = tuple(map(row.get, COLUMNS))
        if (reused := len(rows) - rows.count(None)) < len(rows):
            if folder:
                folder.check_extendable()
                loader.save(folder.path)
            with showing_progress(progress):
                _run_missing(rows, points, daily, folder, jobs, scheduler)
        from experiments.runs.sweeps.result import SweepResult

        notes = folder.notes() if folder else []
        for note in notes:
            warnings.warn(f"{out}: {note}", InputWarning, stacklevel=2)
        result = SweepResult(experiment, points, rows, reused, notes, daily)
        if folder and report:
            from experiments.runs.sweeps.report import write_outputs

            write_outputs(result, folder.path, plot_format)
    if (result.results["status"] == "error").all():
        raise InputError(
            f"every run raised an error, the first {result.results['error'][0]}; fix that and "
            "repeat the sweep"
        )
    return result


def _run_missing(
    rows: Rows,
    points: list[Point],
    daily: Daily,
    folder: Folder | None,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    seeds, errors = len(rows) // len(points), 0
    # Seed by seed, so that the first round tells how long the others will take.
    tasks = TasksWithTwins(
        Task(position, replication, point)
        for replication, (position, point) in product(range(seeds), enumerate(points))
        if rows[position * seeds + replication] is None
    )
    outcomes = run_on_cluster(tasks, scheduler, jobs) if scheduler else run_locally(tasks, jobs)
    bar = progress_bar("runs", total=len(rows), initial=len(rows) - rows.count(None), smoothing=0)
    try:
        with bar, closing(outcomes):
            for task, outcome in chain.from_iterable(starmap(tasks.completed, outcomes)):
                row = outcome.row
                if outcome.failed:
                    row = row | steady_targets(Scenario.from_dict(task.point.tables))
                    errors += 1
                    bar.set_postfix(errors=errors, refresh=False)
                if outcome.days:
                    daily.store(task.position, task.replication, outcome.days)
                if folder and outcome.repeatable:
                    folder.store(task, row)
                rows[task.position * seeds + task.replication] = tuple(map(row.get, COLUMNS))
                bar.update()
    except KeyboardInterrupt:
        if folder:
            done = f"{len(rows) - rows.count(None):,} of {len(rows):,} runs are done"
            print(f"{done}; the same command carries on from there.", file=sys.stderr)
        raise
