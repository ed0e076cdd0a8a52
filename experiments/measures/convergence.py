"""The rule that tells converged, oscillating and unsettled series apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver import InputError
from solver.numerics import Array

BAND = 0.02
"""A cost within this share of a level counts as at that level."""

_BLOCKS = 12
FEWEST_VALUES = 2 * _BLOCKS
_STANDARD_ERRORS = 3.5
_SELF_LIKENESS = 0.5


@dataclass(frozen=True)
class Behaviour:
    """A verdict on a series. An oscillation has a period, and an amplitude about its mean."""

    status: Literal["converged", "oscillating", "unsettled"]
    reason: str = ""
    """What the series does, such as "is still rising"."""
    period: float | None = None
    amplitude: float | None = None


def classify_series(
    values: Sequence[float] | Array,
    interval: float = 1.0,
    *,
    margin: float | None = None,
    noise: float = 0.0,
    memory: float = 0.0,
) -> Behaviour:
    """Tell whether a series has converged, oscillates or is unsettled.

    Args:
        values: at even intervals, in any unit, which is also that of `margin` and `noise`.
        interval: the seconds between them.
        margin: movement that is too small to matter; 1% of the mean by default.
        noise: the standard deviation that chance alone would give.
        memory: the seconds for which a chance deviation lasts, and so can look like a trend.

    Returns:
        Its `status` and `reason`, and an oscillation's `period` in seconds and `amplitude`.
    """
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1 or not np.isfinite(series).all():
        raise InputError("values: give one row of finite numbers")
    if len(series) < FEWEST_VALUES:
        return Behaviour("unsettled", "is too short to judge")
    margin = max(abs(series.mean()) * 0.01 if margin is None else margin, 1e-12)
    change, error = trend(series, _BLOCKS)
    error = max(error, noise * np.sqrt(12 * memory / (len(series) * interval)))
    if abs(change) > max(margin, _STANDARD_ERRORS * error):
        return Behaviour("unsettled", f"is still {'rising' if change > 0 else 'falling'}")
    low, high = np.percentile(series, [1, 99])
    amplitude, spread = float(high - low) / 2, series.std()
    if amplitude > margin and spread > 1.5 * noise and (lag := _period(series - series.mean())):
        first, second = (half.std() for half in np.array_split(series, 2))
        if max(first, second) > 2 * min(first, second):
            return Behaviour("unsettled", f"swings ever {'more' if second > first else 'less'}")
        return Behaviour("oscillating", "swings with a period", lag * interval, amplitude)
    if spread > max(2 * margin, 2.5 * noise):
        return Behaviour("unsettled", "swings without a period")
    return Behaviour("converged", "is steady")


def settling_time(times: Array, excess: Array, band: float | Array) -> float | None:
    """The first of `times` at which `excess` is within `band` of 0 or has crossed it, if any."""
    back = np.flatnonzero((np.abs(excess) <= band) | (excess * excess[0] < 0))
    return float(times[back[0]]) if back.size else None


def trend(series: Array, blocks: int) -> tuple[float, float]:
    """The fitted change from start to end and its standard error.

    Fitting block means keeps neighbouring values, which are alike, from passing as evidence.
    """
    means = np.array([block.mean() for block in np.array_split(series, blocks)])
    position = (np.arange(blocks) + 0.5) / blocks - 0.5
    change = position @ means / (position @ position)
    residuals = means - means.mean() - change * position
    error = np.sqrt(residuals @ residuals / (blocks - 2) / (position @ position))
    return float(change), float(error)


def _period(centred: Array) -> float | None:
    """The lag, in samples, at which the series repeats itself at least three times, or None."""
    count = len(centred)
    likeness = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * count)) ** 2)[: count // 3 + 2]
    likeness /= likeness[0]
    inner = likeness[1:-1]
    peaks = 1 + np.flatnonzero(
        (inner >= likeness[:-2]) & (inner > likeness[2:]) & (np.minimum.accumulate(inner) < 0)
    )
    if not peaks.size or likeness[peaks].max() < _SELF_LIKENESS:
        return None
    lag = peaks[np.argmax(likeness[peaks] >= 0.8 * likeness[peaks].max())]
    before, at, after = likeness[lag - 1 : lag + 2]
    return float(lag + (before - after) / (2 * (before - 2 * at + after)))
