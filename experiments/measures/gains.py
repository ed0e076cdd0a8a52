"""Who gains and who pays, against the same run with selfish AV users and no tolls."""

from dataclasses import dataclass

from experiments.measures.totals import HOUR, Kind, Sums, Totals


@dataclass(frozen=True)
class Gain:
    """What some drivers gain. Those who pay have negative gains.

    Attributes:
        hours_saved: by all their trips.
        seconds_saved: by their mean trip; None without trips.
        tolls_paid: less the rewards.
        net_gain: the money that the saved time is worth to them, less `tolls_paid`; None without
            tolls.
    """

    hours_saved: float
    seconds_saved: float | None
    tolls_paid: float
    net_gain: float | None


@dataclass(frozen=True)
class ClassGain(Gain):
    drivers: str


@dataclass(frozen=True)
class LevelGain(Gain, Kind):
    pass


@dataclass(frozen=True)
class SelfishRun:
    """The same run with selfish AV users and no tolls, and what this run gains on it.

    Attributes:
        reason: why there are no figures, where there are none.
        vehicle_hours, delay_hours: the selfish run's.
        share_saved: `hours_saved` over the selfish run's vehicle-hours.
        net_gain: the drivers' `Gain.net_gain`; the revenue is not in it.
        status: over days, the selfish run's.
        generalised_hours: with retiming, the selfish run's. All gains are then in those.
    """

    reason: str | None = None
    vehicle_hours: float | None = None
    delay_hours: float | None = None
    hours_saved: float | None = None
    share_saved: float | None = None
    net_gain: float | None = None
    classes: tuple[ClassGain, ...] = ()
    tolerances: tuple[LevelGain, ...] = ()
    status: str | None = None
    generalised_hours: float | None = None

    @classmethod
    def left_out(cls) -> "SelfishRun":
        return cls("a quick summary leaves it out")


def compare(run: Totals | None, selfish: Totals | None, status: str | None = None) -> SelfishRun:
    """Each kind of driver in `run` against the mean trip of her class in `selfish`."""
    if run is None or selfish is None:
        return SelfishRun("traffic breaks down with selfish AV users")
    before = {one.drivers: one for one in selfish.classes}
    saved = selfish.perceived_hours - run.perceived_hours
    return SelfishRun(
        status=status,
        generalised_hours=selfish.generalised_hours,
        vehicle_hours=selfish.vehicle_hours,
        delay_hours=selfish.delay_hours,
        hours_saved=saved,
        share_saved=saved / selfish.perceived_hours if selfish.perceived_hours else None,
        net_gain=_gain(run, selfish).net_gain,
        classes=tuple(
            ClassGain(**vars(_gain(one, before[one.drivers])), drivers=one.drivers)
            for one in run.classes
        ),
        tolerances=tuple(
            LevelGain(
                one.drivers, one.tolerance, one.extra_time, **vars(_gain(one, before[one.drivers]))
            )
            for one in run.tolerances
        ),
    )


def _gain(now: Sums, before: Sums) -> Gain:
    share = now.vehicles / before.vehicles if before.vehicles else 0.0
    hours = share * before.perceived_hours - now.perceived_hours
    net = None
    if now.time_value is not None and before.time_value is not None:
        net = share * before.time_value - now.time_value - now.revenue
    return Gain(hours, hours * HOUR / now.vehicles if now.vehicles else None, now.revenue, net)
