"""Means, 95% confidence intervals and paired differences over a grid of runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from experiments.runs.sweeps.experiment import Experiment
from experiments.runs.sweeps.measures import MEASURES, STATUSES
from solver.numerics import Array

CONFIDENCE = 0.95
_ALWAYS = ("cost", "cost_over_bane")


def summarise(
    experiment: Experiment, results: pd.DataFrame, kept: Sequence[int], measures: Sequence[str]
) -> pd.DataFrame:
    """A row for each combination of the `kept` axes' values, pooled over the other axes.

    The independent samples are the seeds or, if there are random corridors, the corridors:
    seeds on one corridor say nothing new about corridors, so they are averaged first.
    """
    shape, baseline = experiment.shape, experiment.baseline
    sample_axis = len(shape) - (2 if experiment.random_corridors else 1)
    sizes = [shape[axis] for axis in kept]

    def grid(column: str) -> Array:
        if column not in results:
            return np.full(shape, np.nan)
        return results[column].to_numpy(dtype=float, na_value=np.nan).reshape(shape)

    def grouped(values: Any) -> Any:
        """As (row of the summary, sample, runs within the sample)."""
        moved = np.moveaxis(values, [*kept, sample_axis], range(len(kept) + 1))
        return moved.reshape(int(np.prod(sizes)), shape[sample_axis], -1)

    status = grouped(results["status"].to_numpy(dtype=object).reshape(shape))
    columns: dict[str, Any] = {"runs": status[0].size}
    columns |= {name: (status == name).sum(axis=(1, 2)) for name in STATUSES}

    def estimates(measure: str) -> dict[str, Any]:
        values = grid(measure)
        found = _columns(f"{measure}_mean", measure, grouped(values))
        if baseline and baseline.axis in kept:
            differences = grouped(values - values.take([baseline.value], axis=baseline.axis))
            found |= _columns(f"{measure}_difference", f"{measure}_difference", differences)
        return found

    for measure in _ALWAYS:
        columns |= estimates(measure)
    targets = {
        name: _targets(grid(f"{name}_cost"), ~np.isnan(grid("cost")))
        for name in ("bne", "bane", "optimum")
    }
    for name, costs in targets.items():
        columns[f"{name}_cost"] = _mean_of_all(grouped(costs))
    bane = np.where(targets["bane"] > 0, targets["bane"], np.nan)
    columns["bne_over_bane"] = _mean(_mean(grouped(targets["bne"] / bane)))
    for measure in (name for name in measures if name not in _ALWAYS):
        columns |= estimates(measure)
        for _, column, _ in MEASURES[measure].targets:
            if column and column not in columns:
                hours = _targets(grid(column), ~np.isnan(grid(measure)))
                columns[column] = _mean_of_all(grouped(hours))
    index = pd.RangeIndex(len(status))
    positions = np.unravel_index(index, sizes) if kept else ()
    keys = {
        experiment.axes[axis].key: [experiment.axes[axis].cells[at] for at in where]
        for axis, where in zip(kept, positions, strict=True)
    }
    return pd.DataFrame(keys | columns, index=index)


def _columns(mean_name: str, prefix: str, values: Array) -> dict[str, Array]:
    names = mean_name, f"{prefix}_low", f"{prefix}_high", f"{prefix}_runs"
    return dict(zip(names, estimate(values), strict=True))


def estimate(values: Array) -> tuple[Array, Array, Array, Array]:
    """For each row of (row, sample, run): the mean, its interval's ends, and the runs in it.

    The mean is of the samples that have a value. Student's interval takes two or more of them.
    """
    samples = _mean(values)
    mean, count = _mean(samples), (~np.isnan(samples)).sum(axis=1)
    freedom = np.where(count > 1, count - 1, np.nan)
    error = np.sqrt(_mean((samples - mean[:, None]) ** 2) / freedom)
    margin = stdtrit(np.maximum(count - 1, 1), (1 + CONFIDENCE) / 2) * error
    return mean, mean - margin, mean + margin, (~np.isnan(values)).sum(axis=(1, 2))


def _mean(values: Array) -> Array:
    """Along the last axis, over the values that exist."""
    count = (~np.isnan(values)).sum(axis=-1)
    return np.asarray(np.nansum(values, axis=-1) / np.where(count, count, np.nan))


def _mean_of_all(values: Array) -> Array:
    """NaN unless the target exists throughout; exact where all the values are equal."""
    first = values[:, :1, :1]
    return np.asarray(first[:, 0, 0] + (values - first).mean(axis=(1, 2)))


def _targets(costs: Array, finished: Any) -> Array:
    """One target for all the seeds of a scenario: the mean for those that finished, if any did.

    If conditions change, a run that raised has none, and one that broke down has earlier ones.
    Accidents give each seed its own.
    """
    worth = 2 * finished + ~np.isnan(costs)
    best = np.take_along_axis(costs, worth.argmax(axis=-1, keepdims=True), axis=-1)
    others = np.where(worth == worth.max(axis=-1, keepdims=True), costs - best, np.nan)
    return np.broadcast_to(best + _mean(others)[..., None], costs.shape)
