"""A scenario's equilibria in SUMO."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from experiments.checks.sumo.diagrams import measure_diagram
from experiments.checks.sumo.drive.result import Drive, drive_scenario
from experiments.checks.sumo.driving import Sumo
from experiments.checks.sumo.equilibria import MeasuredRouting, measure_routing
from experiments.checks.sumo.files import sumo_files
from experiments.checks.sumo.library import sumo_version
from experiments.checks.sumo.markup import SUFFIXES
from experiments.checks.sumo.rings import check_drivable
from experiments.checks.sumo.sections import validation_sections
from experiments.common.files.folders import Output
from experiments.common.files.writing import PLOT_FORMATS
from experiments.common.problems import located
from experiments.common.progress import progress_bar, showing_progress
from experiments.common.report import Figures, Record, Report
from experiments.inputs.scenario.loading import ScenarioSource, load_scenario
from solver import Corridor, Infeasible, InputError, Road
from solver.display import Section
from solver.errors import suggest
from solver.limits import check_limit
from solver.targets import LABELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SUMO_ROADS = 200


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ValidationSummary(Record):
    """What `altroute validate --json` prints: each answer's `theory` beside what `sumo` gave."""

    worst_nash: dict[str, Any]
    bne: dict[str, Any]
    rbne: dict[str, Any]
    bane: dict[str, Any]
    optimum: dict[str, Any]
    diagram: dict[str, Any] | None
    model: str
    sumo_version: str
    kind: str = "altroute validate"
    format: int = 1


@dataclass(frozen=True, repr=False)
class Validation(Report):
    """What SUMO measured beside the theory. `summary` holds the numbers."""

    model: str
    _answers: dict[str, MeasuredRouting | Infeasible]
    _swept_road: Road | None
    _diagram: dict[str, Any] | None

    output = Output(
        ValidationSummary.kind,
        "validation.json",
        (
            *(f"diagram.{suffix}" for suffix in PLOT_FORMATS),
            *(name + suffix for name in LABELS for suffix in SUFFIXES),
        ),
    )

    @cached_property
    def summary(self) -> ValidationSummary:
        """The document that `altroute validate --json` prints."""
        absent = {"theory": None, "sumo": None, "deviation": None}
        answers: Any = {name: absent | answer.to_dict() for name, answer in self._answers.items()}
        return ValidationSummary(
            **answers, diagram=self._diagram, model=self.model, sumo_version=sumo_version()
        )

    def plot_diagram(self) -> Figure:
        """The swept road's fundamental diagram and flow-latency curve."""
        from experiments.checks.sumo.plots import diagram_figure

        if not (self._swept_road and self._diagram):
            raise InputError("diagram: no road's diagram was measured; name one, as in diagram=1")
        return diagram_figure(self._swept_road, {self.model: self._diagram})

    def _figures(self) -> Figures:
        return {"diagram": self.plot_diagram} if self._diagram else {}

    def _files(self) -> dict[str, str]:
        """Each equilibrium's files for `sumo -c`."""
        return {
            name: text
            for stem, answer in self._answers.items()
            if isinstance(answer, MeasuredRouting) and answer.rings
            for name, text in sumo_files(stem, answer.rings).items()
        }

    def _sections(self) -> list[Section]:
        return validation_sections(self.summary)


@overload
def validate(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: str = "krauss",
    diagram: int | str | None = None,
    drive: Literal[False] = False,
    progress: bool = False,
) -> Validation: ...


@overload
def validate(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: str = "krauss",
    drive: Literal[True],
    seeds: int = 1,
    progress: bool = False,
) -> Drive: ...


def validate(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: str = "krauss",
    diagram: int | str | None = None,
    drive: bool = False,
    seeds: int = 1,
    progress: bool = False,
) -> Validation | Drive:
    """Check a scenario in SUMO. This needs the extra `sumo`.

    Without `drive`, rings are filled to the equilibria and the optimum, which checks formulas.

    Args:
        source: a scenario, its file, a table of roads, or the name of a built-in scenario.
        overrides: other values for the scenario's keys, as in `load_scenario`.
        model: the car-following model, "krauss" or "idm"; with `drive` also "krauss-imperfect".
        diagram: also sweep this road's fundamental diagram; its name, or its number from 1.
        drive: let the policies choose roads while SUMO carries the traffic through lane drops.
        seeds: with `drive`, how many seeds to run, from the scenario's own up.
        progress: show a progress bar.

    Returns:
        A report whose `summary` sets SUMO's figures beside ours: flows (veh/s), latencies (s) and
            costs (vehicles) on rings, or vehicle-hours with `drive`.
    """
    scenario = load_scenario(source, overrides)
    if drive:
        if diagram is not None:
            raise InputError("diagram: it is measured on rings; leave out --drive or --diagram")
        with showing_progress(progress):
            return drive_scenario(scenario, model, seeds)
    if seeds != 1 or model == "krauss-imperfect":
        key = "model" if seeds == 1 else "seeds"
        raise InputError(f"{key}: nothing on a ring is random; add --drive (drive=True in Python)")
    corridor = scenario.to_corridor()
    with located(f"{scenario.source}: "):
        swept = None if diagram is None else _road_index(diagram, corridor)
        _check_roads(corridor)
    sumo, demand, answers = Sumo(model), scenario.to_demand(), scenario.solve().answers
    with showing_progress(progress):
        measured = {
            name: measure_routing(sumo, answer, demand) if answer.feasible else answer
            for name, answer in progress_bar("routings", answers.items())
        }
    if swept is None:
        return Validation(model, measured, None, None)
    sweep = measure_diagram(sumo, corridor[swept], corridor.labels[swept])
    return Validation(model, measured, corridor[swept], sweep)


def _check_roads(corridor: Corridor) -> None:
    """Every road counts, since the worst Nash equilibrium tends to use them all."""
    check_limit("roads", len(corridor), MAX_SUMO_ROADS, "roads to drive in SUMO", "keep fewer")
    for index, road in enumerate(corridor):
        if road.queues_at_exit:
            raise InputError(
                "road_model: a ring has no bottleneck, so it checks only uniform roads; "
                "add --drive (drive=True in Python)"
            )
        check_drivable(road, index)


def _road_index(road: int | str, corridor: Corridor) -> int:
    labels, text = corridor.labels, str(road)
    numbers = [str(number) for number in range(1, len(labels) + 1)]
    if isinstance(road, str) and labels.count(text) == 1:
        return labels.index(text)
    if text in numbers:
        return numbers.index(text)
    by_number = f"a road's number from 1 to {len(labels)}"
    if text in labels:
        raise InputError(f"diagram: several roads are called {text!r}; give {by_number}")
    raise InputError(
        f"diagram: there is no road {text!r:.40}; give {by_number} or its name "
        f"({suggest(text, labels)})"
    )
