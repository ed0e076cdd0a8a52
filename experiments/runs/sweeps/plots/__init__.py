"""The plots that fit a sweep's varied keys, with the measure's targets drawn in."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from matplotlib.figure import Figure

from experiments.runs.sweeps.plots.curves import MAX_CURVES, MAX_PANELS, curves_figure
from experiments.runs.sweeps.plots.grid import Grid
from experiments.runs.sweeps.plots.heat_maps import heat_map_figure
from experiments.runs.sweeps.plots.learning import learning_figure
from experiments.runs.sweeps.plots.ranking import MAX_RANKED, ranking_figure
from experiments.runs.sweeps.views import View

MAX_HEAT_MAPS = 6
PLOT_NAMES = {"curves", "ranking", "differences", "heat-map"}


class Plot(NamedTuple):
    name: str
    figure: Figure
    caption: str


def choose_plots(view: View) -> Iterator[Plot]:
    """Learning curves, curves along one key, heat maps over two, a ranking and differences."""
    axes, policy = view.experiment.axes, view.experiment.compared_axis
    grid, compared = Grid(view, view.shown), "variants" if view.experiment.variants else "policies"
    others = [index for index, axis in enumerate(axes) if len(axis) > 1 and index != policy]
    others.sort(key=lambda index: (not axes[index].numeric, -len(axes[index])))
    intervals = f"95% confidence intervals over the {view.samples}"
    if view.daily_columns:
        varied = others if policy is None else [policy, *others]
        caption = f"Each day's mean, with {intervals}. A gap is a day on which a run had no "
        caption += "figure, as after a jam. The first weeks show the cold start. The selfish "
        caption += "equilibrium of the hours is drawn where the curves share it."
        caption += _cut(grid.count(varied[1:]), MAX_PANELS, "panels")
        caption += _cut(grid.count(varied[:1]), MAX_CURVES, "curves")
        yield Plot("learning", learning_figure(view, next(iter(varied), None), varied[1:]), caption)
    if others:
        caption = f"Means along {axes[others[0]].heading}, with {intervals}, which may be too "
        caption += "narrow to see. Lines only join the points: a figure may jump between them."
        caption += _cut(grid.count(others[1:]), MAX_PANELS, "panels")
        caption += "" if policy is None else _cut(len(axes[policy]), MAX_CURVES, compared)
        yield Plot("curves", curves_figure(grid, others[0], policy, others[1:]), caption)
    if len(plane := [*others, *([] if policy is None else [policy])]) > 1:
        across, up, rest = plane[0], plane[1], others[2:]
        panels = None if up == policy else policy
        for number, place in enumerate(islice(grid.places(rest), MAX_HEAT_MAPS), 1):
            caption = "Means and any targets, on one colour scale. A * marks a mean that leaves "
            caption += "out runs with no figure, a × a cell in which no run has one, and a dash a "
            caption += "target that does not exist." + _cut(grid.count(rest), MAX_HEAT_MAPS, "maps")
            caption += "" if panels is None else _cut(len(axes[panels]), MAX_CURVES, compared)
            figure = heat_map_figure(grid, across, up, panels, place)
            yield Plot(f"heat-map-{number}" if rest else "heat-map", figure, caption)
    if policy is not None or not others:
        caption = f"Means{' over all values of the other keys' if others else ''} with {intervals}"
        caption += ", best first. A hollow mark leaves out the runs that are counted beside it."
        caption += _cut(len(view.ranking.entries), MAX_RANKED, compared)
        yield Plot("ranking", ranking_figure(view.ranking, view.ranking.shown), caption)
    if (paired := view.paired(view.shown)) and (others or policy is not None):
        caption = f"Paired differences: each run minus that of {paired.baseline} with the same "
        caption += f"seed, with {intervals}."
        if others:
            figure = curves_figure(Grid(view, paired), others[0], policy, others[1:])
        else:
            figure = ranking_figure(view.ranking, paired)
        yield Plot("differences", figure, caption)


def _cut(count: int, most: int, what: str) -> str:
    return f" Only the first {most} of {count:,} {what} are drawn." if count > most else ""
