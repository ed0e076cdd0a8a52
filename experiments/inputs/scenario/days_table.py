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


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]


class EventTable(Table):
    day: DayNumber
    last_day: DayNumber | None = None
    av_share: Share | None = None
    grow_over: Whole = Field(1, ge=1, le=MAX_EVENTS)
    tolerance: Tolerance | None = None
    human_policy: PolicyNames | None = None
    autonomous_policy: PolicyNames | None = None
    closed: Names = ()
    set: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()


class RetimingTable(Table):
    early: Number = 0.6
    late: Number = 2.4
    look: Share = 0.05
    slot: Time = 60.0
    rule: Literal["smith", "best-response"] = "smith"
    give_way: Annotated[Literal["time", "roads"], AnyCase] = "time"
    caution: Share = 0.125


def _switched(value: object) -> object:
    return {} if value is True else None if value is False else value


class DaysTable(Table):
    count: DayNumber = 100
    average_from: DayNumber | None = None
    knows: Annotated[dict[str, float], BeforeValidator(_shares)] = Field(
        default_factory=lambda: {"yesterday": 1.0}
    )
    jitter: Time = Field(0.0, ge=0, le=1e6)
    demand_variation: Share = Field(0.0, le=0.3)
    capacity_variation: Share | None = Field(None, le=0.3)
    turnover: Share = 0.0
    record_trips: Switch = False
    retiming: Annotated[RetimingTable | None, BeforeValidator(_switched)] = None
    events: tuple[EventTable, ...] = Field((), max_length=MAX_EVENTS)
    without: (
        Annotated[tuple[Literal["altruism", "tolls"], ...], BeforeValidator(_listed)] | None
    ) = None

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
