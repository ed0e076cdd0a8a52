"""The plots of one run by name, and which of them suit it."""

from collections.abc import Callable

from matplotlib.figure import Figure

from experiments.measures.peak import conditions_vary
from experiments.plots import over_time, steady
from experiments.plots.altruism import altruism_figure
from experiments.plots.source import Run
from experiments.plots.time_space import time_space_figure
from solver.demand import SELFISH

PLOTS: dict[str, Callable[[Run], Figure]] = {
    "altruism": altruism_figure,
    "cost": lambda run: steady.plot_costs({"": run}),
    "flows": steady.flows_figure,
    "diagrams": steady.diagrams_figure,
    "demand": over_time.demand_figure,
    "trip-times": over_time.trip_times_figure,
    "queues": over_time.queues_figure,
    "shares": over_time.shares_figure,
    "time-space": time_space_figure,
}


def suited(run: Run) -> list[str]:
    """The names of the plots that say something about this run."""
    varies, totals = conditions_vary(run.model), run.totals
    queued = bool(totals and (totals.longest_queue_length or not totals.queue_fits))
    saved = run.summary["selfish_run"]["hours_saved"]
    unselfish = run.model.altruism != SELFISH or run.model.tolls is not None
    compared = saved is not None and run.selfish is not run and (unselfish or saved != 0)
    suits = {
        "altruism": compared,
        # Mean flows beside steady targets would mislead about a peak.
        "flows": not run.demand_varies,
        # Where queues gather at bottlenecks, a whole road's density says little.
        "diagrams": not any(road.queues_at_exit for road in run.model.corridor),
        **dict.fromkeys(("demand", "trip-times", "shares"), varies),
        "queues": varies or queued,
        "time-space": queued,
    }
    return [name for name in PLOTS if suits.get(name, True)]
