"""What a run keeps: the roads' tallies over time, and its trips. Both can be bounded in size."""

import struct
from collections.abc import Sequence

import numpy as np

from abm.road_state import TALLIES, RoadState
from solver.numerics import Array

TOTALS = ("time", "departures", "switches", "repeat_trips", "violations")
TRIP_FIELDS = ("driver", "group", "road", "departure", "entry", "arrival")
pack_totals = struct.Struct(f"{len(TOTALS)}d").pack

_MAX_SAMPLES = 30_000
_MAX_SAMPLED_NUMBERS = 12_000_000
_TRIP_SAMPLE = 40_000
_BUFFER = 16_384


class RoadLog:
    """A row of `TOTALS` and every road's `TALLIES` after each `stride` steps.

    When it is full, every other row goes and the stride doubles. The tallies are running sums, so
    averages stay exact.
    """

    def __init__(self, roads: Sequence[RoadState]) -> None:
        self._roads = roads
        self._width = len(TOTALS) + len(TALLIES) * len(roads)
        self._capacity = min(_MAX_SAMPLES, _MAX_SAMPLED_NUMBERS // self._width) // 2 * 2
        self._doubles = bytearray()
        self.stride = 1
        self.count = 0

    def record(self, totals: bytes) -> None:
        doubles = self._doubles
        doubles += totals
        for road in self._roads:
            doubles += road.packed or road.pack_tallies()
        self.count += 1
        if self.count > self._capacity:
            self.load(self.rows()[::2])
            self.stride *= 2

    def rows(self) -> Array:
        # A copy, because a bytearray cannot grow while an array looks into it.
        return np.frombuffer(self._doubles).reshape(-1, self._width).copy()

    def load(self, rows: Array) -> None:
        self._doubles = bytearray(rows.tobytes())
        self.count = rows.size // self._width

    def with_present(self, totals: bytes) -> Array:
        """The rows so far, with a last one for this moment."""
        present = np.frombuffer(b"".join([totals, *(road.pack_tallies() for road in self._roads)]))
        rows = np.frombuffer(self._doubles).reshape(-1, self._width)
        return np.vstack([rows[: np.searchsorted(rows[:, 0], present[0])], present])


class TripLog:
    """A row of `TRIP_FIELDS` for each finished trip or, unless `complete`, for a fair sample.

    Rows gather in the list `buffer`, which is quick, and move from there into compact arrays.
    """

    def __init__(self, *, complete: bool) -> None:
        self.complete = complete
        self.sampled_share = 1.0
        self.buffer: list[float] = []
        self._blocks: list[Array] = []

    def tidy(self) -> None:
        if len(self.buffer) > _BUFFER:
            self._flush()

    def rows(self) -> Array:
        self._flush()
        self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]

    def load(self, rows: Array) -> None:
        self.buffer.clear()
        self._blocks = [rows.reshape(-1, len(TRIP_FIELDS))]

    def _flush(self) -> None:
        packed = struct.pack(f"{len(self.buffer)}d", *self.buffer)  # Quicker than np.array.
        self.buffer.clear()
        rows = np.frombuffer(packed).reshape(-1, len(TRIP_FIELDS))
        self._blocks.append(rows if self.complete else self._thin(rows))
        while not self.complete and sum(map(len, self._blocks)) > _TRIP_SAMPLE:
            self.sampled_share /= 2
            self._blocks = [self._thin(np.concatenate(self._blocks))]

    def _thin(self, rows: Array) -> Array:
        # A hash of the trip, not a random draw, so that the sample is the same whenever it is read.
        mixed = rows[:, 3].copy().view(np.uint64) ^ rows[:, 0].astype(np.uint64)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
        kept: Array = rows[mixed / 2.0**64 <= self.sampled_share]
        return kept
