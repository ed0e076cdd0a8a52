"""One run, from its task to its row. This is all that a worker does."""

import gc
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.inputs.scenario.schema import Scenario
from experiments.measures.totals import Totals
from experiments.runs.building import build
from experiments.runs.running import finish
from experiments.runs.selfish import twin_scenario
from experiments.runs.sweeps.daily import pack_days
from experiments.runs.sweeps.planning import Point
from experiments.runs.sweeps.rows import row_of
from solver.display import printable

TWIN = -1
"""The position of a run that is not in the plan, but that some are compared with."""
_FAULTS_OF_THE_MACHINE = (MemoryError, OSError, ImportError)


@dataclass(frozen=True)
class Task:
    """A point, its position in the plan, and which replication of it to run."""

    position: int
    replication: int
    point: Point


@dataclass(frozen=True)
class Outcome:
    """A run's `COLUMNS`. It is not `repeatable` if another try might go better.

    Attributes:
        totals, twin_status: what it takes to compare it with another run.
        twin: the run that it is still to be compared with, if any.
        days: its daily figures, packed; empty for a run within a day.
    """

    row: dict[str, Any]
    repeatable: bool = True
    totals: Totals | None = None
    twin_status: str | None = None
    twin: Point | None = None
    days: bytes = b""

    @classmethod
    def failure(cls, error: str, *, repeatable: bool = False) -> "Outcome":
        return cls({"status": "error", "error": printable(error)}, repeatable)

    @property
    def failed(self) -> bool:
        return self.row.get("status") == "error"


def execute(task: Task) -> Outcome:
    """Run a task. Whatever the run raises becomes its row."""
    try:
        return _simulate(task)
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}"
        return Outcome.failure(
            f"{type(error).__name__}: {error!s:.500} ({place})",
            repeatable=not isinstance(error, _FAULTS_OF_THE_MACHINE),
        )
    finally:
        # A model and its agents refer to each other, so only the collector frees them.
        gc.collect()


def _simulate(task: Task) -> Outcome:
    point, tables = task.point, task.point.tables
    tables["simulation"]["seed"] = point.first_seed + task.replication
    scenario = Scenario.from_dict(tables)
    own = {name: packed.unpack() for name, packed in point.policies.items()}
    result: Any = finish(scenario, build(scenario, own))
    row, twin, days = {}, None, b""
    if task.position != TWIN:
        if not result.why_no_twin() and (selfish := twin_scenario(scenario, result.model)):
            twin = point.with_scenario(selfish)
        row = row_of(result.summary_without_twin if twin else result.summary, scenario)
        days = pack_days(result.days) if scenario.days else b""
    return Outcome(row, True, result.totals, result.twin_status(), twin, days)
