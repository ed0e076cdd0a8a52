"""The summary of a run as a typed record. docs/reference/outputs.md defines every field."""

from dataclasses import dataclass
from typing import Any, Literal

from abm.breakdown import Breakdown
from experiments.common.report import Record
from experiments.measures.gains import SelfishRun
from experiments.measures.peak import TotalTargets
from experiments.measures.recovery import Shock
from experiments.measures.totals import Kind, Totals

Status = Literal["converged", "oscillating", "unsettled", "breakdown"]
Reached = Literal["bne", "bane", "other-nash", "priced", "other-altruistic"]


@dataclass(frozen=True)
class RoadMeans:
    """A road's flows and trip time, and the vehicles held by its meter and by its bottleneck."""

    name: str
    human: float
    autonomous: float
    latency: float
    congested: bool
    queue: float
    waiting: float


@dataclass(frozen=True)
class TripTimes(Kind):
    """Of one kind of driver, who make `share` of their class's demand."""

    mean: float | None
    p95: float | None
    share: float


@dataclass(frozen=True)
class TimeValue:
    """Money an hour. It is `assumed` if the scenario gives none."""

    median: float
    sigma: float
    assumed: bool


@dataclass(frozen=True)
class TollMeans:
    """The revenue, and the Nash gap in time plus money, of the trips that ended in the window."""

    revenue_per_hour: float | None
    priced_gap: float | None
    value_of_time: dict[str, TimeValue]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Summary(Record):
    """What `altroute run --json` prints, both as attributes and as a dict.

    Figures cover `window`, except that the status and an oscillation cover `status_window`, and
    that `trips`, `tolerance_violations`, `time_to_converge` and the totals cover the whole run.
    """

    kind: str = "altroute run"
    format: int = 1
    status: Status
    status_reason: str
    reached: Reached | None = None
    cost: float | None = None
    cost_from_trips: float | None = None
    target_costs: dict[str, float | None]
    cost_ratios: dict[str, float | None]
    window: tuple[float, float]
    status_window: tuple[float, float]
    roads: list[RoadMeans]
    trips: int
    tolerance_violations: int
    period: float | None = None
    amplitude: float | None = None
    time_to_converge: float | None = None
    switching: float | None = None
    nash_gap: float | None = None
    altruistic_gap: float | None = None
    distance_to_bne: float | None = None
    distance_to_bane: float | None = None
    trip_times: tuple[TripTimes, ...] = ()
    tolls: TollMeans | None
    shocks: list[Shock]
    breakdown: Breakdown | None
    targets: dict[str, Any]
    demand_varies: bool
    window_is_typical: bool
    totals: Totals | None
    total_targets: TotalTargets
    selfish_run: SelfishRun
    notes: tuple[str, ...] = ()
