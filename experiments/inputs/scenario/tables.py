"""The tables of a scenario file, key by key.

A key that a release did not have defaults to None, which is left out of what is stored, so that
the release's sweep folders are still recognised.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from experiments.common.units import parse_quantity
from experiments.inputs.limits import MAX_DEMAND_CHANGES, MAX_POLICIES
from experiments.inputs.scenario.fields import (
    AnyCase,
    Flow,
    Length,
    Name,
    Number,
    Speed,
    Switch,
    Table,
    Time,
    Whole,
)
from experiments.inputs.scenario.tolerances import Tolerance
from solver import InputError, Vehicles
from solver.limits import MAX_ROADS


def _policy_mix(value: object) -> str | dict[str, float]:
    if isinstance(value, str):
        return value
    if not isinstance(value, Mapping) or not 0 < len(value) <= MAX_POLICIES:
        raise InputError(
            f"{value!r:.40} is not a policy; give a name, or up to {MAX_POLICIES} names with "
            "shares, as in { logit = 0.3, threshold = 0.7 }"
        )
    shares = {str(name): parse_quantity(share, "number") for name, share in value.items()}
    if min(shares.values()) < 0 or abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(f"the shares are {list(shares.values())}; give shares that add up to 1")
    return shares


PolicyNames = Annotated[str | dict[str, float], BeforeValidator(_policy_mix)]
Equilibrium = Literal["bne", "rbne", "bane", "optimum", "worst_nash"]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Number, Field(ge=0)]
Money = Annotated[Number, Field(ge=-1e12, le=1e12)]
RoadModel = Annotated[Literal["uniform", "bottleneck"], AnyCase]


class DemandChangeTable(Table):
    time: Time = Field(ge=0)
    """When the change happens."""
    human: Flow = Field(ge=0)
    """Human departures from then on."""
    autonomous: Flow = Field(ge=0)
    """AV departures from then on."""


class DemandTable(Table):
    human: Flow = Field(ge=0)
    """Human departures at the start. A change at time 0 can supply them."""
    autonomous: Flow = Field(ge=0)
    """AV departures at the start, likewise."""
    changes: tuple[DemandChangeTable, ...] = Field((), max_length=MAX_DEMAND_CHANGES)
    """Later demand, in order of time: a list, a table's path, or a pandas Series or DataFrame."""
    ramp: Switch = False
    """Move linearly from each change to the next."""


class VehiclesTable(Table):
    length: Length = Vehicles.length
    """A vehicle's length."""
    min_gap: Length = Vehicles.min_gap
    """The gap at a standstill."""
    human_reaction: Time = Vehicles.human_reaction
    """Humans' reaction time."""
    autonomous_reaction: Time = Vehicles.autonomous_reaction
    """AVs' reaction time."""


class TollStepTable(Table):
    time: Time
    """When this step of a timetable begins. Before the first, the toll is 0."""
    amount: Money
    """The toll from then on."""


def _price(value: object) -> object:
    if not isinstance(value, list | tuple):
        value = [{"time": 0, "amount": value}]
    return value


Price = Annotated[
    tuple[TollStepTable, ...], BeforeValidator(_price), Field(max_length=MAX_DEMAND_CHANGES)
]


class RoadTable(Table):
    name: Name = ""
    """The label in output, overrides and incidents; "road 1" and so on if unset."""
    length: Length
    """The road's length."""
    speed: Speed
    """The speed in free flow."""
    lanes: Number = 1.0
    """The number of lanes, which need not be whole."""
    human_reaction: Time | None = None
    """Replaces that of `[vehicles]` on this road."""
    autonomous_reaction: Time | None = None
    """The same for AVs."""
    bottleneck_lanes: Number | None = None
    """The lanes at the road's end; at most `lanes`, and all of them if unset."""
    capacity_drop: Number | None = None
    """The share of capacity that is lost once the wait reaches 30 s; 0 if unset."""
    capacity: Flow | None = None
    """What the whole road carries with humans only. Give this or `human_reaction`."""
    autonomous_capacity: Flow | None = None
    """The same with AVs only. If unset, AVs keep the advantage that their reaction time gives."""
    av_only: Switch | None = None
    """If true, humans may not use the road."""
    toll: Price | None = None
    """The price of a trip; a reward if negative. Give a number, or a timetable such as `[{ time =
    "7:00", amount = 2.5 }]`."""
    autonomous_toll: Price | None = None
    """What AV users pay in place of `toll`."""


