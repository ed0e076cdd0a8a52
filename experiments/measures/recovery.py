"""How long a run takes to converge, and to recover from each shock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from abm.history import Moments
from abm.schedule import Incident, Schedule, Surge
from experiments.measures.convergence import BAND, settling_time
from experiments.measures.moments import over_trips, smoothed
from experiments.measures.status import behaviour, noise

if TYPE_CHECKING:
    from abm import TrafficModel

    Rerun = Callable[[Schedule], TrafficModel | None]
    """The same run on another schedule, if it can be had."""

_MOST_RERUNS = 4


@dataclass(frozen=True)
class Shock:
    """A surge or an incident, with the cost around it and the seconds that recovery took."""

    kind: str
    start: float
    end: float | None
    cost_before: float | None
    peak_cost: float | None
    cost_after: float | None
    recovery_time: float | None


def time_to_converge(model: TrafficModel, moments: Moments, judged: float) -> float | None:
    """Seconds from the start of the run until the cost stays at its final level."""
    calm = moments.between(judged, model.clock)
    return _time_to_level(model, moments, 0.0, calm)


def shock_recoveries(
    model: TrafficModel, moments: Moments, *, broken: bool, rerun: Rerun | None = None
) -> list[Shock]:
    """Each surge and incident that began.

    A passing shock is over when the cost is back; a lasting one, when the cost has settled. Where
    other things moved the cost too, it is back when it meets that of a `rerun` without the shock.
    """
    schedule, found, reruns = model.schedule, [], 0
    shocks: list[Surge | Incident] = [*schedule.surges, *schedule.incidents]
    for shock in sorted((one for one in shocks if one.start < model.clock), key=lambda s: s.start):
        passed = shock.end is not None and shock.end < model.clock
        since = shock.end if passed and shock.end else shock.start
        until = min(schedule.next_time(since), model.clock)
        others = _without(schedule, shock)
        earlier = max([0.0, *(time for time in others.times if time < shock.start)])
        before = moments.between((earlier + shock.start) / 2, shock.start)
        after = moments.between((since + until) / 2, until)
        cut_short = broken and until == model.clock
        alone = others.next_time(earlier) >= until and not others.ramping(shock.start)
        calm, recovery = before if passed else after, None
        if alone and not cut_short and _settled(model, calm):
            course = moments.between(since, until)
            recovery = _time_to_level(model, course, since, calm)
        unexplained = not alone or until < model.clock or (passed and not _settled(model, calm))
        if recovery is None and unexplained and rerun and not broken and reruns < _MOST_RERUNS:
            reruns += 1
            recovery = _time_to_meet(model, moments, since, rerun(others))
        during = moments.between(shock.start, until).cost
        found.append(
            Shock(
                type(shock).__name__.lower(),
                shock.start,
                shock.end,
                cost_before=float(before.cost.mean()) if before.times.size else None,
                peak_cost=float(during.max()) if during.size and not cut_short else None,
                cost_after=float(after.cost.mean()) if after.times.size and not cut_short else None,
                recovery_time=recovery,
            )
        )
    return found


def _without(schedule: Schedule, shock: Surge | Incident) -> Schedule:
    return replace(
        schedule,
        surges=tuple(one for one in schedule.surges if one is not shock),
        incidents=tuple(one for one in schedule.incidents if one is not shock),
    )


def _settled(model: TrafficModel, calm: Moments) -> bool:
    """Whether these moments have a level: one about which they may also swing."""
    return behaviour(model, calm).status != "unsettled"


def _time_to_meet(
    model: TrafficModel, moments: Moments, since: float, other: TrafficModel | None
) -> float | None:
    if other is None or other.breakdown:
        return None
    course, theirs = (
        one.between(since, model.clock) for one in (moments, other.history().moments())
    )
    return _time_to_level(model, course, since, theirs, steady=False)


def _time_to_level(
    model: TrafficModel, course: Moments, start: float, aim: Moments, *, steady: bool = True
) -> float | None:
    """Seconds from `start` until the cost comes within 2% of that of `aim` for good.

    `aim` is a `steady` time whose mean counts, or else the same moments of another run. Ripples
    and noise leave the band for ever, so what counts as leaving it is a swing beyond the usual
    while latencies are disturbed, or a drift of the mean over a trip, which is blurred by a trip.
    """
    if not course.times.size:
        return None
    trip, level = aim.trip, aim.mean() if steady else aim
    width = round(trip / course.interval)
    band = np.maximum(BAND * level.cost, 1e-9) + np.zeros_like(course.times)
    excess = smoothed(course.cost - level.cost, width / 25)
    chance = noise(model, float(level.cost.max()) * (1 if steady else 2))
    drift = max(3.5 * chance, 1 / model.scale)
    if steady:
        drift = max(drift, 1.5 * np.abs(over_trips(aim.cost - level.cost, width)).max(initial=0))
    late = excess[len(excess) // 2 :]
    swing = max(1.5 * np.abs(late - late.mean()).max(), 4.5 * chance)
    disturbed = (np.abs(course.latency - level.latency) > BAND * level.latency).any(axis=1)
    swings = np.flatnonzero(disturbed & (np.abs(excess) > np.maximum(band, swing)))
    mean = np.abs(over_trips(excess, width))
    drifts = np.flatnonzero(mean > np.maximum(band, drift)[width:][: len(mean)])
    # `mean` starts a trip late, so its rows are the earliest at which a drift can have ended.
    first = max(swings.max(initial=0), drifts.max(initial=0))
    back = settling_time(course.times[first:], excess[first:], band[first:])
    if back is None:
        return None
    last = course.times >= max(back, course.times[-1] - 2 * trip)
    if abs(excess[last].mean()) > max(band[last].mean(), drift):
        return None
    return 0.0 if back == course.times[0] else back - start
