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
    human: Flow = Field(ge=0)
    autonomous: Flow = Field(ge=0)


class DemandTable(Table):
    human: Flow = Field(ge=0)
    autonomous: Flow = Field(ge=0)
    changes: tuple[DemandChangeTable, ...] = Field((), max_length=MAX_DEMAND_CHANGES)
    ramp: Switch = False


class VehiclesTable(Table):
    length: Length = Vehicles.length
    min_gap: Length = Vehicles.min_gap
    human_reaction: Time = Vehicles.human_reaction
    autonomous_reaction: Time = Vehicles.autonomous_reaction


class TollStepTable(Table):
    time: Time
    amount: Money


def _price(value: object) -> object:
    if not isinstance(value, list | tuple):
        value = [{"time": 0, "amount": value}]
    return value


Price = Annotated[
    tuple[TollStepTable, ...], BeforeValidator(_price), Field(max_length=MAX_DEMAND_CHANGES)
]


class RoadTable(Table):
    name: Name = ""
    length: Length
    speed: Speed
    lanes: Number = 1.0
    human_reaction: Time | None = None
    autonomous_reaction: Time | None = None
    bottleneck_lanes: Number | None = None
    capacity_drop: Number | None = None
    capacity: Flow | None = None
    autonomous_capacity: Flow | None = None
    av_only: Switch | None = None
    toll: Price | None = None
    autonomous_toll: Price | None = None


class LogNormalTable(Table):
    median: Number = Field(ge=1e-6, le=1e12)
    sigma: Number = Field(0.0, ge=0, le=3)


def _log_normal(value: object) -> object:
    return value if isinstance(value, Mapping | LogNormalTable) else {"median": value}


class ValueOfTimeTable(Table):
    human: Annotated[LogNormalTable, BeforeValidator(_log_normal)] | None = None
    autonomous: Annotated[LogNormalTable, BeforeValidator(_log_normal)] | None = None


class LevelTable(Table):
    tolerance: Tolerance
    share: Share = 1.0


class SimulationTable(Table):
    duration: Time = Field(14400.0, gt=0)
    average_from: Time | None = Field(None, ge=0)
    time_step: Time = Field(1.0, gt=0)
    scale: Number = Field(10.0, ge=1)
    seed: Whole = Field(0, ge=0, le=2**63 - 1)
    arrivals: Annotated[Literal["regular", "poisson"], AnyCase] = "regular"
    human_policy: PolicyNames = "best-response"
    autonomous_policy: PolicyNames = "threshold"
    compliance: Share = 1.0
    fallback_policy: PolicyNames = "best-response"
    meter: Number | None = Field(None, ge=1)
    record_trips: Switch = True


class InformationTable(Table):
    refresh: Time = Field(0.0, ge=0)
    delay: Time = Field(0.0, ge=0)
    noise: Share = 0.0
    share: Share = 1.0


class StartTable(Table):
    equilibrium: Annotated[Equilibrium, AnyCase] | None = None
    latency: Time | None = Field(None, gt=0)
    occupancy: tuple[tuple[Count, Count], ...] | None = Field(None, max_length=MAX_ROADS)
    factor: Count = 1.0


class AccidentsTable(Table):
    rate: Flow = Field(ge=0)
    duration: Time = 1800.0
    lanes: Number = 1.0


class SurgeTable(Table):
    start: Time
    end: Time | None = None
    factor: Number


class IncidentTable(Table):
    road: Name
    start: Time
    end: Time | None = None
    lanes: Number | None = None
    speed: Speed | None = None
    capacity: Flow | None = None
    closed: Switch = False
    blocked: Number | None = None