class LogNormalTable(Table):
    median: Number = Field(ge=1e-6, le=1e12)
    """The middle value."""
    sigma: Number = Field(0.0, ge=0, le=3)
    """The standard deviation of the logarithm."""


def _log_normal(value: object) -> object:
    return value if isinstance(value, Mapping | LogNormalTable) else {"median": value}


class ValueOfTimeTable(Table):
    human: Annotated[LogNormalTable, BeforeValidator(_log_normal)] | None = None
    """For human drivers."""
    autonomous: Annotated[LogNormalTable, BeforeValidator(_log_normal)] | None = None
    """For AV users, in the same form."""


class LevelTable(Table):
    tolerance: Tolerance
    """A ratio to the quickest trip (`1.5`), an extra time (`"5 min"`), or a distribution of either:
    uniform, `{ low = 1, high = 2 }`, or log-normal, `{ median = "5 min", sigma = 0.5 }`. Of a
    ratio, the part above 1 is log-normal. A distribution takes `levels`, 10 by default."""
    share: Share = 1.0
    """These users' share of the AV demand."""


class SimulationTable(Table):
    duration: Time = Field(14400.0, gt=0)
    """The simulated time. A table of counts may set it."""
    average_from: Time | None = Field(None, ge=0)
    """The start of the averaging window; half the run if unset."""
    time_step: Time = Field(1.0, gt=0)
    """At most the shortest free-flow time."""
    scale: Number = Field(10.0, ge=1)
    """Agents per vehicle; over days, 1 by default. More are finer and slower."""
    seed: Whole = Field(0, ge=0, le=2**63 - 1)
    """The same seed gives the same run."""
    arrivals: Annotated[Literal["regular", "poisson"], AnyCase] = "regular"
    """Whether vehicles depart at even gaps or at random."""
    human_policy: PolicyNames = "best-response"
    """How humans choose roads."""
    autonomous_policy: PolicyNames = "threshold"
    """How AV users choose roads."""
    compliance: Share = 1.0
    """The share of AV users who follow `autonomous_policy`."""
    fallback_policy: PolicyNames = "best-response"
    """How the other AV users choose."""
    meter: Number | None = Field(None, ge=1)
    """Admit vehicles only while a road's latency is within this many times its free-flow time."""
    record_trips: Switch = True
    """If false, only a sample of trips is kept, and memory stays flat."""


class InformationTable(Table):
    refresh: Time = Field(0.0, ge=0)
    """The time between updates."""
    delay: Time = Field(0.0, ge=0)
    """The age of what an update posts."""
    noise: Share = 0.0
    """The standard deviation of each road's log-normal error; at most 1."""
    share: Share = 1.0
    """The share of drivers who see the board."""


class StartTable(Table):
    equilibrium: Annotated[Equilibrium, AnyCase] | None = None
    """Start at this target."""
    latency: Time | None = Field(None, gt=0)
    """Start at a Nash equilibrium with this latency."""
    occupancy: tuple[tuple[Count, Count], ...] | None = Field(None, max_length=MAX_ROADS)
    """The humans and AVs on each road, as in `[[20, 5], [0, 30]]`."""
    factor: Count = 1.0
    """Multiplies the starting occupancy."""


class AccidentsTable(Table):
    rate: Flow = Field(ge=0)
    """Accidents on all roads together, as in `"0.6 per hour"`."""
    duration: Time = 1800.0
    """The mean of their exponentially distributed durations."""
    lanes: Number = 1.0
    """The lanes that one blocks. Half a lane always stays open."""


class SurgeTable(Table):
    start: Time
    """When it begins."""
    end: Time | None = None
    """When it ends; never if unset."""
    factor: Number
    """Multiplies both classes' demand."""


class IncidentTable(Table):
    road: Name
    """The road's name."""
    start: Time
    """When it begins."""
    end: Time | None = None
    """When it ends; never if unset."""
    lanes: Number | None = None
    """The lanes that stay open; on a bottleneck road, at the bottleneck."""
    speed: Speed | None = None
    """The speed meanwhile."""
    capacity: Flow | None = None
    """The capacity for humans meanwhile. That for AVs changes in proportion."""
    closed: Switch = False
    """The road admits nobody."""
    blocked: Number | None = None
    """Lanes taken from those that other incidents leave open. Half a lane always stays."""
