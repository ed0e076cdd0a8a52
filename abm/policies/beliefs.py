"""What a driver believes before her first trip, and what she remembers of the times seen."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from abm.policies.arrays import Cohort
from solver import InputError
from solver.errors import check_number
from solver.numerics import Array

if TYPE_CHECKING:
    from abm.drivers import Driver

ByRoad = str | Sequence[float]
"""A number for each road, or a word that stands for such a list."""

STARTS = {"initial_times": ("free-flow", "posted"), "initial_shares": ("even",)}
"""The parameters that hold starting beliefs, with the words that each takes."""


def checked_start(name: str, value: ByRoad) -> ByRoad:
    """The value of one of the `STARTS`, as a word or a plain list."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) and value in STARTS[name]:
        return value
    if not isinstance(value, list | tuple):
        words = ", ".join(map(repr, STARTS[name]))
        raise InputError(f"{name}: {value!r:.40} is unknown; give {words} or one number per road")
    for number in value:
        check_number(name, number, positive=name == "initial_times", most=1e12)
    if not any(value):
        raise InputError(f"{name}: no road has a number above 0; give one number per road")
    return [float(number) for number in value]


def first_times(given: ByRoad, driver: Driver, latencies: Sequence[float]) -> list[float]:
    """The times that a new driver, who sees `latencies`, expects on each road."""
    free_flow = driver.view.free_flow
    if given == "free-flow":
        return list(free_flow)
    if isinstance(given, str):
        pairs = zip(latencies, free_flow, strict=True)
        return [seen if seen < inf else free for seen, free in pairs]
    return list(map(add, given, driver.surcharges) if driver.surcharges else given)


def all_first_times(given: ByRoad, cohort: Cohort, latencies: Array) -> Array:
    """`first_times` on arrays."""
    if given == "free-flow":
        return cohort.free_flow
    if isinstance(given, str):
        return np.where(latencies < inf, latencies, cohort.free_flow)
    return cohort.surcharges + given


def first_shares(given: ByRoad, roads: int) -> list[float]:
    """A new driver's chance of taking each road."""
    if isinstance(given, str):
        return [1 / roads] * roads
    total = sum(given)
    return [share / total for share in given]


def remembered(driver: Driver, latencies: Sequence[float], memory: float) -> list[float]:
    """A moving average of the latencies that she has seen, in which the past weighs `memory`.

    A road that she cannot take now is infinite, and keeps its average for later.
    """
    if driver.memory is None:
        driver.memory = first_times("posted", driver, latencies)
    means, seen = driver.memory, list(latencies)
    for road, latency in enumerate(latencies):
        if latency < inf:
            seen[road] = means[road] = latency + memory * (means[road] - latency)
    return seen


def all_remembered(cohort: Cohort, latencies: Array, memory: float) -> Array:
    """`remembered` on arrays."""
    means, is_open = cohort.memory(all_first_times("posted", cohort, latencies)), latencies < inf
    today = np.where(is_open, latencies, means)
    means[:] = today + memory * (means - today)
    return np.where(is_open, means, inf)
