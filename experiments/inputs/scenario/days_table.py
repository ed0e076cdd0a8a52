"""The `[days]` table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from experiments.common.names import fold
from experiments.common.problems import located
from experiments.common.units import parse_quantity
from experiments.inputs.limits import MAX_EVENTS
from experiments.inputs.scenario.fields import AnyCase, Name, Number, Switch, Table, Time, Whole
from experiments.inputs.scenario.overrides import parse_assignment, parse_value, split_key
from experiments.inputs.scenario.spelling import policy_name
from experiments.inputs.scenario.tables import InformationTable, PolicyNames, Share, StartTable
from experiments.inputs.scenario.tolerances import Tolerance
from solver import InputError
from solver.retiming import check_penalties

MAX_DAYS = 100_000
DAYS_TO_RETIME = 1500
"""The default number of days where commuters choose their times, which they learn slowly."""
_FIXED = ("duration", "time_step", "scale", "seed", "arrivals")

DayNumber = Annotated[Whole, Field(ge=1, le=MAX_DAYS)]


def _shares(value: object) -> dict[str, float]:
    given = value if isinstance(value, Mapping) else {value: 1.0}
    return {fold(str(name)): parse_quantity(share, "number") for name, share in given.items()}


def _rule(value: object) -> str:
    return policy_name(str(value))


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]
Lever = Annotated[Literal["altruism", "tolls"], AnyCase]


class EventTable(Table):
    day: DayNumber
    """The first day on which it holds, from 1."""
    last_day: DayNumber | None = None
    """The last such day; it lasts if unset."""
    av_share: Share | None = None
    """The share of commuters who use AVs."""
    grow_over: Whole = Field(1, ge=1, le=MAX_EVENTS)
    """The days over which `av_share` is reached, in equal steps."""
    tolerance: Tolerance | None = None
    """A new tolerance for all AV users."""
    human_policy: PolicyNames | None = None
    """A new policy for humans."""
    autonomous_policy: PolicyNames | None = None
    """A new policy for AV users."""
    closed: Names = ()
    """The names of closed roads."""
    set: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """Other overrides, as in `["roads.Motorway.toll=2"]`. The total demand and the number of roads
    cannot change."""


class RetimingTable(Table):
    early: Number = 0.6
    """The minutes of travel that a minute of arriving early is worth; below 1."""
    late: Number = 2.4
    """The same for arriving late."""
    look: Share = 0.05
    """The share of commuters who consider another time each day."""
    slot: Time = 60.0
    """The interval between the departure times on offer."""
    rule: Annotated[Literal["smith", "best-response"], BeforeValidator(_rule)] = "smith"
    """Those who look move with a chance that grows with the saving, or all take their best time."""
    give_way: Annotated[Literal["time", "roads"], AnyCase] = "time"
    """Altruists give way by changing both time and road, or only by changing road."""
    caution: Share = 0.125
    """Savings below this share of a trip's cost tempt less than in proportion, which damps
    swings."""


def _switched(value: object) -> object:
    return {} if value is True else None if value is False else value


class DaysTable(Table):
    count: DayNumber = 100
    """The number of days; with `retiming`, 1,500 by default."""
    average_from: DayNumber | None = None
    """The first day that the summary covers, unless an event comes later; the last quarter if
    unset."""
    knows: Annotated[dict[str, float], BeforeValidator(_shares)] = Field(
        default_factory=lambda: {"yesterday": 1.0}
    )
    """The times that commuters see: `"yesterday"`, `"own"` or `"live"`; or shares, as in
    `{ live = 0.3, own = 0.7 }`."""
    jitter: Time = Field(0.0, ge=0, le=1e6)
    """The standard deviation of a departure about its usual time."""
    demand_variation: Share = Field(0.0, le=0.3)
    """The standard deviation of a day's demand, as a share; at most 0.3."""
    capacity_variation: Share | None = Field(None, le=0.3)
    """The same for each road's capacity; 0 if unset."""
    turnover: Share = 0.0
    """The share of commuters whom newcomers replace each night."""
    record_trips: Switch = False
    """Keep every trip of every day."""
    retiming: Annotated[RetimingTable | None, BeforeValidator(_switched)] = None
    """Commuters also choose when to leave. Give `true`, or a table."""
    events: tuple[EventTable, ...] = Field((), max_length=MAX_EVENTS)
    """A list of changes on given days. Of two, the later wins."""
    without: Annotated[tuple[Lever, ...], BeforeValidator(_listed)] | None = None
    """Leave these out on every day, whatever the events say. The selfish twin uses this."""

    @property
    def stretch_start(self) -> int:
        """`average_from`, or else the first day of the last quarter."""
        return self.average_from or self.count - max(self.count // 4, 1) + 1


def over_days(count: int | None, retime: bool) -> dict[str, Any]:
    """The overrides for `--days` and `--retime`."""
    changes: dict[str, Any] = {} if count is None else {"days.count": count}
    return changes | ({"days.retiming": True} if retime else {})


def check_days(days: DaysTable, information: InformationTable, start: StartTable) -> None:
    """Refuse what a run over days would otherwise ignore."""
    if days.stretch_start > days.count:
        raise InputError("days.average_from: it is after the last day; give an earlier day")
    if days.retiming:
        with located("days.retiming."):
            check_penalties(days.retiming.early, days.retiming.late)
    if information.share < 1:
        raise InputError(
            "information.share: over days, days.knows says who sees what; "
            "write knows = { live = 0.7, own = 0.3 } there instead"
        )
    if any(value is not None for key, value in start if key != "factor"):
        raise InputError("start: over days the roads are empty each morning; remove [start]")
    for index, event in enumerate(days.events):
        with located(f"days.events.{index}."):
            _check_event(event)


def _check_event(event: EventTable) -> None:
    if (event.last_day or event.day) < event.day:
        raise InputError(f"last_day: it is before day {event.day}; give a later day")
    if event.grow_over > 1 and event.av_share is None:
        raise InputError("grow_over: there is no av_share to grow to; give one")
    if not event_changes(event) and not event.closed and event.av_share is None:
        raise InputError("day: nothing happens then; give av_share, tolerance, closed or set")
    for key in event_changes(event):
        first, *rest = split_key(key)
        fixed = first == "simulation" and (not rest or rest[0] in _FIXED)
        if fixed or (first == "days" and rest[:1] != ["knows"]):
            raise InputError(f"set: {key:.60} holds for the whole run; set it outside the event")


def event_changes(event: EventTable) -> dict[str, Any]:
    named = {
        "tolerance": event.tolerance,
        "simulation.human_policy": event.human_policy,
        "simulation.autonomous_policy": event.autonomous_policy,
    }
    assigned = {
        key: parse_value(text) for key, text in (parse_assignment(s, "set") for s in event.set)
    }
    return {key: value for key, value in named.items() if value is not None} | assigned
