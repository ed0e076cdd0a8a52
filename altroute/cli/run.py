"""`altroute run`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from altroute.cli.options import (
    add_days,
    add_json,
    add_plot_format,
    add_scenario,
    overrides_from,
)
from experiments.common.files.writing import to_json
from experiments.inputs.scenario.loading import load_scenario
from experiments.inputs.scenario.schema import Scenario
from solver import InputError
from solver.display import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser, nargs="?")
    add_days(parser)
    add_json(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="write the scenario, summary, series and plots"
    )
    add_plot_format(parser)
    parser.add_argument(
        "--animate",
        type=Path,
        metavar="FILE.gif",
        help="draw selfish and altruistic traffic side by side",
    )
    saving = parser.add_argument_group("checkpoints")
    saving.add_argument("--until", metavar="TIME", help="stop early, at this simulated time or day")
    saving.add_argument("--checkpoint", metavar="FILE", help="save the state at the end")
    saving.add_argument("--checkpoint-every", metavar="TIME", help="and after every so long")
    saving.add_argument("--resume", metavar="FILE", help="carry on from a checkpoint")


def execute(options: argparse.Namespace) -> str:
    from experiments.runs.running import Interrupted, finish

    scenario, model = _begin(options)
    result = None
    try:
        result = finish(
            scenario, model, options.until, options.checkpoint, options.checkpoint_every
        )
        if options.out:
            result.save(options.out, options.plot_format)
        if options.animate:
            from experiments.runs.animating import animate

            animate(result.scenario, options.animate)
        text = to_json(result.summary) if options.json else str(result)
    except KeyboardInterrupt as stop:
        if (result := stop.result if isinstance(stop, Interrupted) else result) is not None:
            _keep(options, scenario, result)
        raise
    if options.json:
        return text
    where = "Add --out FOLDER for tables and plots."
    if options.out:
        where = f"Written to {options.out}. Look at {result.main_plot}.{options.plot_format} first."
    animation = f" The animation is in {options.animate}." if options.animate else ""
    return f"{text}\n\n{printable(where + animation)}"


def _begin(options: argparse.Namespace) -> tuple[Scenario, Any]:
    """The scenario and its model. What cannot be written is refused now, not after the run."""
    from experiments.runs.building import build
    from experiments.runs.running import reopen

    if (options.scenario is None) == (options.resume is None):
        raise InputError("give either a SCENARIO, such as commute, or --resume FILE")
    overrides = overrides_from(options)
    if options.resume is None:
        scenario = load_scenario(options.scenario, overrides)
        model = build(scenario)
    else:
        duration, days = (overrides.pop(key, None) for key in ("simulation.duration", "days.count"))
        for key in overrides:
            name = "--retime" if options.retime else key
            raise InputError(f"{options.resume}: {name}: a resumed run keeps it; start a new run")
        scenario, model = reopen(Path(options.resume), duration, days)
    if options.out:
        from experiments import DaysResult, Result

        (DaysResult if scenario.days else Result).check_folder(
            scenario, options.out, options.plot_format
        )
    if options.animate:
        if scenario.days:
            raise InputError("--animate: it draws a single day; leave it out, or run without days")
        from experiments.plots.animation import prepare_file

        prepare_file(options.animate)
    return scenario, model


def _keep(options: argparse.Namespace, scenario: Scenario, result: Any) -> None:
    """After Ctrl-C, save or show what was done, and say how to go on."""
    from experiments.runs.building import position
    from experiments.runs.checkpoints import save_checkpoint
    from experiments.runs.running import checkpoint_path

    done, checkpoint, hurried = position(result.model), options.checkpoint, result.in_a_hurry()
    kept = (
        f"Stopped after {f'day {done:,.0f}' if scenario.days else scenario.units.time.text(done)}."
    )
    if options.out:
        print("Saving what is done; Ctrl-C again gives that up.")
        if not checkpoint:
            checkpoint = checkpoint_path(options.out / "interrupted.checkpoint")
            save_checkpoint(checkpoint, scenario, result.model)
        hurried.save(options.out, options.plot_format)
        kept += f" The results so far are in {options.out}."
    else:
        print(hurried)
    if checkpoint:
        words = ["--resume", checkpoint, *["--out", options.out] * bool(options.out)]
        print(printable(f"{kept} To go on: altroute run {shlex.join(map(str, words))}"))
    else:
        print(f"{kept} To be able to go on, add --checkpoint FILE next time.")
