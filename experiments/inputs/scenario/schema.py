"""What a scenario holds, and the solver's and the model's objects for it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from experiments.common.names import find_name
from experiments.common.problems import located
from experiments.inputs.limits import FORMAT, MAX_EVENTS, MAX_POLICIES
from experiments.inputs.scenario.clock import TimeOfDay, count_from_start, retimes
from experiments.inputs.scenario.days_table import DAYS_TO_RETIME, DaysTable, check_days
from experiments.inputs.scenario.display import DisplayTable
from experiments.inputs.scenario.draft import Draft
from experiments.inputs.scenario.fields import (
    Name,
    Table,
    Whole,
    validate,
)
from experiments.inputs.scenario.overrides import apply_overrides
from experiments.inputs.scenario.roads import build_corridor, build_tolls
from experiments.inputs.scenario.tables import (
    AccidentsTable,
    DemandTable,
    IncidentTable,
    InformationTable,
    LevelTable,
    RoadModel,
    RoadTable,
    SimulationTable,
    StartTable,
    SurgeTable,
    ValueOfTimeTable,
    VehiclesTable,
)
from experiments.inputs.scenario.tolerances import build_altruism
from solver import Altruism, Corridor, Demand, InputError, Targets, solve
from solver.errors import suggest
from solver.limits import MAX_LEVELS, MAX_ROADS
from solver.units import Units

if TYPE_CHECKING:
    from abm import Accidents, Schedule, Tolls


class Scenario(Table):
    """A validated scenario in metres, seconds and vehicles. Its fields are the file's tables."""

    format: Whole = FORMAT
    """The version of this format. A later one is refused."""
    road_model: RoadModel | None = None
    """If unset, roads are uniform unless one has `bottleneck_lanes` or `capacity_drop`."""
    start_time: TimeOfDay | None = None
    """The time of day at which the run starts, such as `"6:00"`. A table of counts may set it."""
    demand: DemandTable
    """Departures. If the table of `changes` gives only a total, add the AVs' share as
    `av_share`."""
    vehicles: VehiclesTable = Field(default_factory=lambda: VehiclesTable.model_construct())
    """A vehicle keeps a gap of its reaction time times its speed, and at least `min_gap`."""
    roads: tuple[RoadTable, ...] = Field(max_length=MAX_ROADS)
    """One table for each road. Or write `roads = "roads.csv"` at the top of the file."""
    altruism: tuple[LevelTable, ...] = Field((), max_length=MAX_LEVELS)
    """One table for each level of tolerance. AV users whom no level covers have tolerance 1."""
    simulation: SimulationTable = Field(default_factory=lambda: SimulationTable.model_construct())
    """A policy is a built-in rule, a label from `[policies]`, your own `module:Class`, or a mix
    such as `{ logit = 0.3, threshold = 0.7 }`."""
    information: InformationTable = Field(
        default_factory=lambda: InformationTable.model_construct()
    )
    """How the board posts trip times. By default they are live, exact and seen by all."""
    policies: dict[str, dict[str, Any]] = Field(default_factory=dict, max_length=MAX_POLICIES)
    """`[policies.NAME]` holds the parameters of the rule `NAME`. With the key `rule`, `NAME` is a
    label of your choice. The key `knows`, with one of the names in `days.knows`, sets what its
    followers see."""
    start: StartTable = Field(default_factory=lambda: StartTable.model_construct())
    """Roads start empty, unless one of the first three keys is given."""
    surges: tuple[SurgeTable, ...] = Field((), max_length=MAX_EVENTS)
    """Spells of higher or lower demand. Overlapping surges multiply."""
    incidents: tuple[IncidentTable, ...] = Field((), max_length=MAX_EVENTS)
    """Changes to a road. Where two set the same value, the later in the file wins. Stated
    capacities change in proportion to lanes and speed. One road must stay open to humans."""
    accidents: AccidentsTable | None = None
    """Random incidents. Each picks a road in proportion to its length times its lanes, and strikes
    where that road is narrowest."""
    days: DaysTable | None = None
    """The same commuters travel day after day. `[start]` and `information.share` are then
    refused."""
    value_of_time: ValueOfTimeTable | None = None
    """What an hour is worth, in the currency of the tolls: 15 by default. For each class, give a
    number, or a log-normal distribution such as `{ median = 15, sigma = 0.6 }`."""
    display: DisplayTable | None = None
    """The units of printed tables and plots. If unset, they follow the units that you wrote. JSON
    and CSV files ignore this table."""
    versions: dict[str, Name] = Field(default_factory=dict)
    """A saved scenario records here which libraries wrote it. This changes no result."""
    _source: str = PrivateAttr("scenario")
    _folder: Path | None = PrivateAttr(None)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], source: str = "scenario") -> Scenario:
        """The scenario with these tables. `source` names it in messages."""
        return cls._from_draft(Draft(data, source, resolved=True), {})

    @classmethod
    def _from_draft(cls, draft: Draft, changes: Mapping[str, Any]) -> Scenario:
        with located(f"{draft.source}: "):
            apply_overrides(draft, changes)
            count_from_start(draft.tables)
            scenario = validate(cls, draft.tables)
        scenario._source, scenario._folder = draft.source, draft.folder
        draft.warn(scenario.demand, scenario.to_corridor)
        return scenario

    @property
    def source(self) -> str:
        """The file or the built-in name that the scenario came from."""
        return self._source

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and (
            essentials(self.to_dict()) == essentials(other.to_dict())
        )

    @property
    def units(self) -> Units:
        """The units and the clock in which the scenario was written, for showing its results."""
        return (self.display or DisplayTable()).to_units(self.start_time)

    def to_dict(self) -> dict[str, Any]:
        """The tables, with every default filled in and without the versions."""
        data = self.model_dump(mode="json", exclude_none=True, exclude={"versions"})
        return {key: value for key, value in data.items() if value not in ([], {})}

    def to_toml(self) -> str:
        """The text of a scenario file that repeats this one, with the versions in use."""
        import tomli_w

        from experiments.common.versions import versions

        return tomli_w.dumps({**self.to_dict(), "versions": versions()})

    def save(self, path: str | Path) -> None:
        """Write `to_toml` to a file."""
        from experiments.common.files.writing import write_text

        write_text(Path(path), self.to_toml())

    def override(self, changes: Mapping[str, Any]) -> Scenario:
        """A copy with other values, such as `{"simulation.seed": 3, "tolerance": 1.25}`."""
        tables = self.to_dict()
        if "scale" not in self.simulation.model_fields_set:
            del tables["simulation"]["scale"]
        if self.days and "count" not in self.days.model_fields_set:
            del tables["days"]["count"]
        draft = Draft(tables, self.source, self._folder, resolved=True)
        return self._from_draft(draft, changes)

    def solve(self) -> Targets:
        """The targets for the demand and the roads before any change, surge or incident."""
        return solve(self.to_corridor(), self.to_demand(), self.to_altruism())

    def to_corridor(self) -> Corridor:
        """The roads, for the solver and the model."""
        return build_corridor(self.roads, self.vehicles, self.road_model)

    def to_tolls(self) -> Tolls | None:
        """The tolls and the values of time; None if no road has a toll."""
        return build_tolls(self.roads, self.value_of_time)

    def to_demand(self) -> Demand:
        with located("demand."):
            return Demand(self.demand.human, self.demand.autonomous)

    def to_altruism(self) -> Altruism:
        return build_altruism((level.tolerance, level.share) for level in self.altruism)

    def to_accidents(self) -> Accidents | None:
        """How accidents strike; None if they do not."""
        from abm import Accidents

        with located("accidents."):
            return Accidents(**vars(self.accidents)) if self.accidents else None

    def to_schedule(self, *, accidents: bool = True) -> Schedule:
        """The changes during a run, with the `accidents` that the seed draws as incidents."""
        from abm import DemandChange, Incident, Schedule, Surge

        corridor, changes, surges, incidents = self.to_corridor(), [], [], []
        for index, change in enumerate(self.demand.changes):
            with located(f"demand.changes.{index}."):
                changes.append(DemandChange(change.time, Demand(change.human, change.autonomous)))
        for index, surge in enumerate(self.surges):
            with located(f"surges.{index}."):
                surges.append(Surge(**vars(surge)))
        for index, incident in enumerate(self.incidents):
            with located(f"incidents.{index}."):
                road = _road_index(incident.road, corridor.labels)
                keys: dict[str, Any] = vars(incident) | {"road": road}
                incidents.append(Incident(**keys))
        if accidents and (chance := self.to_accidents()):
            # A stream of its own, so that accidents shift nothing else that the seed decides.
            rng = np.random.default_rng([self.simulation.seed, 1])
            incidents += chance.draw(corridor, self.simulation.duration, rng)
        schedule = Schedule(tuple(changes), self.demand.ramp, tuple(surges), tuple(incidents))
        schedule.check(corridor)
        return schedule

    @model_validator(mode="before")
    @classmethod
    def _whole_commuters(cls, data: Any) -> Any:
        """Over days an agent is a person, unless the scenario gives a scale."""
        if not isinstance(data, Mapping) or data.get("days") is None:
            return data
        simulation = data.get("simulation") or {}
        if isinstance(simulation, Mapping) and simulation.get("scale") is None:
            data = {**data, "simulation": {**simulation, "scale": 1}}
        if retimes(data) and data["days"].get("count") is None:
            data = {**data, "days": {**data["days"], "count": DAYS_TO_RETIME}}
        return (
            data if isinstance(data["days"], Mapping) else {**data, "days": {"count": data["days"]}}
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.to_corridor()
        self.to_demand()
        self.to_altruism()
        self.to_tolls()
        if self.demand.changes or self.surges or self.incidents or self.accidents:
            self.to_schedule()
        if self.days:
            check_days(self.days, self.information, self.start)
        _check_first_change(self.demand)
        _check_versions(self.versions)
        simulation, start = self.simulation, self.start
        if (simulation.average_from or 0) >= simulation.duration:
            raise InputError(
                "simulation.average_from: it is not before the end; give an earlier time"
            )
        given = sum(one is not None for one in (start.equilibrium, start.latency, start.occupancy))
        if given > 1 or (start.factor != 1 and not given):
            raise InputError("start: give just one of equilibrium, latency and occupancy")
        if self.policies or any(
            value != SimulationTable.model_fields[key].default
            for key, value in simulation
            if key.endswith("_policy")
        ):
            from experiments.inputs.scenario.policies import check_policies

            check_policies(self)
        return self


def essentials(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A resolved scenario's tables without those that change only how results are shown."""
    return {key: table for key, table in tables.items() if key not in ("display", "start_time")}


def _check_first_change(demand: DemandTable) -> None:
    for first in demand.changes[:1]:
        if first.time == 0 and (first.human, first.autonomous) != (demand.human, demand.autonomous):
            raise InputError(
                "demand.changes.0: it sets another demand at time 0 than demand.human and "
                "demand.autonomous; make them equal, or scale both with total_demand or av_share"
            )


def _check_versions(versions: Mapping[str, str]) -> None:
    """A key added at the end of a resolved scenario lands here, where it would do nothing."""
    for table in Table.__subclasses__():
        for key in sorted(versions.keys() & table.model_fields.keys()):
            raise InputError(f"versions.{key}: this is not a version; move it to its own table")


def _road_index(name: str, labels: list[str]) -> int:
    found = find_name(name, labels)
    if len(found) > 1:
        raise InputError(f"road: several roads are called {name!r}; give each its own name")
    if not found:
        raise InputError(f"road: no road is called {name!r}; {suggest(name, labels)}")
    return found[0]
