"""A scenario's tables before they are validated, and the files of roads and demand they name."""

import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.common.names import fold
from experiments.common.numerals import read_numeral
from experiments.common.problems import InputNote, InputWarning, located
from experiments.common.units import DOUBTFUL_SPEED, speed_doubt
from experiments.inputs.limits import FORMAT
from experiments.inputs.scenario.clock import is_start, retimes
from experiments.inputs.scenario.display import adopt_units
from experiments.inputs.scenario.plausibility import demand_doubts, road_doubts, time_doubts
from experiments.inputs.scenario.spelling import is_pandas, plain_copy, tidy
from experiments.inputs.scenario.tables import DemandTable
from solver import Corridor, InputError

DEMAND_TABLE = ("demand", "changes")


class Draft:
    """A copy of a scenario's tables, open to change.

    Files are looked for in `folder`, or else in the working folder. The bare speeds of a
    `resolved` scenario, or of one with `[versions]`, are known to be in m/s.

    Attributes:
        av_share: the share of AVs in a table of demand that gives only a total.
        start_is_given: whether an override has set `start_time`.
    """

    def __init__(
        self,
        tables: Mapping[str, Any],
        source: str,
        folder: Path | None = None,
        *,
        resolved: bool = False,
    ) -> None:
        self.source, self.folder = source, folder
        self.doubts: list[str] = []
        with located(f"{source}: "):
            if not isinstance(tables, Mapping):
                raise InputError("this is not a scenario; give tables of keys and values")
            self.tables = {str(key): plain_copy(item, str(key)) for key, item in tables.items()}
            _check_format(self.tables)
            tidy(self.tables)
        self.resolved = resolved or "versions" in self.tables
        self._trusted_speeds = {speed for _, speed in self._doubtful_speeds() if self.resolved}
        # A corridor from a network has versions too, but not the defaults of a saved scenario.
        was_checked = resolved or self.tables.keys() >= {"versions", "information", "start"}
        self._unchecked = set() if was_checked else {"roads", "demand"}
        self._is_copy = resolved
        demand = self.tables.get("demand")
        self._own_share = demand.pop("av_share", None) if isinstance(demand, dict) else None
        self.av_share: object = self._own_share
        self.start_is_given = False
        self._starts_with_table = self.resolved and _has_change_at_zero(demand)
        self._trusted_times = set(time_doubts(self.tables).items()) if was_checked else set()
        self._note = ""
        self._unit_is_doubted = self._needs_share = False

    @property
    def names_demand_table(self) -> bool:
        """Whether `demand.changes` is still a file's name, or a pandas table."""
        demand = self.tables.get("demand")
        changes = demand.get("changes") if isinstance(demand, dict) else None
        return isinstance(changes, str | Path) or is_pandas(changes)

    def changed(self, key: str) -> None:
        """Note an override. Those of a scenario in memory, as in a sweep, raise no new doubts."""
        if not self._is_copy:
            self._unchecked.add(key)

    def find_files(self, overridden: tuple[str, ...]) -> None:
        """Read the roads that an override names. Demand waits for the keys that it is fitted to."""
        if overridden == ("roads",):
            self._read_roads(or_here=True)
        elif overridden in (DEMAND_TABLE[:1], DEMAND_TABLE) and self.names_demand_table:
            self.tables["demand"]["changes"] = self._demand_source(or_here=True)

    def read_files(self, *, above: tuple[str, ...] = ()) -> None:
        """Put the rows of each named file in the place of its name, or of the one `above` a key."""
        if not above or (above[0] == "roads" and above[1:]):
            self._read_roads(or_here=False)
        if self.names_demand_table and (not above or (above[:2] == DEMAND_TABLE and above[2:])):
            from experiments.inputs.scenario.demand_table import PlacedDemand

            free = self._starts_with_table and not self.start_is_given
            source = self._demand_source(or_here=False)
            placed = PlacedDemand(
                source, self.tables, self.av_share, self.doubts, may_move_start=free
            )
            self.tables["demand"]["changes"], self._note = placed.changes, placed.note
            self._unit_is_doubted = placed.rows.unit_is_doubted
            self._needs_share = placed.needs_share
            self._unchecked.add("demand")

    def _demand_source(self, *, or_here: bool) -> Any:
        if not isinstance(source := self.tables["demand"]["changes"], str):
            return source
        with located("demand.changes: "):
            return self._find(source.strip(), or_here=or_here)

    def _read_roads(self, *, or_here: bool) -> None:
        if isinstance(name := self.tables.get("roads"), str):
            with located("roads: "):
                path = self._find(name.strip(), or_here=or_here)
            self.take_roads(path)

    def take_roads(self, path: Path) -> None:
        """List the roads of a table, as a scenario file would."""
        from experiments.inputs.spreadsheets.roads import read_roads

        roads = read_roads(path, self.doubts)
        self._unchecked.add("roads")
        self._trusted_speeds |= {road["speed"] for road in roads.rows}
        adopt_units(self.tables, roads.units)
        self.tables["roads"] = roads.rows

    def doubt_times(self) -> None:
        """Doubt the times that have no unit, before those of day become seconds."""
        for field, doubt in time_doubts(self.tables).items():
            from_table = self._note and field == "demand.changes"
            if not from_table and (field, doubt) not in self._trusted_times:
                self.doubts.append(f"{self.source}: {field}: {doubt}")

    def start_demand(self, stale: Collection[str]) -> None:
        """Let a change at time 0 give the demand that is missing, and that of `stale` classes."""
        _check_format(self.tables)
        # Whatever is malformed here is left for validation to describe.
        with suppress(InputError, LookupError, TypeError):
            demand = self.tables["demand"]
            first = demand["changes"][0]
            if is_start(self.tables, first["time"]):
                for name in ("human", "autonomous"):
                    if name in stale or demand.get(name) is None:
                        demand[name] = first[name]
        if self.tables.pop("counts", None):
            raise InputError(
                "counts: it tells how to read a table, and demand.changes names none; "
                "give the table too, or remove it with --set counts=none"
            )
        if self._own_share is not None and not self._needs_share:
            self.doubts.append(
                f"{self.source}: demand.av_share: it divides a table's total, and this demand has "
                "both classes, so it is ignored; remove it, or use --set av_share"
            )

    def warn(self, demand: DemandTable, build_corridor: Callable[[], Corridor]) -> None:
        """Voice the doubts. This waits for validation, so that a refusal stays one line."""
        speeds = [pair for pair in self._doubtful_speeds() if pair[1] not in self._trusted_speeds]
        for field, speed in speeds[:1]:
            others = f" (and so for {len(speeds) - 1} more)" if speeds[1:] else ""
            self.doubts.append(f"{self.source}: {field}: {speed_doubt(speed)}{others}")
        if self._unchecked & {"roads", "demand", "total_demand"}:
            corridor = build_corridor()
            found = road_doubts(corridor) if "roads" in self._unchecked else []
            # A table's own doubt about a missing unit names the cause better.
            if not self._unit_is_doubted:
                found += [] if retimes(self.tables) else demand_doubts(demand, corridor)
            self.doubts += (f"{self.source}: {doubt}" for doubt in found)
        if self._note:
            warnings.warn(self._note, InputNote, stacklevel=2)
        for doubt in self.doubts:
            warnings.warn(doubt, InputWarning, stacklevel=2)

    def _doubtful_speeds(self) -> Iterator[tuple[str, float]]:
        for key in ("roads", "incidents"):
            items = self.tables.get(key)
            for index, item in enumerate(items if isinstance(items, list) else ()):
                speed = item.get("speed") if isinstance(item, dict) else None
                if isinstance(speed, str) and (numeral := read_numeral(speed)) and not numeral.unit:
                    speed = min(numeral.readings.values())
                if isinstance(speed, int | float) and speed >= DOUBTFUL_SPEED:
                    yield f"{key}.{index}.speed", speed

    def _find(self, name: str, *, or_here: bool) -> Path:
        """The file beside the scenario. An override may also name one in the working folder."""
        from experiments.inputs.spreadsheets.sheets import split_sheet_name

        if any(char < " " for char in name):
            raise InputError(f"{name!r:.80} is not a path; write / in place of \\")
        here = Path.cwd()
        folders = [self.folder or here, *([here] if or_here else [])]
        spellings = (os.path.expanduser(name), name.replace("\\", "/"))  # noqa: PTH111
        paths = [folder / spelling for folder in folders for spelling in spellings]
        found = [path for path in paths if os.path.isfile(split_sheet_name(path)[0])]  # noqa: PTH113
        if not found:
            raise InputError(
                f"there is no file {name!r:.200} in {folders[0]}; give a path from that folder"
            )
        if len({path.resolve() for path in found}) > 1:
            self.doubts.append(
                f"{self.source}: {name!r} is both beside the scenario and in the working folder; "
                "the first was read, so give the other's full path if you meant it"
            )
        return found[0].relative_to(here) if found[0].is_relative_to(here) else found[0]


def _has_change_at_zero(demand: Any) -> bool:
    with suppress(LookupError, TypeError):
        return bool(demand["changes"][0]["time"] == 0)
    return False


def _check_format(tables: Mapping[str, Any]) -> None:
    for key, version in tables.items():
        if fold(key) == "format" and str(version).strip() not in (
            f"{FORMAT}",
            f"{FORMAT}.0",
            "None",
        ):
            raise InputError(
                f"format: {version!r:.20} is not a version that this altroute reads; "
                f"upgrade altroute, or write format = {FORMAT}"
            )
