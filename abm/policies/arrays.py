"""What a rule's form on arrays works with. Arrays have a row a commuter and a column a road."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from abm.policies.base import Policy
from abm.view import View
from solver.numerics import Array, Mask

if TYPE_CHECKING:
    from abm.days.commuters import Columns

_NO_PART_OF_A_CHOICE = {"setup", "new_day", "get_state", "set_state", "learn_on_arrays"}


class Cohort:
    """The commuters who follow one rule today and see no live board, in order of departure.

    Its attributes are those of a `Commuter` and of her `View`, as arrays.

    Args:
        columns: the attributes of all the model's commuters.
        places: these commuters' indices in the model's `commuters`.
        view: what they know of the roads beside the latencies.
    """

    def __init__(self, columns: Columns, places: np.ndarray, view: View) -> None:
        self._columns, self.places, self._view = columns, places, view
        self._memory: Array | None = None

    @cached_property
    def last_road(self) -> np.ndarray:
        """Each one's last road, or -1 before her first trip."""
        return self._columns.last_road.take(self.places)

    @cached_property
    def took(self) -> Mask:
        """True at each one's last road."""
        took: Mask = np.equal.outer(np.arange(len(self._view.free_flow)), self.last_road).T
        return took

    @cached_property
    def surcharges(self) -> Array:
        """The seconds that tolls, and being early or late, add to each road."""
        if self._columns.surcharges is None:
            return np.zeros((len(self.places), len(self._view.free_flow)), order="F")
        return rows_of(self._columns.surcharges, self.places)

    @cached_property
    def free_flow(self) -> Array:
        """Each road's latency in free flow."""
        return self.surcharges + self._view.free_flow

    @cached_property
    def free_up_to(self) -> Array:
        """The latency up to which each road counts as flowing freely."""
        return self.surcharges + self._view.free_up_to

    @cached_property
    def is_new(self) -> Mask:
        """Who has no memory yet. Read it before calling `memory`."""
        return self._columns.without_memory(self.places)

    def memory(self, first: Array) -> Array:
        """Each one's `memory` as a row, to change in place; her row of `first` if she has none."""
        if self._memory is None:
            self._memory = self._columns.recall(self.places, first)
        return self._memory

    def keep_memory(self) -> None:
        """Give the commuters what the rule has made of their memories."""
        if self._memory is not None:
            self._columns.remember(self.places, self._memory)

    def bound(self, latencies: Array) -> Array:
        """The greatest latency that each would accept, as a single column."""
        return self._columns.bounds(self.places, latencies)[:, None]

    def of_last_road(self, latencies: Array) -> Array:
        """The latency of each one's last road as a single column; infinite if she has none."""
        own: Array = np.where(self.took, latencies, np.inf).min(axis=1, keepdims=True)
        return own

    def with_habit(
        self, chances: Array, latencies: Array, inertia: Array | float, *, bounded: bool = False
    ) -> Array:
        """`chances` for those who reconsider, as in `Policy.habit`, and the last road otherwise."""
        own = self.of_last_road(latencies)
        keeps = inertia * (own <= self.bound(latencies) if bounded else own < np.inf)
        mixed: Array = chances + keeps * (self.took - chances)
        return mixed


def rows_of(table: Array, rows: np.ndarray) -> Array:
    """`table[rows]`, stored road by road: across a few roads NumPy is then ten times as quick."""
    return table.T.take(rows, axis=-1).T


def lowest(values: Array) -> Array:
    least: Array = values.min(axis=1, keepdims=True)
    return least


def in_proportion(weights: Array | Mask, among: Mask | None = None) -> Array:
    """Chances that follow the weights of the roads `among`; even ones where those are all 0."""
    if among is not None:
        weights = weights * among
        weights = weights + (among & ~weights.any(axis=1, keepdims=True))
    chances: Array = weights / weights.sum(axis=1, keepdims=True, dtype=float)
    return chances


def least(values: Array, among: Mask | None = None) -> Array:
    """Even chances for the roads with the least value, as in `Policy.least`."""
    if among is None:
        return in_proportion(values == lowest(values))
    return in_proportion(among & (values == lowest(np.where(among, values, np.inf))))


def softmin(values: Array, among: Mask, sharpness: Array | float) -> Array:
    """Chances that fall exponentially with the value."""
    counts = among & (values < np.inf)
    gaps = np.where(counts, values, 0.0) - lowest(np.where(counts, values, 1e300))
    return in_proportion(np.exp(-sharpness * (gaps * counts)) * counts, among)


def chooses_on_arrays(policy: Policy) -> bool:
    """Whether the rule has that form, and nothing overrides a method that the form stands for."""
    kinds = type(policy).__mro__
    home = next((kind for kind in kinds if "choose_on_arrays" in vars(kind)), None)
    if home is None:
        return False
    added = [vars(policy), *(vars(kind) for kind in kinds if kind not in home.__mro__)]
    names = {name for names in added for name in names if not name.startswith("__")}
    return not any(callable(getattr(home, name, None)) for name in names - _NO_PART_OF_A_CHOICE)


def learns_on_arrays(policy: Policy) -> bool:
    """Whether the rule has that form, from a class no older than that of its `learn`."""
    for kind in type(policy).__mro__:
        if {"learn_on_arrays", "learn"} & vars(kind).keys():
            return "learn_on_arrays" in vars(kind)
    return False
