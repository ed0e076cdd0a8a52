"""What a run keeps: the roads' tallies over time, and its trips. Both can be bounded in size."""

import struct
from collections.abc import Sequence

import numpy as np

from abm.roads.state import TALLIES, RoadState
from abm.saving import Saved
from abm.trips import FARE_FIELDS, TRIP_FIELDS, Trips, TripTotals
from solver.numerics import Array

TOTALS = ("time", "departures", "switches", "repeat_trips", "violations")
pack_totals = struct.Struct(f"{len(TOTALS)}d").pack

_MAX_SAMPLES = 30_000
_MAX_SAMPLED_NUMBERS = 12_000_000
_TRIP_SAMPLE = 40_000
_BUFFER = 16_384


class RoadLog(Saved):
    """A row of `TOTALS` and every road's `TALLIES` after each `stride` steps.

    When it is full, every other row goes and the stride doubles. The tallies are running sums, so
    averages stay exact.
    """

    saved = ("stride", "samples")

    def __init__(self, roads: Sequence[RoadState]) -> None:
        self._roads = roads
        self._width = len(TOTALS) + len(TALLIES) * len(roads)
        self._capacity = min(_MAX_SAMPLES, _MAX_SAMPLED_NUMBERS // self._width) // 2 * 2
        # Packed doubles. A road that has not changed adds the same object again, at no cost.
        self._pieces: list[bytes] = []
        self.stride = 1
        self.count = 0

    def record(self, totals: bytes, time: float) -> None:
        pieces = self._pieces
        pieces.append(totals)
        for road in self._roads:
            pieces.append(road.packed or road.pack_tallies(time))
        self.count += 1
        if self.count > self._capacity:
            self.samples = self.samples[::2]
            self.stride *= 2

    @property
    def samples(self) -> Array:
        self._pieces = [b"".join(self._pieces)]
        return np.frombuffer(self._pieces[0]).reshape(-1, self._width)

    @samples.setter
    def samples(self, rows: Array) -> None:
        self._pieces, self.count = [rows.tobytes()], rows.size // self._width

    def with_present(self, totals: bytes, time: float) -> Array:
        """The rows so far, with a last one for this moment."""
        present = np.frombuffer(totals + b"".join(road.pack_tallies(time) for road in self._roads))
        rows = self.samples
        return np.vstack([rows[: np.searchsorted(rows[:, 0], present[0])], present])


class TripLog(Saved):
    """A row of `fields` for each finished trip or, unless `complete`, for a fair sample.

    Rows gather in the list `buffer`, which is quick, and move from there into compact arrays.
    The sums behind `totals` cover every trip either way.
    """

    # Reading the rows may thin their sample and add to the sums, so they come first.
    saved = ("kept", "sampled_share", "sums")

    def __init__(self, groups: int, roads: int, *, complete: bool, priced: bool) -> None:
        self.complete = complete
        self.fields = TRIP_FIELDS + FARE_FIELDS * priced
        self.sampled_share = 1.0
        self.sums = np.zeros((5, groups, roads))
        self.buffer: list[float] = []
        self._blocks: list[Array] = []

    def tidy(self) -> None:
        if len(self.buffer) > _BUFFER:
            self._flush()

    def rows(self) -> Array:
        self._flush()
        self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]

    @property
    def kept(self) -> Array:
        return self.rows()

    @kept.setter
    def kept(self, rows: Array) -> None:
        self.buffer.clear()
        self._blocks = [rows.reshape(-1, len(self.fields))]

    def totals(self, more: Array, scale: float) -> TripTotals:
        """The sums over the finished trips and the rows in `more`."""
        self._flush()
        return TripTotals(*Trips.of(more).added_to(self.sums) / scale)

    def sample_of(self, rows: Array) -> Array:
        if self.sampled_share == 1:
            return rows
        # A hash of the trip, not a random draw, so that the sample is the same whenever it is read.
        mixed = rows[:, 3].copy().view(np.uint64) ^ rows[:, 0].astype(np.uint64)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
        kept: Array = rows[mixed / 2.0**64 <= self.sampled_share]
        return kept

    def _flush(self) -> None:
        packed = struct.pack(f"{len(self.buffer)}d", *self.buffer)  # Quicker than np.array.
        self.buffer.clear()
        rows = np.frombuffer(packed).reshape(-1, len(self.fields))
        self.sums = Trips.of(rows).added_to(self.sums)
        self._blocks.append(self.sample_of(rows))
        while not self.complete and sum(map(len, self._blocks)) > _TRIP_SAMPLE:
            self.sampled_share /= 2
            self._blocks = [self.sample_of(np.concatenate(self._blocks))]
