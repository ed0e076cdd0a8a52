"""What a set of roads can carry together: a fractional knapsack over the two classes."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from solver.corridor import Corridor
from solver.numerics import SLACK, Array, Mask


@lru_cache(maxsize=64)
def _other_axes(shape: tuple[int, ...]) -> tuple[Any, ...]:
    """The indices of every axis but the first, which take long to build for so small a job."""
    return np.indices(shape, sparse=True)[1:]


class Frontier:
    """The pairs of human and autonomous flow that exactly fill some roads.

    Humans go first where each displaces the fewest AVs, which leaves the most room for AVs;
    `wasteful` reverses that order and leaves the least. `room` is the share of each road that
    takes part, and `av_only` marks the roads that take no humans. Roads run along the first axis,
    and any further axes broadcast with the demand.
    """

    def __init__(
        self,
        human_headway: Array,
        autonomous_headway: Array,
        room: Array | Mask,
        *,
        av_only: Mask | None = None,
        wasteful: bool = False,
    ) -> None:
        self._reserved: Array | None = None
        if av_only is not None:
            self._reserved, room = room * av_only / autonomous_headway, room * ~av_only
        self.displaced = human_headway / autonomous_headway
        self.human_room = room / human_headway
        self.autonomous_room = room / autonomous_headway
        order = (-self.displaced if wasteful else self.displaced).argsort(axis=0, kind="stable")
        self._order = (order, *_other_axes(order.shape))
        self._humans_before = self._sum_before(self.human_room)

    @classmethod
    def of_roads(
        cls, corridor: Corridor, latency: float | Array, roads: Mask, *, wasteful: bool = False
    ) -> Frontier:
        """The frontier of the chosen roads, with an axis for demand points.

        That axis runs over the latencies instead if there are many; each may have a row of `roads`.
        """
        latencies = latency[:, None] if isinstance(latency, np.ndarray) else latency
        shape = len(corridor), -1
        human, autonomous = (one.T.reshape(shape) for one in corridor.headways(latencies))
        av_only = corridor.av_only[:, None] if corridor.has_av_only else None
        return cls(human, autonomous, roads.T.reshape(shape), av_only=av_only, wasteful=wasteful)

    def _sum_before(self, values: Array) -> Array:
        """For each road, the sum of `values` over the roads that take humans before it."""
        ordered = values[self._order]
        before = np.empty_like(values)
        before[self._order] = ordered.cumsum(axis=0) - ordered
        return before

    def _autonomous_from(self) -> Array:
        """For each road, the room for AVs on all but the roads that take humans before it."""
        room: Array = self.autonomous_room.sum(axis=0) - self._sum_before(self.autonomous_room)
        return room if self._reserved is None else room + self.reserved_capacity

    @property
    def human_capacity(self) -> Array:
        capacity: Array = self.human_room.sum(axis=0)
        return capacity

    @property
    def reserved_capacity(self) -> float | Array:
        """The AV flow on the roads that take no humans."""
        return 0.0 if self._reserved is None else self._reserved.sum(axis=0)

    def fill(self, human: float | Array) -> tuple[Array, Array]:
        """Each road's human and autonomous flow when `human` is placed and AVs take the rest."""
        placed = np.minimum(np.maximum(human - self._humans_before, 0.0), self.human_room)
        autonomous = (self.human_room - placed) * self.displaced
        return placed, autonomous if self._reserved is None else autonomous + self._reserved

    def fits(self, human: float | Array, autonomous: float | Array) -> Mask:
        """Whether the roads can carry these flows."""
        room = self.fill(human / SLACK)[1].sum(axis=0)
        fits: Mask = (human <= self.human_capacity * SLACK) & (autonomous <= room * SLACK)
        return fits

    def humans_beside(self, autonomous: float | Array) -> Array:
        """The greatest human flow that fits beside `autonomous`."""
        spare = np.minimum(
            np.maximum(self._autonomous_from() - autonomous, 0.0), self.autonomous_room
        )
        humans: Array = (spare / self.displaced).sum(axis=0)
        return humans

    def reach(
        self,
        human: float | Array,
        autonomous: float | Array,
        start: tuple[float | Array, float | Array] = (0.0, 0.0),
    ) -> Array:
        """The greatest multiple of (`human`, `autonomous`) that fits on top of `start`.

        Each road gives the frontier one straight side, and the ray leaves through the nearest.
        """
        gap = self.displaced * (self._humans_before - start[0]) + self._autonomous_from() - start[1]
        multiple: Array = (gap / (self.displaced * human + autonomous)).min(axis=0)
        if self._reserved is not None:
            # Humans can run out of road while AVs still have room.
            with np.errstate(divide="ignore", invalid="ignore"):
                humans_alone = (self.human_capacity - start[0]) / human
            multiple = np.where(human > 0, np.minimum(multiple, humans_alone), multiple)
        return multiple
