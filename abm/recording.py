"""What a run keeps: the roads' tallies over time, and its trips. Both can be bounded in size."""

import struct
from collections.abc import Sequence

import numpy as np

from abm.road_state import TALLIES, RoadState
from solver.numerics import Array

TOTALS = ("time", "departures", "switches", "repeat_trips", "violations")
TRIP_FIELDS = ("driver", "group", "road", "departure", "entry", "arrival")

_MAX_SAMPLES = 30_000
_MAX_SAMPLED_NUMBERS = 12_000_000
_TRIP_SAMPLE = 40_000
_BUFFER = 16_384


class _Table:
    """Rows of numbers. They gather in a list, which is quick, and move into compact arrays."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.buffer: list[float] = []
        self.blocks: list[Array] = []

    def flush(self) -> None:
        packed = struct.pack(f"{len(self.buffer)}d", *self.buffer)  # Quicker than np.array.
        self.blocks.append(np.frombuffer(packed).reshape(-1, self.width))
        self.buffer.clear()

    def rows(self) -> Array:
        self.flush()
        self.blocks = [np.concatenate(self.blocks)]
        return self.blocks[0]


class RoadLog(_Table):
    """A row of `TOTALS` and every road's `TALLIES` after each `stride` steps.

    When it is full, every other row goes and the stride doubles. The tallies are running sums, so
    averages stay exact.
    """

    def __init__(self, roads: Sequence[RoadState]) -> None:
        super().__init__(len(TOTALS) + len(TALLIES) * len(roads))
        self._roads = roads
        self._capacity = min(_MAX_SAMPLES, _MAX_SAMPLED_NUMBERS // self.width) // 2 * 2
        self.stride = 1
        self.count = 0

    def record(self, totals: tuple[float, ...]) -> None:
        buffer = self.buffer
        buffer += totals
        for road in self._roads:
            buffer += road.tallies()
        self.count += 1
        if self.count > self._capacity:
            self.blocks = [self.rows()[::2].copy()]
            self.count = len(self.blocks[0])
            self.stride *= 2
        elif len(buffer) > _BUFFER:
            self.flush()

    def with_present(self, totals: tuple[float, ...]) -> Array:
        """The rows so far, with a last one for this moment."""
        rows = self.rows()
        present = [*totals, *(tally for road in self._roads for tally in road.tallies())]
        return np.vstack([rows[rows[:, 0] < totals[0]], present])


class TripLog(_Table):
    """A row of `TRIP_FIELDS` for each finished trip or, unless `complete`, for a fair sample."""

    def __init__(self, *, complete: bool) -> None:
        super().__init__(len(TRIP_FIELDS))
        self.complete = complete
        self.sampled_share = 1.0

    def tidy(self) -> None:
        if len(self.buffer) > _BUFFER:
            self.flush()

    def flush(self) -> None:
        super().flush()
        if self.complete:
            return
        self.blocks[-1] = self._thin(self.blocks[-1])
        while sum(map(len, self.blocks)) > _TRIP_SAMPLE:
            self.sampled_share /= 2
            self.blocks = [self._thin(np.concatenate(self.blocks))]

    def _thin(self, rows: Array) -> Array:
        # A hash of the trip, not a random draw, so that the sample is the same whenever it is read.
        mixed = rows[:, 3].copy().view(np.uint64) ^ rows[:, 0].astype(np.uint64)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
        kept: Array = rows[mixed / 2.0**64 <= self.sampled_share]
        return kept
