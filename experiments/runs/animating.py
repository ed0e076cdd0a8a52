"""Run a scenario with and without altruism, and film both."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.problems import InputWarning, located
from experiments.common.progress import progress_bar
from experiments.common.units import read_argument
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import with_selfish_avs, without_tolls
from experiments.measures.status import fine_averages
from experiments.plots import traffic
from experiments.plots.animation import prepare_file, write_gif
from experiments.plots.film import Film, Moment, Side
from experiments.plots.frame import MOST_ROADS
from experiments.runs.building import build_model
from experiments.runs.result import Result
from solver.demand import SELFISH
from solver.errors import check_number
from solver.numerics import SLACK

MOST_FRAMES = 100

_SMOOTH_FRAMES = 75
_FRAMES_PER_TRIP = 30
_CHART_POINTS = 600


def animate(
    source: ScenarioSource,
    path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    until: float | str | None = None,
) -> None:
    """Write a GIF of the scenario beside the same one with selfish AV users and no tolls.

    Args:
        source: a scenario, its file, or the name of a built-in one.
        path: the file to write, which ends in .gif.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        until: stop after so many seconds, or at a time such as "10 min", instead of the duration.
    """
    scenario, path = load_scenario(source, overrides), Path(path)
    duration = scenario.simulation.duration
    end = duration if until is None else read_argument("until", until, "time")
    check_number("until", end, positive=True, most=duration)
    prepare_file(path)
    no_avs = not (scenario.demand.autonomous or any(c.autonomous for c in scenario.demand.changes))
    if (no_avs or scenario.to_altruism() == SELFISH) and not scenario.to_tolls():
        message = (
            f"{scenario.source}: no AV user is altruistic, so the animation's sides may look "
            "alike; give autonomous demand and a tolerance above 1"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    write_gif(shoot(scenario, end), path)


def shoot(scenario: Scenario, end: float) -> Film:
    """Run both sides until `end`, or until both have broken down."""
    step, corridor = scenario.simulation.time_step, scenario.to_corridor()
    shown = traffic.shown_roads(corridor, scenario.solve(), MOST_ROADS)
    quickest_trip = float(corridor.free_flow_latency[shown].min())
    times = _frame_times(end, step, quickest_trip, even=bool(scenario.to_schedule().times))
    selfish = without_tolls(with_selfish_avs(scenario))
    sides = [_run(one, times, shown) for one in (selfish, scenario)]
    last = max(side.result.model.step_count + 1 for side in sides) * step
    if last < times[-1] - step / 2:
        # Spend the frames on what led to the breakdowns.
        return shoot(scenario, last)
    return Film(times, shown, *sides)


def _frame_times(end: float, step: float, quickest_trip: float, *, even: bool) -> list[float]:
    """Frames close enough to follow vehicles, and then a time-lapse if the run is long.

    Where things happen later on, the frames are spread `even`ly over the whole run.
    """
    steps = math.ceil(end / step / SLACK)
    stride = max(round(quickest_trip / _FRAMES_PER_TRIP / step), 1)
    if even:
        stride = max(stride, math.ceil(steps / MOST_FRAMES))
    if steps <= stride * MOST_FRAMES:
        counts = [*range(stride, steps, stride), steps]
    else:
        smooth = range(stride, stride * _SMOOTH_FRAMES, stride)
        rest = np.linspace(smooth.stop, steps, MOST_FRAMES - len(smooth))
        counts = [*smooth, *rest.round().tolist()]
    return [count * step for count in counts]


def _run(scenario: Scenario, times: list[float], shown: list[int]) -> Side:
    model, moments = build_model(scenario.override({"simulation.record_trips": False})), []
    per_dot = traffic.vehicles_per_dot(model.corridor)
    for time in progress_bar("frames", times):
        with located(f"{scenario.source}: "):
            model.advance(time)
        roads = [traffic.view_road(model, index, per_dot) for index in shown]
        moments.append(Moment(roads, model.cost, model.breakdown is not None))
    costs = fine_averages(model.history(), 0.0, model.clock, _CHART_POINTS)
    return Side(Result(scenario, model), moments, costs)
