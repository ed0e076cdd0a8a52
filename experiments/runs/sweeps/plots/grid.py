"""The summary as arrays with a dimension for each varied key."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from experiments.common import style
from experiments.runs.sweeps.axes import VARIANT
from experiments.runs.sweeps.measures import Target
from experiments.runs.sweeps.views import Shown, View
from solver.numerics import Array

Place = Mapping[int, int]
"""A position along some of the axes, by each axis's index."""


class Grid:
    def __init__(self, view: View, shown: Shown) -> None:
        self.axes, self.shown, self._summary = view.experiment.axes, shown, view.summary
        self._compared = view.experiment.compared_axis
        self._variants = view.compared is not None and view.compared.key == VARIANT

    def values(self, column: str, place: Place, *along: int) -> Array:
        """A column of the summary at `place`, with a dimension for each of the axes `along`."""
        whole = self._summary[column].to_numpy(dtype=float).reshape([*map(len, self.axes)])
        rest = tuple(place.get(axis, 0) for axis in range(len(self.axes)) if axis not in along)
        return np.asarray(np.moveaxis(whole, along, range(-len(along), 0))[rest])

    def part(self, part: str, place: Place, *along: int) -> Array:
        """The "mean", or its "low" or "high" end, in the unit shown."""
        return self.values(self.shown.column(part), place, *along) / self.shown.unit.size

    def incomplete(self, place: Place, *along: int) -> Array:
        """Where a mean lacks some of its runs."""
        counted = self.values(self.shown.column("runs"), place, *along)
        return np.asarray(counted < self.values("runs", place, *along))

    def targets(self, place: Place, *along: int) -> dict[Target, Array]:
        """The measure's targets, but for any on which the variants differ."""
        found = {target: self._target(target.column, place, along) for target in self.shown.targets}
        return {target: values for target, values in found.items() if values is not None}

    def _target(self, column: str | None, place: Place, along: Sequence[int]) -> Array | None:
        """Policies share their targets, so take them from the one with the most finished runs."""
        if column is None:
            return np.ones_like(self.values("runs", place, *along))
        if (compared := self._compared) is None:
            return self.values(column, place, *along)
        others = [axis for axis in along if axis != compared]
        costs = self.values(column, place, *others, compared)
        finished = self.values(self.shown.column("runs"), place, *others, compared)
        most = (finished + ~np.isnan(costs)).argmax(axis=-1, keepdims=True)
        best = np.take_along_axis(costs, most, axis=-1)
        if self._variants and not np.allclose(costs, best, equal_nan=True):
            return None
        best = best[..., 0]
        return np.expand_dims(best, along.index(compared)) if compared in along else best

    def places(self, along: Sequence[int]) -> Iterator[Place]:
        for positions in product(*(range(len(self.axes[axis])) for axis in along)):
            yield dict(zip(along, positions, strict=True))

    def count(self, along: Sequence[int]) -> int:
        return math.prod(len(self.axes[axis]) for axis in along)

    def names(self, axis: int) -> list[str]:
        """An axis's labels for a legend, where only policies and variants speak for themselves."""
        labels = self.axes[axis].labels
        return labels if axis == self._compared else list(map(self.axes[axis].name, labels))

    def name(self, place: Place) -> str:
        pairs = (
            (self.axes[axis].heading, self.axes[axis].labels[at]) for axis, at in place.items()
        )
        return "\n".join(f"{style.short(key, 30)} = {style.short(label)}" for key, label in pairs)


def target_line(target: Target) -> dict[str, Any]:
    return style.TARGET_LINES[target.look] | {"label": target.label}


def layout(panels: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = 2 if panels == 4 else min(panels, 3)
    return math.ceil(panels / columns), columns


def ticks(labels: Sequence[str], most: int) -> tuple[range, list[str]]:
    """Positions and labels for at most `most` evenly chosen ticks."""
    positions = range(0, len(labels), math.ceil(len(labels) / most))
    return positions, [style.short(labels[at]) for at in positions]


def slant(labels: Sequence[str], room: int) -> dict[str, Any]:
    """Text settings that keep tick labels apart where only `room` characters fit."""
    crowded = (max(map(len, labels)) + 1) * len(labels) > room
    return {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
